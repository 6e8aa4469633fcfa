"""Test signals with known answers, and meters that share no code with the product."""

import functools
import sysconfig
from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal

from mosaic.starter.singer import Singer, SungSyllable, sing

RATE = 44_100
ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
SCRIPTS = Path(sysconfig.get_path("scripts"))
STEADY = Singer(vibrato_cents=0, breath=0.003)


def hz(semitones):
    return 440 * 2 ** ((semitones - 69) / 12)


@functools.cache
def song(score, singer=STEADY, rate=RATE):
    """``score`` is words of "text:MIDI note:seconds"; no text is a rest."""
    words = (word.split(":") for word in score.split())
    return sing(
        [SungSyllable(text, float(note), float(s)) for text, note, s in words], singer, rate
    )


def sung(score, singer=STEADY, rate=RATE):
    return song(score, singer, rate).samples.copy()


def phrase(rate=RATE):
    return sung(":60:0.1 sa:60:0.45 mi:64:0.35 :64:0.2 to:62:0.5 :62:0.1", rate=rate)


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def tone(pitch_hz, seconds=0.6, rate=RATE, harmonics=8):
    """Harmonics falling as 1/k; ``pitch_hz`` may be one value for each sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(pitch_hz, round(seconds * rate))) / rate
    numbers = [k for k in range(1, harmonics + 1) if k * np.max(pitch_hz) < 0.45 * rate]
    return (0.2 * sum(np.sin(k * phase) / k for k in numbers)).astype(np.float32)


def noise(seconds, rate=RATE, seed=0):
    return np.random.default_rng(seed).standard_normal(round(seconds * rate)).astype(np.float32)


def write(path, samples, rate=RATE, subtype=None, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, subtype, **options)
    return Path(path)


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def between(samples, start_s, stop_s, rate=RATE):
    return samples[round(start_s * rate) : round(stop_s * rate)]


def db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-30)


def level_db(samples, window_s=0.023, rate=RATE):
    """One value a millisecond."""
    power = ndimage.uniform_filter1d(samples.astype(float) ** 2, round(window_s * rate))
    return 10 * np.log10(
        np.maximum(power[(times(len(samples) / rate, 1000) * rate).astype(int)], 1e-20)
    )


def band(samples, low_hz, high_hz, rate=RATE):
    return signal.sosfiltfilt(
        signal.butter(6, [low_hz, high_hz], "bp", fs=rate, output="sos"), samples
    )


def band_db(samples, low_hz, high_hz, rate=RATE):
    bins_hz, power = signal.periodogram(samples.astype(float), rate, "hann")
    return 10 * np.log10(
        power[(bins_hz >= low_hz) & (bins_hz < high_hz)].sum() * bins_hz[1] + 1e-30
    )


def cents(samples, near_hz, rate=RATE):
    """The fundamental's distance from ``near_hz`` at each sample, by demodulation."""
    shifted = samples * np.exp(-2j * np.pi * near_hz * np.arange(len(samples)) / rate)
    slow = signal.sosfiltfilt(signal.butter(4, 0.25 * near_hz, fs=rate, output="sos"), shifted)
    offset_hz = np.gradient(np.unwrap(np.angle(slow))) * rate / (2 * np.pi)
    return 1200 * np.log2(np.maximum(1 + offset_hz / near_hz, 0.01))


def harmonicity_db(samples, pitch_hz, rate=RATE):
    """Power at the harmonics against the power between them."""
    bins_hz, power = signal.periodogram(samples.astype(float), rate, "hann")
    on = np.abs((bins_hz / pitch_hz + 0.5) % 1 - 0.5) < 0.15
    return 10 * np.log10(power[on].sum() / power[~on].sum())


def periodicity(samples, rate=RATE):
    """The highest autocorrelation at lags from 2 to 100 ms."""
    lags = signal.correlate(samples, samples)[len(samples) - 1 :]
    return lags[rate // 500 : rate // 10].max() / lags[0]


def at_level(samples, other, relative_db):
    """``samples`` at the length of ``other``, and this much louder."""
    samples = np.pad(samples, (0, max(0, len(other) - len(samples))))[: len(other)]
    return (samples * 10 ** ((db(other) + relative_db - db(samples)) / 20)).astype(np.float32)


def delayed(samples, seconds, rate=RATE):
    return np.pad(samples, (round(seconds * rate), 0))[: len(samples)]


def vowel(pulse_times_s, gains, seconds, rate=RATE):
    """An "a" with one pulse at each time."""
    pulses = np.zeros(round(seconds * rate))
    pulses[np.round(np.asarray(pulse_times_s) * rate).astype(int)] = gains
    pulses = signal.lfilter([1], [1, -0.95], pulses)
    for centre_hz, width_hz in ((700, 110), (1150, 130), (2600, 170)):
        radius = np.exp(-np.pi * width_hz / rate)
        poles = [1, -2 * radius * np.cos(2 * np.pi * centre_hz / rate), radius**2]
        pulses = signal.lfilter([sum(poles)], poles, pulses)
    pulses = np.diff(pulses, prepend=0)
    return (0.3 * pulses / np.abs(pulses).max()).astype(np.float32)


def growl(pitch_hz, cycle):
    """Three seconds, with every ``cycle``-th pulse of the middle one stronger."""
    at = np.arange(0, 2.99, 1 / pitch_hz)
    return vowel(at, 1 + 0.8 * (np.arange(len(at)) % cycle == 0) * (np.abs(at - 1.5) < 0.5), 3)


def fry(pulses_hz):
    """A second of a note at 147 Hz, then one of uneven pulses."""
    draws = np.random.default_rng(1).uniform(0.8, 1.2, (2, round(0.9 * pulses_hz)))
    at = np.append(np.arange(147) / 147, 1 + np.cumsum(draws[0]) / pulses_hz)
    return vowel(at, np.append(np.ones(147), draws[1]), 2)
