import json

import mido
import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.transcription.notes import PlayedNote, read_notes, to_midi
from mosaic.transcription.scoring import scores

C = PlayedNote(1, 2, 60)
SOME_NOTES = st.lists(
    st.builds(
        lambda start, length, key: PlayedNote(start / 100, (start + length) / 100, key),
        st.integers(0, 150),
        st.integers(1, 60),
        st.sampled_from([48, 60, 61, 72]),
    ),
    min_size=1,
    max_size=10,
)


@pytest.mark.parametrize(
    ("found", "recall", "precision"),
    [
        ([PlayedNote(1.025, 1.1, 60)], 1, 1),
        ([PlayedNote(1.1125, 2, 60)], 0.5, 0.5),  # (200 - 112.5) / 175
        ([PlayedNote(1.2, 2, 60)], 0, 0),
        ([PlayedNote(1, 2, 72)], 0.3, 0.3),
        ([PlayedNote(1, 2, 84)], 0, 0),
        ([C, PlayedNote(1, 2, 67)], 1, 0.5),
        # Nothing chose the second half of a split note, so its 0.5 counts half.
        ([PlayedNote(1, 1.1, 60), PlayedNote(1.1125, 2, 60)], 1, (1 + 0.25) / 2),
    ],
)
def test_the_decay_score_by_hand(found, recall, precision):
    assert scores([C], found).decay == pytest.approx((recall, precision))


@pytest.mark.parametrize(
    ("found", "recall", "precision"),
    [
        ([PlayedNote(1.02, 2.025, 60)], 1, 1),
        ([PlayedNote(1.525, 2, 60)], 0.5, 1),  # it is widened to start at 1.5
        ([PlayedNote(1.5, 3, 60)], 0.55 / 1.025, 0.55 / 1.525),  # each is widened at one end
        ([PlayedNote(1, 1.5, 60), PlayedNote(1.5, 2, 60)], 1, 1),
        ([PlayedNote(1, 2, 48)], 0.3, 0.3),
        ([C, PlayedNote(1, 2, 72)], 1, 0.5),  # the original is taken, so its octave gets nothing
        ([PlayedNote(1, 2, 48), PlayedNote(1, 2, 72)], 0.3, 0.15),  # and it meets only one
        ([PlayedNote(2.1, 3, 60)], 0, 0),
    ],
)
def test_the_sustain_score_by_hand(found, recall, precision):
    assert scores([C], found).sustain == pytest.approx((recall, precision))


@given(SOME_NOTES, SOME_NOTES)
def test_the_order_of_the_lists_does_not_matter(one, other):
    forth, back = scores(one, other), scores(other, one)
    assert np.array(forth) == pytest.approx(np.array(back)[:, ::-1])
    assert 0 <= forth.final <= 1 + 1e-9
    assert scores(one, one).final == pytest.approx(1)


@given(SOME_NOTES, SOME_NOTES)
def test_the_f_measure_is_mir_evals(one, other):
    tables = [np.array(notes) for notes in (one, other)]
    columns = [part for t in tables for part in (t[:, :2], mir_eval.util.midi_to_hz(t[:, 2]))]
    expected = mir_eval.transcription.precision_recall_f1_overlap(
        *columns, onset_tolerance=0.1, offset_ratio=None
    )
    onsets = scores(one, other).onsets
    assert (onsets.precision, onsets.recall, onsets.f_measure) == pytest.approx(expected[:3])


def test_midi_holds_chords_and_repeated_notes(tmp_path):
    notes = [PlayedNote(0, 0.5, 60, 90), PlayedNote(0, 1.25, 64, 1), PlayedNote(0.5, 0.75, 60, 127)]
    (tmp_path / "a.mid").write_bytes(to_midi(notes))
    assert read_notes(tmp_path / "a.mid") == notes
    assert mido.MidiFile(tmp_path / "a.mid").length == pytest.approx(1.25)


def test_the_command(run, here):
    tempo = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000)])
    notes = mido.MidiTrack(
        mido.Message("note_on", note=note, velocity=velocity, time=ticks, channel=channel)
        for note, velocity, ticks, channel in [(36, 9, 0, 9), (58, 9, 480, 0), (58, 0, 480, 0)]
    )
    mido.MidiFile(tracks=[tempo, notes]).save("played")
    (here / "found.mid").write_bytes(to_midi([C, PlayedNote(1, 4, 67)]))
    (here / "none.mid").write_bytes(to_midi([]))
    found = json.loads(run("compare", "played", "found.mid", "--transpose", 2, "--json").stdout)
    wanted = {"decay": 0.5, "sustain": 0.25, "final": 0.375, "f_measure": 2 / 3}
    assert {name: found[name] for name in wanted} == pytest.approx(wanted)
    assert "Final score                 0.000" in run("compare", "found.mid", "none.mid").stdout
    line = run("compare", "found.mid", "guide.wav", status=1).stderr
    assert line == "error: guide.wav: is not a MIDI file\n"
