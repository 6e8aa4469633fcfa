import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.audio.reading import read_audio
from mosaic.performance.analysing import analyse
from tests.signals import RATE, noise, sung, times, tone

MIDDLE = slice(10, -10)


def error_cents(found_hz, true_hz):
    return np.abs(1200 * np.log2(np.maximum(found_hz, 1) / true_hz))


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100, 96000, 192000])
@pytest.mark.parametrize("pitch_hz", [50, 82.4, 220, 987, 1600])
def test_a_tone_is_found_at_any_rate(rate, pitch_hz):
    found = analyse(tone(pitch_hz, rate=rate), rate)
    assert error_cents(found.pitch_hz[MIDDLE], pitch_hz).max() < 3
    assert found.aperiodicity[MIDDLE].max() < 0.05


@given(st.floats(55, 1500), st.floats(-100, 0), st.integers(1, 12))
def test_pitch_depends_on_neither_level_nor_brightness(pitch_hz, gain_db, harmonics):
    samples = tone(pitch_hz, 0.3, harmonics=harmonics) * np.float32(10 ** (gain_db / 20))
    assert error_cents(analyse(samples, RATE).pitch_hz[MIDDLE], pitch_hz).max() < 3


def test_vibrato_is_followed_without_delay():
    def true_hz(time_s):
        return 220 * 2 ** (np.sin(2 * np.pi * 6 * time_s) / 12)

    found = analyse(tone(true_hz(times(1)), 1), RATE).pitch_hz
    assert error_cents(found, true_hz(np.arange(len(found)) / 100))[MIDDLE].max() < 5


def test_a_moment_with_only_even_harmonics_is_no_octave_jump():
    odd = np.where(np.abs(times(0.6) - 0.3) < 0.02, 0, 0.5)
    samples = tone(400) + odd * tone(200, harmonics=1)
    assert error_cents(analyse(samples, RATE).pitch_hz[MIDDLE], 200).max() < 50


def test_a_short_leap_of_an_exact_octave_is_heard():
    found = analyse(np.concatenate([tone(220), tone(440, 0.15), tone(220)]), RATE)
    assert found.pitch_hz[63:72] == pytest.approx(440, rel=0.01)


def test_a_fast_slide_stays_voiced():
    assert analyse(sung("la:50:0.4 we:45:0.4 la:50:0.4"), RATE).voiced[MIDDLE].all()


def test_a_ringing_formant_before_a_note_is_no_pitch_but_a_real_leap_is():
    gap = np.zeros(RATE // 20, np.float32)
    ringing = tone(650, 0.05, harmonics=1) + 0.05 * noise(0.05)
    assert analyse(np.concatenate([gap, ringing, gap, tone(130)]), RATE).pitch_hz.max() < 2 * 130
    leap = analyse(np.concatenate([tone(130), tone(650, 0.15), tone(130)]), RATE)
    assert leap.pitch_hz[63:72] == pytest.approx(650, rel=0.01)


@pytest.mark.parametrize("samples", [0.1 * noise(1), np.zeros(RATE, np.float32)])
def test_noise_and_silence_are_unvoiced(samples):
    found = analyse(samples, RATE)
    assert not found.voiced.any()
    assert found.aperiodicity[MIDDLE].min() > 0.6


def test_an_annotated_singer(recordings):
    clip = read_audio(recordings / "clips" / "vocadito_1.flac")
    time_s, true_hz = np.loadtxt(recordings / "clips" / "vocadito_1_f0.csv", delimiter=",").T
    found_hz = analyse(clip.samples, clip.rate).pitch_hz[np.round(time_s * 100).astype(int)]
    assert np.mean(error_cents(found_hz[true_hz > 0], true_hz[true_hz > 0]) < 50) >= 0.96
