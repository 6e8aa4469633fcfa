"""What each of a frame's YIN troughs costs the pitch's path, and what being unvoiced does.

Costs are in the unit of a trough's aperiodicity: the share of the sound that does not repeat.
``lag_octaves`` is log2 of the troughs' lags. The constants were tuned on the benchmark recordings.
"""

import numpy as np

from mosaic.analysis.loudness import SHORTEST_NOTE_FRAMES
from mosaic.analysis.yin import OCTAVE_COST, TROUGH_COUNT, YinTroughs
from mosaic.dsp.tracks import find_runs, gaps_filled, quantile, sliding_windows
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

UNVOICED = TROUGH_COUNT  # a path's state in a frame where it takes no trough
UNVOICED_COST = 0.49  # just under half, so a frame with a pitch is more tone than noise
SAME_NOTE_OCTAVES = 0.25  # holds a wide vibrato, and no harmony at a fourth or a fifth

# A trough's confidence, that it is a voice's own period, rises from 0 to 1 between these.
_FORMANT_SALIENCE = 0.35  # a ringing formant seldom has more
_LEAD_SALIENCE = 0.6  # a lead voice has this much
_FAINTEST_HELD_APERIODICITY = 0.8  # at which a trough can still be the held note's

_LEAST_MULTIPLE = 1.5  # a smaller ratio of two lags rounds to the same period
_MULTIPLE_TOLERANCE = 0.3  # of the shorter period, since two singers are never quite in tune
_MULTIPLE_COST = 0.12  # for passing over a voice's own period, as four octaves' ``OCTAVE_COST``

# In creak a formant can pass for a pitch, far from any note.
_REGISTER_OCTAVES = 1.1  # a grace note may leap this far at no cost
_MOST_REGISTER_COST = 0.5  # enough to lose to ``UNVOICED_COST``
_MEDIAN_REACH_FRAMES = 16  # to each side: about a cycle of vibrato

# The troughs ignore level, so a room's tail or a click's decay can look periodic. So being
# unvoiced is discounted, for each dB that a frame lies under the soft notes or that it jumps.
_SOFT_NOTE_DB = 22.0  # under the loud ones
_DISCOUNT_PER_DB = 0.025
_MOST_JUMP_DISCOUNT = 0.3  # a clear attack is still a note
_MOST_DISCOUNT = 0.42  # and so is a very clear one, however soft,
_INAUDIBLE_DB = 62.0  # down to here
_INAUDIBLE_COST = -1  # less than any trough's


def trough_costs(
    troughs: YinTroughs, lag_octaves: Floats, from_note_octaves: Floats | None = None
) -> Floats:
    """Shaped (frames, troughs). The last is ``octaves_from_held_note``, once a path is known."""
    confidence = np.interp(troughs.salience, (_FORMANT_SALIENCE, _LEAD_SALIENCE), (0, 1))
    if from_note_octaves is not None:
        # A nasal or a fading note has few harmonics to show, but the lead is taken to go on in it.
        is_near = from_note_octaves < SAME_NOTE_OCTAVES
        confidence[is_near & (troughs.aperiodicities < _FAINTEST_HELD_APERIODICITY)] = 1
    costs = _periodicity_costs(
        float32(troughs.lags), lag_octaves, float32(troughs.aperiodicities), float32(confidence)
    )
    if from_note_octaves is None:
        return costs
    return costs + np.clip(from_note_octaves - _REGISTER_OCTAVES, 0, _MOST_REGISTER_COST)


def unvoiced_costs(below_notes_db: Floats) -> Floats:
    """The aperiodicity above which each frame is better called unvoiced."""
    quiet_discount = _DISCOUNT_PER_DB * np.maximum(below_notes_db - _SOFT_NOTE_DB, 0)
    # Capped, so that how deep the silence beside a note is makes no difference.
    jump_db = np.abs(np.gradient(np.minimum(below_notes_db, 2 * _SOFT_NOTE_DB)))
    jump_discount = np.minimum(_DISCOUNT_PER_DB * jump_db, _MOST_JUMP_DISCOUNT)
    discount = np.minimum(quiet_discount + jump_discount, _MOST_DISCOUNT)
    return np.where(below_notes_db < _INAUDIBLE_DB, UNVOICED_COST - discount, _INAUDIBLE_COST)


def octaves_from_held_note(path: Ints, lag_octaves: Floats) -> Floats:
    """How far each trough lies from the path's nearest held note; an octave if it has none."""
    note_octaves = np.zeros(len(path))
    for note in find_runs(path != UNVOICED, SHORTEST_NOTE_FRAMES):
        frames = np.arange(note.start, note.stop)
        note_octaves[note] = _running_median(lag_octaves[frames, path[note]])
    if not note_octaves.any():
        return np.ones_like(lag_octaves)
    return np.abs(lag_octaves - gaps_filled(note_octaves)[:, None])


def _running_median(values: Floats) -> Floats:
    last = len(values) - 1
    positions = np.arange(-_MEDIAN_REACH_FRAMES, last + _MEDIAN_REACH_FRAMES + 1)
    reflected = values[last - np.abs(positions % (2 * last) - last)]  # quicker than np.pad
    return quantile(sliding_windows(reflected, 2 * _MEDIAN_REACH_FRAMES + 1), 0.5, axis=1)


@kernel
def _periodicity_costs(
    lags: Floats, lag_octaves: Floats, aperiodicities: Floats, confidence: Floats
) -> Floats:
    """Each trough's aperiodicity, with the loudest voice's own period put before its multiples.

    A harmony or a growl repeats best at a multiple of the lead's period. So as far as a trough is
    surely a voice's, it takes the value of its deepest multiple, and the multiples cost more.
    """
    costs = np.zeros(lags.shape, np.float32)
    for frame in range(len(lags)):
        cheapest = 0
        for trough in range(TROUGH_COUNT):
            multiple_deeper_by = 0.0
            divisor_confidence = 0.0
            for other in range(TROUGH_COUNT):
                if _is_multiple(lags[frame, other] / lags[frame, trough]):
                    deeper_by = aperiodicities[frame, trough] - aperiodicities[frame, other]
                    multiple_deeper_by = max(multiple_deeper_by, deeper_by)
                if _is_multiple(lags[frame, trough] / lags[frame, other]):
                    divisor_confidence = max(divisor_confidence, confidence[frame, other])
            aperiodicity = (
                aperiodicities[frame, trough] - confidence[frame, trough] * multiple_deeper_by
            )
            costs[frame, trough] = (
                aperiodicity
                + _MULTIPLE_COST * divisor_confidence
                + OCTAVE_COST * lag_octaves[frame, trough]
            )
            cheapest = trough if costs[frame, trough] < costs[frame, cheapest] else cheapest
        # The octave cost only orders the troughs. It must not make a low note unvoiced.
        for trough in range(TROUGH_COUNT):
            costs[frame, trough] -= OCTAVE_COST * lag_octaves[frame, cheapest]
    return costs


@kernel
def _is_multiple(ratio: float) -> bool:
    return bool(ratio > _LEAST_MULTIPLE and abs(ratio - np.rint(ratio)) < _MULTIPLE_TOLERANCE)
