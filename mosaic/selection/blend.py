"""The mixture of close frames that comes nearest to each frame of the guide.

It can reach a vowel that lies between two of the library's. No weight is negative, so it never
leaves what the singer sang.
"""

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

_STEPS = 32
_RATE = 3.5
_EVENNESS = 0.04  # against the neighbours' own distance; it keeps any one from taking all

# Every 16-bit float by its bits, since numba has no such type and numpy converts it slowly.
with np.errstate(invalid="ignore"):
    _HALVES = np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float32)


def fit_weights(
    guide_keys: Floats, library_keys: Floats, frames: Ints, scales: Floats | None = None
) -> Floats:
    """Weights for each row of ``frames`` that sum to 1, by multiplicative gradient descent.

    ``scales`` say how much each column of the keys counts.
    """
    scales = np.ones(guide_keys.shape[1], np.float32) if scales is None else scales
    counted = np.flatnonzero(scales)
    columns = slice(counted[0], counted[-1] + 1)

    def block(span: slice) -> Floats:
        errors = library_keys[frames[span], columns]
        errors -= guide_keys[span, None, columns]
        errors *= scales[columns]
        return _descend(errors @ errors.transpose(0, 2, 1))

    return by_blocks(block, len(frames))


def blended(track: Floats, frames: Ints, weights: Floats) -> Floats:
    """The weighted mean of rows of a 16-bit track."""
    bits = track.view(np.uint16)
    return by_blocks(lambda span: _mix(bits, _HALVES, frames[span], weights[span]), len(frames))


@kernel
def _descend(grams: Floats) -> Floats:
    count = grams.shape[1]
    fitted, slopes = np.ones((len(grams), count), np.float32), np.zeros(count, np.float32)
    for frame in range(len(grams)):
        gram, weights, trace = grams[frame], fitted[frame], np.float32(1e-6)
        for one in range(count):
            trace += gram[one, one]
            weights[one] = 1 / count
        for _ in range(_STEPS):
            least, total = np.float32(np.inf), np.float32(0)
            for one in range(count):
                slope = np.float32(0)
                for other in range(count):
                    slope += gram[one, other] * weights[other]
                slopes[one] = (
                    slope * np.float32(count) / trace + np.float32(_EVENNESS) * weights[one]
                )
                least = min(least, slopes[one])
            for one in range(count):
                step = np.float32(_RATE) * (slopes[one] - least)
                # About exp(-step); the floor keeps weights out of the slow denormal range.
                weights[one] = weights[one] / (1 + step * (1 + step / 2)) + np.float32(1e-9)
                total += weights[one]
            for one in range(count):
                weights[one] /= total
    return fitted


@kernel
def _mix(bits: Ints, halves: Floats, frames: Ints, weights: Floats) -> Floats:
    mixed = np.zeros((len(frames), bits.shape[1]), np.float32)
    for row in range(len(frames)):
        for slot in range(frames.shape[1]):
            unit, weight = frames[row, slot], weights[row, slot]
            if weight > 1e-4:
                for column in range(bits.shape[1]):
                    mixed[row, column] += weight * halves[bits[unit, column]]
    return mixed
