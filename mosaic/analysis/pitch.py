"""Pitch, voicing and aperiodicity (Fonseca 4.3).

Each frame offers its dips, a decoded path picks one or none, and the harmonics' instantaneous
frequencies make the pick exact. Costs are in the dips' unit: the share that does not repeat.
"""

from itertools import pairwise

import numpy as np

from mosaic.analysis.dips import DIPS, OCTAVE_COST, Dips, find_dips
from mosaic.analysis.frames import NARROW_HOP, NARROW_RATE
from mosaic.analysis.loudness import HELD_FRAMES, passage_db
from mosaic.analysis.refining import refined
from mosaic.analysis.tracks import bridged, quantile, runs, smoothed, windows
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

_MARGIN = 1024  # zeros at each end, for the widest window

_UNVOICED_COST = 0.49  # the aperiodicity at which a frame could go either way
_JUMP_COST = 0.7  # per octave between frames
_SWITCH_COST = 0.22  # into or out of a note

# A ringing formant seldom reaches the first salience; a voice over a harmony has the second.
_VOICE_SALIENCE = (0.35, 0.6)
# A nasal or a fading note has few harmonics to show. So the lead is also taken to go on in any
# dip this near the note that it holds, and this deep.
_SAME_NOTE_OCTAVES = 0.25
_FAINTEST_DEPTH = 0.8
_MULTIPLE_SLACK = 0.3  # of the shorter period
_MULTIPLE_COST = 0.12

# The dips ignore level, so a room's tail or a click's decay can look periodic. A pitch must be
# clearer the further it lies under its passage, and the faster its level changes.
_QUIET_DB = 22.0
_DOUBT_PER_DB = 0.025
_MOST_SUDDEN_DOUBT = 0.3
_MOST_DOUBT = 0.42
_INAUDIBLE_DB = 62.0

_DROP_HELD_FRAMES = 25
_DROP_SLACK_OCTAVES = 0.08
_DROP_DEPTH = 0.5
_DROP_FADE_DB = 10.0

_REGISTER_OCTAVES = 1.1  # a grace note may leap this far
_REGISTER_FRAMES = 16  # to each side, for the median pitch
_SLIDE_FRAMES = 4
_LEAP_OCTAVES = 0.9  # nobody slides this far so fast
_SLIDE_DIP_DB = 3.0  # a deeper gap is a consonant


def track_pitch(narrow: Floats, count: int) -> tuple[Floats, Floats]:
    """``pitch_hz`` and aperiodicity (0 to 1) for ``count`` frames of audio at ``NARROW_RATE``."""
    padded = np.pad(narrow, (_MARGIN, _MARGIN + 2 * NARROW_HOP))
    padded /= max(float(padded.max()), -float(padded.min()), 1e-30)
    centres = _MARGIN + NARROW_HOP * np.arange(count)
    dips = find_dips(padded, centres)
    rough_hz, aperiodicity, crowding = follow_dips(dips)
    pitch_hz = refined(padded, centres, rough_hz, crowding)
    _mend_slides(pitch_hz, dips.level_db)
    return pitch_hz, aperiodicity


def follow_dips(dips: Dips, loud_db: float | None = None) -> tuple[Floats, Floats, Floats]:
    """The rough pitch, aperiodicity and crowding along the best path.

    ``loud_db`` is the level of the singing, where the dips are too few to show it.
    """
    count, frames = len(dips.lags), np.arange(len(dips.lags))
    octaves, voices = np.log2(dips.lags), np.interp(dips.salience, _VOICE_SALIENCE, (0, 1))

    lags, dip_depths, octaves = float32(dips.lags), float32(dips.depths), float32(octaves)
    least = dips.depths.min(axis=1)

    def dip_costs(voices: Floats) -> Floats:
        return _dip_costs(lags, octaves, dip_depths, float32(voices))

    def decoded(costs: Floats, unvoiced_costs: Floats) -> Ints:
        return _decode(float32(costs), float32(unvoiced_costs), octaves)

    def depths(path: Ints) -> Floats:
        return np.where(path < DIPS, dips.depths[frames, path % DIPS], least)

    # A first path, blind to level, finds the notes by which the second judges level and register.
    path = decoded(dip_costs(voices), np.full(count, _UNVOICED_COST))
    around_db = passage_db(dips.level_db, path < DIPS, depths(path)) if loud_db is None else loud_db
    apart = _from_held_note(path, octaves)
    voices = np.maximum(voices, (apart < _SAME_NOTE_OCTAVES) & (dips.depths < _FAINTEST_DEPTH))
    # In creak a formant can pass for a pitch, far from any note.
    register_costs = np.clip(apart - _REGISTER_OCTAVES, 0, 0.5)
    path = decoded(dip_costs(voices) + register_costs, _unvoiced_costs(around_db - dips.level_db))
    for way in (slice(None), slice(None, None, -1)):
        tracks = (float32(track[way]) for track in (octaves, dips.depths, dips.level_db))
        path[way] = _without_drops(path[way].copy(), *tracks)

    rough_hz = float32(np.where(path < DIPS, NARROW_RATE / dips.lags[frames, path % DIPS], 0))
    aperiodicity = depths(path)
    crowding = smoothed(aperiodicity - least, 2.0, path < DIPS)
    return rough_hz, np.minimum(aperiodicity, 1), crowding


@kernel
def _dip_costs(lags: Floats, octaves: Floats, depths: Floats, voices: Floats) -> Floats:
    """Each dip's depth, with the loudest voice's own period put before its multiples.

    A harmony or a growl repeats best at a multiple of the lead's period. So as far as a dip is
    salient, it takes the depth of its deepest multiple, and the multiples pay.
    """
    costs = np.zeros(lags.shape, np.float32)
    for frame in range(len(lags)):
        best = 0
        for dip in range(DIPS):
            deeper_by = shorter_voice = 0.0
            for other in range(DIPS):
                if _is_multiple(lags[frame, other] / lags[frame, dip]):
                    deeper_by = max(deeper_by, depths[frame, dip] - depths[frame, other])
                if _is_multiple(lags[frame, dip] / lags[frame, other]):
                    shorter_voice = max(shorter_voice, voices[frame, other])
            cost = depths[frame, dip] - voices[frame, dip] * deeper_by
            costs[frame, dip] = (
                cost + _MULTIPLE_COST * shorter_voice + OCTAVE_COST * octaves[frame, dip]
            )
            best = dip if costs[frame, dip] < costs[frame, best] else best
        for dip in range(DIPS):
            costs[frame, dip] -= OCTAVE_COST * octaves[frame, best]
    return costs


@kernel
def _is_multiple(ratio: float) -> bool:
    return bool(ratio > 1.5 and abs(ratio - np.rint(ratio)) < _MULTIPLE_SLACK)


def _unvoiced_costs(below_db: Floats) -> Floats:
    """The aperiodicity above which each frame is better called unvoiced."""
    quiet = _DOUBT_PER_DB * np.maximum(below_db - _QUIET_DB, 0)
    sudden = _DOUBT_PER_DB * np.abs(np.gradient(np.minimum(below_db, 2 * _QUIET_DB)))
    doubt = np.minimum(quiet + np.minimum(sudden, _MOST_SUDDEN_DOUBT), _MOST_DOUBT)
    return np.where(below_db < _INAUDIBLE_DB, _UNVOICED_COST - doubt, -1)


def _mend_slides(pitch_hz: Floats, level_db: Floats) -> None:
    """Join, in place, held notes that lose their period for a moment in a fast slide."""
    for one, other in pairwise(runs(pitch_hz > 0, HELD_FRAMES)):
        gap, ends = np.arange(one.stop, other.start), [one.stop - 1, other.start]
        if len(gap) <= _SLIDE_FRAMES and level_db[gap].min() > level_db[ends].min() - _SLIDE_DIP_DB:
            leap = np.ptp(np.log2(pitch_hz[ends])) > _LEAP_OCTAVES
            pitch_hz[gap] = pitch_hz[ends[0]] if leap else np.interp(gap, ends, pitch_hz[ends])


def _from_held_note(path: Ints, octaves: Floats) -> Floats:
    """How many octaves each dip lies from the nearest held note."""
    held = np.zeros(len(path))
    for run in runs(path < DIPS, HELD_FRAMES):
        held[run] = _running_median(octaves[np.arange(run.start, run.stop), path[run]])
    return np.abs(octaves - bridged(held)[:, None]) if held.any() else np.ones_like(octaves)


def _running_median(values: Floats) -> Floats:
    last, reach = len(values) - 1, _REGISTER_FRAMES
    reflected = values[last - np.abs(np.arange(-reach, last + reach + 1) % (2 * last) - last)]
    return quantile(windows(reflected, 2 * reach + 1), 0.5, axis=1)


@kernel
def _without_drops(path: Ints, octaves: Floats, depths: Floats, level_db: Floats) -> Ints:
    """A held note that drops an octave at once has only growled, if its period and level last."""
    held, peak_db = 0, -np.inf
    for frame in range(1, len(path)):
        if path[frame] == DIPS or path[frame - 1] == DIPS:
            held = 0
            continue
        last = octaves[frame - 1, path[frame - 1]]
        peak_db = max(peak_db, level_db[frame]) if held else level_db[frame]
        dropped = abs(octaves[frame, path[frame]] - last - 1) < _DROP_SLACK_OCTAVES
        if dropped and held >= _DROP_HELD_FRAMES and level_db[frame] > peak_db - _DROP_FADE_DB:
            for dip in range(DIPS):
                near = abs(octaves[frame, dip] - last) < _DROP_SLACK_OCTAVES
                if near and depths[frame, dip] < _DROP_DEPTH:
                    path[frame] = dip
        held = held + 1 if abs(octaves[frame, path[frame]] - last) < _SAME_NOTE_OCTAVES else 0
    return path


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
