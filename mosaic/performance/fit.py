"""How a performance's notes lie against a library's range, and whether it is a solo at all."""

import numpy as np

from mosaic.dsp.frames import SILENCE_DB, to_semitones
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats

_SLACK_SEMITONES = 2.0  # a frame moved no further than this still sounds like its singer
_OCTAVES = (0, -12, 12, -24, 24, -36, 36)

_LEAD_DB = -14.0  # backing that is 18 dB down seldom peaks over this
_LOUD_DB = -12.0
_CLEAR_APERIODICITY = 0.12
_SOLO_CLEAR_SHARE = 0.3
_FEWEST_LOUD_FRAMES = 50


def shares_outside(guide: Performance, range_hz: tuple[float, float]) -> tuple[float, float]:
    """The shares of the sung frames that lie well below, and well above, the range."""
    sung = _sung(guide, loud_only=guide.flaw is not None)
    low, high = to_semitones(np.array(range_hz))
    below, above = sung < low - _SLACK_SEMITONES, sung > high + _SLACK_SEMITONES
    return float(below.sum() / max(1, len(sung))), float(above.sum() / max(1, len(sung)))


def best_move(guide: Performance, range_hz: tuple[float, float], *, octaves: bool = True) -> int:
    """The smallest move, in semitones, that fits the range about as well as any.

    By whole octaves, unless told otherwise, so that the key stays.
    """
    return best_move_of(_sung(guide, loud_only=guide.is_recorded), range_hz, octaves=octaves)


def best_move_of(sung: Floats, range_hz: tuple[float, float], *, octaves: bool = True) -> int:
    """``best_move`` for MIDI numbers."""
    low, high = to_semitones(np.array(range_hz))
    if not len(sung):
        return 0

    def misfit(move: int) -> float:
        return float(
            np.abs(sung + move - np.clip(sung + move, low, high)).mean() + 0.02 * abs(move)
        )

    return min(_OCTAVES if octaves else range(-36, 37), key=misfit)


def seems_solo(guide: Performance) -> bool:
    """One voice has one clear period for much of the time that it is loud; a band has none."""
    loud_count = np.count_nonzero(guide.relative_db > _LOUD_DB)
    if loud_count < _FEWEST_LOUD_FRAMES or guide.level_db.max() <= SILENCE_DB:
        return True
    return clear_share(guide) > _SOLO_CLEAR_SHARE


def clear_share(guide: Performance) -> float:
    """The share of the loud frames that have one clear period."""
    return float(np.mean(guide.aperiodicity[guide.relative_db > _LOUD_DB] < _CLEAR_APERIODICITY))


def _sung(guide: Performance, *, loud_only: bool) -> Floats:
    """MIDI numbers. ``loud_only`` leaves out backing and tails, which have pitches too."""
    is_note = guide.voiced & guide.sounding & (guide.fry_hz == 0)
    is_lead = is_note & (guide.relative_db > _LEAD_DB)
    return to_semitones(guide.pitch_hz[is_lead if loud_only and is_lead.any() else is_note])
