"""Taking steady hiss out of the level, since it would otherwise be sung as breath.

Tracks are shaped (frames,). The constants were tuned on the benchmark recordings.
"""

import numpy as np

from mosaic.dsp.frames import to_db, to_power
from mosaic.dsp.tracks import quantile
from mosaic.system.arrays import Bools, Floats, float32

_STRETCH_FRAMES = 20  # a noise floor holds still for at least this long,
_STEADY_DB = 1.0  # within this standard deviation,
_BELOW_SINGING_DB = 15.0  # and at least this far below the loud notes

# A long "s" is steady too, but the track has quieter moments than that.
_QUIETEST_QUANTILE = 0.02
_MOST_OVER_QUIETEST_DB = 3

_OVERSUBTRACTION = 1.5  # since the floor's level wanders
_LEAST_KEPT_SHARE = 0.03  # 15 dB down and no further, so that gaps do not sound switched off


def floor_candidates(
    level_db: Floats, could_be_room: Bools, loud_db: float, always_soft_db: float = -np.inf
) -> Bools:
    """Those frames that ``could_be_room`` by their pitch, and are soft enough too.

    That is far under the singing at ``loud_db``, or else under ``always_soft_db``.
    """
    return could_be_room & (level_db < max(loud_db - _BELOW_SINGING_DB, always_soft_db))


def noise_floor_db(level_db: Floats, is_candidate: Bools) -> float:
    """The level of the quietest steady stretch of ``floor_candidates``; -inf with none."""
    frame_count = len(level_db) // _STRETCH_FRAMES * _STRETCH_FRAMES
    stretches_db = level_db[:frame_count].reshape(-1, _STRETCH_FRAMES)
    is_steady = stretches_db.std(axis=1) < _STEADY_DB
    is_all_candidates = is_candidate[:frame_count].reshape(stretches_db.shape).all(axis=1)
    floors_db = stretches_db.mean(axis=1)[is_steady & is_all_candidates]
    if not len(floors_db):
        return -np.inf
    floor_db = floors_db.min()
    if floor_db > quantile(level_db, _QUIETEST_QUANTILE) + _MOST_OVER_QUIETEST_DB:
        return -np.inf
    return float(floor_db)


def without_noise_floor(level_db: Floats, floor_db: float) -> Floats:
    """The level in dB, with the floor's power subtracted."""
    floor_share = to_power(np.minimum(floor_db - level_db, 0))
    kept_share = np.maximum(1 - _OVERSUBTRACTION * floor_share, _LEAST_KEPT_SHARE)
    return float32(level_db + to_db(kept_share))
