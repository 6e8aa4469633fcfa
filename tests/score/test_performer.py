from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic import Settings
from mosaic.diction.words import Doubts
from mosaic.dsp.frames import FRAME_RATE, frames_between, to_semitones
from mosaic.score.lyrics import song_of
from mosaic.score.performer import performed
from mosaic.score.reading import read_score
from mosaic.score.record import Part, ScoreNote
from mosaic.score.timing import time_phones
from tests.scores import midi, saved


def line(*texts, length_s=0.5):
    starts_s = 1 + length_s * np.arange(len(texts))
    notes = (ScoreNote(s, s + length_s, 60, text) for s, text in zip(starts_s, texts, strict=True))
    return Part("", tuple(notes))


def sung_as(part, lyrics=None):
    setting = song_of(part, lyrics, None, Doubts()).setting
    return "|".join(" ".join(p for each in note for p in each.phones) for note in setting)


def timed(part):
    return time_phones(part.notes, song_of(part, None, None, Doubts()).setting)


@pytest.fixture
def perform(starter, tmp_path):
    def of(*events, seed=0):
        score = read_score(saved(tmp_path / "a.mid", midi([(0, "tempo", 60), *events])))
        song = song_of(score.parts[0], None, None, Doubts())
        return performed(song, score.end_s, starter, Settings(seed=seed))

    return of


def pitch(performance, start_s, end_s):
    return to_semitones(performance.pitch_hz[frames_between(start_s, end_s)])


def level_db(performance, start_s, end_s):
    return performance.level_db[frames_between(start_s, end_s)].mean()


@pytest.mark.parametrize(
    ("texts", "phones"),
    [
        (["wa-", "", "ter"], "W AO||T ER"),
        (["heav'n"], "HH EH V AX N"),
        (["bless-", "ed"], "B L EH S|IH D"),
        (["the\u203fend"], "DH AX EH N D"),
        (["lov-", "in'"], "L AH|V IH N"),
        (["read[r eh d]"], "R EH D"),
        (["hello", "+"], "HH AX|L OW"),
        (["sa", "ku", "ra"], "s a|k u|r a"),
        (["きょ", "ー", "ん"], "k y o||nn"),
        (["", ""], "L AA|L AA"),
    ],
)
def test_syllables_are_pronounced_as_their_word(texts, phones):
    assert sung_as(line(*texts)) == phones


def test_typed_lyrics_take_a_note_a_syllable():
    assert sung_as(line(*[""] * 5), "water_ 2") == "W AO|T ER||T UW|L AA"
    song_of(line("", ""), "a b c", None, doubts := Doubts())
    assert "3 syllables for 2 notes" in doubts.warnings()[0]


def test_vowels_come_on_the_beat_and_consonants_before():
    segments = timed(line("stay", "calm"))
    assert [each.phone for each in segments] == ["S", "T", "EY", "K", "AA", "M"]
    assert [segments[n].start_s for n in (2, 4)] == pytest.approx([0.98, 1.48], abs=0.02)
    assert segments[-1].end_s == pytest.approx(2)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 0.01, 0.05, 0.5]),
            st.floats(0.005, 2),
            st.sampled_from(["", "a", "strengths", "everybody", "っ", "ん", "hmm"]),
        ),
        min_size=1,
        max_size=6,
    )
)
def test_phones_never_overlap_or_vanish(written):
    notes, now_s = [], 0.0
    for rest_s, length_s, text in written:
        notes.append(ScoreNote(now_s + rest_s, now_s := now_s + rest_s + length_s, 60, text))
    segments = timed(Part("", tuple(notes)))
    assert segments[0].start_s >= -1e-9
    assert all(each.duration_s > 0 for each in segments)
    assert all(last.end_s <= coming.start_s + 1e-9 for last, coming in pairwise(segments))


def test_a_leap_glides_and_overshoots_and_a_long_note_trembles(perform):
    guide = perform((1, "note", 60, 0.3), (1.3, "note", 67, 3), (1, "lyrics", "ah"))
    assert 3 <= np.sum(np.abs(pitch(guide, 1.15, 1.4) - 63.5) < 3) <= 12
    assert 67.1 < pitch(guide, 1.3, 1.5).max() < 67.7
    held = pitch(guide, 2, 4)
    assert held.mean() == pytest.approx(67, abs=0.12)
    assert np.abs(np.fft.rfft(held - held.mean())).argmax() / 2 == pytest.approx(5.6, abs=0.6)


def test_a_closing_nasal_keeps_its_note(perform):
    assert (
        perform((1, "lyrics", "moon"), (1, "note", 60, 1), (3, "note", 60, 1)).voiced[100:199].all()
    )


def test_a_breath_comes_late_in_a_rest(perform):
    guide = perform((0, "note", 60, 1), (3, "note", 60, 1))
    assert level_db(guide, 1.5, 2.3) < -100
    assert -35 < level_db(guide, 2.65, 2.75) - level_db(guide, 3.2, 3.6) < -15
    assert not guide.voiced[round(2.7 * FRAME_RATE)]


def test_the_seed_fixes_the_performance(perform):
    first, same, other = (perform((0, "note", 60, 1), seed=seed).pitch_hz for seed in (1, 1, 2))
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_midi_controls_act(perform):
    plain = perform((0, "note", 60, 3))
    for events in [(0, "note", 60, 3, 45)], [(0, 11, 64), (0, "note", 60, 3)]:
        assert level_db(perform(*events), 1, 2) - level_db(plain, 1, 2) == pytest.approx(
            -12, abs=0.2
        )
    bent = perform((0, "note", 60, 3), (1, "bend", 4096))
    assert pitch(bent, 1.2, 2.5).mean() == pytest.approx(61, abs=0.15)
    wheel = perform((0, "note", 60, 4), (2, 1, 127))
    assert pitch(wheel, 0.5, 1.8).std() < 0.1
    assert pitch(wheel, 2.3, 3.7).std() == pytest.approx(0.707, abs=0.15)
