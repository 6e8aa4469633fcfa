import errno
import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mosaic
from mosaic.transcription import sections
from mosaic.transcription.instrument import open_instrument
from mosaic.transcription.notes import PlayedNote, read_notes
from mosaic.transcription.pitch import note_pitch
from mosaic.transcription.playing import play, playable_key
from mosaic.transcription.scoring import scores
from tests.piano import PIECE, RATE, performed, struck
from tests.signals import between, cents, db, hz, noise, read, tone, write

PLAYED = [PlayedNote(*note) for note in PIECE]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Nothing in the names tells the pitch, and each note starts late."""
    folder = tmp_path_factory.mktemp("piano")
    for key in range(45, 82, 3):
        write(folder / f"{key * 7 % 37}.wav", np.pad(struck(key), (key * 50, 0)), RATE)
    return folder


@pytest.fixture(scope="module")
def piano(folder):
    return open_instrument(folder)


@pytest.mark.parametrize("key", [21, 28.3, 45, 60.5, 84, 101, 108])
def test_a_notes_pitch_over_the_whole_piano(key):
    assert note_pitch(struck(key, rate=44_100), 44_100) == pytest.approx((key, 1), abs=0.1)


def test_a_missing_fundamental_and_noise():
    assert note_pitch(tone(55) - tone(55, harmonics=1), 44_100).semitones == pytest.approx(33, 1e-3)
    assert note_pitch(noise(1), 44_100).clarity == 0


@pytest.mark.parametrize("sharp", [0, -0.35])
def test_another_pianos_chords_are_found(piano, sharp):
    found = sections.transcribe(performed(sharp=sharp, hollow=True), RATE, piano, 0)
    result = scores(PLAYED, found.notes)
    assert (result.onsets, result.decay) == ((1, 1), pytest.approx((1, 1)))
    assert result.sustain.accuracy > 0.85
    assert found.error < 0.8 * found.guess_error
    assert found.sharp == pytest.approx(sharp, abs=0.05)


def test_a_softer_note_has_a_lower_velocity(piano):
    sound = performed([(0.1, 0.6, 60)], 2) + performed([(1, 1.5, 60)], 2) / 4
    loud, soft = sections.transcribe(sound, RATE, piano, 0).notes
    assert soft.velocity / loud.velocity == pytest.approx(0.5, abs=0.05)


def test_sections_lose_no_note_and_double_none(piano, monkeypatch):
    monkeypatch.setattr(sections, "_SECTION_FRAMES", 50)  # two chords start on an edge
    calls = []
    found = sections.transcribe(performed()[:-1], RATE, piano, 0, lambda *told: calls.append(told))
    assert scores(PLAYED, found.notes).onsets == (1, 1)
    assert max(calls, key=lambda told: told[1]) == ("Searching", 12, 12)


@pytest.mark.parametrize("sound", [np.zeros(9000), np.ones(1), noise(2, RATE)])
def test_no_note_is_found_where_there_is_none(piano, sound):
    assert sections.transcribe(sound.astype(np.float32), RATE, piano, 0).notes == []


def test_playing_by_hand(piano):
    notes = [
        PlayedNote(0.1, 0.6, 61, 127),
        PlayedNote(19.9, 20.4, 61, 64),
    ]  # over the edge of a piece
    sound = play(notes, piano, 21 * RATE, RATE)
    loud, soft = between(sound, 0.1, 1, RATE), between(sound, 19.9, 20.8, RATE)
    assert soft == pytest.approx(loud * (64 / 127) ** 2, abs=1e-6)
    assert abs(np.median(cents(loud[: RATE // 2], hz(61), RATE))) < 4
    assert not between(sound, 0.9, 19.9, RATE).any()
    assert [playable_key(key, piano) for key in (21, 38, 39, 87, 88, 108)] == [
        45,
        50,
        39,
        87,
        76,
        84,
    ]


def test_a_held_instrument_outlasts_its_sample(tmp_path):
    organ = open_instrument(write(tmp_path / "a.wav", tone(220, 1.5)))
    sound = play([PlayedNote(0, 6, 57)], organ, 6 * RATE, RATE)
    assert db(sound[-2 * RATE :]) == pytest.approx(db(sound[:RATE]), abs=1.5)


def test_the_command_and_the_function_agree(run, here, folder):
    write("piece.flac", np.column_stack([performed(), performed()]), RATE)
    words = "transcribe", "piece.flac", "-l", folder, "-o", "a.mid", "--audio", "a.wav", "--seed", 3
    before, after = re.findall(r"12 notes, spectral error ([\d.]+)%", run(*words).stdout)
    assert float(after) < float(before)
    notes = mosaic.transcribe("piece.flac", folder, "b.mid", audio="b.wav", seed=3)
    assert np.array(read_notes(here / "a.mid")) == pytest.approx(np.array(notes))
    for suffix in ("mid", "wav"):
        assert Path(f"a.{suffix}").read_bytes() == Path(f"b.{suffix}").read_bytes()
    assert len(read("a.wav")) == 4 * RATE
    assert db(read("a.wav")) == pytest.approx(db(performed()), abs=0.1)
    assert scores(PLAYED, mosaic.transcribe("a.wav", folder)).onsets == (1, 1)


def test_a_second_library_plays_the_notes(run, here, folder):
    write("piece.wav", performed([(0.1, 1.1, 57)], 1.5), RATE)
    flags = "--play-with", "starter-reed", "--audio", "a.wav", "--rate", 44_100
    run("transcribe", "piece.wav", "-l", folder, "-o", "a.mid", *flags)
    sound = read("a.wav")
    assert abs(np.median(between(cents(sound, hz(57)), 0.3, 0.9))) < 5
    assert db(between(sound, 0.8, 1)) > db(between(sound, 0.2, 0.4)) - 2  # the piano fades by 9 dB


@pytest.mark.parametrize(
    ("words", "line"),
    [
        ("-l noise -o a.mid", "noise: holds no single note (a.wav: is not one clear note)"),
        ("-l missing -o a.mid", "missing: no such file or folder"),
        ("-l noise -o a.wav", "a.wav: the name must end in .mid"),
        ("-l noise -o old.mid", "old.mid: already exists"),
        ("-l noise -o a.mid --audio guide.wav --overwrite", "guide.wav: is an input"),
        ("-l noise -o a.mid --audio noise/a.wav --overwrite", "noise/a.wav: is an input"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(run, here, words, line):
    write("noise/a.wav", 0.1 * noise(1))
    Path("old.mid").touch()
    (found,) = run("transcribe", "guide.wav", *words.split(), status=1).stderr.splitlines()
    assert found.startswith(f"error: {line}")
    assert not Path("a.mid").exists()


def test_a_real_piano_by_another(recordings):
    library = open_instrument(recordings / "instruments" / "piano")
    assert list(library.samples) == [*range(21, 108, 3), 109]  # its C8 is a semitone sharp
    path = recordings / "piano" / "grieg_butterfly_ENSTDkCl.flac"
    found = sections.transcribe(*soundfile.read(path, 15 * RATE, dtype="float32"), library, 0)
    played = [
        PlayedNote(a, b, int(key))
        for a, b, key, _ in np.loadtxt(path.with_suffix(".tsv"))
        if a < 15
    ]
    assert scores(played, found.notes).onsets.f_measure > 0.85


def test_a_full_disk_leaves_neither_output(folder, here, run, monkeypatch):
    def full_after_the_notes(descriptor):
        if os.fstat(descriptor).st_size > 10_000:
            raise OSError(errno.ENOSPC, "No space left on device")

    write("note.wav", struck(60), RATE)
    open_instrument(folder)
    monkeypatch.setattr(os, "fsync", full_after_the_notes)
    words = "transcribe", "note.wav", "-l", folder, "-o", "out/a.mid", "--audio", "out/a.wav"
    assert "a.wav: cannot be written: no space" in run(*words, status=1).stderr
    assert not list(Path("out").iterdir())
