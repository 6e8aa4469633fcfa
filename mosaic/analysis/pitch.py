"""Pitch, voicing and aperiodicity (Fonseca 4.3).

``yin`` finds each frame's candidate periods, a Viterbi path at the costs of ``pitch_costs`` picks
one or none, ``refining`` makes the pick exact, and ``pitch_mending`` corrects two known faults.
A path holds a state for each frame: the number of a trough, or ``UNVOICED``.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.level import normalise_peak
from mosaic.analysis.loudness import passage_db
from mosaic.analysis.pitch_costs import (
    UNVOICED,
    UNVOICED_COST,
    octaves_from_held_note,
    trough_costs,
    unvoiced_costs,
)
from mosaic.analysis.pitch_mending import mend_octave_drops, mend_slides
from mosaic.analysis.pitchless import pitchless_frames
from mosaic.analysis.refining import refined_pitch
from mosaic.analysis.yin import TROUGH_COUNT, YinTroughs, find_troughs
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import smoothed
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

_MARGIN_SAMPLES = 1024  # zeros at each end, for the widest window
_STATE_COUNT = TROUGH_COUNT + 1
_INTERFERENCE_SIGMA_FRAMES = 2.0  # so that the refining window's length does not flicker

# Costs are in units of aperiodicity, from 0 to 1, and tuned on the benchmark recordings.
_JUMP_COST = 0.7  # per octave between frames; more than any one frame can gain by it
_SWITCH_COST = 0.22  # into or out of a note; both together take a whole clear frame to pay for


class CoarsePitch(NamedTuple):
    """The tracks along the best path, each shaped (frames,)."""

    pitch_hz: Floats  # 0 where unvoiced
    aperiodicity: Floats  # from 0 to 1
    interference: Floats  # how much better another lag repeats, as it does with a second voice


def track_pitch(narrow: Floats, frame_count: int) -> tuple[Floats, Floats]:
    """``pitch_hz`` and aperiodicity (0 to 1), each (frame_count,), of audio at ``NARROW_RATE``."""
    # The last frame may lie past the end.
    padded = np.pad(narrow, (_MARGIN_SAMPLES, _MARGIN_SAMPLES + 2 * NARROW_HOP))
    normalise_peak(padded)
    centres = _MARGIN_SAMPLES + NARROW_HOP * np.arange(frame_count)
    troughs = find_troughs(padded, centres)
    coarse = follow_troughs(troughs)
    pitch_hz = refined_pitch(padded, centres, coarse.pitch_hz, coarse.interference)
    mend_slides(pitch_hz, troughs.level_db)
    return pitch_hz, coarse.aperiodicity


def follow_troughs(troughs: YinTroughs, loud_db: float | None = None) -> CoarsePitch:
    """The pitch along the best path through the troughs.

    ``loud_db`` is the level of the singing, where the frames are too few to show it.
    """
    frames = np.arange(len(troughs.lags))
    lag_octaves = float32(np.log2(troughs.lags))
    least_aperiodicity = troughs.aperiodicities.min(axis=1)

    def cheapest_path(voiced_costs: Floats, costs_if_unvoiced: Floats) -> Ints:
        return _decode(float32(voiced_costs), float32(costs_if_unvoiced), lag_octaves)

    def along(path: Ints, table: Floats) -> Floats:
        """An unvoiced frame gives its first trough's value, which means nothing."""
        return table[frames, path % TROUGH_COUNT]  # UNVOICED wraps round to 0

    def aperiodicity_along(path: Ints) -> Floats:
        return np.where(path != UNVOICED, along(path, troughs.aperiodicities), least_aperiodicity)

    # A first path, blind to level, finds the notes by which the second judges level and register.
    path = cheapest_path(trough_costs(troughs, lag_octaves), np.full(len(frames), UNVOICED_COST))
    notes_db: Floats | float
    if loud_db is None:
        notes_db = passage_db(troughs.level_db, path != UNVOICED, aperiodicity_along(path))
    else:
        notes_db = loud_db
    from_note_octaves = octaves_from_held_note(path, lag_octaves)
    voiced_costs = trough_costs(troughs, lag_octaves, from_note_octaves)
    below_notes_db = notes_db - troughs.level_db
    path = cheapest_path(voiced_costs, unvoiced_costs(below_notes_db))
    mend_octave_drops(path, lag_octaves, troughs)

    voiced = path != UNVOICED
    pitch_hz = float32(np.where(voiced, NARROW_RATE / along(path, troughs.lags), 0))
    aperiodicity = aperiodicity_along(path)
    salience = along(path, troughs.salience)
    pitch_hz[pitchless_frames(pitch_hz, aperiodicity, salience, troughs)] = 0
    interference = smoothed(aperiodicity - least_aperiodicity, _INTERFERENCE_SIGMA_FRAMES, voiced)
    return CoarsePitch(pitch_hz, np.minimum(aperiodicity, 1), interference)


@kernel
def _decode(voiced_costs: Floats, costs_if_unvoiced: Floats, lag_octaves: Floats) -> Ints:
    """The cheapest path by the Viterbi algorithm, shaped (frames,) as ``costs_if_unvoiced`` is.

    The other two are shaped (frames, TROUGH_COUNT).
    """
    frame_count = len(voiced_costs)
    came_from = np.zeros((frame_count, _STATE_COUNT), np.int64)
    totals = np.zeros((frame_count + 1, _STATE_COUNT))  # row n: of the paths through n frames
    for frame in range(frame_count):
        for state in range(_STATE_COUNT):
            best_total = np.inf
            for earlier in range(_STATE_COUNT):
                if frame > 0 and state < UNVOICED and earlier < UNVOICED:
                    jump_octaves = abs(lag_octaves[frame, state] - lag_octaves[frame - 1, earlier])
                    transition_cost = _JUMP_COST * jump_octaves
                else:
                    transition_cost = 0.0 if state == earlier else _SWITCH_COST
                if totals[frame, earlier] + transition_cost < best_total:
                    best_total = totals[frame, earlier] + transition_cost
                    came_from[frame, state] = earlier
            cost = voiced_costs[frame, state] if state < UNVOICED else costs_if_unvoiced[frame]
            totals[frame + 1, state] = best_total + cost

    best_state = 0  # an argmin, as a loop because numba's own is slow to load
    for state in range(_STATE_COUNT):
        if totals[-1, state] < totals[-1, best_state]:
            best_state = state
    path = np.zeros(frame_count, np.int64)
    for frame in range(frame_count - 1, -1, -1):
        path[frame] = best_state
        best_state = came_from[frame, best_state]
    return path
