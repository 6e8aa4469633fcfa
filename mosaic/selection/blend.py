"""The mixture of close frames that comes nearest to each frame of the guide.

It can reach a vowel that lies between two of the library's. No weight is negative, so it never
leaves what the singer sang.
"""

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

# Tuned to come as near as 32 steps with no momentum do.
_STEPS = 14
_RATE = 4.0
_MOMENTUM = 0.55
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
    fitted = np.zeros((len(grams), count), np.float32)
    steps = np.zeros(count, np.float32)
    for frame in range(len(grams)):
        gram, weights, trace = grams[frame], fitted[frame], np.float32(1e-6)
        for one in range(count):
            trace += gram[one, one]
            weights[one] = 1 / count
            steps[one] = 0
        for _ in range(_STEPS):
            least, total = np.float32(np.inf), np.float32(0)
            for one in range(count):
                slope = np.float32(0)
                for other in range(count):
                    slope += gram[one, other] * weights[other]
                slope = slope * (np.float32(count) / trace) + np.float32(_EVENNESS) * weights[one]
                steps[one] = np.float32(_MOMENTUM) * steps[one] + np.float32(_RATE) * slope
                least = min(least, steps[one])
            for one in range(count):
                step = steps[one] - least
                # About exp(-step); the floor keeps weights out of the slow denormal range.
                divisor = np.float32(1) + step + np.float32(0.5) * step * step
                weights[one] = weights[one] / divisor + np.float32(1e-9)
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
