"""One pulse as a row of harmonics: wide-band voice pulse modelling (Bonada 2.3.2).

Two periods around an instant are resampled, windowed and folded into one, so that each bin of
the transform is one harmonic, with its phase taken at that instant.
"""

import numpy as np
from scipy import fft

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.frames import WIDE_RATE
from mosaic.system.arrays import Complexes, Floats, Ints
from mosaic.system.kernels import kernel

_PERIOD_POINTS = 512
HARMONICS = _PERIOD_POINTS // 2  # counting from 0, which is DC
_RISE = np.sin(np.pi / 2 * np.arange(_PERIOD_POINTS) / _PERIOD_POINTS) ** 2


def cut_pulses(audio: Ints, positions: Floats, pitch_hz: Floats) -> Complexes:
    """The pulses at ``positions`` (fractional samples) of 16-bit audio at ``WIDE_RATE``."""
    periods = WIDE_RATE / pitch_hz.astype(np.float64)
    return fft.rfft(_folded(audio, positions.astype(np.float64), periods))[:, :HARMONICS]


def tract_phase(envelope_db: Floats, pitch_hz: Floats, count: int) -> Complexes:
    """The turn that the vocal tract gives each harmonic, as unit phasors."""
    return phasors(Harmonics(pitch_hz, count).read(minimum_phase(envelope_db)))


def phasors(radians: Floats) -> Complexes:
    """``exp(1j * radians)``, several times faster in single precision."""
    result = np.empty(radians.shape, np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


def unit(values: Complexes) -> Complexes:
    """The phases alone; 0 stays 0."""
    return values * (1 / (np.abs(values) + np.float32(1e-12)))


@kernel
def _folded(audio: Ints, positions: Floats, periods: Floats) -> Floats:
    folded = np.zeros((len(positions), _PERIOD_POINTS), np.float32)
    for row in range(len(positions)):
        step = periods[row] / _PERIOD_POINTS
        for side in range(2):
            start = positions[row] - side * periods[row]
            for point in range(_PERIOD_POINTS):
                at = start + point * step
                if 1 <= at < len(audio) - 2:
                    n = int(at)
                    t = np.float32(at - n)
                    a, b = np.float32(audio[n - 1]), np.float32(audio[n])
                    c, d = np.float32(audio[n + 1]), np.float32(audio[n + 2])
                    curve = 2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)  # Catmull-Rom
                    weight = _RISE[point] if side else 1 - _RISE[point]
                    folded[row, point] += weight * (b + 0.5 * t * (c - a + t * curve))
    return folded
