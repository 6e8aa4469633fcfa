"""The matcher for instruments: pitch, dynamics, brightness and attacks in place of phonemes."""

import numpy as np

from mosaic.analysis.frames import runs, smoothed
from mosaic.analysis.mfcc import mfcc
from mosaic.performance.notes import find_notes
from mosaic.selection.costs import CANDIDATES, Match, Request, empty_match
from mosaic.system.arrays import Bools, Floats, float32

_CLEAR_APERIODICITY = 0.35
_SHORTEST_GAP_FRAMES = 2
_ATTACK_FRAMES = 8.0
_ATTACK_WEIGHT = 3.0
_LEVEL_UNIT_DB = 15.0
_BRIGHTNESS_WEIGHT = 0.3
_BRIGHTNESS_FRAMES = 5.0
_SEMITONE_WEIGHT = 0.5
_SPREAD = 4  # of every so many neighbours one is kept, so that candidates are not all one moment


def match_notes(request: Request) -> Match:
    from scipy.spatial import KDTree  # off the default model's start-up

    guide, library, tracks = request.guide, request.library, request.library.tracks
    semitones = request.wanted_semitones()
    # A note is looked for at its centre, so that its vibrato does not wander between takes.
    for note in find_notes(guide.pitch_hz):
        semitones[note.frames] = np.median(semitones[note.frames])
    ours = _keys(
        guide.voiced & guide.sounding & (guide.aperiodicity < _CLEAR_APERIODICITY),
        guide.relative_db,
        mfcc(guide.envelope_db)[:, 0],
    )
    theirs = _keys(library.voiced & library.usable, tracks.relative_db, tracks.mfcc[:, 0])
    match = empty_match(request, ours, theirs, guide.envelope_db, semitones)

    count = max(CANDIDATES, request.settings.blend)
    neighbours, distances = np.zeros((len(guide), count), int), np.zeros((len(guide), count))
    for voiced in np.unique(semitones > 0):
        rows = (semitones > 0) == voiced
        pool = np.flatnonzero(request.allowed & (library.voiced == voiced))
        tree = KDTree(np.column_stack([theirs[pool], _SEMITONE_WEIGHT * library.semitones[pool]]))
        ranks = [1, 2, *(_SPREAD * np.arange(1, count - 1))]
        apart, found = tree.query(np.column_stack([ours[rows], _SEMITONE_WEIGHT * semitones[rows]]), ranks)
        neighbours[rows], distances[rows] = pool[np.where(apart < np.inf, found, found[:, :1])], apart
    return match.with_neighbours(neighbours, distances / _ATTACK_WEIGHT)


def _keys(pitched: Bools, relative_db: Floats, tilt_db: Floats) -> Floats:
    """Attack, dynamics and brightness, each on its own side's scale."""
    attack, last_stop = np.zeros(len(pitched)), -_SHORTEST_GAP_FRAMES
    for run in runs(pitched):
        if run.start - last_stop >= _SHORTEST_GAP_FRAMES:
            attack[run] = np.exp(-np.arange(run.stop - run.start) / _ATTACK_FRAMES)
        last_stop = run.stop
    tilt_db = smoothed(tilt_db, _BRIGHTNESS_FRAMES, pitched)
    own = tilt_db[pitched] if pitched.any() else tilt_db
    brightness = pitched * (own.mean() - tilt_db) / (own.std() + 1)
    dynamics = np.maximum(relative_db, -60) / _LEVEL_UNIT_DB
    return float32(np.column_stack([_ATTACK_WEIGHT * attack, dynamics, _BRIGHTNESS_WEIGHT * brightness]))
