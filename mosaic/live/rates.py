"""Changing a stream's sample rate, with a filter that looks only a millisecond ahead.

soxr's is sharper, but holds sound back for longer than a stream may be late in all.
"""

import math

import numpy as np

from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

REACH_S = 0.001

_PHASES = 256  # between two samples
_KAISER_BETA = 7.0
_HALF_TRANSITION_HZ = 800.0


class Resampler:
    """Gives each sample as soon as it can be known. Nothing moves in time."""

    def __init__(self, rate: int, new_rate: int) -> None:
        self._rate, self._new_rate, self._reach = rate, new_rate, int(REACH_S * rate)
        offsets = (
            np.arange(1 - self._reach, self._reach + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
        )
        top = (min(rate, new_rate) - 2 * _HALF_TRANSITION_HZ) / rate
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offsets / self._reach) ** 2, 0)))
        taps = np.sinc(top * offsets) * window
        self._taps = float32(taps / taps.sum(axis=1, keepdims=True))
        self._held = np.zeros(2 * self._reach, np.float32)
        self._taken = self._given = 0

    def process(self, samples: Floats) -> Floats:
        if self._rate == self._new_rate:
            return samples
        held = np.concatenate([self._held, samples])
        self._held, self._taken = held[-len(self._held) :], self._taken + len(samples)
        known = max(0, math.ceil((self._taken - self._reach) * self._new_rate / self._rate))
        # In whole numbers, so that no error grows over the hours.
        first = self._given * self._rate - (self._taken - len(held)) * self._new_rate
        count, self._given = known - self._given, known
        return _filtered(held, self._taps, first, self._rate, self._new_rate, count)


@kernel
def _filtered(
    samples: Floats, taps: Floats, first: int, step: int, unit: int, count: int
) -> Floats:
    """``count`` values from ``first / unit`` on, ``step / unit`` samples apart."""
    values = np.zeros(count, np.float32)
    for n in range(count):
        whole, rest = divmod(first + n * step, unit)
        phase = rest * _PHASES / unit
        share = np.float32(phase % 1)
        piece = samples[whole + 1 - taps.shape[1] // 2 :]
        low, high, total = taps[int(phase)], taps[int(phase) + 1], np.float32(0)
        for tap in range(len(low)):
            total += piece[tap] * (low[tap] + share * (high[tap] - low[tap]))
        values[n] = total
    return values
