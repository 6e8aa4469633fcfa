"""The search for the cheapest sequence of library frames, or units (Fonseca 4.5.5 to 4.7).

A run is a stretch of the path that plays consecutive units. A frame's states are its neighbours and
the successors of the best paths so far, so a run can last as long as it fits. Costs are computed as
the lattice grows.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.lpc import ITAKURA_TERMS, RESPONSE_TERMS
from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.system.kernels import kernel

# A repeat is barred by a cost, so that a library too small to avoid one still has a path.
REPEAT_COST = 1e3
ITAKURA_OFFSET = 2  # the dot product of the Itakura-Saito terms of two equal frames
ANY_TAKE = -1


class Frames(NamedTuple):
    """What the costs read, one row a frame."""

    keys: Floats
    # The LPC response, then the Itakura-Saito terms. The guide's terms have their halves swapped,
    # so that a dot product with the library's gives the symmetric distance.
    lpc: Floats
    aperiodicity: Floats
    semitones: Floats  # 0 where unvoiced


class Lattice(NamedTuple):
    """A matcher's candidates and rules. All from ``neighbours`` on are by guide frame."""

    guide: Frames
    library: Frames
    usable: Bools  # by library frame
    take_of: Ints  # by library frame
    neighbours: Ints  # (frames, count)
    # A run leaves the neighbours only in this take, between these pitches, and under this cost.
    run_take: Ints  # or ``ANY_TAKE``
    run_semitones: Floats  # (frames, 2)
    max_run_cost: Floats
    is_audible: Bools  # a repeat counts only where both frames are audible
    free_join_distance: Floats  # so much of a join is free, since the guide moved as far
    shift_frames: Floats  # how late phase alignment may start a unit
    is_resampled: Bools  # a run that is played faster or slower drifts through its take (4.7.5)


class Weights(NamedTuple):
    keys: float
    lpc: float
    itakura: float
    aperiodicity: float
    pitch: float  # per semitone past the range
    pitch_range: float  # semitones
    join: float
    run_bonus: float
    repeat_frames: int  # a unit is not played twice within so many
    run_count: int  # how many of the best paths may go on to their successors


@kernel
def cheapest_path(lattice: Lattice, weights: Weights, settled_path: Ints) -> tuple[Ints, float]:
    """The unit for each guide frame, going on from ``settled_path``; and the total cost."""
    guide = lattice.guide
    library = lattice.library
    shift_frames = lattice.shift_frames
    is_resampled = lattice.is_resampled
    repeat_frames = weights.repeat_frames
    frame_count, neighbour_count = lattice.neighbours.shape
    max_states = neighbour_count + weights.run_count
    settled_count = len(settled_path)

    # A row for each settled frame, which has one state, and then for each new one.
    units = np.zeros((settled_count + frame_count, max_states), np.int32)
    came_from = np.zeros((settled_count + frame_count, max_states), np.int32)
    is_audible = np.ones(settled_count + frame_count, np.bool_)
    # Two rows, which this frame's states and the previous one's take in turn.
    totals = np.zeros((2, max_states))
    drifts = np.zeros((2, max_states))
    responses = np.zeros((2, max_states, _timing_count(shift_frames), RESPONSE_TERMS), np.float32)
    ranking = np.zeros(max_states, np.int64)  # the previous frame's states, cheapest first

    path_count = 0
    if settled_count:
        path_count = 1
        for row in range(settled_count):
            units[row, 0] = settled_path[row]
        _store_responses(library.lpc, float(settled_path[-1]), shift_frames[0], responses[1], 0)

    for frame in range(frame_count):
        row = settled_count + frame
        current = frame % 2
        previous = 1 - current
        left = responses[previous]
        right = responses[current]
        is_audible[row] = lattice.is_audible[frame]
        for state in range(neighbour_count):
            units[row, state] = lattice.neighbours[frame, state]
        state_count = _add_successors(
            lattice, frame, units[row - 1], units[row], ranking[:path_count], weights
        )

        for state in range(state_count):
            unit = units[row, state]
            _store_responses(library.lpc, float(unit), shift_frames[frame], right, state)
            if shift_frames[frame]:
                unit_cost = _shifted_cost(lattice, frame, float(unit), weights)
            else:
                unit_cost = target_cost(guide, frame, library, unit, weights)

            best_total = np.inf if path_count else unit_cost
            best_drift = 0.0
            for rank in range(path_count):  # the cheapest first, so that few joins need measuring
                path = ranking[rank]
                total = totals[previous, path] + unit_cost
                drift = 0.0
                if unit == units[row - 1, path] + 1:
                    if is_resampled[frame]:
                        speed = 2 ** ((guide.semitones[frame] - library.semitones[unit]) / 12)
                        drift = drifts[previous, path] + speed - 1
                        total += _shifted_cost(lattice, frame, unit + drift, weights) - unit_cost
                    total -= weights.run_bonus
                else:
                    if total >= best_total:
                        continue
                    distance = _join_distance(left, path, right, state)
                    total += weights.join * max(0.0, distance - lattice.free_join_distance[frame])
                if total < best_total and _is_repeat(
                    units, came_from, is_audible, row, path, unit, repeat_frames
                ):
                    total += REPEAT_COST
                if total < best_total:
                    best_total = total
                    best_drift = drift
                    came_from[row, state] = path

            totals[current, state] = best_total
            drifts[current, state] = best_drift
            if best_drift != 0:
                _store_responses(library.lpc, unit + best_drift, shift_frames[frame], right, state)

        path_count = state_count
        _rank(totals[current], ranking[:path_count])

    state = ranking[0]
    cost = totals[(frame_count - 1) % 2, state]
    chosen = np.zeros(frame_count, np.int64)
    for frame in range(frame_count - 1, -1, -1):
        chosen[frame] = units[settled_count + frame, state]
        state = came_from[settled_count + frame, state]
    return chosen, cost


@kernel
def target_cost(guide: Frames, frame: int, library: Frames, unit: int, weights: Weights) -> float:
    """Equation 4.2, with a weight for each part, plus the pitch distance."""
    keys_squared = response_squared = itakura = np.float32(0)
    for n in range(guide.keys.shape[1]):
        keys_squared += (guide.keys[frame, n] - library.keys[unit, n]) ** 2
    for n in range(RESPONSE_TERMS):
        response_squared += (guide.lpc[frame, n] - library.lpc[unit, n]) ** 2
    for n in range(RESPONSE_TERMS, RESPONSE_TERMS + ITAKURA_TERMS):
        itakura += guide.lpc[frame, n] * library.lpc[unit, n]
    cost = np.sqrt(
        weights.keys**2 * keys_squared
        + weights.lpc**2 * response_squared
        + (weights.itakura * (itakura - ITAKURA_OFFSET)) ** 2
        + (weights.aperiodicity * (guide.aperiodicity[frame] - library.aperiodicity[unit])) ** 2
    )
    if guide.semitones[frame] > 0 and library.semitones[unit] > 0:
        interval = abs(guide.semitones[frame] - library.semitones[unit])
        cost += weights.pitch * max(0.0, interval - weights.pitch_range)
    return float(cost)


@kernel
def _timing_count(shift_frames: Floats) -> int:
    """2 if any unit may start late as well as on time. ``any`` would make numba slower to load."""
    count = 1
    for frame in range(len(shift_frames)):
        if shift_frames[frame]:
            count = 2
    return count


@kernel
def _unit_and_fraction(position: float, unit_count: int) -> tuple[int, float]:
    """The unit before a fractional position, and the share of the next, which always exists."""
    position = min(max(position, 0.0), unit_count - 1.001)
    return int(position), position - int(position)


@kernel
def _shifted_cost(lattice: Lattice, frame: int, position: float, weights: Weights) -> float:
    """Equations 4.9 and 4.11: the worse of starting on time and starting late."""
    worst = 0.0
    for timing in range(2):
        start = position + timing * lattice.shift_frames[frame]
        unit, fraction = _unit_and_fraction(start, len(lattice.usable))
        cost = target_cost(lattice.guide, frame, lattice.library, unit, weights)
        if fraction > 0:
            next_cost = target_cost(lattice.guide, frame, lattice.library, unit + 1, weights)
            cost += fraction * (next_cost - cost)
        worst = max(worst, cost)
    return worst


@kernel
def _store_responses(
    lpc: Floats, position: float, shift_frames: float, responses: Floats, state: int
) -> None:
    """The LPC responses at which a state may be joined: on time, and late."""
    for timing in range(responses.shape[1]):
        unit, fraction = _unit_and_fraction(position + timing * shift_frames, len(lpc))
        for n in range(RESPONSE_TERMS):
            step = lpc[unit + 1, n] - lpc[unit, n]
            responses[state, timing, n] = lpc[unit, n] + np.float32(fraction) * step


@kernel
def _join_distance(left: Floats, path: int, right: Floats, state: int) -> float:
    """Equations 4.4 and 4.10: the largest distance between the two sides' responses."""
    worst = np.float32(0)
    for left_timing in range(left.shape[1]):
        for right_timing in range(right.shape[1]):
            squared = np.float32(0)
            for n in range(RESPONSE_TERMS):
                squared += (left[path, left_timing, n] - right[state, right_timing, n]) ** 2
            worst = max(worst, squared)
    return float(np.sqrt(worst))


@kernel
def _add_successors(
    lattice: Lattice, frame: int, previous_units: Ints, units: Ints, ranking: Ints, weights: Weights
) -> int:
    """Append to this frame's ``units`` the next unit of each best path. Returns their new count."""
    count = lattice.neighbours.shape[1]
    take = lattice.run_take[frame]
    max_cost = lattice.max_run_cost[frame]
    lowest = lattice.run_semitones[frame, 0]
    highest = lattice.run_semitones[frame, 1]
    for path in ranking[: weights.run_count]:
        unit = previous_units[path] + 1
        fits = unit < len(lattice.usable) and lattice.usable[unit]
        fits = fits and (take == ANY_TAKE or take == lattice.take_of[unit])
        fits = fits and lowest <= lattice.library.semitones[unit] <= highest
        for state in range(count):
            fits = fits and units[state] != unit
        if fits and max_cost < np.inf:
            fits = target_cost(lattice.guide, frame, lattice.library, unit, weights) <= max_cost
        if fits:
            units[count] = unit
            count += 1
    return count


@kernel
def _is_repeat(
    units: Ints, came_from: Ints, is_audible: Bools, row: int, path: int, unit: int, reach: int
) -> bool:
    """Whether ``path`` has played ``unit`` within ``reach`` frames before ``row``."""
    was_played = False
    for earlier in range(row - 1, max(-1, row - 1 - reach), -1):
        was_played |= (units[earlier, path] == unit) & is_audible[earlier]
        path = came_from[earlier, path]
    return was_played & is_audible[row]


@kernel
def _rank(totals: Floats, ranking: Ints) -> None:
    """Fill ``ranking`` with the paths from the cheapest on: a stable sort with no branches."""
    for path in range(len(ranking)):
        rank = 0
        for other in range(len(ranking)):
            is_cheaper = totals[other] < totals[path]
            wins_tie = (totals[other] == totals[path]) & (other < path)
            rank += is_cheaper | wins_tie
        ranking[rank] = path
