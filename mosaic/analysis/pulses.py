"""One pulse as a row of harmonics: wide-band voice pulse modelling (Bonada 2.3.2).

Two periods around an instant are resampled, windowed and folded into one, so that each bin of
the transform is one harmonic, with its phase taken at that instant.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, WIDE_RATE
from mosaic.dsp.tracks import bridged
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel

PERIOD_POINTS = 512
HARMONICS = PERIOD_POINTS // 2  # counting from 0, which is DC

# The response of Catmull-Rom interpolation, as a polynomial in the squared cycles a sample.
_DROOP = float32(np.array([-68.4, 61.0, -19.1, 0, 1]))


def period_window(overlap: float) -> Floats:
    """One period, with borders that fade into the next over this share of one."""
    turns = np.abs(np.arange(-PERIOD_POINTS, PERIOD_POINTS) / PERIOD_POINTS)
    return float32(np.sin(np.pi / 2 * np.clip(0.5 + (0.5 - turns) / overlap, 0, 1)) ** 2)


def hann_window(periods: int) -> Floats:
    """As heavy as one period."""
    return float32(np.hanning(periods * PERIOD_POINTS + 1)[:-1] * 2 / periods)


_TWO_PERIODS = period_window(1)


def cut_pulses(audio: Ints | Floats, positions: Floats, pitch_hz: Floats) -> Complexes:
    """The pulses at ``positions`` (fractional samples) of audio at ``WIDE_RATE``."""
    periods = WIDE_RATE / pitch_hz.astype(np.float64)
    return _spectra(audio, positions, (periods, periods), _TWO_PERIODS, PERIOD_POINTS)


def cut_evenly(
    audio: Floats,
    positions: Floats,
    periods: tuple[Floats, Floats],
    window: Floats,
    size: int = PERIOD_POINTS,
) -> Complexes:
    """Under any window, and true in size up to the top: a harmonic that swings by 2 gives 1.

    ``periods`` are the samples to the pulse before and to the one after. A ``size`` of several
    periods' points gives as many bins from one harmonic to the next.
    """
    numbers = np.arange(size // 2, dtype=np.float32) * (PERIOD_POINTS / size)
    cycles = numbers / float32(np.mean(periods, axis=0))[:, None]
    droop = np.polyval(_DROOP, np.minimum(cycles, 0.5) ** 2)
    return _spectra(audio, positions, periods, window, size) * (1 / (PERIOD_POINTS * droop))


def _spectra(
    audio: Ints | Floats,
    positions: Floats,
    periods: tuple[Floats, Floats],
    window: Floats,
    size: int,
) -> Complexes:
    steps = np.array(periods, np.float64) / PERIOD_POINTS
    folded = _folded(audio, positions.astype(np.float64), steps, window, size)
    return fft.rfft(folded)[:, : size // 2]


def count_turns(pitch_hz: Floats) -> Floats:
    """The periods that have passed by each frame, where a gap goes on at the nearest pitch."""
    hz = bridged(pitch_hz).astype(np.float64)
    return (np.cumsum(hz) - hz / 2) / FRAME_RATE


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
def _folded(
    audio: Ints | Floats, positions: Floats, steps: Floats, window: Floats, size: int
) -> Floats:
    folded, half = np.zeros((len(positions), size), np.float32), len(window) // 2
    starts, taps = np.zeros(len(window), np.uint64), np.zeros((4, len(window)), np.float32)
    shares, weights = np.zeros(len(window), np.float32), np.zeros(len(window), np.float32)
    for row in range(len(positions)):
        # Along a parabola through three pulses, so that a glide leaves the harmonics in their bins.
        step, bend = (steps[1, row] + steps[0, row]) / 2, (steps[1, row] - steps[0, row]) / 2
        for point in range(len(window)):
            at = positions[row] + (point - half) * (step + bend * (point - half) / PERIOD_POINTS)
            inside = 1 <= at < len(audio) - 2
            starts[point] = int(at) - 1 if inside else 0
            shares[point], weights[point] = at - int(at), window[point] if inside else 0
        # Apart, so that the loops on either side of the reading are vectorised.
        for point in range(len(window)):
            for tap in range(4):
                taps[tap, point] = audio[starts[point] + np.uint64(tap)]
        for point in range(len(window)):
            a, b, c, d = taps[0, point], taps[1, point], taps[2, point], taps[3, point]
            t, two, three = shares[point], np.float32(2), np.float32(3)
            curve = two * (a - b) - three * (b - c) + c - d + t * (three * (b - c) + d - a)
            weights[point] *= b + t / two * (c - a + t * curve)  # Catmull-Rom
        for point in range(len(window)):
            folded[row, np.uint64((point - half) & (size - 1))] += weights[point]
    return folded
