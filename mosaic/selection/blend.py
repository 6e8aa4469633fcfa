"""The mixture of close frames that comes nearest to each frame of the guide.

It can reach a vowel that lies between two of the library's. No weight is negative, so it never
leaves what the singer sang.
"""

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

# Tuned to come as near as 32 steps with no momentum do.
_STEP_COUNT = 14
_LEARNING_RATE = 4.0
_MOMENTUM = 0.55
# A ridge penalty, relative to the neighbours' mean squared error. It keeps any one from taking all.
_RIDGE = 0.04
_MIN_WEIGHT = 1e-9  # keeps weights out of the denormal range, which is slow
_NEGLIGIBLE_WEIGHT = 1e-4  # moves an envelope by about 0.01 dB, so its row is not read

# Every 16-bit float by its bits, since numba has no such type and numpy converts it slowly.
with np.errstate(invalid="ignore"):
    _FLOAT16_VALUES = np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float32)


def fit_weights(
    guide_keys: Floats, library_keys: Floats, frames: Ints, scales: Floats | None = None
) -> Floats:
    """Weights for each row of ``frames`` that sum to 1, by multiplicative gradient descent.

    ``frames`` and the result are shaped (guide frames, blend count). ``scales`` say how much each
    column of the keys counts.
    """
    if scales is None:
        scales = np.ones(guide_keys.shape[1], np.float32)
    counted = np.flatnonzero(scales)
    columns = slice(counted[0], counted[-1] + 1)

    def fit_block(span: slice) -> Floats:
        errors = library_keys[frames[span], columns]
        errors -= guide_keys[span, None, columns]
        errors *= scales[columns]
        return _descend(errors @ errors.transpose(0, 2, 1))

    return by_blocks(fit_block, len(frames))


def blended(track: Floats, frames: Ints, weights: Floats) -> Floats:
    """For each row of ``frames``, the weighted mean of those rows of a 16-bit track."""
    bits = track.view(np.uint16)
    return by_blocks(
        lambda span: _weighted_sums(bits, _FLOAT16_VALUES, frames[span], weights[span]), len(frames)
    )


@kernel
def _descend(grams: Floats) -> Floats:
    """For each Gram matrix G of errors, the weights w on the simplex that make w'Gw small."""
    count = grams.shape[1]
    fitted = np.zeros((len(grams), count), np.float32)
    steps = np.zeros(count, np.float32)
    for frame in range(len(grams)):
        gram = grams[frame]
        weights = fitted[frame]
        trace = np.float32(1e-6)
        for one in range(count):
            trace += gram[one, one]
            weights[one] = 1 / count
            steps[one] = 0

        for _ in range(_STEP_COUNT):
            least_step = np.float32(np.inf)
            for one in range(count):
                slope = np.float32(0)
                for other in range(count):
                    slope += gram[one, other] * weights[other]
                slope = slope * (np.float32(count) / trace) + np.float32(_RIDGE) * weights[one]
                steps[one] = np.float32(_MOMENTUM) * steps[one] + np.float32(_LEARNING_RATE) * slope
                least_step = min(least_step, steps[one])

            total = np.float32(0)
            for one in range(count):
                step = steps[one] - least_step
                divisor = np.float32(1) + step + np.float32(0.5) * step * step  # about exp(step)
                weights[one] = weights[one] / divisor + np.float32(_MIN_WEIGHT)
                total += weights[one]
            for one in range(count):
                weights[one] /= total
    return fitted


@kernel
def _weighted_sums(bits: Ints, float16_values: Floats, frames: Ints, weights: Floats) -> Floats:
    sums = np.zeros((len(frames), bits.shape[1]), np.float32)
    for row in range(len(frames)):
        for slot in range(frames.shape[1]):
            unit = frames[row, slot]
            weight = weights[row, slot]
            if weight > _NEGLIGIBLE_WEIGHT:
                for column in range(bits.shape[1]):
                    sums[row, column] += weight * float16_values[bits[unit, column]]
    return sums
