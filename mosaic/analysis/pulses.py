"""One pulse as a row of harmonics: wide-band voice pulse modelling (Bonada 2.3.2).

Two periods around an instant are resampled, windowed and folded into one, so that each bin of
the transform is one harmonic, with its phase taken at that instant.
"""

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, WIDE_RATE
from mosaic.dsp.tracks import gaps_filled
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel

PERIOD_POINTS = 512  # no fewer than a period's samples at ``WIDE_RATE``, from 94 Hz up
HARMONICS = PERIOD_POINTS // 2  # counting from 0, which is DC

# The gain of Catmull-Rom interpolation, as a polynomial in the square of cycles a sample.
_INTERPOLATION_GAIN = float32(np.array([-68.4, 61.0, -19.1, 0, 1]))


def period_window(crossfade_share: float) -> Floats:
    """Two periods' points that pass one period, and fade into the next over this share of one."""
    distance_cycles = np.abs(np.arange(-PERIOD_POINTS, PERIOD_POINTS) / PERIOD_POINTS)
    ramp = np.clip(0.5 + (0.5 - distance_cycles) / crossfade_share, 0, 1)
    return float32(np.sin(np.pi / 2 * ramp) ** 2)


def hann_window(periods: int) -> Floats:
    """Over this many periods' points, and scaled to sum to those of one."""
    return float32(np.hanning(periods * PERIOD_POINTS + 1)[:-1] * 2 / periods)


_TWO_PERIOD_WINDOW = period_window(1)


def cut_pulses(audio: Ints | Floats, positions: Floats, pitch_hz: Floats) -> Complexes:
    """The pulses at ``positions``, in fractional samples at ``WIDE_RATE``: (pulses, HARMONICS).

    They are unscaled, and the interpolation dulls their highest harmonics a little.
    """
    periods = WIDE_RATE / pitch_hz.astype(np.float64)
    return _spectra(audio, positions, (periods, periods), _TWO_PERIOD_WINDOW, PERIOD_POINTS)


def cut_calibrated_pulses(
    audio: Floats,
    positions: Floats,
    periods: tuple[Floats, Floats],
    window: Floats,
    size: int = PERIOD_POINTS,
) -> Complexes:
    """Pulses under any window, shaped (pulses, size // 2). Any harmonic of amplitude 2 gives 1.

    ``periods`` are the samples to the pulse before and to the one after. A ``size`` of several
    periods' points gives as many bins from one harmonic to the next.
    """
    harmonic_numbers = np.arange(size // 2, dtype=np.float32) * (PERIOD_POINTS / size)
    cycles_per_sample = harmonic_numbers / float32(np.mean(periods, axis=0))[:, None]
    gains = np.polyval(_INTERPOLATION_GAIN, np.minimum(cycles_per_sample, 0.5) ** 2)
    return _spectra(audio, positions, periods, window, size) * (1 / (PERIOD_POINTS * gains))


def cumulative_cycles(pitch_hz: Floats) -> Floats:
    """The cycles that have passed by each frame, where a gap goes on at the nearest pitch."""
    unbroken_hz = gaps_filled(pitch_hz).astype(np.float64)
    return (np.cumsum(unbroken_hz) - unbroken_hz / 2) / FRAME_RATE


def phasors(radians: Floats) -> Complexes:
    """``exp(1j * radians)``, several times faster in single precision."""
    result = np.empty(radians.shape, np.complex64)
    result.real = np.cos(radians)
    result.imag = np.sin(radians)
    return result


def unit_phasors(values: Complexes) -> Complexes:
    """The same phases at a magnitude of 1; 0 stays 0."""
    return values * (1 / (np.abs(values) + np.float32(1e-12)))


def _spectra(
    audio: Ints | Floats,
    positions: Floats,
    periods: tuple[Floats, Floats],
    window: Floats,
    size: int,
) -> Complexes:
    samples_per_point = np.array(periods, np.float64) / PERIOD_POINTS
    folded = _folded(audio, positions.astype(np.float64), samples_per_point, window, size)
    return fft.rfft(folded)[:, : size // 2]


@kernel
def _folded(
    audio: Ints | Floats, positions: Floats, samples_per_point: Floats, window: Floats, size: int
) -> Floats:
    """The audio around each position: resampled, windowed, and wrapped around ``size`` points.

    ``samples_per_point`` has a row for before the positions, and one for after them. Each step
    is a loop of its own, so that those on either side of the scattered reads are vectorised.
    """
    folded = np.zeros((len(positions), size), np.float32)
    half = len(window) // 2
    first_taps = np.zeros(len(window), np.uint64)
    taps = np.zeros((4, len(window)), np.float32)
    fractions = np.zeros(len(window), np.float32)
    windowed = np.zeros(len(window), np.float32)
    two, three = np.float32(2), np.float32(3)  # plain numbers would bring in double precision
    for row in range(len(positions)):
        # Along a parabola through three pulses, so that a glide leaves the harmonics in their bins.
        step = (samples_per_point[1, row] + samples_per_point[0, row]) / 2
        curvature = (samples_per_point[1, row] - samples_per_point[0, row]) / 2
        for point in range(len(window)):
            offset = point - half
            position = positions[row] + offset * (step + curvature * offset / PERIOD_POINTS)
            is_inside = 1 <= position < len(audio) - 2
            first_taps[point] = int(position) - 1 if is_inside else 0
            fractions[point] = position - int(position)
            windowed[point] = window[point] if is_inside else 0

        for point in range(len(window)):
            for tap in range(4):
                taps[tap, point] = audio[first_taps[point] + np.uint64(tap)]

        # Catmull-Rom interpolation between the middle two taps.
        for point in range(len(window)):
            a, b, c, d = taps[0, point], taps[1, point], taps[2, point], taps[3, point]
            t = fractions[point]
            curve = two * (a - b) - three * (b - c) + c - d + t * (three * (b - c) + d - a)
            windowed[point] *= b + t / two * (c - a + t * curve)

        for point in range(len(window)):
            folded[row, np.uint64((point - half) & (size - 1))] += windowed[point]
    return folded
