import struct

import numpy as np
import pytest

from tests.scores import midi, midi_bytes

NOTE = b"\x00\x90\x3c\x5a\x83\x60\x80\x3c\x00"  # middle C, for a beat
ODD_EVENTS = {
    "an impossible key": b"\xff\x59\x02\xfe\xff",
    "an empty key": b"\xff\x59\x00",
    "an empty time signature": b"\xff\x58\x00",
    "an unknown meta event": b"\xff\x6a\x01\x00",
    "a system exclusive with high bytes": b"\xf0\x03\x43\xff\xf7",
    "an escape": b"\xf7\x01\xf8",
    "a clock tick": b"\xf8",
    "a song position": b"\xf2\x00\x00",
}


@pytest.mark.parametrize("name", ODD_EVENTS)
def test_an_odd_event_is_passed_over_and_keeps_its_time(score_of, notes_of, name):
    data = midi_bytes(b"\x83\x60" + ODD_EVENTS[name] + NOTE)
    assert notes_of(data) == [(0.5, 1, 60, "")]
    assert not score_of(data).remarks


def test_running_status_goes_on_across_a_lyric(notes_of):
    data = midi_bytes(b"\x00\x90\x3c\x5a\x00\xff\x05\x02la\x83\x60\x3c\x00")
    assert notes_of(data) == [(0, 0.5, 60, "la")]


PLAIN = midi_bytes(b"\x00\xff\x2f\x00", NOTE)
WRAPPINGS = {
    "RIFF": b"RIFF\0\0\0\0RMIDdata" + struct.pack("<I", len(PLAIN)) + PLAIN + b"LIST\4\0\0\0INFO",
    "MacBinary": b"\0\4song".ljust(128, b"\0") + PLAIN,
    "an unknown chunk": PLAIN[:14] + b"XFIH\0\0\0\4MTrk" + PLAIN[14:],
    "a long header": PLAIN[:7] + b"\x08" + PLAIN[8:14] + b"\0\0" + PLAIN[14:],
    "a wrong length": PLAIN[:21] + b"\x02" + PLAIN[22:],
    "padding": PLAIN + b"\x1a" * 20,
}


@pytest.mark.parametrize("name", WRAPPINGS)
def test_tracks_are_found_in_any_wrapping(notes_of, name):
    assert notes_of(WRAPPINGS[name], "a.mid") == [(0, 0.5, 60, "")]


@pytest.mark.parametrize("count", [1, 3])
def test_a_wrong_count_of_tracks_is_named(score_of, count):
    score = score_of(midi_bytes(NOTE, NOTE, count=count))
    assert len(score.parts) == 2
    assert score.remarks == (f"its header counts {count} tracks, but it holds 2",)


def test_an_empty_tempo_is_named(score_of):
    score = score_of(midi_bytes(b"\x00\xff\x51\x00" + NOTE))
    assert score.end_s == 0.5
    assert score.remarks[0].startswith("beat 1: a tempo is damaged")


def test_time_in_frames(notes_of):
    assert notes_of(midi_bytes(NOTE, division=-25 * 256 + 40)) == [(0, 0.48, 60, "")]


def controls(*pairs):
    return [(0, control, value) for control, value in pairs]


RANGE_12 = controls((101, 0), (100, 0), (6, 12))
HALF_UP = [(0, "bend", 4096)]


@pytest.mark.parametrize(
    ("events", "semitones"),
    [
        (HALF_UP, 1),
        (RANGE_12 + HALF_UP, 6),
        (HALF_UP + RANGE_12, 6),
        (RANGE_12 + controls((38, 50)) + HALF_UP, 6.25),
        (RANGE_12 + controls((99, 1), (98, 8), (6, 64)) + HALF_UP, 6),
        (RANGE_12 + controls((101, 127), (100, 127), (6, 64)) + HALF_UP, 6),
        (RANGE_12 + controls((121, 0), (6, 64)) + HALF_UP, 6),
        (HALF_UP + controls((121, 0)), 0),
        (controls((101, 0), (100, 2), (6, 62)), -2),
    ],
)
def test_the_bend_follows_its_range(part_of, events, semitones):
    part = part_of(midi([*events, (0, "note", 60, 1)]))
    assert part.bend_semitones.at(np.array([0.2])) == [semitones]


def test_a_set_up_track_sets_the_range_of_another(part_of):
    part = part_of(midi(RANGE_12, [*HALF_UP, (0, "note", 60, 1)]))
    assert part.bend_semitones.at(np.array([0.2])) == [6]


def test_a_reset_restores_the_expression_but_not_the_volume(part_of):
    part = part_of(midi([*controls((7, 50), (11, 10), (1, 99)), (0, "note", 60, 2), (1, 121, 0)]))
    assert part.expression_db.at(np.array([0.8])) == pytest.approx([-12.04], abs=0.01)
    assert part.vibrato_cents.at(np.array([0.8])) == [0]


def test_all_notes_off_ends_a_note(notes_of):
    assert notes_of(midi([(0, "note", 60, 9), (1, 123, 0)])) == [(0, 0.5, 60, "")]


TUNE = [(1, "note", 60, 1), (2, "note", 62, 1)]


def sung(kind, *before):
    return [*((0, kind, text) for text in before), (1, kind, "one "), (2, kind, "two ")]


@pytest.mark.parametrize(
    "words",
    [
        sung("lyrics", "{@LATIN}", "{#Title=My Song}", "{#}"),
        sung("lyrics", "", "\r", "%Am", "\\r\\n"),
        sung("lyrics", "[Verse 1]", "[Am]", "[G]"),
        sung("text", "@KMIDI KARAOKE FILE", "\\[Chorus] "),
        [(0, "lyrics", ""), *sung("text", "@TTitle")],
        [(0, "lyrics", "Sequenced in 1997"), *sung("text", "@TTitle")],
    ],
)
def test_only_the_words_are_sung(words_of, words):
    assert words_of(midi(words, TUNE)) == ("one two", [])


def test_ruby_gives_the_reading(words_of):
    data = midi([(0, "lyrics", "{@JP}"), (1, "lyrics", "空[そら]"), *TUNE], charset="cp932")
    assert words_of(data) == ("そら ", [])


@pytest.mark.parametrize(
    ("text", "charset"), [("我爱", "gbk"), ("我愛", "big5"), ("사랑", "euc_kr"), ("Мир", "cp1251")]
)
def test_other_scripts_are_listed_as_unknown(words_of, text, charset):
    words = [(1, "lyrics", text), (2, "lyrics", text)]
    _, (warning,) = words_of(midi(words + TUNE, charset=charset))
    assert warning.startswith(f"unknown words {text.lower()}: only Latin letters and kana")
