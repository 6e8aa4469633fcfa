"""Driving the studio's page, in Chromium."""

from pathlib import Path

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

HOSTILE = "<img src=x onerror=alert(1)> &amp;"
# Notes each sound that is started: its buffer's number, and where in it.
LISTEN = """
  const [start, buffers] = [AudioBufferSourceNode.prototype.start, []];
  window.started = [];
  AudioBufferSourceNode.prototype.start = function (when, offset) {
    if (!buffers.includes(this.buffer)) buffers.push(this.buffer);
    started.push([buffers.indexOf(this.buffer), offset / this.buffer.duration]);
    start.call(this, when, offset);
  };
"""
# Playwright's own waits sleep for up to a second between their tries.
SETTLED = """() => new Promise((done) => {
  const stage = document.getElementById("stage");
  const isSaving = () => document.getElementById("saved").textContent === "Saving…";
  const isIdle = () => stage.ariaBusy === "false" && !isSaving();
  const check = () => requestAnimationFrame(isIdle() ? done : check);
  check();
})"""
DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  return dataTransfer;
}"""


@pytest.fixture
def page(browser, studio, here):
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 640}), []
    page.set_default_timeout(60_000)
    own = (studio.address, "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: "413" in line.text or trouble.append(line.text))
    page.add_init_script(LISTEN)
    page.goto(studio.address)
    expect(page.locator("#voice-facts")).to_contain_text("G3 to F5")
    yield page
    page.close()
    assert trouble == []


def settled(page):
    page.evaluate(SETTLED)


def drop(page, path, name=None, on="#stage"):
    data = page.evaluate_handle(DROP, [name or Path(path).name, list(Path(path).read_bytes())])
    page.dispatch_event(on, "drop", {"dataTransfer": data})


def opened(page, path="guide.wav"):
    page.set_input_files("#guide-file", path)
    expect(page.locator("#guide-name")).to_have_text(Path(path).name)
    settled(page)


def notes(page):
    settled(page)
    return page.locator("#notes div").evaluate_all("all => all.map(bar => bar.title.split(' ')[0])")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def saved(page, name):
    with page.expect_download() as download:
        page.get_by_text(name, exact=True).click()
    download.value.save_as(download.value.suggested_filename)
    return Path(download.value.suggested_filename)


def note_box(page, number):
    """Its left, middle and right, its middle's height, and the height of a row."""
    settled(page)
    box = page.locator("#notes div").nth(number).bounding_box()
    left, width, row = box["x"], box["width"], box["height"]
    return left, left + width / 2, left + width, box["y"] + row / 2, row


def drag(page, *points):
    page.mouse.move(*points[0])
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*point, steps=4)
    page.mouse.up()
