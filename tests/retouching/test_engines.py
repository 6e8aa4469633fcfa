"""Each engine's known answer, and what all three must do."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import mosaic
from mosaic import Settings
from mosaic.analysis.pulses import cut_calibrated_pulses, period_window
from mosaic.performance.analysing import analyse
from mosaic.retouching import narrow, sinusoidal
from mosaic.retouching.analysis_by_synthesis import find_sinusoids
from mosaic.retouching.voice import RecordedVoice
from tests.signals import band_db, between, cents, db, noise, phrase, sung, times, tone, vowel

RATE = 48_000
each_engine = pytest.mark.parametrize("engine", ["wide", "narrow", "sinusoidal"])


def retouched(samples, rate=RATE, **controls):
    return mosaic.retouch(samples, rate, Settings(**controls))


def flatness(samples):
    """Of 85 ms spectra up to 16 kHz, in which ringing shows as peaks. Noise has 0.56."""
    power = np.abs(signal.stft(samples, nperseg=4096)[2][40:1365, 3:-3]) ** 2
    return np.mean(np.exp(np.log(power).mean(axis=0)) / power.mean(axis=0))


def peaks(samples, near_s):
    """The time and height of the highest peak within 2 ms of each moment."""
    fine = signal.resample_poly(samples, 8, 1)
    starts = np.round((near_s - 0.002) * 8 * RATE).astype(int)
    found = starts + [np.argmax(fine[start : start + 1536]) for start in starts]
    return found / (8 * RATE), fine[found]


@pytest.mark.parametrize("rise_semitones", [3.5, -10.3])
def test_wide_finds_the_harmonics_of_a_gliding_tone(rise_semitones):
    pitch_hz = 200 * 2 ** (rise_semitones / 12 * times(0.1, RATE) / 0.1)
    cycles, sizes = np.cumsum(pitch_hz) / RATE, 10 ** (-np.arange(1, 31) % 7 / -4 - 1)
    samples = np.cos(2 * np.pi * np.outer(cycles, np.arange(1, 31))) @ sizes
    at = np.interp(np.arange(2, int(cycles[-1]) - 1), cycles, np.arange(len(cycles)))
    periods = np.diff(at)[:-1], np.diff(at)[1:]
    found = cut_calibrated_pulses(samples.astype(np.float32), at[1:-1], periods, period_window(0.6))
    assert np.abs(20 * np.log10(2 * np.abs(found[:, 1:31]) / sizes)).mean() < 1


def test_narrow_gives_each_pulse_its_own_time_and_size():
    samples = vowel(np.arange(0, 0.99, 0.01), np.ones(99), 1, RATE)
    guide = analyse(samples, RATE)
    plan = RecordedVoice(samples, guide).plan(guide, np.arange(len(guide), dtype=float), Settings())
    late, gains = np.random.default_rng(0).uniform(-1, 1, (2, len(plan.pulses.position)))
    pulses = plan.pulses._replace(position=plan.pulses.position + 20 * late, gain=1 + 0.3 * gains)
    output = narrow.render(np.pad(samples, (0, 480))[None], replace(plan, pulses=pulses))[0]

    inside = (plan.pulses.position > 0.1 * RATE) & (plan.pulses.position < 0.9 * RATE)
    plain_s, plain = peaks(samples, plan.pulses.position[inside] / RATE)
    found_s, found = peaks(output, plain_s)
    assert (found_s - plain_s) * RATE == pytest.approx(20 * late[inside], abs=1.5)
    assert found / plain == pytest.approx(pulses.gain[inside], abs=0.06)


def test_narrow_keeps_the_jitter_and_shimmer_of_a_guide():
    late, gains = np.random.default_rng(0).uniform(-1, 1, (2, 97))
    at_s = np.arange(1, 98) / 100 + 0.0002 * late
    samples = vowel(at_s, 1 + 0.2 * gains, 1, RATE)
    output = retouched(samples, engine="narrow")
    for found, put_in in zip(peaks(output, at_s), peaks(samples, at_s), strict=True):
        assert found == pytest.approx(put_in, rel=0.01, abs=2e-5)


def test_sinusoidal_recovers_known_sinusoids():
    hz, sizes, radians = np.array([[203, 391, 640, 1777], [0.5, 0.2, 0.1, 0.02], [0.3, -1, 2, 1]])
    samples = np.cos(2 * np.pi * np.outer(times(0.1, RATE) - 0.05, hz) + radians) @ sizes
    at, pitch_hz = np.array([0.05 * RATE]), np.float32([200])
    (found,), (apart_hz,) = find_sinusoids(np.float32(samples), at, pitch_hz)
    numbers = np.array([1, 2, 3, 9])
    assert 2 * found[numbers] == pytest.approx(sizes * np.exp(1j * radians), abs=0.003)
    assert 200 * numbers + apart_hz[numbers] == pytest.approx(hz, abs=1.5)
    assert np.abs(np.delete(found, numbers)).max() < 0.002


def test_sinusoidal_evens_out_the_noise_of_a_lowered_voice(monkeypatch):
    def swell():
        output = retouched(breathy, engine="sinusoidal", transpose=-5)
        hiss = signal.sosfilt(signal.butter(6, 5000, "hp", fs=RATE, output="sos"), output) ** 2
        return band_db(hiss, 140, 160, RATE) - 20 * np.log10(hiss.mean())

    breathy = tone(200, 2, RATE) + 0.003 * noise(2, RATE)
    compensated = swell()
    monkeypatch.setattr(sinusoidal, "modulation_depth", np.zeros_like)
    assert compensated < swell() - 4


@each_engine
@pytest.mark.parametrize("factor", [4, 0.25])
def test_stretched_noise_stays_as_flat_and_as_loud(engine, factor):
    samples = 0.05 * noise(0.5 if factor > 1 else 4, RATE)
    output = retouched(samples, engine=engine, stretch=factor)
    assert len(output) == factor * len(samples)
    assert flatness(output) == pytest.approx(flatness(samples), abs=0.03)
    assert db(output) == pytest.approx(db(samples), abs=1.5)


@each_engine
def test_the_breath_of_a_slowed_note_does_not_ring(engine):
    samples = tone(200, 0.6, RATE, harmonics=3) + 0.003 * noise(0.6, RATE)
    output = retouched(samples, engine=engine, stretch=4)
    hz, power = signal.welch(output, RATE, nperseg=4800)
    on, off = (power[(hz > 3000) & (hz < 9000) & (hz % 200 == n)].mean() for n in (0, 100))
    assert 10 * np.log10(on / off) < (7 if engine == "sinusoidal" else 5)


@each_engine
def test_with_no_control_the_engine_gives_the_guide_back(engine):
    samples = phrase(RATE)
    output = retouched(samples, engine=engine)
    assert db(output - samples) < db(samples) - 20
    assert not np.array_equal(output, samples)


@pytest.mark.parametrize("name", ["bdl-speech", "floarea-songs", "alto-songs", "nit-song"])
def test_real_voices_come_back(recordings, name):
    samples, rate = soundfile.read(recordings / "guides" / f"{name}.flac", 500_000)
    assert db(retouched(samples / 2, rate) - samples / 2) < db(samples / 2) - 20


@each_engine
@pytest.mark.parametrize("semitones", [-7, 5])
def test_a_shift_moves_the_pitch_and_not_the_formants(engine, semitones):
    samples = sung("a:50:1", rate=RATE)
    output = retouched(samples, engine=engine, transpose=semitones)
    wanted_hz = 440 * 2 ** ((semitones - 19) / 12)
    assert np.abs(between(cents(output, wanted_hz, RATE), 0.3, 0.7, RATE)).max() < 10
    for band in (500, 1500), (1500, 2200), (2200, 4000):
        assert band_db(output, *band, RATE) == pytest.approx(band_db(samples, *band, RATE), abs=3.5)


@each_engine
@pytest.mark.parametrize("samples", [np.zeros(1), np.zeros(3000), noise(0.004)])
def test_next_to_nothing_is_no_trouble(engine, samples):
    output = retouched(samples, 16_000, engine=engine, transpose=3, stretch=2, resonances=[1])
    assert len(output) == 2 * len(samples)
    assert np.isfinite(output).all()
    assert output.any() == samples.any()
