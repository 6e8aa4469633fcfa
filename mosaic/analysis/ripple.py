"""An envelope's ripple: its formants and valleys, apart from its broad slope.

A low voice has harmonics close enough to draw every formant, so blurred ones are heard at once.
"""

import functools

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, POINTS
from mosaic.system.arrays import Floats, float32

# Gaussian widths. The first is about half the distance between formants; the second spans a pair.
_SLOPE_HZ = 500.0
_BAND_HZ = 1000.0
_BAND_CENTRES_HZ = np.arange(0, 8000, 700.0)
# Under the first formant the envelope is the fundamental's, and over 6 kHz it is mostly noise.
_FORMANT_RANGE = float32(np.interp(GRID_HZ, (250, 475, 6000, 7800), (0, 1, 1, 0)))


def ripple_db(envelope_db: Floats) -> Floats:
    """Each envelope less its smoothed self, shaped (frames, POINTS)."""
    return float32(envelope_db) @ _ripple_matrix()


def ripple_power(ripple_db: Floats) -> Floats:
    """The mean square of a ripple in each of some broad bands, shaped (frames, bands)."""
    return ripple_db**2 @ _band_matrix()


def deepening_db(ripple_db: Floats, gains: Floats) -> Floats:
    """What to add to envelopes for their ripple to grow by ``gains``, one for each band."""
    return ripple_db * ((gains - 1) @ _spreading_matrix())


def evenly_deepening_db(envelope_db: Floats, gains: Floats) -> Floats:
    """Likewise, with one gain for each frame."""
    return ripple_db(envelope_db) * (float32(gains)[:, None] - 1) * _FORMANT_RANGE


@functools.cache
def _ripple_matrix() -> Floats:
    return float32(np.eye(POINTS) - _gaussian_means(GRID_HZ, _SLOPE_HZ))


@functools.cache
def _band_matrix() -> Floats:
    return float32(_gaussian_means(_BAND_CENTRES_HZ, _BAND_HZ))


@functools.cache
def _spreading_matrix() -> Floats:
    """From the bands to the grid, by straight lines."""
    lines = [np.interp(GRID_HZ, _BAND_CENTRES_HZ, band) for band in np.eye(len(_BAND_CENTRES_HZ))]
    return float32(np.array(lines) * _FORMANT_RANGE)


def _gaussian_means(centres_hz: Floats, width_hz: float) -> Floats:
    """The matrix that averages a curve around each centre, shaped (POINTS, centres)."""
    weights = np.exp(-0.5 * ((GRID_HZ[:, None] - centres_hz) / width_hz) ** 2)
    weights[weights < 1e-6] = 0  # smaller ones would become denormal numbers, which are slow
    weights *= np.gradient(GRID_HZ)[:, None]  # the grid is uneven
    return weights / weights.sum(axis=0)
