"""The search for the cheapest sequence of library frames (Fonseca 4.5.5 to 4.7).

A frame's candidates are its neighbours and the successors of the best paths so far, so a run
through one take can last as long as it fits. Costs are computed as the lattice grows.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.lpc import ITAKURA_TERMS, RESPONSE_TERMS
from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.system.kernels import kernel

# A repeat is barred by a cost, so that a library too small to avoid one still has a path.
REPEAT_COST = 1e3


class Frames(NamedTuple):
    """What the costs read, one row a frame. The guide's Itakura-Saito terms come swapped."""

    keys: Floats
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
    # A run goes on only in this take (or any, at -1), between these pitches, and under this cost.
    home_take: Ints
    run_semitones: Floats  # (frames, 2)
    ceiling: Floats
    heard: Bools  # a repeat counts only where both frames are heard
    free_join: Floats  # so much of a join is free, since the guide moved as far
    shift: Floats  # how many frames late phase alignment may start
    resampled: Bools  # a run that is played faster or slower drifts through its take (4.7.5)


class Weights(NamedTuple):
    match: float
    lpc: float
    itakura: float
    aperiodicity: float
    pitch: float  # per semitone past the range
    pitch_range: float
    join: float
    run_bonus: float
    repeat_frames: int
    runs: int  # how many of the best paths may go on to their successors


@kernel
def target_cost(guide: Frames, frame: int, library: Frames, unit: int, weights: Weights) -> float:
    """Equation 4.2, with a weight for each part, plus the pitch distance."""
    match = response = itakura = np.float32(0)
    for n in range(guide.keys.shape[1]):
        match += (guide.keys[frame, n] - library.keys[unit, n]) ** 2
    for n in range(RESPONSE_TERMS):
        response += (guide.lpc[frame, n] - library.lpc[unit, n]) ** 2
    for n in range(RESPONSE_TERMS, RESPONSE_TERMS + ITAKURA_TERMS):
        itakura += guide.lpc[frame, n] * library.lpc[unit, n]
    cost = np.sqrt(
        weights.match**2 * match
        + weights.lpc**2 * response
        + (weights.itakura * (itakura - 2)) ** 2
        + (weights.aperiodicity * (guide.aperiodicity[frame] - library.aperiodicity[unit])) ** 2
    )
    if guide.semitones[frame] > 0 and library.semitones[unit] > 0:
        distance = abs(guide.semitones[frame] - library.semitones[unit])
        cost += weights.pitch * max(0.0, distance - weights.pitch_range)
    return float(cost)


@kernel
def _between(position: float, count: int) -> tuple[int, float]:
    """The frame before a fractional position, and the share of the one after."""
    position = min(max(position, 0.0), count - 1.001)
    return int(position), position - int(position)


@kernel
def _shifted_cost(lattice: Lattice, frame: int, position: float, weights: Weights) -> float:
    """Equations 4.9 and 4.11: the worse of starting on time and starting late."""
    worst = 0.0
    for late in range(2):
        unit, share = _between(position + late * lattice.shift[frame], len(lattice.usable))
        cost = target_cost(lattice.guide, frame, lattice.library, unit, weights)
        if share > 0:
            after = target_cost(lattice.guide, frame, lattice.library, unit + 1, weights)
            cost += share * (after - cost)
        worst = max(worst, cost)
    return worst


@kernel
def _note_responses(lpc: Floats, position: float, shift: float, into: Floats, state: int) -> None:
    """The LPC responses at which a state may be joined: on time, and late."""
    for late in range(into.shape[1]):
        unit, share = _between(position + late * shift, len(lpc))
        for n in range(RESPONSE_TERMS):
            into[state, late, n] = lpc[unit, n] + np.float32(share) * (
                lpc[unit + 1, n] - lpc[unit, n]
            )


@kernel
def _join_distance(left: Floats, path: int, right: Floats, state: int) -> float:
    """Equations 4.4 and 4.10: the largest distance between the two sides' responses."""
    worst = np.float32(0)
    for one in range(left.shape[1]):
        for other in range(right.shape[1]):
            total = np.float32(0)
            for n in range(RESPONSE_TERMS):
                total += (left[path, one, n] - right[state, other, n]) ** 2
            worst = max(worst, total)
    return float(np.sqrt(worst))


@kernel
def _add_successors(
    lattice: Lattice, frame: int, before: Ints, units: Ints, order: Ints, weights: Weights
) -> int:
    """Append to this frame's neighbours the next frames of the best paths. Returns the count."""
    count = lattice.neighbours.shape[1]
    home, ceiling = lattice.home_take[frame], lattice.ceiling[frame]
    lowest, highest = lattice.run_semitones[frame, 0], lattice.run_semitones[frame, 1]
    for path in order[: weights.runs]:
        unit = before[path] + 1
        fits = unit < len(lattice.usable) and lattice.usable[unit]
        fits = fits and (home < 0 or home == lattice.take_of[unit])
        fits = fits and lowest <= lattice.library.semitones[unit] <= highest
        for state in range(count):
            fits = fits and units[state] != unit
        if fits and ceiling < np.inf:
            fits = target_cost(lattice.guide, frame, lattice.library, unit, weights) <= ceiling
        if fits:
            units[count] = unit
            count += 1
    return count


@kernel
def _repeats(
    units: Ints, came_from: Ints, heard: Bools, row: int, path: int, unit: int, reach: int
) -> bool:
    """Whether ``path`` has sung ``unit`` within ``reach`` frames before ``row``."""
    found = False
    for back in range(row - 1, max(-1, row - 1 - reach), -1):
        found |= (units[back, path] == unit) & heard[back]
        path = came_from[back, path]
    return found & heard[row]


@kernel
def _rank(totals: Floats, order: Ints) -> None:
    """Fill ``order`` with the paths from the cheapest on."""
    for path in range(len(order)):
        place = 0
        for other in range(len(order)):
            place += (totals[other] < totals[path]) | (
                (totals[other] == totals[path]) & (other < path)
            )
        order[place] = path


@kernel
def cheapest_path(lattice: Lattice, weights: Weights, sung: Ints) -> tuple[Ints, float]:
    """The library frame for each guide frame, going on from those ``sung``; and the total cost."""
    length, given = lattice.neighbours.shape
    width, lead = given + weights.runs, len(sung)
    units = np.zeros((lead + length, width), np.int32)
    came_from, heard = np.zeros((lead + length, width), np.int32), np.ones(lead + length, np.bool_)
    # Two rows of each: this frame's states and the last one's.
    totals, drifts = np.zeros((2, width)), np.zeros((2, width))
    sides = 1  # on time, and late if any frame can be
    for frame in range(length):
        sides = 2 if lattice.shift[frame] else sides
    responses = np.zeros((2, width, sides, RESPONSE_TERMS), np.float32)
    paths, order = min(lead, 1), np.zeros(width, np.int64)
    guide, library, shift = lattice.guide, lattice.library, lattice.shift
    resampled, barred = lattice.resampled, weights.repeat_frames
    for row in range(lead):
        units[row, 0] = sung[row]
    if lead:
        _note_responses(library.lpc, float(sung[-1]), shift[0], responses[1], 0)
    for frame in range(length):
        now, last, row = frame % 2, 1 - frame % 2, lead + frame
        heard[row] = lattice.heard[frame]
        left, right = responses[last], responses[now]
        for state in range(given):
            units[row, state] = lattice.neighbours[frame, state]
        count = _add_successors(lattice, frame, units[row - 1], units[row], order[:paths], weights)
        for state in range(count):
            unit = units[row, state]
            _note_responses(library.lpc, float(unit), shift[frame], right, state)
            if shift[frame]:
                fresh_cost = _shifted_cost(lattice, frame, float(unit), weights)
            else:
                fresh_cost = target_cost(guide, frame, library, unit, weights)
            best, best_drift = np.inf if paths else fresh_cost, 0.0
            for place in range(paths):  # the cheapest first, so that few joins need measuring
                path = order[place]
                before, total, drift = units[row - 1, path], totals[last, path] + fresh_cost, 0.0
                if unit == before + 1:
                    if resampled[frame]:
                        speed = 2 ** ((guide.semitones[frame] - library.semitones[unit]) / 12)
                        drift = drifts[last, path] + speed - 1
                        total += _shifted_cost(lattice, frame, unit + drift, weights) - fresh_cost
                    total -= weights.run_bonus
                else:
                    if total >= best:
                        continue
                    distance = _join_distance(left, path, right, state)
                    total += weights.join * max(0.0, distance - lattice.free_join[frame])
                if total < best and _repeats(units, came_from, heard, row, path, unit, barred):
                    total += REPEAT_COST
                if total < best:
                    best, best_drift, came_from[row, state] = total, drift, path
            totals[now, state], drifts[now, state] = best, best_drift
            if best_drift != 0:
                _note_responses(library.lpc, unit + best_drift, shift[frame], right, state)
        paths = count
        _rank(totals[now], order[:paths])

    state = order[0]
    chosen, cost = np.zeros(length, np.int64), totals[(length - 1) % 2, state]
    for frame in range(length - 1, -1, -1):
        chosen[frame], state = units[lead + frame, state], came_from[lead + frame, state]
    return chosen, cost
