"""Level (Fonseca 4.4): over 23 ms, and in finer steps that keep plosives sharp."""

import numpy as np

from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE, to_db
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

STEPS_PER_FRAME = 4  # fine steps a frame: 2.5 ms each, which is shorter than a plosive's burst

_STEP_SAMPLES = NARROW_HOP // STEPS_PER_FRAME
_LEVEL_STEPS = 9  # 22.5 ms
# To each side of a step. Less would follow a burst better, but ripple more in steady sound.
_UNVOICED_REACH_S = 0.004
_VOICED_REACH_S = 0.005  # before it is rounded up to whole periods


def fine_power(narrow: Floats, pitch_hz: Floats) -> Floats:
    """Mean square at each fine step of audio at ``NARROW_RATE``, shaped (frames * STEPS,).

    A voiced window spans whole periods, so that a steady note has a steady level.
    """
    frame_count = len(pitch_hz)
    nonzero_hz = np.maximum(pitch_hz, 1)
    whole_periods_s = np.ceil(_VOICED_REACH_S * nonzero_hz) / nonzero_hz
    reach_s = np.where(pitch_hz > 0, whole_periods_s, _UNVOICED_REACH_S)
    steps = np.arange(frame_count * STEPS_PER_FRAME)
    nearest_frames = np.minimum((steps + STEPS_PER_FRAME // 2) // STEPS_PER_FRAME, frame_count - 1)
    return _triangle_power(narrow, float32(reach_s[nearest_frames] * NARROW_RATE))


def split_level(power: Floats) -> tuple[Floats, Floats]:
    """From ``fine_power``: ``level_db`` (frames,), and ``detail_db`` (frames, STEPS).

    The detail is each fine step's distance from the level.
    """
    reach_steps = _LEVEL_STEPS // 2
    padded_steps = np.arange(-reach_steps, len(power) + reach_steps)
    padded = power.astype(np.float64).take(padded_steps, mode="clip")
    mean_power = np.convolve(padded, np.ones(_LEVEL_STEPS) / _LEVEL_STEPS, "valid")
    level_db = to_db(mean_power[::STEPS_PER_FRAME])
    detail_db = to_db(power) - at_fine_steps(level_db)
    return float32(level_db), float32(detail_db).reshape(-1, STEPS_PER_FRAME)


def joined_level_db(level_db: Floats, detail_db: Floats) -> Floats:
    """The level at each fine step, shaped (frames * STEPS,); undoes ``split_level``."""
    return at_fine_steps(level_db) + detail_db.ravel()


def at_fine_steps(track: Floats) -> Floats:
    """A track (frames,) interpolated at each fine step, shaped (frames * STEPS,)."""
    return np.interp(
        np.arange(len(track) * STEPS_PER_FRAME) / STEPS_PER_FRAME, np.arange(len(track)), track
    )


def normalise_peak(samples: Floats) -> None:
    """Scale ``samples`` in place to a peak of 1. Silence stays silent."""
    samples /= max(float(samples.max()), -float(samples.min()), 1e-30)


@kernel
def apply_gains(samples: Floats, gains: Floats, steps_per_sample: float) -> None:
    """Scale ``samples`` in place by two or more evenly spaced ``gains``, interpolated linearly.

    The gains are factors, and gain ``i`` lies at sample ``i / steps_per_sample``.
    """
    for n in range(len(samples)):
        position = n * steps_per_sample
        step = min(int(position), len(gains) - 2)
        samples[n] *= gains[step] + (position - step) * (gains[step + 1] - gains[step])


@kernel
def _triangle_power(samples: Floats, reach_samples: Floats) -> Floats:
    """The mean square under a triangular window at each fine step."""
    power = np.zeros(len(reach_samples), np.float32)
    for step in range(len(reach_samples)):
        centre = min(step * _STEP_SAMPLES, len(samples) - 1)
        reach = reach_samples[step]
        start = max(0, centre - int(reach))
        piece = samples[start : max(0, centre + int(reach) + 1)]
        weighted_sum = np.float32(0)
        weight_sum = np.float32(1e-9)
        for n in range(len(piece)):
            weight = reach - abs(np.float32(n + start - centre))
            weighted_sum += weight * piece[n] * piece[n]
            weight_sum += weight
        power[step] = weighted_sum / weight_sum
    return power
