import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mosaic
from mosaic import MosaicError
from mosaic.dsp.frames import to_semitones
from mosaic.performance.analysing import analyse
from mosaic.performance.note_editing import with_note_edits
from mosaic.performance.notes_file import NoteEdit, notes_file_text, read_note_edits
from mosaic.performance.retiming import time_map_of
from tests.scores import musicxml, saved
from tests.signals import RATE, ROOT, between, cents, db, hz, read, tone, write


@pytest.fixture(scope="module")
def samples():
    """Middle C from 0.5 to 1.5 s, and E until 2.5 s."""
    return np.pad(np.r_[tone(hz(60), 1), tone(hz(64), 1)], RATE // 2)


@pytest.fixture(scope="module")
def guide(samples):
    return analyse(samples, RATE)


def pitches(guide, *edits):
    return to_semitones(with_note_edits(guide, edits).performance.pitch_hz)


def notes_file(*edits):
    return saved("notes.json", notes_file_text(edits))


def test_format_1_is_read_whole_and_written_the_same():
    path = ROOT / "tests" / "fixtures" / "notes-1.json"
    edits = read_note_edits(path)
    drawn = ((0.3, 60.5), (0.31, 60.4))
    assert edits == (
        NoteEdit(0.2, 0.5, 2, -0.05, 0.02, -3, False, 0.5, 30, drawn, "la"),
        NoteEdit(0.6, 0.9, is_muted=True),
    )
    assert notes_file_text(edits) == path.read_text()


@pytest.mark.parametrize(
    ("notes", "cause"),
    [
        ([{"start_s": 1}], "note 1: end_s must be a number"),
        ([{"start_s": 1, "end_s": 2, "move": 1}], "note 1: there is no value 'move'"),
        ([{"start_s": 1, "end_s": 2, "level_db": float("nan")}], "level_db must be a number"),
        ([{"start_s": 1, "end_s": 3}, {"start_s": 2, "end_s": 4}], "two notes overlap at 2 s"),
        ("none", "notes must be a list"),
    ],
)
def test_a_bad_notes_file_is_named(here, notes, cause):
    with pytest.raises(MosaicError, match=f"a.json: .*{cause}"):
        read_note_edits(saved("a.json", json.dumps({"format": 1, "notes": notes})))


def test_an_edit_whose_edges_are_a_little_off_still_moves_its_whole_note(guide):
    edited = with_note_edits(guide, [NoteEdit(0.54, 1.46, move_semitones=2)])
    assert len(edited.notes) == 2
    assert to_semitones(edited.performance.pitch_hz)[[52, 100, 200]] == pytest.approx(
        [62, 62, 64], abs=0.1
    )


def test_half_a_note_is_moved_alone(guide):
    moved = pitches(guide, NoteEdit(1, 1.5, move_semitones=-1))
    assert moved[[75, 125]] == pytest.approx([60, 59], abs=0.05)


def test_a_drawn_line_is_followed_only_where_it_was_drawn(guide):
    strokes = [(frame / 100, frame / 100 + 61) for frame in [*range(70, 81), *range(120, 131)]]
    moved = pitches(guide, NoteEdit(0.5, 1.5, move_semitones=1, drawn=tuple(strokes)))
    assert moved[[60, 75, 100, 125]] == pytest.approx([61, 62.75, 61, 63.25], abs=0.05)


def test_vibrato_is_added_and_flattened(guide):
    trembling = with_note_edits(guide, [NoteEdit(0.5, 1.5, vibrato_cents=50)]).performance
    assert np.ptp(to_semitones(trembling.pitch_hz)[85:135]) == pytest.approx(1, abs=0.05)
    assert np.ptp(pitches(trembling, NoteEdit(0.5, 1.5, vibrato=0))[85:135]) < 0.1


@given(st.dictionaries(st.integers(0, 100), st.integers(-120, 120), max_size=8))
def test_time_always_runs_forwards_and_keeps_its_length(shifts):
    old, new = time_map_of(shifts, 100)
    assert np.all(np.diff(old) > 0)
    assert np.all(np.diff(new) > 0)
    assert (new[0], new[-1]) == (0, 100)


@pytest.mark.parametrize("command", ["convert -l starter", "convert -l starter --mix 0", "retouch"])
def test_a_moved_edge_and_a_level_are_heard(here, run, samples, command):
    write("a.wav", samples)
    edits = NoteEdit(0.5, 1.5, start_shift_s=-0.2, end_shift_s=0.3), NoteEdit(1.5, 2.5, level_db=-9)
    run(*command.split(), "a.wav", "--notes", notes_file(*edits), "-o", "b.wav")
    output = read("b.wav")
    assert len(output) == len(samples)
    for note, start_s in (60, 0.35), (60, 1.6), (64, 1.9):
        assert abs(np.median(between(cents(output, hz(note)), start_s, start_s + 0.1))) < 10
    lowered_db = db(between(output, 0.8, 1.2)) - db(between(output, 2, 2.3))
    assert lowered_db == pytest.approx(0 if "--mix" in command else 9, abs=1)


def test_a_remix_keeps_a_notes_level(here, samples):
    write("a.wav", samples)
    write("silence.wav", np.zeros(RATE))
    notes = notes_file(NoteEdit(0.5, 2.5, level_db=-6))
    mosaic.retouch_file("a.wav", "b.wav", notes=notes, backing="silence.wav", remix="c.wav")
    assert db(read("c.wav")[:, 0]) == pytest.approx(db(samples) - 6, abs=0.5)


def test_a_scores_notes_are_joined_split_worded_and_muted(here, starter):
    edits = [
        NoteEdit(0.5, 1.5, text="moon"),
        NoteEdit(1.75, 2, text="star"),
        NoteEdit(2, 2.5, is_muted=True),
    ]
    score = saved("a.xml", musicxml("120 R C:a D:b E:lo F:lee"))
    wanted = mosaic.sing(saved("b.xml", musicxml("120 R C*2:moon E*.5:lo E*.5:star R")), starter)
    sung = mosaic.sing(score, starter, notes=notes_file(*edits))
    assert db(between(sung, 2.3, 2.5, 48_000)) < -90
    for start_s in np.arange(0.5, 1.9, 0.1):
        parts = (between(each, start_s, start_s + 0.1, 48_000) for each in (sung, wanted))
        assert np.subtract(*map(db, parts)) == pytest.approx(0, abs=0.5)


def test_an_automatic_transposition_does_not_undo_the_edits(here, samples):
    write("line.wav", samples)
    settings = mosaic.Settings(transpose="auto")
    notes = notes_file(
        NoteEdit(0.5, 1.5, move_semitones=-12), NoteEdit(1.5, 2.5, move_semitones=-12)
    )
    mosaic.convert_file("line.wav", "starter", "plain.wav", settings)
    mosaic.convert_file("line.wav", "starter", "lower.wav", settings, notes=notes)
    plain, lower = (analyse(read(name), RATE).pitch_hz[100] for name in ("plain.wav", "lower.wav"))
    assert lower == pytest.approx(plain / 2, rel=0.01)
