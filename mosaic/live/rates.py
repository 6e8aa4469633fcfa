"""Changing a stream's sample rate, with a filter that looks only a millisecond ahead.

soxr's is sharper, but holds sound back for longer than a stream may be late in all.
"""

import math

import numpy as np

from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

LOOK_AHEAD_S = 0.001

_PHASE_COUNT = 256  # between two samples; so many that interpolating them adds no error of note
_KAISER_BETA = 7.0  # a stop band about 70 dB down
_CUTOFF_MARGIN_HZ = 800.0  # under the lower Nyquist frequency, for so short a filter's slope


class Resampler:
    """A polyphase windowed sinc. It gives each sample as soon as it can, and moves none in time."""

    def __init__(self, rate: int, new_rate: int) -> None:
        self._rate = rate
        self._new_rate = new_rate
        self._reach_samples = int(LOOK_AHEAD_S * rate)
        self._taps = _polyphase_taps(rate, new_rate, self._reach_samples)
        self._history = np.zeros(2 * self._reach_samples, np.float32)
        self._input_count = 0
        self._output_count = 0

    def process(self, samples: Floats) -> Floats:
        """The samples at the new rate that these mono float32 ones complete."""
        if self._rate == self._new_rate:
            return samples
        buffered = np.concatenate([self._history, samples])
        self._history = buffered[-len(self._history) :]
        self._input_count += len(samples)

        usable_count = self._input_count - self._reach_samples
        known_count = max(0, math.ceil(usable_count * self._new_rate / self._rate))
        new_count = known_count - self._output_count
        # Time is in whole ticks of 1 / (rate * new_rate) s, so that no error grows over the hours.
        buffer_tick = (self._input_count - len(buffered)) * self._new_rate
        first_tick = self._output_count * self._rate - buffer_tick
        self._output_count = known_count
        return _interpolated(
            buffered, self._taps, first_tick, self._rate, self._new_rate, new_count
        )


def _polyphase_taps(rate: int, new_rate: int, reach_samples: int) -> Floats:
    """Shaped (phases + 1, taps), with each phase at a gain of 1."""
    phases = np.linspace(0, 1, _PHASE_COUNT + 1)
    offsets = np.arange(1 - reach_samples, reach_samples + 1) - phases[:, None]
    cutoff = (min(rate, new_rate) - 2 * _CUTOFF_MARGIN_HZ) / rate  # of the input's Nyquist
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offsets / reach_samples) ** 2, 0)))
    taps = np.sinc(cutoff * offsets) * window
    return float32(taps / taps.sum(axis=1, keepdims=True))


@kernel
def _interpolated(
    samples: Floats,
    taps: Floats,
    first_tick: int,
    ticks_per_output: int,
    ticks_per_input: int,
    count: int,
) -> Floats:
    output = np.zeros(count, np.float32)
    for n in range(count):
        sample, ticks_past = divmod(first_tick + n * ticks_per_output, ticks_per_input)
        phase = ticks_past * _PHASE_COUNT / ticks_per_input
        fraction = np.float32(phase % 1)
        piece = samples[sample + 1 - taps.shape[1] // 2 :]
        earlier = taps[int(phase)]
        later = taps[int(phase) + 1]
        total = np.float32(0)
        for tap in range(len(earlier)):
            total += piece[tap] * (earlier[tap] + fraction * (later[tap] - earlier[tap]))
        output[n] = total
    return output
