"""From a move of a slider to the start of the new sound, as a share of the ten-second passage.

    python benchmarks/studio.py GUIDE LIBRARY_FOLDER [--encoder NAME]

Needs Chromium, the test extra, and an otherwise idle machine.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile

from playwright.sync_api import Page, sync_playwright

PASSAGE_MS = 10_000
SLOWEST_STEP_MS = 300_000  # the library has to be analysed and encoded first
CONTROLS = ("transpose", "clarity", "formant", "breath")
STOPWATCH = """
  const start = AudioBufferSourceNode.prototype.start;
  window.waits = [];
  addEventListener("input", () => (window.moved = performance.now()), true);
  AudioBufferSourceNode.prototype.start = function (...given) {
    waits.push(performance.now() - window.moved);
    start.apply(this, given);
  };
"""


def settle(page: Page) -> None:
    page.wait_for_selector("#stage[aria-busy=false]")


def waits_ms(page: Page, control: str, moves: int) -> list[float]:
    page.evaluate("waits = []")
    for _ in range(moves):
        page.press(f"#control-{control}", "ArrowRight")
        settle(page)
    return page.evaluate("waits")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("guide")
    parser.add_argument("library")
    parser.add_argument("--encoder", default="off")
    given = parser.parse_args()
    words = [sys.executable, "-m", "mosaic", "studio", "--no-browser", "--encoder", given.encoder]
    with tempfile.TemporaryDirectory() as data, sync_playwright() as driver:
        environment = os.environ | {"MOSAIC_DATA": data}
        server = subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, text=True)
        try:
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(SLOWEST_STEP_MS)
            page.add_init_script(STOPWATCH)
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_selector("#range rect")
            page.click("#make")
            page.set_input_files("#take-files", [each.path for each in os.scandir(given.library)])
            page.click("#build")
            page.wait_for_selector("#remove")
            page.set_input_files("#guide-file", given.guide)
            settle(page)
            page.click("#play")
            solo = [wait for control in CONTROLS for wait in waits_ms(page, control, 8)]
            rows = {"The median move": statistics.median(solo), "The slowest": max(solo)}
            rows["A choir of four"] = waits_ms(page, "choir", 3)[-1]
        finally:
            server.terminate()
            server.wait()
    for name, wait_ms in rows.items():
        print(f"{name}: {wait_ms:.0f} ms, {wait_ms / PASSAGE_MS:.1%} of the passage")


if __name__ == "__main__":
    main()
