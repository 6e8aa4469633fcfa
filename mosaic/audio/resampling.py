"""Changing the sample rate without moving anything in time."""

from collections.abc import Iterator

import numpy as np
import soxr

from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, in_parallel

# A long sound is resampled in pieces, on all cores. Longer pieces repeat less work in their
# margins, and shorter ones share it out better. Both lengths are whole seconds, since those start
# on a sample at any rate.
_PIECE_S = 13
_MARGIN_S = 1  # on each side; far longer than the filter, so the joins do not show


def resample(samples: Floats, rate: int, new_rate: int, *, count: int | None = None) -> Floats:
    """Float32 ``samples`` at ``new_rate``, cut or padded to ``count`` if that is given.

    They are shaped (count,) or (count, channels), and the rates are in Hz.
    """
    least_count = count or 0
    if rate == new_rate and least_count <= len(samples):
        return float32(samples)[:count]
    if count is None and len(samples) <= _PIECE_S * rate:
        return float32(soxr.resample(samples, rate, new_rate))
    pieces = _resampled_pieces(samples, rate, new_rate, least_count)
    most_count = max(least_count, len(samples) * new_rate // rate + 1)
    return scratch.joined(pieces, most_rows=most_count)[:count]


def _resampled_pieces(
    samples: Floats, rate: int, new_rate: int, least_count: int
) -> Iterator[Floats]:
    def resampled(span: slice) -> Floats:
        if rate == new_rate:
            return float32(samples[span])
        lead_in_s = min(span.start // rate, _MARGIN_S)
        with_margins = samples[span.start - lead_in_s * rate : span.stop + _MARGIN_S * rate]
        converted = soxr.resample(with_margins, rate, new_rate)
        start = lead_in_s * new_rate
        return float32(converted[start : start + _PIECE_S * new_rate])

    missing_count = least_count
    for piece in in_parallel(resampled, blocks(len(samples), _PIECE_S * rate)):
        missing_count -= len(piece)
        yield piece
    if missing_count > 0:
        yield np.zeros((missing_count, *samples.shape[1:]), np.float32)
