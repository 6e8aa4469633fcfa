"""Taking out what is not the performance: DC, rumble and hum."""

import numpy as np

from mosaic.analysis.hum import without_hum
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

RUMBLE_HZ = 50.0
_BUTTERWORTH_Q = (0.5412, 1.3066)  # the two sections of a fourth-order filter
_SILENT_RUN_S = 0.004


def cleaned(samples: Floats, rate: int) -> Floats:
    """A copy without rumble or hum. Nothing is delayed, and silence stays silent."""
    result = np.array(samples, np.float32)
    for step, first in (1, 0), (-1, -1):
        _high_pass(result, _sections(rate), _at_rest(result[first]), step)
    _keep_silence(float32(samples), result, round(_SILENT_RUN_S * rate))
    humless = without_hum(result, rate)
    if humless is not result:
        _keep_silence(float32(samples), humless, round(_SILENT_RUN_S * rate))
    return humless


class RumbleFilter:
    """The part of ``cleaned`` that a stream can do: the same filter, but forwards only."""

    def __init__(self, rate: int) -> None:
        self._sections, self._silent = _sections(rate), round(_SILENT_RUN_S * rate)
        self._states: Floats | None = None

    def process(self, samples: Floats) -> Floats:
        result = np.array(samples, np.float32)
        self._states = _at_rest(result[0]) if self._states is None else self._states
        _high_pass(result, self._sections, self._states, 1)
        _keep_silence(float32(samples), result, self._silent)
        return result


def _sections(rate: int) -> Floats:
    tangent = np.tan(np.pi * RUMBLE_HZ / rate)
    damping = tangent / np.array(_BUTTERWORTH_Q)
    sections = np.array([np.ones(2), np.full(2, 2 * (tangent**2 - 1)), 1 - damping + tangent**2])
    return np.ascontiguousarray((sections / (1 + damping + tangent**2)).T)


def _at_rest(offset: float) -> Floats:
    """The filter's states, as if this DC offset had always been there."""
    return np.array([offset, offset, 0, 0, 0, 0], np.float64)


@kernel
def _high_pass(samples: Floats, sections: Floats, states: Floats, step: int) -> None:
    """Two biquads, each given as (gain, a1, a2), run in place forwards or backwards."""
    first = 0 if step > 0 else len(samples) - 1
    gain_a, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 2]
    gain_b, b1, b2 = sections[1, 0], sections[1, 1], sections[1, 2]
    x1, x2, y1, y2, z1, z2 = states[0], states[1], states[2], states[3], states[4], states[5]
    for n in range(len(samples)):
        x = np.float64(samples[first + n * step])
        # The tiny constant keeps the states out of the slow denormal range in silence.
        y = gain_a * (x - 2 * x1 + x2) + 1e-30 - a2 * y2 - a1 * y1
        z = gain_b * (y - 2 * y1 + y2) + 1e-30 - b2 * z2 - b1 * z1
        x2, x1, y2, y1, z2, z1 = x1, x, y1, y, z1, z
        samples[first + n * step] = z if abs(z) > 1e-15 else 0.0
    states[0], states[1], states[2], states[3], states[4], states[5] = x1, x2, y1, y2, z1, z2


@kernel
def _keep_silence(original: Floats, filtered: Floats, shortest: int) -> None:
    start = 0
    for n in range(1, len(original) + 1):
        if n == len(original) or original[n] != 0 or original[n - 1] != 0:
            if n - start >= shortest:
                for silent in range(start, n):
                    filtered[silent] = 0
            start = n
