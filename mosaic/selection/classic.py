"""Fonseca's matcher (4.5.5 to 4.7): the guide as it is, against every frame near its pitch."""

import numpy as np

from mosaic.analysis.lpc import RESPONSE_TERMS
from mosaic.analysis.mfcc import mfcc
from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.dsp.tracks import sampled
from mosaic.performance.record import Performance
from mosaic.selection.costs import ANY_NOTE, Match, Request, empty_match
from mosaic.selection.viterbi import Frames, Lattice, Weights
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_MFCC_TERMS = 12
_PRUNED_SHARE = 0.1
# Of the best tenth, which is thousands of frames, these many and every run are searched.
_CANDIDATES = 32
_LARGEST_POOL = 20_000
_BLOCK = 128


def match_classic(request: Request) -> Match:
    guide, library, tolerance = request.guide, request.library, request.settings.pitch_range
    semitones = float32(to_semitones(guide.pitch_hz))
    keys = mfcc(guide.envelope_db)[:, :_MFCC_TERMS], library.tracks.mfcc[:, :_MFCC_TERMS]
    match = empty_match(request, *keys, guide.envelope_db, semitones)
    lattice, weights = match.lattice, match.weights
    # A note with no frame within the tolerance is matched at the nearest pitch that has one.
    sung = np.sort(library.semitones[request.pool.allowed & library.voiced])
    above = np.searchsorted(sung, semitones)
    sides = sung.take([above - 1, above], mode="clip")
    nearest = np.where(semitones - sides[0] < sides[1] - semitones, sides[0], sides[1])
    wanted = np.where(np.abs(nearest - semitones) > tolerance, nearest, semitones) * guide.voiced
    neighbours = np.zeros((len(guide), _CANDIDATES), int)
    costs = np.zeros(neighbours.shape)

    def prune(rows: Ints) -> None:
        low, high = wanted[rows].min() - tolerance, wanted[rows].max() + tolerance
        near = (library.semitones >= low - 1e-3) & (library.semitones <= high + 1e-3)
        pool = sampled(request.pool.allowed & (near if wanted[rows[0]] else True), _LARGEST_POOL)
        table = target_costs(lattice.guide, rows, lattice.library, pool, weights)
        if wanted[rows[0]]:
            apart = np.abs(wanted[rows, None] - library.semitones[pool])
            table[apart > np.maximum(tolerance, apart.min(axis=1, keepdims=True))] = np.inf
        for row, own in zip(rows, table, strict=True):
            available = int(np.sum(own < np.inf))
            kept = max(int(_PRUNED_SHARE * available), min(_CANDIDATES, available))
            best = np.argpartition(own, kept - 1)[:kept]
            best = best[np.argsort(own[best])]
            lattice.ceiling[row] = own[best[-1]]
            neighbours[row] = pool[np.resize(best, _CANDIDATES)]
            costs[row] = own[np.resize(best, _CANDIDATES)]

    groups = (np.flatnonzero(np.ceil(wanted) == note) for note in np.unique(np.ceil(wanted)))
    pieces = [rows[span] for rows in groups for span in blocks(len(rows), _BLOCK)]
    list(in_parallel(prune, pieces))
    lattice = _with_his_rules(lattice, guide, tolerance)
    return match._replace(lattice=lattice).with_neighbours(neighbours, costs, _CANDIDATES)


def _with_his_rules(lattice: Lattice, guide: Performance, tolerance: float) -> Lattice:
    """A note's run keeps near its pitch and drifts (4.7.5); noise takes any frame (4.6)."""
    near = np.maximum(lattice.guide.semitones[:, None] + (-tolerance, tolerance), ANY_NOTE[0])
    shift = float32(guide.voiced * FRAME_RATE / np.maximum(guide.pitch_hz, 1))
    return lattice._replace(
        run_semitones=float32(np.where(guide.voiced[:, None], near, (0, np.inf))),
        heard=np.ones(len(guide), bool),
        free_join=np.zeros_like(shift),
        shift=shift,
        resampled=guide.voiced,
    )


def target_costs(
    guide: Frames, rows: Ints, library: Frames, pool: Ints, weights: Weights
) -> Floats:
    """Equation 4.2 for every pair at once, shaped (rows, pool)."""

    def scaled(frames: Frames, chosen: Ints) -> Floats:
        parts = (
            weights.match * frames.keys[chosen],
            weights.lpc * frames.lpc[chosen, :RESPONSE_TERMS],
            weights.aperiodicity * frames.aperiodicity[chosen],
        )
        return np.column_stack(parts)

    ours, theirs = scaled(guide, rows), scaled(library, pool)
    itakura = guide.lpc[rows, RESPONSE_TERMS:] @ library.lpc[pool, RESPONSE_TERMS:].T - 2
    squared = np.sum(ours**2, axis=1)[:, None] + np.sum(theirs**2, axis=1) - 2 * ours @ theirs.T
    return np.sqrt(np.maximum(squared, 0) + (weights.itakura * itakura) ** 2)
