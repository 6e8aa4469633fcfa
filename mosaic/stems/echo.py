"""Finding echoes, as peaks of the cepstrum."""

from itertools import pairwise

import numpy as np

from mosaic.audio.resampling import resample
from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.tracks import dilated, quantile, smoothed
from mosaic.system.arrays import Floats

FAINTEST_GAIN = 0.05  # -26 dB; a lower limit finds fainter echoes, and more chance peaks

_SECTION_S = 20.0  # each has its own echoes, since a mix may change them
_SHORTEST_DELAY_S = 0.05  # what comes sooner fuses with the voice
_LONGEST_DELAY_S = 1.6  # two beats at 75 bpm
_MOST_ECHOES = 3  # each one multiplies the copies that removal must fit
_SEARCH_RATE = 8000  # keeps most of a voice's power, and the transforms short
_SPECTRAL_FLOOR = 1e-3  # of the mean magnitude, so that empty bins do not rule the logarithm

# The cepstrum is reduced to its greatest value in each step of delay.
_STEP_S = 0.001
_STEP_SAMPLES = round(_STEP_S * _SEARCH_RATE)
_PEAK_STEPS = 3  # to each side of a peak, which an echo's filter smears
_NEIGHBOUR_STEPS = 25  # longer than a period, since a steady note has a peak at each of its own
# A peak must be this many times that quantile of its neighbours. Less lets held notes through.
_PROMINENCE = 2.2
_NEIGHBOUR_QUANTILE = 0.95

# The test of the pauses, which weighs missed echoes against false ones.
_POWER_SIGMA_FRAMES = 2.0
_LOUD_QUANTILE = 0.9
_SINGING_POWER = 0.1  # of the loud frames'
_LEAST_ECHO_POWER = 0.05  # of what the gain predicts; under this, the echo is missing
_MOST_ECHO_POWER = 2  # likewise; over this and the release, the voice itself goes on
_RELEASE_POWER = 0.1  # of a note's, which its own release may leave
_FEWEST_ECHO_FRAMES = 15
_ECHO_FRAMES_PER_MISS = 4


def echo_sections(sample_count: int, rate: int) -> list[slice]:
    """Equal spans of samples, in each of which the echoes are taken to be constant."""
    section_count = max(1, round(sample_count / rate / _SECTION_S))
    edges = np.linspace(0, sample_count, section_count + 1).astype(int)
    return [slice(start, stop) for start, stop in pairwise(edges.tolist())]


def find_echoes(samples: Floats, rate: int) -> dict[float, float]:
    """The gain of each echo in one mono section, by its delay in seconds, the strongest first."""
    low_band = resample(samples, rate, _SEARCH_RATE)
    step_count = min(
        round(_LONGEST_DELAY_S / _STEP_S) + _NEIGHBOUR_STEPS,
        len(low_band) // (3 * _STEP_SAMPLES),  # a delay must fit well inside each half
    )
    if step_count < _SHORTEST_DELAY_S / _STEP_S + _NEIGHBOUR_STEPS or not low_band.any():
        return {}
    low_band = low_band / np.abs(low_band).max()
    # An echo is in both halves, and a likeness of two notes by chance is not.
    first_half, second_half = np.array_split(low_band, 2)
    delay_count = step_count * _STEP_SAMPLES
    cepstrum = np.minimum(_cepstrum(first_half, delay_count), _cepstrum(second_half, delay_count))

    hop = _SEARCH_RATE // FRAME_RATE
    power = _frame_power(low_band, hop)
    gains_by_delay_s = {}
    for delay in _prominent_delays(cepstrum):
        gain = cepstrum[delay]
        if _is_heard_in_pauses(power, round(delay / hop), gain):
            gains_by_delay_s[delay / _SEARCH_RATE] = float(gain)
    return _strongest_without_repeats(gains_by_delay_s)


def _cepstrum(samples: Floats, delay_count: int) -> Floats:
    """An echo's gain at each delay. Analytic, so that its filter's phase does not matter."""
    size = fft.fast_size(len(samples) + delay_count)
    magnitudes = np.abs(fft.rfft(samples, size))
    log_magnitudes = np.log(magnitudes + _SPECTRAL_FLOOR * magnitudes.mean() + 1e-12)
    # A gain of g peaks at g / 2 in the real cepstrum, and at half of that from one-sided bins.
    return 4 * np.abs(fft.ifft(log_magnitudes, size)[:delay_count])


def _prominent_delays(cepstrum: Floats) -> list[int]:
    """In samples at ``_SEARCH_RATE``."""
    steps = cepstrum.reshape(-1, _STEP_SAMPLES)
    gains = steps.max(axis=1)
    is_peak = (gains == dilated(gains, _NEIGHBOUR_STEPS)) & (gains > FAINTEST_GAIN)
    delays = []
    for peak in np.flatnonzero(is_peak):
        distances = np.abs(np.arange(len(gains)) - peak)
        neighbours = gains[(distances > _PEAK_STEPS) & (distances <= _NEIGHBOUR_STEPS)]
        is_prominent = gains[peak] > _PROMINENCE * quantile(neighbours, _NEIGHBOUR_QUANTILE)
        if is_prominent and peak * _STEP_S >= _SHORTEST_DELAY_S:
            delays.append(int(peak * _STEP_SAMPLES + steps[peak].argmax()))
    return delays


def _frame_power(samples: Floats, hop: int) -> Floats:
    frames = samples[: len(samples) // hop * hop].reshape(-1, hop)
    return smoothed(np.mean(frames**2, axis=1), _POWER_SIGMA_FRAMES)


def _is_heard_in_pauses(power: Floats, delay_frames: int, gain: float) -> bool:
    """An echo goes on when the voice stops. Steady vibrato and like notes only resemble one."""
    earlier = power[:-delay_frames]
    later = power[delay_frames:]
    is_singing = earlier >= _SINGING_POWER * quantile(earlier, _LOUD_QUANTILE)
    ratios = later[is_singing] / (earlier[is_singing] + 1e-30)
    least_ratio = _LEAST_ECHO_POWER * gain**2
    most_ratio = _RELEASE_POWER + _MOST_ECHO_POWER * gain**2
    echo_frames = np.count_nonzero((ratios > least_ratio) & (ratios < most_ratio))
    missed_frames = np.count_nonzero(ratios <= least_ratio)
    outnumbers_misses = echo_frames >= _ECHO_FRAMES_PER_MISS * missed_frames
    return bool(echo_frames >= _FEWEST_ECHO_FRAMES and outnumbers_misses)


def _strongest_without_repeats(gains_by_delay_s: dict[float, float]) -> dict[float, float]:
    """A peak at the sum of two delays is an echo of an echo."""
    repeats_s = [one + other for one in gains_by_delay_s for other in gains_by_delay_s]
    delays_s = [
        delay_s
        for delay_s in gains_by_delay_s
        if all(abs(delay_s - repeat_s) > _PEAK_STEPS * _STEP_S for repeat_s in repeats_s)
    ]
    delays_s.sort(key=lambda delay_s: -gains_by_delay_s[delay_s])
    return {delay_s: gains_by_delay_s[delay_s] for delay_s in delays_s[:_MOST_ECHOES]}
