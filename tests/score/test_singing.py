"""``sing`` and ``say``, from a file to a sound."""

import numpy as np
import pytest
import soundfile

import mosaic
from mosaic.performance.analysing import analyse
from tests.scores import midi, musicxml, saved
from tests.signals import band_db, between, cents, db, hz, read

RATE = 48_000
SONG = musicxml("120 R C:sea- E:side")


def is_on(samples, semitones, start_s, stop_s):
    apart = between(cents(samples, hz(semitones), RATE), start_s, stop_s, RATE)
    return abs(np.median(apart)) < 35


def test_a_score_is_sung_from_its_time_zero(here, run, starter):
    assert not run("sing", saved("a.xml", SONG), "-l", "starter", "-o", "a.wav").stderr
    output = read("a.wav")
    assert (len(output), soundfile.info("a.wav").samplerate) == (1.5 * RATE, RATE)
    assert db(between(output, 0, 0.15, RATE)) < -80
    assert is_on(output, 60, 0.55, 0.8)
    assert is_on(output, 64, 1.05, 1.3)
    hiss, vowel = between(output, 0.4, 0.45, RATE), between(output, 0.6, 0.8, RATE)
    assert band_db(hiss, 4000, 8000, RATE) > band_db(hiss, 100, 1000, RATE) + 6
    assert band_db(vowel, 4000, 8000, RATE) < band_db(vowel, 100, 1000, RATE) - 10
    assert mosaic.sing("a.xml", starter) == pytest.approx(output, abs=1e-6)


def test_all_parts_stand_apart_in_stereo(here):
    path = saved("a.xml", musicxml("G*2:ah R*2", "R*2 C3*2:ah"))
    output = mosaic.sing(path, ["starter", "starter-low"], part="all")
    first, second = between(output, 0.2, 0.8, RATE), between(output, 1.2, 1.8, RATE)
    assert is_on(first[:, 0], 67, 0.1, 0.5)
    assert is_on(second[:, 1], 48, 0.1, 0.5)
    assert (db(first[:, 0]) - db(first[:, 1])) * (db(second[:, 0]) - db(second[:, 1])) < -9


def test_the_controls_of_convert_apply(here, run):
    saved("a.mid", midi([(0, "note", 60, 2)]))
    run("sing", "a.mid", "-l", "starter", "-o", "choir.wav", "--choir", 3, "--lyrics", "oh")
    assert read("choir.wav").shape == (RATE, 2)
    words = "--model instrument --transpose 2 --report a.html"
    run("sing", "a.mid", "-l", "starter-reed", "-o", "reed.wav", *words.split())
    assert is_on(read("reed.wav"), 62, 0.2, 0.8)
    assert "<audio" in (here / "a.html").read_text("utf-8")


def test_a_folder_goes_on_past_a_bad_score_and_lists_guesses(here, run):
    saved("in/bad.xml", musicxml("C | D:" + "z" * 101))
    saved("in/deep/good.musicxml", musicxml("120 C:blorft"))
    saved("in/notes.txt", "")
    result = run("sing", "in", "-l", "starter", "-o", "out", status=1)
    assert "bad.xml: bar 2: a word is longer than the limit" in result.stderr
    assert "guessed blorft[b l " in result.stderr
    assert "1 converted, 0 skipped, 1 failed, 1 passed over" in result.stdout
    assert [path.name for path in (here / "out").rglob("*.*")] == ["good.wav"]


def test_the_demo_sings(here, run):
    run("demo")
    assert is_on(read("mosaic-demo/sung.wav"), 60, 0.15, 0.4)


def test_a_question_rises_and_a_statement_falls_in_the_librarys_range(starter):
    low_hz, high_hz = starter.pitch_range_hz
    for text, sign in ("You will see the moon?", 1), ("You will see the moon.", -1):
        pitch_hz = analyse(mosaic.say(text, starter), RATE).pitch_hz
        pitch_hz = pitch_hz[pitch_hz > 0]
        assert sign * 12 * np.log2(np.median(pitch_hz[-10:]) / np.median(pitch_hz)) > 1.5
        assert low_hz < np.median(pitch_hz) < high_hz


def test_a_file_is_said_as_its_text_is(here, run):
    run("say", "Café", "12.", "-l", "starter", "-o", "typed.wav")
    for encoding in ("utf-16", "cp1252"):
        path = saved("a.txt", "Café twelve.\r\n".encode(encoding))
        run("say", "--file", path, "-l", "starter", "-o", "file.wav", "--overwrite")
        assert np.array_equal(read("file.wav"), read("typed.wav"))
    assert "no words" in run("say", "?!", "-l", "starter", "-o", "b.wav", status=1).stderr
