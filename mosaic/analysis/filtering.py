"""From curves on the envelope's grid to the gains that filter a grain's spectrum."""

from mosaic.analysis.envelope import interpolation_matrix
from mosaic.dsp.frames import to_power
from mosaic.dsp.grains import BIN_HZ
from mosaic.system.arrays import Floats

_GRID_TO_BINS = interpolation_matrix(BIN_HZ)


def bin_gains(curves_db: Floats) -> Floats:
    """Curves shaped (..., GRID_POINTS), as amplitude factors shaped (..., bins)."""
    return to_power((curves_db / 2) @ _GRID_TO_BINS)  # an amplitude is the root of a power
