"""An envelope's ripple: its formants and valleys, apart from its broad slope.

A low voice has harmonics close enough to draw every formant, so blurred ones matter most there.
"""

import functools

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, GRID_POINTS
from mosaic.system.arrays import Floats, float32

_SLOPE_SIGMA_HZ = 500.0  # about half the distance between formants, so that it smooths them away
_BAND_SIGMA_HZ = 1000.0  # spans a pair of formants
_BAND_CENTRES_HZ = np.arange(0, 8000, 700.0)  # closer than their width, so that gains vary smoothly
_LEAST_WEIGHT = 1e-6  # smaller ones would become denormal numbers, which are slow
# Under the first formant the envelope is the fundamental's, and over 6 kHz it is mostly noise.
_FORMANT_BAND_WEIGHTS = float32(np.interp(GRID_HZ, (250, 475, 6000, 7800), (0, 1, 1, 0)))


def ripple_db(envelope_db: Floats) -> Floats:
    """Each envelope less its smoothed self, shaped (frames, POINTS)."""
    return float32(envelope_db) @ _ripple_matrix()


def ripple_power(ripple_db: Floats) -> Floats:
    """The mean square of a ripple in each of some broad bands, shaped (frames, bands)."""
    return ripple_db**2 @ _grid_to_bands()


def deepening_db(ripple_db: Floats, gains: Floats) -> Floats:
    """What to add to envelopes for their ripple to grow by ``gains``, a factor for each band."""
    return ripple_db * ((gains - 1) @ _bands_to_grid())


def evenly_deepening_db(envelope_db: Floats, gains: Floats) -> Floats:
    """What to add to envelopes for their ripple to grow by ``gains``, a factor for each frame."""
    return ripple_db(envelope_db) * (float32(gains)[:, None] - 1) * _FORMANT_BAND_WEIGHTS


@functools.cache
def _ripple_matrix() -> Floats:
    return float32(np.eye(GRID_POINTS) - _gaussian_means(GRID_HZ, _SLOPE_SIGMA_HZ))


@functools.cache
def _grid_to_bands() -> Floats:
    return float32(_gaussian_means(_BAND_CENTRES_HZ, _BAND_SIGMA_HZ))


@functools.cache
def _bands_to_grid() -> Floats:
    """Linear interpolation, shaped (bands, POINTS), that fades out beyond the formants."""
    impulses = np.eye(len(_BAND_CENTRES_HZ))
    triangles = [np.interp(GRID_HZ, _BAND_CENTRES_HZ, impulse) for impulse in impulses]
    return float32(np.array(triangles) * _FORMANT_BAND_WEIGHTS)


def _gaussian_means(centres_hz: Floats, sigma_hz: float) -> Floats:
    """The matrix that averages a curve around each centre, shaped (POINTS, centres)."""
    weights = np.exp(-0.5 * ((GRID_HZ[:, None] - centres_hz) / sigma_hz) ** 2)
    weights[weights < _LEAST_WEIGHT] = 0
    weights *= np.gradient(GRID_HZ)[:, None]  # the grid is uneven
    return weights / weights.sum(axis=0)
