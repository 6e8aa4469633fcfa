"""The roll, the backing and the projects, in Chromium."""

import json
import re
import shlex
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from tests.scores import musicxml
from tests.scores import saved as written
from tests.signals import between, cents, db, hz, read, sung, tone, write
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

GAINS = """() => {
  const set = AudioParam.prototype.setTargetAtTime;
  window.gains = [];
  AudioParam.prototype.setTargetAtTime = function (value, ...rest) {
    gains.push(value);
    set.call(this, value, ...rest);
  };
}"""


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        settled(page)


def saved_edits(page):
    settled(page)
    button(page, "Save…").click()
    edits = json.loads(saved(page, "Save notes").read_text())["notes"]
    page.keyboard.press("Escape")
    return edits


def labels(page):
    settled(page)
    return page.locator("#notes div").all_text_contents()


def test_several_notes_are_selected_by_box_and_by_keyboard(page):
    opened(page)
    left, _, _, low, row = note_box(page, 0)
    _, x, _, high, _ = note_box(page, 1)
    drag(page, (left - 5, low + row), (x, high - row))
    press(page, "ArrowUp")
    assert notes(page) == ["C#4", "F4", "D4"]
    press(page, "End", "Shift+ArrowLeft", "ArrowDown")
    assert notes(page) == ["C#4", "E4", "C#4"]
    press(page, "Control+a", "Delete")
    assert notes(page) == ["C4", "E4", "D4"]


def test_notes_are_split_joined_retimed_drawn_and_muted(page):
    opened(page)
    page.locator("#notes div").nth(2).click()
    press(page, "s", "ArrowUp")
    assert notes(page) == ["C4", "E4", "D4", "D#4"]
    press(page, "ArrowDown", "Shift+ArrowLeft", "j")
    assert notes(page) == ["C4", "E4", "D4"]
    page.get_by_label("Note level, in dB").fill("-6")
    press(page, "Enter", "ArrowLeft", "m")

    left, _, right, y, row = note_box(page, 0)
    drag(page, (left + 2, y), (left - 28, y))
    assert note_box(page, 0)[0] == pytest.approx(left - 30, abs=4)
    button(page, "Draw").click()
    drag(page, (left, y - 2 * row), (right, y - 2 * row))
    first, second, third = saved_edits(page)
    assert (first["start_shift_s"] < 0, second["is_muted"], third["level_db"]) == (True, True, -6)

    button(page, "Save…").click()
    audio = read(saved(page, "Save vocal"))
    assert abs(np.median(between(cents(audio, hz(62)), 0.3, 0.45))) < 15
    assert db(between(audio, 0.7, 0.85)) < -90


def test_the_roll_scrolls_and_zooms_apart_from_the_loop(page):
    opened(page, write("long.wav", sung(" ".join(f"a:{60 + n % 5}:0.5" for n in range(28)))))
    loop = [page.input_value("#from"), page.input_value("#to")]
    assert len(notes(page)) < 28
    press(page, "0")
    left, x, right, y, _ = note_box(page, 14)
    assert len(notes(page)) == 28
    page.mouse.move(x, y)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -480)
    page.keyboard.up("Control")
    page.mouse.wheel(9000, 0)
    expect(page.locator("#notes div").last).to_have_accessible_name(re.compile("at 0:13"))
    assert np.ptp(note_box(page, 2)[:3]) == pytest.approx(4 * (right - left), rel=0.15)
    assert [page.input_value("#from"), page.input_value("#to")] == loop
    press(page, "End", "l")
    assert float(page.input_value("#from")) > 12


def test_a_scores_edits_outlast_other_words_parts_verses_and_guides(page):
    song = musicxml("120 |: C:one,two D:a,b | E:c,d :|", "G3:low | A3:er")
    opened(page, written("song.xml", song))
    assert page.locator("#ticks span").all_text_contents() == ["1", "2", "1", "2"]
    page.locator("#notes div").nth(1).dblclick()
    page.keyboard.type(HOSTILE)
    page.keyboard.press("Tab")
    page.keyboard.type("next\n")
    press(page, "ArrowUp")
    assert labels(page)[:3] == ["one", HOSTILE, "next"]
    boxes = [each.bounding_box() for each in page.locator("#notes span").all()]
    for a, b in combinations(filter(None, boxes), 2):
        assert a["x"] + a["width"] <= b["x"] or abs(a["y"] - b["y"]) >= 15
    moved = notes(page)

    def choose(label, value, first_syllable):
        field = page.get_by_label(label, exact=label != "Part")
        field.select_option(value) if label == "Part" else field.fill(value)
        field.blur()
        expect(page.locator("#notes div").first).to_have_text(first_syllable)

    page.get_by_text("Part and words").click()
    choose("Part", "2", "low")
    choose("Part", "1", "one")
    choose("Lyrics", "row", "row")
    assert notes(page) == moved
    choose("Lyrics", "", "one")
    choose("Verse", "2", "two")
    assert notes(page) == moved[:3]
    opened(page)
    press(page, "Control+z", "Control+z")
    assert (labels(page)[1], notes(page)) == (HOSTILE, moved)


def test_stem_keeps_the_edits_and_does_not_stay_for_the_next_guide(page):
    opened(page)
    page.locator("#notes").focus()
    press(page, "End", "ArrowUp")
    moved = notes(page)
    page.get_by_text("Cleaning the guide").click()
    page.get_by_label("Stem").check()
    assert notes(page) == moved != ["C4", "E4", "D4"]
    expect(page.locator("summary", has_text="Cleaning")).to_contain_text("Stem")
    opened(page, write("other.wav", read("guide.wav") / 2))
    expect(page.get_by_label("Stem")).not_to_be_checked()
    button(page, "Use its edits here").click()
    assert notes(page) == moved


def test_a_backing_is_heard_in_step_and_saved_in_the_mix(page, run):
    opened(page)
    page.select_option("#voice", label="The singer's own voice")
    page.set_input_files("#backing-files", [write(f"{n}.wav", tone(n)) for n in (110, 165)])
    expect(page.locator("#tracks li")).to_have_count(2)
    settled(page)
    page.evaluate(GAINS)
    press(page, "Space")
    assert len({moment for _, moment in page.evaluate("started.slice(-3)")}) == 1
    page.get_by_label("Level of 110.wav", exact=True).fill("-20")
    button(page, "Mute 165.wav").click()
    assert page.evaluate("gains.slice(-3)") == pytest.approx([1, 0.1, 0], abs=0.02)
    button(page, "Solo 110.wav").click()
    assert page.evaluate("gains.slice(-3)") == pytest.approx([0, 0.1, 0])

    button(page, "Save…").click()
    mix = saved(page, "Save mix").rename("from-the-page.wav")
    words = shlex.split(page.input_value("#command"))
    assert (words[1], words.count("--backing")) == ("retouch", 1)
    run(*words[1:])
    assert Path("guide-mix.wav").read_bytes() == mix.read_bytes()


def test_a_project_is_reopened_renamed_carried_and_deleted(page, studio):
    opened(page)
    page.locator("#notes div").first.click()
    press(page, "PageUp")
    page.evaluate("() => addEventListener('pagehide', () => sessionStorage.clear())")
    page.reload()  # as a new tab
    button(page, "Open: guide").first.click()
    expect(page.locator("#notes div").first).to_have_class(re.compile("edited"))
    page.get_by_label("The project's name").fill(HOSTILE)
    press(page, "Enter")

    button(page, "Projects…").click()
    with page.expect_download() as download:
        button(page, f"Save as file: {HOSTILE}").click()
    button(page, f"Delete: {HOSTILE}").click()
    expect(page.locator("#project-list")).to_contain_text("was deleted")
    page.locator("#notice").get_by_text("Undo").click()
    expect(page.locator("#project-name")).to_have_value(HOSTILE)
    button(page, "Projects…").click()
    button(page, "New project").click()
    drop(page, download.value.path(), "sent.mosaicproject")
    expect(page.locator("#notes div")).to_have_count(3)
    assert notes(page) == ["C5", "E4", "D4"]
    assert len(studio.ask("list_projects")["projects"]) == 2


def test_undo_never_leads_over_another_tabs_work(page, studio):
    opened(page)
    page.locator("#notes div").first.click()
    press(page, "ArrowUp", "ArrowUp", "Control+z")
    page.reload()
    expect(button(page, "Redo")).to_be_enabled()
    settled(page)
    (listed,) = studio.ask("list_projects")["projects"]
    other = studio.ask("open_project", id=listed["id"])
    studio.project = other["project"]
    studio.save("other", [other["stamp"]], name="Newer")
    page.reload()
    expect(page.locator("#project-name")).to_have_value("Newer")
    expect(button(page, "Undo")).to_be_disabled()


def test_edits_that_cannot_be_saved_are_offered_as_a_file(page):
    opened(page)
    page.evaluate("""() => {
      const send = fetch;
      window.fetch = (address, options) =>
        address === "project" ? Promise.reject() : send(address, options);
    }""")
    page.locator("#notes div").first.click()
    page.keyboard.press("m")
    expect(page.locator("#saved")).to_have_text("Not saved")
    assert json.loads(saved(page, "Save notes").read_text())["notes"][0]["is_muted"]


def test_restore_takes_back_an_edge_that_an_edited_neighbour_shares(page):
    opened(page, written("song.xml", musicxml("120 C:a D:b")))
    before = note_box(page, 0)
    page.locator("#notes div").last.click()
    press(page, "m", "ArrowLeft", "Alt+Shift+ArrowRight", "Delete")
    assert note_box(page, 0) == before


def test_a_missing_voice_is_named_and_kept_in_the_project(page, studio, here):
    studio.open(here / "guide.wav")
    studio.save(voice="Ann")
    page.reload()
    button(page, "Open: Song").first.click()
    expect(page.locator("#voice-missing")).to_contain_text("voice, Ann, is not on this machine")
    page.get_by_label("Breath", exact=True).fill("0.5")
    assert len(notes(page)) == 3
    assert [each["voice"] for each in studio.ask("list_projects")["projects"]] == ["Ann"]


def test_saved_notes_are_dropped_back_in(page, run):
    opened(page)
    drop(page, Path(__file__).parents[1] / "fixtures" / "notes-1.json")
    expect(page.locator("#notes .edited")).to_have_count(1)
    press(page, "Control+z")
    drop(page, written("old-notes.csv", "time_s,pitch_hz,level_db\n0.2,440,-20\n0.5,440,-20\n"))
    expect(page.locator("#table")).to_contain_text("old-notes.csv")
    assert "A4" in notes(page)


def test_the_keys_still_play_after_a_list_and_an_instrument_brings_its_preset(page):
    opened(page)
    page.focus("#control-tune")
    page.select_option("#control-tune", "A")
    page.get_by_label("Tune: scale").select_option("minor")
    settled(page)
    press(page, "g", "Space")
    expect(page.locator("#control-tune")).to_have_value("A")
    expect(button(page, "Guide")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#play")).to_have_text("Pause")
    for voice, preset in ("starter-reed", "instrument"), ("starter", "voice"):
        page.select_option("#voice", voice)
        expect(page.locator("#preset")).to_have_value(preset)


def test_closing_make_a_voice_empties_it_but_can_be_undone(page):
    drop(page, "guide.wav", on="#voice-card")
    button(page, "Close").click()
    page.locator("#notice").get_by_text("Undo").click()
    expect(page.locator("#take-list li")).to_have_count(1)
    button(page, "Close").click()
    button(page, "Make one…").click()
    expect(page.locator("#take-list li")).to_have_count(0)
