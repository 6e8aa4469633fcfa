"""Level (Fonseca 4.4): over 23 ms, and in finer steps that keep plosives sharp."""

import numpy as np

from mosaic.analysis.loudness import loud_db
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE, to_db, to_power
from mosaic.dsp.tracks import quantile
from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.kernels import kernel

STEPS = 4  # fine steps a frame

_STEP_SAMPLES = NARROW_HOP // STEPS
_LEVEL_STEPS = 9  # 22.5 ms
_UNVOICED_REACH_S = 0.004
_VOICED_REACH_S = 0.005

_FLOOR_FRAMES = 20  # a noise floor holds still for at least this long,
_FLOOR_STEADY_DB = 1.0  # within this spread,
FLOOR_BELOW_DB = 15.0  # and at least this far below the singing
_FLOOR_MARGIN = 1.5  # subtracted a little over, since its level wanders
_FLOOR_KEPT = 0.03  # 15 dB down and no further, so that gaps do not sound switched off


def fine_power(narrow: Floats, pitch_hz: Floats) -> Floats:
    """Mean square at each fine step of audio at ``NARROW_RATE``, shaped (frames * STEPS,).

    A voiced window spans whole periods, so that a steady note has a steady level.
    """
    hz = np.maximum(pitch_hz, 1)
    reach_s = np.where(pitch_hz > 0, np.ceil(_VOICED_REACH_S * hz) / hz, _UNVOICED_REACH_S)
    nearest = np.minimum((np.arange(len(hz) * STEPS) + STEPS // 2) // STEPS, len(hz) - 1)
    return _triangle_power(narrow, float32(reach_s[nearest] * NARROW_RATE))


def split_level(power: Floats) -> tuple[Floats, Floats]:
    """``level_db`` (frames,), and ``detail_db`` (frames, STEPS): each step's distance from it."""
    reach = _LEVEL_STEPS // 2
    padded = power.astype(np.float64).take(np.arange(-reach, len(power) + reach), mode="clip")
    level_db = to_db(np.convolve(padded, np.ones(_LEVEL_STEPS) / _LEVEL_STEPS, "valid")[::STEPS])
    return float32(level_db), float32(to_db(power) - at_steps(level_db)).reshape(-1, STEPS)


def joined_level_db(level_db: Floats, detail_db: Floats) -> Floats:
    """The level at each fine step; undoes ``split_level``."""
    return at_steps(level_db) + detail_db.ravel()


def without_noise_floor(level_db: Floats, pitch_hz: Floats) -> Floats:
    """The level less that of any steady hiss, which would otherwise be sung as breath."""
    is_room = (pitch_hz == 0) & (level_db < loud_db(level_db) - FLOOR_BELOW_DB)
    return above_floor(level_db, noise_floor_db(level_db, is_room))


def noise_floor_db(level_db: Floats, could_be: Bools) -> float:
    """The level of the quietest steady stretch that ``could_be`` the room's; -inf with none."""
    count = len(level_db) // _FLOOR_FRAMES * _FLOOR_FRAMES
    stretches = level_db[:count].reshape(-1, _FLOOR_FRAMES)
    steady = stretches.std(axis=1) < _FLOOR_STEADY_DB
    floors_db = stretches.mean(axis=1)[
        steady & could_be[:count].reshape(stretches.shape).all(axis=1)
    ]
    # A long "s" is steady too, but the track has quieter moments than that.
    if not len(floors_db) or floors_db.min() > quantile(level_db, 0.02) + 3:
        return -np.inf
    return float(floors_db.min())


def above_floor(level_db: Floats, floor_db: float) -> Floats:
    floor_share = to_power(np.minimum(floor_db - level_db, 0))
    return float32(level_db + to_db(np.maximum(1 - _FLOOR_MARGIN * floor_share, _FLOOR_KEPT)))


def at_steps(track: Floats) -> Floats:
    """A track of frames, at each fine step."""
    return np.interp(np.arange(len(track) * STEPS) / STEPS, np.arange(len(track)), track)


@kernel
def apply_gains(samples: Floats, gains: Floats, steps_per_sample: float) -> None:
    """Scale ``samples`` in place by evenly spaced ``gains``, joined by straight lines."""
    for n in range(len(samples)):
        at = n * steps_per_sample
        step = min(int(at), len(gains) - 2)
        samples[n] *= gains[step] + (at - step) * (gains[step + 1] - gains[step])


@kernel
def _triangle_power(samples: Floats, reaches: Floats) -> Floats:
    power = np.zeros(len(reaches), np.float32)
    for step in range(len(reaches)):
        centre, reach = min(step * _STEP_SAMPLES, len(samples) - 1), reaches[step]
        start = max(0, centre - int(reach))
        window = samples[start : max(0, centre + int(reach) + 1)]
        total, weights = np.float32(0), np.float32(1e-9)
        for n in range(len(window)):
            weight = reach - abs(np.float32(n + start - centre))
            total += weight * window[n] * window[n]
            weights += weight
        power[step] = total / weights
    return power
