"""Keeping a finished sound from clipping."""

import numpy as np

from mosaic.system import scratch
from mosaic.system.arrays import Floats

_PEAK_CEILING = 10 ** (-0.3 / 20)  # leaves room for the peaks that lossy formats add


def make_headroom(samples: Floats) -> float:
    """Turn the whole of ``samples`` down in place if it would clip. Returns by how many dB."""
    peak = scratch.peak(samples)
    if peak <= _PEAK_CEILING:
        return 0.0
    for piece in scratch.pieces(samples):
        piece *= _PEAK_CEILING / peak
    return float(20 * np.log10(peak / _PEAK_CEILING))
