"""Pitch, voicing and aperiodicity (Fonseca 4.3).

Each frame offers its dips, a decoded path picks one or none, and the harmonics' instantaneous
frequencies make the pick exact.
"""

import numpy as np

from mosaic.analysis.loudness import passage_db
from mosaic.analysis.pitch_costs import UNVOICED_COST, from_held_note, trough_costs, unvoiced_costs
from mosaic.analysis.pitch_mending import mend_drops, mend_slides
from mosaic.analysis.pitchless import pitchless_frames
from mosaic.analysis.refining import refined
from mosaic.analysis.yin import DIPS, YinTroughs, find_troughs
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import smoothed
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

_MARGIN = 1024  # zeros at each end, for the widest window

# In the unit of ``pitch_costs``.
_JUMP_COST = 0.7  # per octave between frames; more than any one frame can gain by it
_SWITCH_COST = 0.22  # into or out of a note; both together take a whole clear frame to pay for


def track_pitch(narrow: Floats, count: int) -> tuple[Floats, Floats]:
    """``pitch_hz`` and aperiodicity (0 to 1) for ``count`` frames of audio at ``NARROW_RATE``."""
    padded = np.pad(narrow, (_MARGIN, _MARGIN + 2 * NARROW_HOP))
    padded /= max(float(padded.max()), -float(padded.min()), 1e-30)
    centres = _MARGIN + NARROW_HOP * np.arange(count)
    dips = find_troughs(padded, centres)
    rough_hz, aperiodicity, crowding = follow_troughs(dips)
    pitch_hz = refined(padded, centres, rough_hz, crowding)
    mend_slides(pitch_hz, dips.level_db)
    return pitch_hz, aperiodicity


def follow_troughs(dips: YinTroughs, loud_db: float | None = None) -> tuple[Floats, Floats, Floats]:
    """The rough pitch, aperiodicity and crowding along the best path.

    ``loud_db`` is the level of the singing, where the dips are too few to show it.
    """
    frames, octaves = np.arange(len(dips.lags)), float32(np.log2(dips.lags))
    least = dips.depths.min(axis=1)

    def decoded(voiced: Floats, unvoiced: Floats) -> Ints:
        return _decode(float32(voiced), float32(unvoiced), octaves)

    def depths(path: Ints) -> Floats:
        return np.where(path < DIPS, dips.depths[frames, path % DIPS], least)

    # A first path, blind to level, finds the notes by which the second judges level and register.
    path = decoded(trough_costs(dips, octaves), np.full(len(frames), UNVOICED_COST))
    around_db = passage_db(dips.level_db, path < DIPS, depths(path)) if loud_db is None else loud_db
    costs = trough_costs(dips, octaves, from_held_note(path, octaves))
    path = decoded(costs, unvoiced_costs(around_db - dips.level_db))
    mend_drops(path, octaves, dips)

    rough_hz = float32(np.where(path < DIPS, NARROW_RATE / dips.lags[frames, path % DIPS], 0))
    aperiodicity = depths(path)
    salience = dips.salience[frames, path % DIPS]
    rough_hz[pitchless_frames(rough_hz, aperiodicity, salience, dips)] = 0
    crowding = smoothed(aperiodicity - least, 2.0, path < DIPS)
    return rough_hz, np.minimum(aperiodicity, 1), crowding


@kernel
def _decode(costs: Floats, unvoiced_costs: Floats, octaves: Floats) -> Ints:
    """The cheapest path through each frame's dips and its last state, unvoiced."""
    came_from = np.zeros((len(costs), DIPS + 1), np.int64)
    totals = np.zeros((len(costs) + 1, DIPS + 1))
    for frame in range(len(costs)):
        for state in range(DIPS + 1):
            best = np.inf
            for earlier in range(DIPS + 1):
                if frame > 0 and state < DIPS and earlier < DIPS:
                    move = _JUMP_COST * abs(octaves[frame, state] - octaves[frame - 1, earlier])
                else:
                    move = 0.0 if state == earlier else _SWITCH_COST
                if totals[frame, earlier] + move < best:
                    best, came_from[frame, state] = totals[frame, earlier] + move, earlier
            totals[frame + 1, state] = best + (
                costs[frame, state] if state < DIPS else unvoiced_costs[frame]
            )
    path, last = np.zeros(len(costs), np.int64), 0
    for state in range(DIPS + 1):
        last = state if totals[-1, state] < totals[-1, last] else last
    for frame in range(len(costs) - 1, -1, -1):
        path[frame], last = last, came_from[frame, last]
    return path
