"""``--tune``: notes that waver, and finding the key."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mosaic
from mosaic import MosaicError, Settings
from mosaic.performance.key import find_key
from mosaic.performance.notes import find_notes
from mosaic.scales import NOTE_NAMES
from tests.signals import RATE, hz, read, sung, write

TUNES = {
    "major": [0, 0, 7, 7, 9, 9, 7, 7, 5, 5, 4, 4, 2, 2, 0, 0],
    "minor": [0, 3, 7, 7, 8, 7, 5, 3, 2, 3, 0, -2, 0, 0],
    "harmonic minor": [0, 3, 7, 8, 7, 5, 3, 2, 0, -1, -1, 0, 0],
}


@pytest.mark.parametrize("rate_hz", [0.4, 1, 2])
@pytest.mark.parametrize("depth", [0.35, 0.5])
def test_a_wavering_note_is_one_note(rate_hz, depth):
    semitones = 57.3 + depth * np.sin(2 * np.pi * rate_hz * np.arange(500) / 100)
    (note,) = find_notes(np.float32(hz(semitones)))
    assert note.semitones == pytest.approx(57.3, abs=0.1)


@pytest.mark.parametrize("glide_frames", [2, 10, 30])
@pytest.mark.parametrize("step", [0.75, 1])
def test_neighbouring_semitones_are_still_two_notes(glide_frames, step):
    steps = 57 + step * np.repeat([0, 1, 0, 1], 80)
    glide = np.ones(glide_frames) / glide_frames
    semitones = np.convolve(steps, glide, "valid")
    assert len(find_notes(np.float32(hz(semitones)))) == 4


@given(st.sampled_from(list(TUNES)), st.integers(48, 72), st.floats(-0.4, 0.4))
def test_the_key_is_found_however_the_singer_is_tuned(scale, tonic, detuning):
    tune = np.array(TUNES[scale])
    errors = 0.2 * np.sin(np.arange(len(tune)) * 2.4)
    key = find_key(tonic + detuning + tune + errors, np.full(len(tune), 40.0))
    assert key == f"{NOTE_NAMES[tonic % 12]} {scale}"


@pytest.mark.parametrize("semitones", [[], [57.2], [57, 64, 69]])
def test_too_few_notes_are_tuned_to_the_nearest_semitone(semitones):
    assert find_key(np.array(semitones), np.ones(len(semitones))) == "chromatic"


@pytest.mark.parametrize("command", [["retouch"], ["convert", "-l", "starter"]])
def test_auto_says_the_key_and_tunes_to_it(here, run, command):
    write("tune.wav", sung(" ".join(f"la:{55.2 + step}:0.25" for step in TUNES["major"])))
    words = (*command, "tune.wav", "--transpose", 2)
    assert "tune.wav: tuned to A major" in run(*words, "--tune", "auto", "-o", "a.wav").output
    summary = json.loads(run(*words, "--tune", "A major", "-o", "b.wav", "--json").stdout)
    assert summary["files"][0]["key"] == "A major"
    assert np.array_equal(read("a.wav"), read("b.wav"))


def test_a_stream_needs_the_key_by_name(starter):
    with pytest.raises(MosaicError, match="tune auto cannot work live"):
        mosaic.Stream(starter, RATE, Settings(tune="Auto"))
