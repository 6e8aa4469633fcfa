"""The main paths, in Chromium."""

import re
import shlex
import threading
from pathlib import Path

import numpy as np
import pytest

from mosaic import Settings
from mosaic.starter.scores import DEMO_SCORE
from mosaic.studio import passages, temporary
from mosaic.system.threads import in_parallel
from tests.signals import ROOT, between, cents, hz, read, sung, write
from tests.studio.page import (
    HOSTILE,
    button,
    drag,
    drop,
    expect,
    note_box,
    notes,
    opened,
    page,
    saved,
    settled,
)

__all__ = ["page"]  # the fixture


def test_a_dragged_note_is_undone_redone_and_saved(page, run):
    opened(page)
    assert notes(page) == ["C4", "E4", "D4"]
    _, x, _, y, row = note_box(page, 1)
    drag(page, (x, y), (x, y - 3 * row))
    assert notes(page) == ["C4", "G4", "D4"]
    page.keyboard.press("Control+z")
    assert notes(page) == ["C4", "E4", "D4"]
    button(page, "Redo").click()
    page.get_by_label("Formant", exact=True).fill("2")
    page.reload()
    assert notes(page) == ["C4", "G4", "D4"]

    button(page, "Save…").click()
    audio = saved(page, "Save vocal").rename("from-the-page.wav")
    assert abs(np.median(between(cents(read(audio), hz(67)), 0.7, 0.85))) < 5
    assert Settings.load(saved(page, "Save preset")) == Settings(transpose="auto", formant=2)
    saved(page, "Save notes")
    run(*shlex.split(page.input_value("#command"))[1:])
    assert Path("guide-mosaic.wav").read_bytes() == audio.read_bytes()


def test_guide_result_and_previous_try_share_their_moment(page):
    opened(page)
    expect(button(page, "Previous")).to_be_disabled()
    page.click("#ruler", position={"x": 300, "y": 5})
    page.evaluate("() => Object.defineProperty(AudioContext.prototype, 'currentTime', {value: 1})")
    page.keyboard.press("Space")
    page.get_by_label("Breath", exact=True).fill("0.5")
    settled(page)
    for key in "gpr":
        page.keyboard.press(key)
    buffers, moments = zip(*page.evaluate("started"), strict=True)
    assert buffers == (0, 1, 2, 0, 1)
    assert moments == pytest.approx(
        [300 / page.locator("#ruler").bounding_box()["width"]] * 5, abs=0.02
    )


def test_the_keyboard_alone_is_enough(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{selector} is out of the keyboard's reach")

    tab_to("#example")
    page.keyboard.press("Enter")
    expect(page.locator("#play")).to_be_focused()
    settled(page)
    tab_to("#to")
    page.keyboard.type("3\n")
    before = notes(page)
    expect(page.locator("#to")).to_have_value("3.0")
    tab_to("#notes")
    for key in ("ArrowRight", "ArrowRight", "PageDown"):
        page.keyboard.press(key)
    assert notes(page) == [before[0], f"{before[1][:-1]}{int(before[1][-1]) - 1}", *before[2:]]
    page.keyboard.press("Delete")
    assert notes(page) == before
    tab_to("#control-transpose")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_label("Transpose, as a number")).to_have_value("13")
    tab_to("#save")
    page.keyboard.press("Enter")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "example-mosaic.wav"


@pytest.mark.parametrize("size", [(1280, 640), (1024, 600)])
def test_it_fits_a_small_laptop_and_every_control_has_a_name(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    opened(page, DEMO_SCORE)
    page.locator("#notes div").first.click()
    for selector in ("#play", "#save", "#roll", "#voice", "#whole", "#control-choir", "#restore"):
        expect(page.locator(selector)).to_be_in_viewport(ratio=1)
    page.evaluate("() => document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == list(size)
    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    roles = ("button", "slider", "spinbutton", "option", "combobox", "checkbox", "textbox", "image")
    names = [node["name"]["value"] for node in tree if node["role"]["value"] in roles]
    assert len(names) > 60
    assert all(names)


def test_a_score_takes_other_words_and_a_text_is_spoken(page):
    drop(page, DEMO_SCORE)
    page.get_by_text("Part and words").click()
    page.get_by_label("Lyrics").fill("row your boat")
    page.keyboard.press("Enter")
    expect(page.locator("#notes div").nth(2)).to_have_text("boat")
    button(page, "Type…").click()
    page.fill("#text", HOSTILE)
    button(page, "Speak it").click()
    expect(page.locator("#guide-name")).to_have_text(HOSTILE)
    expect(page.locator("#preset")).to_have_value("text")
    assert len(notes(page)) > 3


def test_the_microphone_makes_a_guide_and_a_voice(page):
    def record(selector):
        page.click(selector)
        expect(page.locator(selector)).to_have_text("Stop 0:02")
        page.click(selector)

    record("#record")
    expect(page.locator("#guide-name")).to_have_text("recording.wav")
    assert {"C4", "E4", "D4"} <= set(notes(page))
    button(page, "Make one…").click()
    record("#record-take")
    button(page, "Make the voice").click()
    expect(page.locator("#voice option:checked")).to_have_text("My voice")
    expect(page.locator("#range")).to_have_accessible_name(re.compile("covers (B3|C4) to E4, and"))


def test_names_stay_text_and_advice_can_be_applied(page, here):
    short = write(here / "short.wav", sung("a:72:0.5 o:74:0.5", rate=16_000), 16_000)
    drop(page, short, f"{HOSTILE}.wav", on="#voice-card")
    page.fill("#voice-name", HOSTILE)
    button(page, "Make the voice").click()
    expect(page.locator("#voice option:checked")).to_have_text(HOSTILE)
    page.get_by_label("Transpose: Auto").uncheck()
    opened(page, write(here / f"{HOSTILE}.wav", read("guide.wav")))
    button(page, "Apply: Transpose 12").click()
    assert notes(page) == ["C5", "E5", "D5"]
    button(page, "Pictures").click()
    expect(page.locator("#pictures h3")).to_have_count(6)
    expect(page.locator("#pictures .axis").nth(4)).to_have_text(f"{HOSTILE}.wav")
    button(page, "Save…").click()
    expect(page.locator("#files")).to_contain_text(f"{HOSTILE}-preset.toml")
    assert page.locator("img[src=x]").count() == 0


def test_a_voice_is_downloaded_only_after_its_licence(page, request):
    request.getfixturevalue("recipe")
    asked = request.getfixturevalue("server").asked
    (Path("libraries") / "starter.toml").write_bytes((ROOT / "libraries/starter.toml").read_bytes())
    page.reload()
    expect(page.locator("#voice option")).to_have_text(["The singer's own voice", "starter"])
    button(page, "Download…").click()
    expect(page.locator("#offers")).to_contain_text("CC0. Synthetic.")
    assert asked == []
    page.locator("#offers button").click()
    expect(page.locator("#voice")).to_have_value("choir")
    assert len(asked) == 3


def test_a_bad_file_is_one_line_and_costs_nothing(page, monkeypatch):
    opened(page)
    Path("mine.toml").write_text("clarity = 7")
    drop(page, "mine.toml")
    expect(page.get_by_role("alert")).to_contain_text("mine.toml: clarity must be a number")
    drop(page, "mine.toml", "notes.wav")
    expect(page.get_by_role("alert")).to_have_text("notes.wav: is not audio, or is damaged")
    monkeypatch.setattr(temporary, "MOST_UPLOAD_BYTES", 1 << 20)
    Path("big.wav").write_bytes(bytes(30 << 20))
    page.set_input_files("#guide-file", "big.wav")
    expect(page.get_by_role("alert")).to_have_text("big.wav: is larger than the limit of 1 MB")
    Path("mine.toml").write_text("transpose = 1")
    drop(page, "mine.toml")
    expect(page.get_by_label("Transpose, as a number")).to_have_value("1")
    assert notes(page) == ["C#4", "F4", "D#4"]


def test_long_work_shows_progress_and_is_cancelled(page, monkeypatch):
    opened(page)
    ended = threading.Event()

    def long_work(attempt, frames, progress):
        progress("Working", 1, 4)
        try:
            list(in_parallel(lambda _: ended.wait(0.01), range(30_000)))
        finally:
            ended.set()

    monkeypatch.setattr(passages, "sung", long_work)
    button(page, "All").click()
    expect(page.get_by_role("progressbar", name="Working")).to_have_attribute("value", "0.25")
    button(page, "Cancel").click()
    settled(page)
    assert ended.wait(60)
    expect(page.locator("#activity")).to_be_hidden()


def test_the_encoder_is_switched_off_and_on(page, encoder):
    def command():
        settled(page)
        button(page, "Save…").click()
        expect(page.locator("#command")).to_have_value(re.compile("^mosaic convert"))
        text = page.input_value("#command")
        page.keyboard.press("Escape")
        return text

    opened(page)
    choice = page.get_by_label("Encoder", exact=True)
    offered = choice.locator("option").all_inner_texts()
    assert offered == ["off", "whisper-tiny", "whisper-base", str(encoder)]
    expect(choice).to_have_value(str(encoder))
    assert str(encoder) in command()
    choice.select_option(label="off")
    settled(page)
    button(page, "Save…").click()
    expect(page.locator("#command")).to_have_value(re.compile("^mosaic convert(?!.*--encoder)"))
