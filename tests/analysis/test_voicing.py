import numpy as np
import pytest

from mosaic.performance.analysing import analyse
from tests.signals import RATE, band, noise, times, tone


def buzz(pitch_hz, seconds=1.5):
    return tone(pitch_hz, seconds, harmonics=80)


@pytest.mark.parametrize("pitch_hz", [90, 211.3, 640])
def test_a_tone_is_voice_in_every_band(pitch_hz):
    assert analyse(buzz(pitch_hz), RATE).voicing[10:-10].min() > 0.9


def test_a_vibrato_is_no_noise():
    pitch_hz = 200 * 2 ** (np.sin(2 * np.pi * 5.5 * times(1.5)) / 24)
    assert analyse(buzz(pitch_hz), RATE).voicing[10:-10].min() > 0.8


def test_noise_is_found_in_its_own_band_and_by_degree():
    found = []
    for size in (0.015, 0.04, 0.3):
        hiss = size * band(noise(1.5), 3500, 7500) * (np.abs(times(1.5) - 0.75) < 0.1)
        voicing = analyse(buzz(180) + hiss, RATE).voicing[68:83].mean(axis=0)
        assert voicing[:2].min() > 0.9
        found.append(voicing[-1])
    assert 0.95 > found[0] > found[1] + 0.15 > found[2] + 0.3
    assert found[2] < 0.1


def test_a_voices_usual_breath_is_timbre_and_not_friction():
    breathy = buzz(180) + 0.02 * band(noise(1.5), 3500, 7500)
    assert analyse(breathy, RATE).voicing[10:-10, -1].mean() > 0.9


def test_an_edit_of_the_pitch_decides_the_voicing():
    guide = analyse(np.concatenate([buzz(180, 0.5), 0.05 * noise(0.5)]), RATE)
    swapped = guide.with_pitch(np.where(guide.voiced, 0, 200))
    assert (swapped.voicing == swapped.voiced[:, None]).all()
    assert np.array_equal(guide.with_pitch(2 * guide.pitch_hz).voicing, guide.voicing)
