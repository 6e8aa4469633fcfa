"""Changing the sample rate without moving anything in time."""

import numpy as np
import soxr

from mosaic.system.arrays import Floats, float32


def resample(samples: Floats, rate: int, new_rate: int, *, count: int | None = None) -> Floats:
    """Mono ``samples`` at ``new_rate``, cut or padded to ``count`` samples if that is given."""
    moved = float32(samples if rate == new_rate else soxr.resample(samples, rate, new_rate))
    if count is not None and count > len(moved):
        return np.pad(moved, (0, count - len(moved)))
    return moved[:count]
