"""Loudness as a broadcast meter reads it (ITU-R BS.1770-4)."""

import numpy as np
from scipy import signal

from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.threads import blocks

# The two filters of K-weighting, as analogue prototypes so that they hold at any rate.
_SHELF_HZ = 1681.97
_SHELF_Q = 0.70718
_SHELF_GAIN = 10 ** (3.99984 / 20)
_HIGH_PASS_HZ = 38.135
_HIGH_PASS_Q = 0.50033
_HIGH_PASS_GAIN = 10 ** (0.0433 / 20)

# The standard's gating blocks last 400 ms, and overlap by three quarters.
_STEP_S = 0.1
_STEPS_PER_BLOCK = 4
_STEPS_PER_PIECE = 100  # filtered at a time, for flat memory
_RELATIVE_GATE = 0.1  # of the mean power; quieter blocks are pauses, and do not count
_OFFSET_LU = -0.691  # cancels the filters' gain at 997 Hz


def loudness_lufs(samples: Floats, rate: int) -> float:
    """Integrated loudness, or -inf for silence. One channel counts as played by both speakers.

    The standard's absolute gate is left out, so that a very quiet recording has a loudness too.
    """
    step_power = _step_power(samples.reshape(len(samples), -1), rate)
    block_steps = min(_STEPS_PER_BLOCK, len(step_power))
    block_power = np.convolve(step_power, np.ones(block_steps) / block_steps, "valid")
    if not block_power.any():
        return -np.inf
    mean_power = block_power[block_power > 0].mean()
    gated_power = block_power[block_power > _RELATIVE_GATE * mean_power].mean()
    is_mono = samples.size == len(samples)
    if is_mono:
        gated_power = 2 * gated_power
    return float(_OFFSET_LU + 10 * np.log10(gated_power))


def _step_power(channels: Floats, rate: int) -> Floats:
    """The K-weighted power of each step, summed over the channels."""
    biquads = _k_weighting(rate)
    states = np.zeros((len(biquads), 2, channels.shape[1]))
    step_samples = round(_STEP_S * rate)
    powers = []
    for span in scratch.releasing_pages(blocks(len(channels), _STEPS_PER_PIECE * step_samples)):
        weighted, states = signal.sosfilt(biquads, channels[span], axis=0, zi=states)
        squares = np.sum(weighted**2, axis=1)
        step_starts = np.arange(0, len(squares), step_samples)
        powers.append(np.add.reduceat(squares, step_starts) / step_samples)
    return np.concatenate(powers)


def _k_weighting(rate: int) -> Floats:
    shelf = _biquad([_SHELF_GAIN, _SHELF_GAIN**0.5 / _SHELF_Q, 1], _SHELF_HZ, _SHELF_Q, rate)
    high_pass = _biquad([_HIGH_PASS_GAIN, 0, 0], _HIGH_PASS_HZ, _HIGH_PASS_Q, rate)
    return np.array([shelf, high_pass])


def _biquad(numerator: list[float], corner_hz: float, q: float, rate: int) -> Floats:
    """``numerator`` is a polynomial in s, for a corner at 1 radian a second."""
    prewarped_rate = 0.5 / np.tan(np.pi * corner_hz / rate)
    return np.concatenate(signal.bilinear(numerator, [1, 1 / q, 1], prewarped_rate))
