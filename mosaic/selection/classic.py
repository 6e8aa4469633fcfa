"""Fonseca's matcher (4.5.5 to 4.7): the guide as it is, against every frame near its pitch."""

import numpy as np

from mosaic.analysis.lpc import RESPONSE_TERMS
from mosaic.analysis.mfcc import mfcc
from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.dsp.tracks import spread_indices
from mosaic.performance.record import Performance
from mosaic.selection.costs import LOWEST_VOICED_SEMITONES, Match, Request, empty_match
from mosaic.selection.viterbi import ITAKURA_OFFSET, Frames, Lattice, Weights
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_MFCC_TERMS = 12  # Fonseca's equation 4.2
_KEPT_SHARE = 0.1  # Fonseca's pruning (4.5.6)

# These depart from the thesis, for speed: the search grows with the square of its states.
_CANDIDATE_COUNT = 32  # of the best tenth, which is thousands; runs may reach the rest of it
_MAX_UNITS = 20_000
_TABLE_ROWS = 128  # guide frames to a table of costs, which bounds its memory
_ROUNDING_SEMITONES = 1e-3


def match_classic(request: Request) -> Match:
    guide = request.guide
    semitones = float32(to_semitones(guide.pitch_hz))
    guide_keys = mfcc(guide.envelope_db)[:, :_MFCC_TERMS]
    library_keys = request.library.tracks.mfcc[:, :_MFCC_TERMS]
    match = empty_match(request, guide_keys, library_keys, guide.envelope_db, semitones)

    wanted_semitones = _reachable_semitones(request, semitones)
    neighbours = np.zeros((len(guide), _CANDIDATE_COUNT), int)
    neighbour_costs = np.zeros(neighbours.shape)

    def prune(rows: Ints) -> None:
        units, table = _cost_table(request, match, rows, wanted_semitones[rows])
        for row, costs in zip(rows, table, strict=True):
            kept = _cheapest_share(costs)
            candidates = np.resize(kept, _CANDIDATE_COUNT)
            match.lattice.max_run_cost[row] = costs[kept[-1]]
            neighbours[row] = units[candidates]
            neighbour_costs[row] = costs[candidates]

    list(in_parallel(prune, _rows_by_note(wanted_semitones)))
    lattice = _with_fonseca_rules(match.lattice, guide, request.settings.pitch_range)
    match = match._replace(lattice=lattice)
    return match.with_neighbours(neighbours, neighbour_costs, _CANDIDATE_COUNT)


def target_costs(
    guide: Frames, rows: Ints, library: Frames, units: Ints, weights: Weights
) -> Floats:
    """Equation 4.2 for every pair at once, shaped (rows, units)."""

    def weighted_features(frames: Frames, chosen: Ints) -> Floats:
        parts = (
            weights.keys * frames.keys[chosen],
            weights.lpc * frames.lpc[chosen, :RESPONSE_TERMS],
            weights.aperiodicity * frames.aperiodicity[chosen],
        )
        return np.column_stack(parts)

    guide_features = weighted_features(guide, rows)
    library_features = weighted_features(library, units)
    squared_norms = np.sum(guide_features**2, axis=1)[:, None] + np.sum(library_features**2, axis=1)
    squared = squared_norms - 2 * guide_features @ library_features.T

    products = guide.lpc[rows, RESPONSE_TERMS:] @ library.lpc[units, RESPONSE_TERMS:].T
    itakura = products - ITAKURA_OFFSET
    return np.sqrt(np.maximum(squared, 0) + (weights.itakura * itakura) ** 2)


def _reachable_semitones(request: Request, semitones: Floats) -> Floats:
    """Each pitch; or, if the library has no frame within range of it, the nearest that it has."""
    library = request.library
    available = np.sort(library.semitones[request.pool.allowed & library.voiced])
    places = np.searchsorted(available, semitones)
    below = available.take(places - 1, mode="clip")
    above = available.take(places, mode="clip")
    nearest = np.where(semitones - below < above - semitones, below, above)
    is_out_of_range = np.abs(nearest - semitones) > request.settings.pitch_range
    return np.where(is_out_of_range, nearest, semitones) * request.guide.voiced


def _rows_by_note(semitones: Floats) -> list[Ints]:
    """Groups of guide frames that lie within a semitone, and so can share a table of costs."""
    notes = np.ceil(semitones)
    groups = (np.flatnonzero(notes == note) for note in np.unique(notes))
    return [rows[span] for rows in groups for span in blocks(len(rows), _TABLE_ROWS)]


def _cost_table(
    request: Request, match: Match, rows: Ints, wanted_semitones: Floats
) -> tuple[Ints, Floats]:
    """The units that compete for one group of rows, and their costs; infinite if out of range."""
    library_semitones = request.library.semitones
    pitch_range = request.settings.pitch_range
    is_voiced = wanted_semitones[0] > 0

    competes = request.pool.allowed
    if is_voiced:
        lowest = wanted_semitones.min() - pitch_range - _ROUNDING_SEMITONES
        highest = wanted_semitones.max() + pitch_range + _ROUNDING_SEMITONES
        competes = competes & (library_semitones >= lowest) & (library_semitones <= highest)
    units = spread_indices(competes, _MAX_UNITS)

    table = target_costs(match.lattice.guide, rows, match.lattice.library, units, match.weights)
    if is_voiced:
        intervals = np.abs(wanted_semitones[:, None] - library_semitones[units])
        table[intervals > np.maximum(pitch_range, intervals.min(axis=1, keepdims=True))] = np.inf
    return units, table


def _cheapest_share(costs: Floats) -> Ints:
    """The places of the costs that survive pruning, cheapest first."""
    finite_count = int(np.sum(costs < np.inf))
    kept_count = max(int(_KEPT_SHARE * finite_count), min(_CANDIDATE_COUNT, finite_count))
    kept = np.argpartition(costs, kept_count - 1)[:kept_count]
    return kept[np.argsort(costs[kept])]


def _with_fonseca_rules(lattice: Lattice, guide: Performance, pitch_range: float) -> Lattice:
    """A note's run keeps near its pitch and drifts (4.7.5); noise takes any frame (4.6)."""
    note_limits = lattice.guide.semitones[:, None] + (-pitch_range, pitch_range)
    note_limits = np.maximum(note_limits, LOWEST_VOICED_SEMITONES)
    period_frames = float32(guide.voiced * FRAME_RATE / np.maximum(guide.pitch_hz, 1))
    return lattice._replace(
        run_semitones=float32(np.where(guide.voiced[:, None], note_limits, (0, np.inf))),
        is_audible=np.ones(len(guide), bool),
        free_join_distance=np.zeros_like(period_frames),
        shift_frames=period_frames,
        is_resampled=guide.voiced,
    )
