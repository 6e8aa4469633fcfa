"""Mel cepstra of the envelope. Unlike those of the raw spectrum, they ignore the pitch."""

import functools

import numpy as np

from mosaic.analysis.envelope import GRID_POINTS, cosine_basis, grid_position
from mosaic.dsp.frames import to_db, to_power
from mosaic.system.arrays import Floats, float32

# The usual 20 coefficients of 40 bands, without coefficient 0, which is the level.
COEFFICIENTS = 19
_BANDS = 40
_LOWEST_HZ = 60.0
HIGHEST_HZ = 7000.0  # inside the band of a recording at 16 kHz, so that the rate does not matter


def mfcc(envelope_db: Floats) -> Floats:
    """Coefficients 1 to ``COEFFICIENTS`` in dB, shaped (frames, COEFFICIENTS)."""
    bands_db = to_db(to_power(envelope_db) @ _filter_bank())
    return bands_db @ cosine_basis(_BANDS)[:, 1 : COEFFICIENTS + 1]


@functools.cache
def _filter_bank() -> Floats:
    """Triangles of unit area. The grid is mel-spaced already, so they are all one shape."""
    low, high = grid_position(np.array([_LOWEST_HZ, HIGHEST_HZ]))
    edges, spacing = np.linspace(low, high, _BANDS + 2, retstep=True)
    distances = np.abs(np.arange(GRID_POINTS)[:, None] - edges[1:-1])
    triangles = np.maximum(0, 1 - distances / spacing)
    return float32(triangles / triangles.sum(axis=0))
