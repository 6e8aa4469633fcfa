"""Changing the sample rate without moving anything in time."""

from collections.abc import Iterator

import numpy as np
import soxr

from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, in_parallel

_PIECE_S = 13


def resample(samples: Floats, rate: int, new_rate: int, *, count: int | None = None) -> Floats:
    """``samples`` at ``new_rate``, cut or padded to ``count`` samples if that is given."""
    if rate == new_rate and (count or 0) <= len(samples):
        return float32(samples)[:count]
    if count is None and len(samples) <= _PIECE_S * rate:
        return float32(soxr.resample(samples, rate, new_rate))
    pieces = _pieces(samples, rate, new_rate, count)
    most_samples = max(count or 0, len(samples) * new_rate // rate + 1)
    return scratch.joined(pieces, most_rows=most_samples)[:count]


def _pieces(samples: Floats, rate: int, new_rate: int, count: int | None) -> Iterator[Floats]:
    """Whole seconds, since those start on a sample at both rates."""

    def piece(span: slice) -> Floats:
        if rate == new_rate:
            return float32(samples[span])
        lead_s = min(span.start // rate, 1)
        wider = soxr.resample(
            samples[span.start - lead_s * rate : span.stop + rate], rate, new_rate
        )
        return float32(wider[lead_s * new_rate :][: _PIECE_S * new_rate])

    missing = count or 0
    for found in in_parallel(piece, blocks(len(samples), _PIECE_S * rate)):
        missing -= len(found)
        yield found
    if missing > 0:
        yield np.zeros((missing, *samples.shape[1:]), np.float32)
