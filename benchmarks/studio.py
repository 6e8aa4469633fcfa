"""From a move of a slider or a note to the start of the new sound, as a share of the ten-second
passage; and how smoothly the roll scrolls.

    python benchmarks/studio.py GUIDE LIBRARY_FOLDER [--encoder NAME] [--backing FILE]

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
  addEventListener("keydown", () => (window.moved = performance.now()), true);
  AudioBufferSourceNode.prototype.start = function (...given) {
    waits.push(performance.now() - window.moved);
    start.apply(this, given);
  };
"""


# The time between frames while the wheel turns, with a third of the song in sight.
SCROLL = """async () => {
  document.getElementById("fit-song").click();
  for (let step = 0; step < 2; step++) document.getElementById("zoom-in").click();
  const times = [];
  for (let frame = 0; frame < 200; frame++) {
    const wheel = new WheelEvent("wheel", { deltaX: frame < 100 ? 5 : -5 });
    document.getElementById("roll").dispatchEvent(wheel);
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, frame) => time - times[frame]);
}"""


def settle(page: Page) -> None:
    page.wait_for_selector("#stage[aria-busy=false]")


def waits_ms(page: Page, selector: str, keys: list[str]) -> list[float]:
    found = []
    for key in keys:
        page.evaluate("waits = []")
        page.press(selector, key)
        settle(page)
        found += page.evaluate("waits.slice(0, 1)")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("guide")
    parser.add_argument("library")
    parser.add_argument("--encoder", default="off")
    parser.add_argument("--backing")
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
            page.wait_for_selector("#notes div")
            if given.backing:
                page.set_input_files("#backing-files", given.backing)
                page.wait_for_selector("#tracks li")
            settle(page)
            page.click("#play")
            right = ["ArrowRight"] * 8
            solo = [ms for name in CONTROLS for ms in waits_ms(page, f"#control-{name}", right)]
            rows = {"The median move": statistics.median(solo), "The slowest": max(solo)}
            notes = waits_ms(page, "#notes", ["ArrowRight", "ArrowUp"] * 6)
            rows["The median move of a note"] = statistics.median(notes)
            frames_ms = page.evaluate(SCROLL)
            rows["A choir of four"] = waits_ms(page, "#control-choir", right[:3])[-1]
        finally:
            server.terminate()
            server.wait()
    for name, wait_ms in rows.items():
        print(f"{name}: {wait_ms:.0f} ms, {wait_ms / PASSAGE_MS:.1%} of the passage")
    late = sum(ms > 1.5 * statistics.median(frames_ms) for ms in frames_ms) / len(frames_ms)
    print(f"Scrolling: {1000 / statistics.median(frames_ms):.0f} frames a second, {late:.1%} late")


if __name__ == "__main__":
    main()
