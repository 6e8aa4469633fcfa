"""Changing the sample rate without moving anything in time."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr

from mosaic.system.arrays import Floats, float32


def resample(samples: Floats, rate: int, new_rate: int, *, count: int | None = None) -> Floats:
    """``samples`` at ``new_rate``, cut or padded to ``count`` mono samples if that is given."""
    moved = float32(samples if rate == new_rate else soxr.resample(samples, rate, new_rate))
    if count is not None and count > len(moved):
        return np.pad(moved, (0, count - len(moved)))
    return moved[:count]


def resampled(pieces: Iterable[Floats], rate: int, new_rate: int, count: int) -> Iterator[Floats]:
    """``resample`` for a recording that comes in pieces, of which there is at least one."""
    stream = None
    for piece in pieces:
        if rate != new_rate:
            stream = stream or soxr.ResampleStream(rate, new_rate, *piece.shape[1:] or [1])
            piece = stream.resample_chunk(float32(piece))
        yield piece[:count]
        count -= min(count, len(piece))
    if stream:
        yield (piece := stream.resample_chunk(piece[:0], last=True)[:count])
        count -= len(piece)
    if count:
        yield np.zeros((count, *piece.shape[1:]), np.float32)
