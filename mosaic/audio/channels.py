"""From any array of samples to the one channel that is analysed, or to the two of a mix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mosaic.audio.limits import check_size
from mosaic.errors import MosaicError
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks

# A channel this far below the loudest is an unused input, and would only add its noise.
_UNUSED_DB = 30.0
_LARGEST_SAMPLE = 1e10  # float files may hold integer-scaled values; beyond that is garbage

# Each channel's gain to the left and to the right, in WAV's order (ITU-R BS.775).
_FRONT = [(1.0, 0.0), (0.0, 1.0), (0.707, 0.707)]
_REAR = [(0.707, 0.0), (0.0, 0.707)]
_LOW_FREQUENCY = [(0.0, 0.0)]
_SURROUND_TO_STEREO = {
    3: _FRONT,
    5: _FRONT + _REAR,
    6: _FRONT + _LOW_FREQUENCY + _REAR,
    8: _FRONT + _LOW_FREQUENCY + _REAR + _REAR,
}


def to_mono(samples: NDArray[Any], rate: int, *, channel: int | None = None) -> Floats:
    """``checked`` samples as one channel.

    The live channels are added in one polarity, and the sum is as loud as they are on average.
    """
    table = checked(samples, rate, channel=channel)
    if table.ndim == 1:
        return table
    weights = _channel_weights(table)
    return scratch.joined(piece @ weights for piece in scratch.pieces(table))


def to_stereo(samples: Floats) -> Floats:
    """Shaped (count, 2). One channel goes to both sides, and more than two are folded down."""
    table = samples.reshape(len(samples), -1)
    count = table.shape[1]
    if count <= 2:
        return np.broadcast_to(table, (len(table), 2))
    # An unknown layout is taken as pairs of left and right.
    weights = float32(np.array(_SURROUND_TO_STEREO.get(count, np.resize(np.eye(2), (count, 2)))))
    return scratch.joined(piece @ weights for piece in scratch.pieces(table))


def checked(samples: NDArray[Any], rate: int, *, channel: int | None = None) -> Floats:
    """Sound as float32, shaped (count,) or (count, channels). ``channel`` picks one, from 1."""
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fi":
        raise MosaicError("samples must be numbers, shaped (count,) or (count, channels)")
    if samples.size == 0:
        raise MosaicError("holds no samples")
    table = samples.reshape(len(samples), -1)
    check_size(len(table), rate, table.shape[1])
    if channel is not None:
        if not 1 <= channel <= table.shape[1]:
            raise MosaicError(f"has no channel {channel}, only {table.shape[1]}")
        table = scratch.joined(piece[:, [channel - 1]] for piece in scratch.pieces(table))
    if table.dtype.kind == "i":
        table = table / np.float32(2.0 ** (8 * table.itemsize - 1))
    if not scratch.peak(table) < _LARGEST_SAMPLE:
        first = int(np.argmin((np.abs(table) < _LARGEST_SAMPLE).all(axis=1)))
        raise MosaicError(f"has NaN or infinite samples, first at {first / rate:.2f} s")
    return float32(table[:, 0] if table.shape[1] == 1 else table)


def _channel_weights(table: Floats) -> Floats:
    products = np.zeros((table.shape[1],) * 2)
    for span in scratch.swept(blocks(len(table), 1 << 16)):
        block = table[span] - table[span].mean(axis=0, dtype=np.float64)
        products += block.T @ block
    power = np.diag(products)
    live = power >= power.max() * 10 ** (-_UNUSED_DB / 10)
    lead = np.argmax(power >= power.max() / 2)
    weights = np.where(products[lead] < 0, -1, 1) * live / live.sum()
    # Channels that differ partly cancel, which would leave a widened voice 3 dB quieter.
    mixed = weights @ products @ weights
    return float32(weights * (np.sqrt(power[live].mean() / mixed) if mixed > 0 else 1))
