"""Taking out what is not the performance: DC, rumble and hum."""

import numpy as np

from mosaic.analysis.hum import without_hum
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

RUMBLE_HZ = 50.0  # the lowest pitch that is tracked

_BUTTERWORTH_Q = (0.5412, 1.3066)  # the two sections of a fourth-order filter
_SHORTEST_SILENCE_S = 0.004  # a shorter run of zeros may be a soft sound's zero crossing
_ANTI_DENORMAL = 1e-30  # keeps the filter's states out of the slow denormal range in silence
_LEAST_SAMPLE = 1e-15  # anything smaller is only that offset, or the end of the filter's ringing

_FORWARDS = 1
_BACKWARDS = -1


def cleaned(samples: Floats, rate: int) -> Floats:
    """A float32 copy of mono samples without rumble or hum.

    Nothing is delayed, and silence stays silent.
    """
    filtered = np.array(samples, np.float32)
    sections = _high_pass_sections(rate)
    # The second pass undoes the first one's phase shift.
    _high_pass(filtered, sections, _settled_states(filtered[0]), _FORWARDS)
    _high_pass(filtered, sections, _settled_states(filtered[-1]), _BACKWARDS)
    _restore_silence(samples, filtered, rate)
    dehummed = without_hum(filtered, rate)
    if dehummed is not filtered:
        _restore_silence(samples, dehummed, rate)
    return dehummed


class RumbleFilter:
    """The part of ``cleaned`` that a stream can do: the same filter, but forwards only."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._sections = _high_pass_sections(rate)
        self._states: Floats | None = None

    def process(self, samples: Floats) -> Floats:
        """A filtered float32 copy of the next mono samples, of which there is at least one."""
        filtered = np.array(samples, np.float32)
        if self._states is None:
            self._states = _settled_states(filtered[0])
        _high_pass(filtered, self._sections, self._states, _FORWARDS)
        _restore_silence(samples, filtered, self._rate)
        return filtered


def _high_pass_sections(rate: int) -> Floats:
    """A row of (gain, a1, a2) for each biquad, by the bilinear transform."""
    tangent = np.tan(np.pi * RUMBLE_HZ / rate)
    damping = tangent / np.array(_BUTTERWORTH_Q)
    a0 = 1 + damping + tangent**2
    a1 = 2 * (tangent**2 - 1)
    a2 = 1 - damping + tangent**2
    return np.column_stack([1 / a0, a1 / a0, a2 / a0])


def _settled_states(dc_offset: float) -> Floats:
    """The filter's states, as if this offset had always been there."""
    return np.array([dc_offset, dc_offset, 0, 0, 0, 0], np.float64)


def _restore_silence(original: Floats, filtered: Floats, rate: int) -> None:
    """Zero ``filtered`` where a filter has rung into the original's digital silence."""
    _copy_zero_runs(float32(original), filtered, round(_SHORTEST_SILENCE_S * rate))


@kernel
def _high_pass(samples: Floats, sections: Floats, states: Floats, direction: int) -> None:
    """Run two biquads in place: the first from x to y, and the second from y to z."""
    first = 0 if direction > 0 else len(samples) - 1
    gain_a, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 2]
    gain_b, b1, b2 = sections[1, 0], sections[1, 1], sections[1, 2]
    x1, x2, y1, y2, z1, z2 = states[0], states[1], states[2], states[3], states[4], states[5]
    for n in range(len(samples)):
        x = np.float64(samples[first + n * direction])
        y = gain_a * (x - 2 * x1 + x2) + _ANTI_DENORMAL - a2 * y2 - a1 * y1
        z = gain_b * (y - 2 * y1 + y2) + _ANTI_DENORMAL - b2 * z2 - b1 * z1
        x2, x1, y2, y1, z2, z1 = x1, x, y1, y, z1, z
        samples[first + n * direction] = z if abs(z) > _LEAST_SAMPLE else 0.0
    states[0], states[1], states[2], states[3], states[4], states[5] = x1, x2, y1, y2, z1, z2


@kernel
def _copy_zero_runs(original: Floats, filtered: Floats, shortest_samples: int) -> None:
    start = 0
    for n in range(1, len(original) + 1):
        if n == len(original) or original[n] != 0 or original[n - 1] != 0:
            if n - start >= shortest_samples:
                for silent in range(start, n):
                    filtered[silent] = 0
            start = n
