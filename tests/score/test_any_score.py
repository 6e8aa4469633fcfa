"""Random scores in each format, whole and damaged, and scores at the limits."""

from itertools import accumulate

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mosaic import MosaicError
from mosaic.diction.words import Doubts
from mosaic.score.lyrics import song_of
from tests.scores import midi, midi_bytes, musicxml, ust, ustx

STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}

# Each note is a rest before it and a length in beats, a step, an octave and a syllable.
tunes = st.lists(
    st.tuples(
        st.sampled_from([0, 0, 0.5, 2]),
        st.sampled_from([0.25, 0.5, 1, 1.5, 4]),
        st.sampled_from(list(STEPS)),
        st.integers(2, 6),
        st.sampled_from(["la", "no", "sing", "さ", "きょ"]),
    ),
    min_size=1,
    max_size=8,
)
tempos = st.sampled_from([40, 60, 96, 120, 200])
encodings = st.sampled_from(["utf-8", "cp932"])
with_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def placed(tune):
    """As (start beat, beats, MIDI number, syllable)."""
    ends = accumulate(rest + beats for rest, beats, *_ in tune)
    return [
        (end - beats, beats, 12 * (octave + 1) + STEPS[step], text)
        for end, (_, beats, step, octave, text) in zip(ends, tune, strict=True)
    ]


def as_musicxml(tune, bpm, encoding):
    bars = (
        f"R*{rest} " * bool(rest) + f"{step}{octave}*{beats}:{text}"
        for rest, beats, step, octave, text in tune
    )
    return musicxml(f"{bpm} " + " | ".join(bars)).encode(encoding)


def as_midi(tune, bpm, encoding):
    notes = [(start, "note", key, beats) for start, beats, key, _ in placed(tune)]
    words = [(start, "lyrics", text) for start, _, _, text in placed(tune)]
    return midi([(0, "tempo", bpm)], words + notes, charset=encoding)


def as_ust(tune, bpm, encoding):
    notes = []
    for (rest, *_), (_, beats, key, text) in zip(tune, placed(tune), strict=True):
        notes += [f"Lyric=R Length={480 * rest}"] * bool(rest)
        notes += [f"Lyric={text} Length={480 * beats} NoteNum={key} PBS=-40;0 PBW=80 VBR=50,180"]
    return ust(*notes, header=f"Tempo={bpm}").encode(encoding)


def as_ustx(tune, bpm, encoding):
    notes = (
        {"position": 480 * start, "duration": 480 * beats, "tone": key, "lyric": text}
        for start, beats, key, text in placed(tune)
    )
    return ustx(*notes, bpm=bpm).encode(encoding)


each_format = pytest.mark.parametrize("write", [as_musicxml, as_midi, as_ust, as_ustx])


@each_format
@with_fixtures
@given(tunes, tempos, encodings)
def test_a_score_reads_back_with_the_same_notes(notes_of, write, tune, bpm, encoding):
    assert notes_of(write(tune, bpm, encoding), "a.ustx") == [
        (round(start * 60 / bpm, 3), round((start + beats) * 60 / bpm, 3), key, text)
        for start, beats, key, text in placed(tune)
    ]


damages = st.lists(
    st.tuples(
        st.floats(0, 1, exclude_max=True),
        st.integers(0, 3),
        st.binary(max_size=2) | st.sampled_from([b"0", b"-", b"9e9", b"nan", b"[", b"\xff"]),
    ),
    min_size=1,
    max_size=3,
)


@each_format
@settings(with_fixtures, max_examples=100)
@given(tunes, damages)
def test_a_damaged_score_gives_notes_or_one_clear_line(score_of, write, tune, damage):
    data = write(tune, 120, "utf-8")
    for place, length, put in damage:
        at = int(place * len(data))
        data = data[:at] + put + data[at + length :]
    try:
        parts = score_of(data, "a.ustx").parts
    except MosaicError as error:
        assert "a.ustx: " in str(error)
        assert "\n" not in str(error)
        return
    for part in parts:
        edges_s = [0, *(s for note in part.notes for s in (note.start_s, note.end_s))]
        assert edges_s == sorted(edges_s)
        assert len(song_of(part, None, None, Doubts()).setting) == len(part.notes)


HUNDRED_TIMES = '<barline><repeat_direction="backward"_times="100"/></barline>'
VOICE = "<note><pitch><step>C</step><octave>4</octave></pitch><duration>1</duration>{}</note>"
WORDED = "<voice>{}</voice><lyric><text>a</text></lyric>"
TOO_MUCH = {
    "tempos": (musicxml("90 " * 6000 + f"C {HUNDRED_TIMES}"), "bars, notes and marks"),
    "dynamics": (musicxml("pp " * 6000 + f"C {HUNDRED_TIMES}"), "bars, notes and marks"),
    "jumps": (musicxml(" | ".join(["C dc"] * 1000)), "bars, notes and marks"),
    "voices": (musicxml(" ".join(VOICE.format(WORDED.format(n)) for n in range(33))), "32 voices"),
    "words": (musicxml("C:" + "la_" * 1000), "100 letters a second"),
    "tracks": (midi_bytes(*[b"\x00\x90\x3c\x5a\x60\x3c\x00"] * 1001), "1000 parts"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_too_much_of_anything_is_refused(words_of, name):
    content, limit = TOO_MUCH[name]
    with pytest.raises(MosaicError, match=f"limit of .*{limit}"):
        words_of(content)
