"""The matcher for instruments: pitch, dynamics, brightness and attacks in place of phonemes."""

from itertools import pairwise

import numpy as np

from mosaic.analysis.mfcc import mfcc
from mosaic.dsp.tracks import bridged, median, runs, sampled, smoothed
from mosaic.performance.notes import find_notes
from mosaic.performance.statistics import Statistic
from mosaic.selection.costs import CANDIDATES, Match, Request, empty_match
from mosaic.selection.pool import Pool, once_a_pool
from mosaic.system.arrays import Bools, Floats, Ints, float32

_CLEAR_APERIODICITY = 0.35
_SHORTEST_GAP_FRAMES = 2
_ATTACK_FRAMES = 8.0
_ATTACK_WEIGHT = 3.0
_LEVEL_UNIT_DB = 15.0
_SOFTEST_DB = -20.0  # what is softer in a take is its release, which is no note to hold
_BRIGHTNESS_WEIGHT = 0.3
_BRIGHTNESS_FRAMES = 5.0
_SEMITONE_WEIGHT = 0.5

_REACH_SEMITONES = 2.0  # past the nearest pitch that the library has
_AUDITION_FRAMES = 12
_AUDITION_POOL = 8000
_TAKE_POOL = 600

_USUAL_TILT = Statistic("the guide's usual brightness")


def match_notes(request: Request) -> Match:
    guide, library, fresh = request.guide, request.library, request.block.fresh
    semitones = request.wanted_semitones()
    pitched = guide.voiced & guide.sounding & (guide.aperiodicity < _CLEAR_APERIODICITY)
    spans = [s for s in _note_spans(guide.pitch_hz * pitched, guide.voiced) if s.stop > fresh.start]
    for span in spans:  # a note is looked for at its centre, whatever its vibrato does
        semitones[span] = median(semitones[span])
    tilt_db = smoothed(mfcc(guide.envelope_db)[:, 0], _BRIGHTNESS_FRAMES, pitched)
    usual = request.block.statistic(_USUAL_TILT, _usual_tilt, tilt_db, usual=None, where=pitched)
    ours = _keys(pitched, np.maximum(guide.relative_db, _SOFTEST_DB), tilt_db, usual)
    theirs = _their_keys(request.pool)

    def distances(frames: Ints, pool: Ints) -> Floats:
        apart = _SEMITONE_WEIGHT * (semitones[frames[0]] - library.semitones[pool])
        squared = np.sum((ours[frames, None] - theirs[pool]) ** 2, axis=2) + apart**2
        return np.sqrt(squared) / _ATTACK_WEIGHT

    def best_take(frames: Ints, near: Bools) -> int:
        """Each take auditions with its closest frames, and the whole note goes to the best."""
        pool = sampled(near, _AUDITION_POOL)
        audition = frames[:: -(-len(frames) // _AUDITION_FRAMES)]
        takes, firsts = np.unique(library.take_of[pool], return_index=True)
        scores = np.minimum.reduceat(distances(audition, pool), firsts, axis=1).sum(axis=0)
        return int(takes[scores.argmin()])

    count = max(CANDIDATES, request.settings.blend)
    neighbours, found = np.zeros((len(guide), count), int), np.zeros((len(guide), count))
    for span in spans:
        frames = np.arange(max(span.start, fresh.start), span.stop)
        near = _near_pitch(request.pool, semitones[span.start])
        goes_on = span.start < fresh.start and len(request.sung) and near[request.sung[-1]]
        take = library.take_of[request.sung[-1]] if goes_on else best_take(frames, near)
        start, stop = library.take_starts[take : take + 2]
        pool = start + sampled(near[start:stop], _TAKE_POOL)
        # Some close frames and some from all over the take, so that a long note can loop.
        ranks = np.round(len(pool) ** (np.arange(count) / (count - 1))).astype(int) - 1
        for rows in np.array_split(frames, len(frames) // _TAKE_POOL + 1):
            table = distances(rows, pool)
            order = np.argsort(table, axis=1)[:, ranks]
            neighbours[rows], found[rows] = pool[order], np.take_along_axis(table, order, 1)
    match = empty_match(request, ours, theirs, guide.envelope_db, semitones)
    match.lattice.home_take[:] = library.take_of[neighbours[fresh, 0]]
    return match.with_neighbours(neighbours[fresh], found[fresh])


def _note_spans(pitch_hz: Floats, voiced: Bools) -> list[slice]:
    """The whole guide in pieces: each note with the consonants nearest to it, and each rest."""
    numbers = np.zeros(len(voiced))
    for number, note in enumerate(find_notes(pitch_hz), 1):
        numbers[note.frames] = number
    edges = np.flatnonzero(np.diff(bridged(numbers) * voiced)) + 1
    return [slice(*pair) for pair in pairwise([0, *edges.tolist(), len(voiced)])]


def _near_pitch(pool: Pool, semitones: float) -> Bools:
    """The allowed frames of the same voicing, at or near this pitch."""
    apart = np.abs(_pitches_by_voicing(pool)[int(semitones > 0)] - semitones)
    return apart <= apart.min() + _REACH_SEMITONES


@once_a_pool
def _pitches_by_voicing(pool: Pool) -> list[Floats]:
    library = pool.library
    kinds = ~library.voiced, library.voiced
    return [np.where(pool.allowed & kind, library.semitones, np.inf) for kind in kinds]


@once_a_pool
def _their_keys(pool: Pool) -> Floats:
    tracks, pitched = pool.library.tracks, pool.library.voiced & pool.library.usable
    tilt_db = smoothed(tracks.mfcc[:, 0], _BRIGHTNESS_FRAMES, pitched)
    return _keys(pitched, tracks.relative_db, tilt_db, _usual_tilt(tilt_db[pitched]))


def _usual_tilt(tilt_db: Floats) -> tuple[float, float]:
    return float(tilt_db.mean()), float(tilt_db.std() + 1)


def _keys(
    pitched: Bools, relative_db: Floats, tilt_db: Floats, usual: tuple[float, float] | None
) -> Floats:
    """Attack, dynamics and brightness, each on its own side's scale."""
    attack, last_stop = np.zeros(len(pitched)), -_SHORTEST_GAP_FRAMES
    for run in runs(pitched):
        if run.start - last_stop >= _SHORTEST_GAP_FRAMES:
            attack[run] = np.exp(-np.arange(run.stop - run.start) / _ATTACK_FRAMES)
        last_stop = run.stop
    mean_db, spread_db = usual or (0.0, np.inf)
    brightness = pitched * (mean_db - tilt_db) / spread_db
    return float32(
        np.column_stack(
            [_ATTACK_WEIGHT * attack, relative_db / _LEVEL_UNIT_DB, _BRIGHTNESS_WEIGHT * brightness]
        )
    )
