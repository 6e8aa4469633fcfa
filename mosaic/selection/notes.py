"""The matcher for instruments: pitch, dynamics, brightness and attacks in place of phonemes.

Each note of the guide goes to the one take that fits it best (Fonseca 5.1.4).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.analysis.mfcc import mfcc
from mosaic.dsp.tracks import find_runs, gaps_filled, median, smoothed, spread_indices
from mosaic.performance.notes import find_notes
from mosaic.performance.statistics import Statistic
from mosaic.selection.costs import Match, Request, empty_match, thinned
from mosaic.selection.neighbours import CANDIDATE_COUNT
from mosaic.selection.pool import Pool, once_per_pool
from mosaic.system.arrays import Bools, Floats, Ints, float32

_MAX_NOTE_APERIODICITY = 0.35  # a noisier frame is a consonant, even if it has a pitch
_MIN_GAP_FRAMES = 2  # a shorter break in a note starts no new attack
_ATTACK_DECAY_FRAMES = 8.0  # the time constant of the attack's key
_MIN_LEVEL_DB = -20.0  # what is softer in a take is its release, which is no note to hold
_TILT_SMOOTHING_FRAMES = 5.0  # brightness should follow the phrase, and not each frame's jitter
_TILT_SPREAD_FLOOR_DB = 1  # a steady tone has no spread to divide by

# What each difference adds to a distance. They are tuned so that an attack counts most: as much as
# 45 dB of level, or six semitones.
_ATTACK_WEIGHT = 3.0
_LEVEL_UNIT_DB = 15.0
_BRIGHTNESS_WEIGHT = 0.3  # for each standard deviation
_SEMITONE_WEIGHT = 0.5

_REACH_SEMITONES = 2.0  # past the nearest pitch that the library has, to give a choice of takes
# These bound the tables of distances, and so the time and memory that a note takes.
_TRIAL_GUIDE_FRAMES = 12
_TRIAL_UNITS = 8000
_TAKE_UNITS = 600
_TABLE_ROWS = 600

_GUIDE_TILT = Statistic("the mean and spread of the spectral tilt of the guide's notes")


class _TiltRange(NamedTuple):
    mean_db: float
    spread_db: float


_UNKNOWN_TILT = _TiltRange(0.0, np.inf)  # makes every frame equally bright


class _NoteSearch(NamedTuple):
    """Compares the frames of one guide note at a time with the library's."""

    request: Request
    guide_keys: Floats
    library_keys: Floats
    semitones: Floats  # of the guide, constant within each note

    def distances(self, frames: Ints, units: Ints) -> Floats:
        """Shaped (frames, units), and 1 for a missed attack."""
        intervals = self.semitones[frames[0]] - self.request.library.semitones[units]
        differences = self.guide_keys[frames, None] - self.library_keys[units]
        squared = np.sum(differences**2, axis=2) + (_SEMITONE_WEIGHT * intervals) ** 2
        return np.sqrt(squared) / _ATTACK_WEIGHT

    def units_for(self, note: slice, fresh_frames: Ints) -> Ints:
        """Frames near the note's pitch, all from one take."""
        library = self.request.library
        path = self.request.settled_path
        is_near = _near_pitch(self.request.pool, self.semitones[note.start])
        has_begun = note.start < self.request.block.fresh.start and len(path) > 0
        if has_begun and is_near[path[-1]]:
            take = library.take_of[path[-1]]
        else:
            take = self._best_take(fresh_frames, is_near)
        start, stop = library.take_starts[take : take + 2]
        return start + spread_indices(is_near[start:stop], _TAKE_UNITS)

    def _best_take(self, frames: Ints, is_near: Bools) -> int:
        """The take whose closest frames are closest in sum, over a few frames of the note."""
        units = spread_indices(is_near, _TRIAL_UNITS)
        takes, first_columns = np.unique(self.request.library.take_of[units], return_index=True)
        table = self.distances(thinned(frames, _TRIAL_GUIDE_FRAMES), units)
        closest_by_take = np.minimum.reduceat(table, first_columns, axis=1)
        return int(takes[closest_by_take.sum(axis=0).argmin()])


def match_notes(request: Request) -> Match:
    guide = request.guide
    fresh = request.block.fresh
    is_pitched = guide.voiced & guide.sounding & (guide.aperiodicity < _MAX_NOTE_APERIODICITY)
    all_notes = _note_spans(guide.pitch_hz * is_pitched, guide.voiced)
    notes = [note for note in all_notes if note.stop > fresh.start]

    semitones = request.wanted_semitones()
    for note in notes:  # a note is looked for at its centre, whatever its vibrato does
        semitones[note] = median(semitones[note])
    guide_keys = _guide_keys(request, is_pitched)
    library_keys = _library_keys(request.pool)
    search = _NoteSearch(request, guide_keys, library_keys, semitones)
    neighbours, distances = _neighbours(search, notes)

    match = empty_match(request, guide_keys, library_keys, guide.envelope_db, semitones)
    match.lattice.run_take[:] = request.library.take_of[neighbours[fresh, 0]]
    return match.with_neighbours(neighbours[fresh], distances[fresh], CANDIDATE_COUNT)


def _note_spans(pitch_hz: Floats, voiced: Bools) -> list[slice]:
    """The whole guide in pieces: each note with the consonants nearest to it, and each rest."""
    note_numbers = np.zeros(len(voiced))
    for number, note in enumerate(find_notes(pitch_hz), 1):
        note_numbers[note.frames] = number
    edges = np.flatnonzero(np.diff(gaps_filled(note_numbers) * voiced)) + 1
    return [slice(*pair) for pair in pairwise([0, *edges.tolist(), len(voiced)])]


def _neighbours(search: _NoteSearch, notes: list[slice]) -> tuple[Ints, Floats]:
    """Library frames and their distances, for the whole block; 0 in its settled frames."""
    request = search.request
    count = max(CANDIDATE_COUNT, request.settings.blend)
    neighbours = np.zeros((len(request.guide), count), int)
    distances = np.zeros(neighbours.shape)
    for note in notes:
        frames = np.arange(max(note.start, request.block.fresh.start), note.stop)
        units = search.units_for(note, frames)
        # Some close frames and some from all over the take, so that a long note can loop.
        ranks = np.round(len(units) ** (np.arange(count) / (count - 1))).astype(int) - 1
        for rows in np.array_split(frames, len(frames) // _TABLE_ROWS + 1):
            table = search.distances(rows, units)
            columns = np.argsort(table, axis=1)[:, ranks]
            neighbours[rows] = units[columns]
            distances[rows] = np.take_along_axis(table, columns, 1)
    return neighbours, distances


def _near_pitch(pool: Pool, semitones: float) -> Bools:
    """The allowed frames of the same voicing, at or near this pitch."""
    unvoiced_semitones, voiced_semitones = _semitones_by_voicing(pool)
    library_semitones = voiced_semitones if semitones > 0 else unvoiced_semitones
    intervals = np.abs(library_semitones - semitones)
    return intervals <= intervals.min() + _REACH_SEMITONES


@once_per_pool
def _semitones_by_voicing(pool: Pool) -> tuple[Floats, Floats]:
    """The library's pitch track twice, infinite but for its allowed unvoiced or voiced frames."""
    library = pool.library
    unvoiced_semitones = np.where(pool.allowed & ~library.voiced, library.semitones, np.inf)
    voiced_semitones = np.where(pool.allowed & library.voiced, library.semitones, np.inf)
    return unvoiced_semitones, voiced_semitones


def _guide_keys(request: Request, is_pitched: Bools) -> Floats:
    guide = request.guide
    tilt_db = smoothed(mfcc(guide.envelope_db)[:, 0], _TILT_SMOOTHING_FRAMES, is_pitched)
    tilt_range = request.block.statistic(
        _GUIDE_TILT, _tilt_range, tilt_db, usual=_UNKNOWN_TILT, where=is_pitched
    )
    return _keys(is_pitched, np.maximum(guide.relative_db, _MIN_LEVEL_DB), tilt_db, tilt_range)


@once_per_pool
def _library_keys(pool: Pool) -> Floats:
    library = pool.library
    is_pitched = library.voiced & library.usable
    tilt_db = smoothed(library.tracks.mfcc[:, 0], _TILT_SMOOTHING_FRAMES, is_pitched)
    return _keys(is_pitched, library.tracks.relative_db, tilt_db, _tilt_range(tilt_db[is_pitched]))


def _tilt_range(tilt_db: Floats) -> _TiltRange:
    return _TiltRange(float(tilt_db.mean()), float(tilt_db.std() + _TILT_SPREAD_FLOOR_DB))


def _keys(
    is_pitched: Bools, relative_db: Floats, tilt_db: Floats, tilt_range: _TiltRange
) -> Floats:
    """Attack, dynamics and brightness, each relative to its own recording; shaped (frames, 3)."""
    brightness = is_pitched * (tilt_range.mean_db - tilt_db) / tilt_range.spread_db
    columns = [
        _ATTACK_WEIGHT * _attacks(is_pitched),
        relative_db / _LEVEL_UNIT_DB,
        _BRIGHTNESS_WEIGHT * brightness,
    ]
    return float32(np.column_stack(columns))


def _attacks(is_pitched: Bools) -> Floats:
    """1 where a note starts after a gap, decaying from there."""
    attacks = np.zeros(len(is_pitched))
    last_stop = -_MIN_GAP_FRAMES
    for run in find_runs(is_pitched):
        if run.start - last_stop >= _MIN_GAP_FRAMES:
            attacks[run] = np.exp(-np.arange(run.stop - run.start) / _ATTACK_DECAY_FRAMES)
        last_stop = run.stop
    return attacks
