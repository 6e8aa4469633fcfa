"""Analysis by synthesis: one steady sinusoid near each harmonic, voiced or not (Macon 2.1.2)."""

import numpy as np

from mosaic.analysis.pulses import HARMONICS, PERIOD_POINTS, cut_calibrated_pulses, hann_window
from mosaic.dsp.frames import WIDE_RATE
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel

_WINDOW_PERIODS = 3  # keeps each harmonic out of its neighbours' bins, and still follows a glide
_WINDOW = hann_window(_WINDOW_PERIODS)
_BINS_PER_HARMONIC = 8  # fine enough that a parabola through three bins finds a peak
_HIGHEST_HARMONIC = HARMONICS - 3  # leaves room in the spectrum to search around it
_SWEEPS = 2  # the second fits each sinusoid again, with all its neighbours taken out
_TINY_CURVATURE = 1e-30

# The Hann window's transform, as a table by distance from its peak.
_RESPONSE_REACH_BINS = 20  # it is 60 dB down beyond
_RESPONSE_POINTS_PER_BIN = 64  # so many that the nearest will do
_RESPONSE_BINS = (
    np.arange((_RESPONSE_REACH_BINS + 2) * _RESPONSE_POINTS_PER_BIN) / _RESPONSE_POINTS_PER_BIN
)
_WINDOW_CYCLES = _RESPONSE_BINS * _WINDOW_PERIODS / _BINS_PER_HARMONIC
_RESPONSE = float32(
    np.sinc(_WINDOW_CYCLES) + (np.sinc(_WINDOW_CYCLES - 1) + np.sinc(_WINDOW_CYCLES + 1)) / 2
)


def find_sinusoids(audio: Floats, positions: Floats, pitch_hz: Floats) -> tuple[Complexes, Floats]:
    """Around each position, the phasor of one sinusoid a harmonic, and its Hz from that harmonic.

    ``audio`` is mono at ``WIDE_RATE``. Both results are shaped (positions, HARMONICS).
    """
    periods = WIDE_RATE / pitch_hz
    size = _BINS_PER_HARMONIC * PERIOD_POINTS
    spectra = cut_calibrated_pulses(audio, positions, (periods, periods), _WINDOW, size)
    counts = np.minimum(WIDE_RATE / 2 / pitch_hz, _HIGHEST_HARMONIC).astype(np.int64)
    strongest_first = np.argsort(-np.abs(spectra[:, ::_BINS_PER_HARMONIC]), axis=1, kind="stable")
    sinusoids, offset_bins = _fit_sinusoids(np.ascontiguousarray(spectra), strongest_first, counts)
    return sinusoids, offset_bins * pitch_hz[:, None] / _BINS_PER_HARMONIC


@kernel
def _fit_sinusoids(spectra: Complexes, order: Ints, counts: Ints) -> tuple[Complexes, Floats]:
    """In order, each sinusoid is the one that takes most out of what the others leave."""
    sinusoids = np.zeros(order.shape, np.complex64)
    offset_bins = np.zeros(order.shape, np.float32)
    for row in range(len(spectra)):
        residual = spectra[row]
        for _ in range(_SWEEPS):
            for number in order[row]:
                if not 0 < number <= counts[row]:
                    continue
                centre = number * _BINS_PER_HARMONIC
                # The last sweep's estimate goes back in.
                _subtract(residual, centre + offset_bins[row, number], -sinusoids[row, number])

                peak = centre
                reach = _BINS_PER_HARMONIC // 2
                for index in range(centre - reach, centre + reach + 1):
                    if _power(residual[index]) > _power(residual[peak]):
                        peak = index

                # The top of a parabola through the peak and its neighbours.
                low = abs(residual[peak - 1])
                top = abs(residual[peak])
                high = abs(residual[peak + 1])
                fraction = (high - low) / (2 * (2 * top - low - high) + _TINY_CURVATURE)
                fraction = min(max(fraction, -0.5), 0.5)

                response = _RESPONSE[int(abs(fraction) * _RESPONSE_POINTS_PER_BIN + 0.5)]
                sinusoids[row, number] = residual[peak] / response
                offset_bins[row, number] = peak + fraction - centre
                _subtract(residual, peak + fraction, sinusoids[row, number])
    return sinusoids, offset_bins


@kernel
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _subtract(spectrum: Complexes, peak_bin: float, phasor: complex) -> None:
    start = max(0, int(peak_bin) - _RESPONSE_REACH_BINS)
    stop = min(len(spectrum), int(peak_bin) + _RESPONSE_REACH_BINS + 1)
    for index in range(start, stop):
        point = int(abs(index - peak_bin) * _RESPONSE_POINTS_PER_BIN + 0.5)
        spectrum[index] -= phasor * _RESPONSE[point]
