"""A voice with no pitch comes out as rough as it went in."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import mosaic
from mosaic import Settings
from mosaic.performance.analysing import analyse
from tests.signals import RATE, at_level, between, noise, periodicity, sung


def scream(formant_hz, seconds=2):
    """Noise through a vowel whose first formant is sharp enough to ring."""
    samples = np.zeros(round(seconds * RATE))
    for centre_hz, width_hz, gain in ((formant_hz, formant_hz / 9, 1), (2700, 300, 0.3)):
        ringing = signal.lfilter(
            *signal.iirpeak(centre_hz, centre_hz / width_hz, RATE), noise(seconds)
        )
        samples += gain * ringing / ringing.std()
    return np.float32(0.05 * samples)


@pytest.mark.parametrize("formant_hz", [450, 700, 1100])
def test_a_ringing_formant_is_no_note(formant_hz):
    assert analyse(scream(formant_hz), RATE).voiced.mean() < 0.03


def test_the_notes_on_both_sides_of_a_scream_are_kept():
    note = sung("a:57:1")
    found = analyse(np.concatenate([note, at_level(scream(700, 1), note, 0), note]), RATE)
    assert found.voiced[5:92].all()
    assert not found.voiced[108:192].any()
    assert found.voiced[208:292].all()


@pytest.mark.parametrize("way", ["convert", "retouch", "live"])
def test_a_scream_comes_out_rough(starter, way):
    samples = scream(700)
    settings = Settings(transpose=3)
    if way == "convert":
        output = mosaic.convert(samples, RATE, starter, settings)
    elif way == "retouch":
        output = mosaic.retouch(samples, RATE, settings)
    else:
        output = mosaic.Stream(starter, RATE, settings).process(samples)
    for start_s in np.arange(0.5, 1.9, 0.1):
        assert periodicity(between(output, start_s, start_s + 0.1)) < 0.7


def test_real_screams_have_no_notes_and_clear_voices_have(recordings):
    paths = list((recordings / "screams").glob("*.flac"))
    assert paths
    for path in paths:
        found = analyse(*soundfile.read(path, dtype="float32"))
        voiced_share = found.voiced[found.relative_db > -15].mean()
        assert voiced_share > 0.95 if "clear" in path.name else voiced_share < 0.1
