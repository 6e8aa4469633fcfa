"""Taking out what is not the performance: DC, rumble, mains hum and drones."""

import numpy as np

from mosaic.analysis.drones import without_drones
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks

RUMBLE_HZ = 50.0
_BUTTERWORTH_Q = (0.5412, 1.3066)  # the two sections of a fourth-order filter
_SILENT_RUN_S = 0.004

_MAINS_HZ = (50, 60)
_HUM_HARMONICS = 8
_HUM_PROMINENCE = 30.0  # times the power of the spectrum around the line
_HUM_SHARE = (1e-5, 0.2)  # of all power: less is harmless, more is a held note


def cleaned(samples: Floats, rate: int) -> Floats:
    """A copy without rumble, hum or drones. Nothing is delayed, and silence stays silent."""
    result = np.array(samples, np.float32)
    for hum_hz in _hum_lines_hz(result, rate):
        _subtract_line(result, rate, hum_hz)
    for step, first in (1, 0), (-1, -1):
        _high_pass(result, _sections(rate), _at_rest(result[first]), step)
    result = without_drones(result, rate)
    _keep_silence(float32(samples), result, round(_SILENT_RUN_S * rate))
    return result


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


def _hum_lines_hz(samples: Floats, rate: int) -> list[int]:
    """The multiples of a mains frequency that stand out in nearly every second."""
    if len(samples) < 2 * rate:
        return []
    starts = np.linspace(0, len(samples) - rate, 12).astype(int)
    seconds = np.stack([samples[start : start + rate] for start in starts])
    seconds -= seconds.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(seconds * np.hanning(rate))) ** 2  # one bin a hertz
    steady, total = np.sort(power[:, :4000], axis=0)[1], power.sum(axis=1).mean()
    return [
        hz
        for mains_hz in _MAINS_HZ
        if steady[mains_hz::mains_hz].sum() < _HUM_SHARE[1] * total
        for hz in range(mains_hz, mains_hz * _HUM_HARMONICS + 1, mains_hz)
        if steady[hz] > _HUM_SHARE[0] * total
        and steady[hz] > _HUM_PROMINENCE * np.sort(steady[hz - 10 : hz + 11])[10]
        and steady[mains_hz] + steady[2 * mains_hz] > steady[hz] / 10  # hum has a low end
    ]


def _subtract_line(samples: Floats, rate: int, hz: int) -> None:
    """Follow one sinusoid's slowly drifting amplitude and phase, and subtract it in place."""
    spans = blocks(len(samples), rate // 5)  # whole cycles of either mains frequency

    def carrier(span: slice) -> Complexes:
        return np.exp(2j * np.pi * hz / rate * np.arange(span.start, span.stop))

    found = np.array([2 * np.mean(samples[span] * carrier(span).conj()) for span in spans])
    # A median, so that a note that passes through the line is not taken for hum.
    near = np.lib.stride_tricks.sliding_window_view(np.pad(found, 4, "reflect"), 9)
    steady = np.median(near.real, axis=1) + 1j * np.median(near.imag, axis=1)
    centres = [(span.start + span.stop) / 2 for span in spans]
    for span in spans:
        amplitude = np.interp(np.arange(span.start, span.stop), centres, steady)
        samples[span] -= (amplitude * carrier(span)).real
