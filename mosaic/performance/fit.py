"""How a performance's notes lie against a library's range, and whether it is a solo at all."""

import numpy as np

from mosaic.dsp.frames import SILENCE_DB, to_semitones
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Floats

_TOLERANCE_SEMITONES = 2.0  # a frame moved no further than this still sounds like its singer
# Up to three octaves. Of two octave moves that fit equally, the earlier wins.
_OCTAVE_MOVES = (0, -12, 12, -24, 24, -36, 36)
_SEMITONE_MOVES = range(-36, 37)
# So an octave's move must bring the notes about a quarter of a semitone nearer, on average.
_COST_PER_SEMITONE = 0.02

_LEAD_DB = -14.0  # backing that is 18 dB down seldom peaks over this

# These are tuned to tell a rough solo from a full mix.
_LOUD_DB = -12.0
_MAX_CLEAR_APERIODICITY = 0.12
_MIN_SOLO_CLEAR_SHARE = 0.3
_MIN_LOUD_FRAMES = 50  # half a second; less is too little to judge


def shares_outside(guide: Performance, range_hz: tuple[float, float]) -> tuple[float, float]:
    """The shares of the sung frames that lie well below, and well above, the (low, high) range."""
    semitones = _semitones_to_warn_of(guide)
    lowest, highest = to_semitones(np.array(range_hz))
    below_count = np.sum(semitones < lowest - _TOLERANCE_SEMITONES)
    above_count = np.sum(semitones > highest + _TOLERANCE_SEMITONES)
    count = max(1, len(semitones))
    return float(below_count / count), float(above_count / count)


def automatic_transposition(guide: Performance, range_hz: tuple[float, float]) -> int:
    """What ``transpose="auto"`` moves by, in semitones.

    Edits of single notes do not count, or moving a phrase by an octave could move the song back.
    """
    unedited = guide if guide.before_note_edits is None else guide.before_note_edits
    return best_transposition(unedited, range_hz)


def best_transposition(
    guide: Performance, range_hz: tuple[float, float], *, octaves: bool = True
) -> int:
    """The smallest move, in semitones, that fits the (low, high) range about as well as any.

    By whole octaves, unless told otherwise, so that the key stays.
    """
    return best_transposition_of(_semitones_to_fit(guide), range_hz, octaves=octaves)


def best_transposition_of(
    semitones: Floats, range_hz: tuple[float, float], *, octaves: bool = True
) -> int:
    """``best_transposition`` for MIDI numbers."""
    if not len(semitones):
        return 0
    lowest, highest = to_semitones(np.array(range_hz))

    def cost(move: int) -> float:
        moved = semitones + move
        outside_semitones = np.abs(moved - np.clip(moved, lowest, highest))
        return float(outside_semitones.mean() + _COST_PER_SEMITONE * abs(move))

    return min(_OCTAVE_MOVES if octaves else _SEMITONE_MOVES, key=cost)


def seems_solo(guide: Performance) -> bool:
    """One voice has one clear period for much of the time that it is loud; a band has none."""
    loud_count = np.count_nonzero(guide.relative_db > _LOUD_DB)
    if loud_count < _MIN_LOUD_FRAMES or guide.level_db.max() <= SILENCE_DB:
        return True
    return clear_share(guide) > _MIN_SOLO_CLEAR_SHARE


def clear_share(guide: Performance) -> float:
    """The share of the loud frames that have one clear period."""
    loud_aperiodicity = guide.aperiodicity[guide.relative_db > _LOUD_DB]
    return float(np.mean(loud_aperiodicity < _MAX_CLEAR_APERIODICITY))


def _semitones_to_fit(guide: Performance) -> Floats:
    """A move shifts the whole song, so it trusts the soft frames of no recording, even a clean one.

    Only a score's soft notes are sure to be notes.
    """
    counted = _lead_frames(guide) if guide.is_recorded else _note_frames(guide)
    return to_semitones(guide.pitch_hz[counted])


def _semitones_to_warn_of(guide: Performance) -> Floats:
    """A soft note out of range is heard too, so it counts unless a flaw puts it in doubt."""
    counted = _note_frames(guide) if guide.flaw is None else _lead_frames(guide)
    return to_semitones(guide.pitch_hz[counted])


def _note_frames(guide: Performance) -> Bools:
    return guide.voiced & guide.sounding & (guide.fry_hz == 0)


def _lead_frames(guide: Performance) -> Bools:
    """Without backing and tails, which have pitches too but are softer; unless all are soft."""
    is_note = _note_frames(guide)
    is_lead = is_note & (guide.relative_db > _LEAD_DB)
    return is_lead if is_lead.any() else is_note
