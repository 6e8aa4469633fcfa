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
_UNUSED_CHANNEL_DB = 30.0
_LARGEST_SAMPLE = 1e10  # float files may hold integer-scaled values; beyond that is garbage
_COVARIANCE_BLOCK_SAMPLES = 1 << 16  # at a time, since they are copied as float64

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
    """The result of ``checked_samples`` as one channel, shaped (count,).

    The channels in use are added in one polarity, and the sum is as loud as they are on average.
    """
    table = checked_samples(samples, rate, channel=channel)
    if table.ndim == 1:
        return table
    return _mixed(table, _mono_weights(table))


def to_stereo(samples: Floats) -> Floats:
    """Shaped (count, 2). One channel goes to both sides, and more than two are folded down."""
    table = samples.reshape(len(samples), -1)
    channel_count = table.shape[1]
    if channel_count <= 2:
        return np.broadcast_to(table, (len(table), 2))
    if channel_count in _SURROUND_TO_STEREO:
        weights = np.array(_SURROUND_TO_STEREO[channel_count])
    else:  # an unknown layout is taken as pairs of left and right
        weights = np.resize(np.eye(2), (channel_count, 2))
    return _mixed(table, float32(weights))


def checked_samples(samples: NDArray[Any], rate: int, *, channel: int | None = None) -> Floats:
    """Sound as float32, shaped (count,) or (count, channels). ``channel`` picks one, from 1.

    Integers are scaled so that full scale is 1.
    """
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fi":
        raise MosaicError("samples must be numbers, shaped (count,) or (count, channels)")
    if samples.size == 0:
        raise MosaicError("holds no samples")
    table = samples.reshape(len(samples), -1)
    check_size(len(table), rate, table.shape[1])
    if channel is not None:
        table = _one_channel(table, channel)
    if table.dtype.kind == "i":
        full_scale = np.float32(2.0 ** (8 * table.itemsize - 1))
        table = table / full_scale
    _check_finite(table, rate)
    return float32(table[:, 0] if table.shape[1] == 1 else table)


def _one_channel(table: NDArray[Any], channel: int) -> NDArray[Any]:
    if not 1 <= channel <= table.shape[1]:
        raise MosaicError(f"has no channel {channel}, only {table.shape[1]}")
    return scratch.joined(piece[:, [channel - 1]] for piece in scratch.pieces(table))


def _check_finite(table: Floats, rate: int) -> None:
    if scratch.peak(table) < _LARGEST_SAMPLE:  # a NaN fails this too
        return
    is_valid = (np.abs(table) < _LARGEST_SAMPLE).all(axis=1)
    first_invalid_s = int(np.argmin(is_valid)) / rate
    raise MosaicError(f"has NaN or infinite samples, first at {first_invalid_s:.2f} s")


def _mixed(table: Floats, weights: Floats) -> Floats:
    return scratch.joined(piece @ weights for piece in scratch.pieces(table))


def _mono_weights(table: Floats) -> Floats:
    covariance = _channel_covariance(table)
    power = np.diag(covariance)
    is_used = power >= power.max() * 10 ** (-_UNUSED_CHANNEL_DB / 10)
    # The first channel within 3 dB of the loudest sets the polarity.
    reference = np.argmax(power >= power.max() / 2)
    signs = np.where(covariance[reference] < 0, -1, 1)
    weights = np.where(is_used, signs, 0) / is_used.sum()
    # Channels that differ partly cancel, which would leave a widened voice 3 dB quieter.
    mixed_power = weights @ covariance @ weights
    makeup_gain = np.sqrt(power[is_used].mean() / mixed_power) if mixed_power > 0 else 1
    return float32(weights * makeup_gain)


def _channel_covariance(table: Floats) -> Floats:
    """Summed over the samples, and not divided by their count."""
    channel_count = table.shape[1]
    covariance = np.zeros((channel_count, channel_count))
    for span in scratch.releasing_pages(blocks(len(table), _COVARIANCE_BLOCK_SAMPLES)):
        block = table[span] - table[span].mean(axis=0, dtype=np.float64)
        covariance += block.T @ block
    return covariance
