from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.analysis.lpc import ITAKURA_TERMS, RESPONSE_TERMS
from mosaic.selection import phrases
from mosaic.selection.classic import target_costs
from mosaic.selection.viterbi import (
    REPEAT_COST,
    Frames,
    Lattice,
    Weights,
    cheapest_path,
    target_cost,
)

WEIGHTS = Weights(1.0, 0.5, 0.1, 0.7, 0.2, 1.0, 0.8, 0.5, 0, 16)
UNITS = 12


def search(grid, weights, sung=()):
    return cheapest_path(grid, weights, np.array(sung, np.int64))


def frames(random, count):
    def table(*shape):
        return random.random((count, *shape), np.float32)

    lpc = table(RESPONSE_TERMS + ITAKURA_TERMS)
    return Frames(table(3), lpc, table(), 60 + 4 * table())


def lattice(seed, length, width=2):
    random = np.random.default_rng(seed)
    return Lattice(
        guide=frames(random, length),
        library=frames(random, UNITS),
        neighbours=np.array(
            [random.permutation(UNITS - 2)[:width] for _ in range(length)], np.int32
        ),
        usable=np.arange(UNITS) < UNITS - 2,
        take_of=(np.arange(UNITS) // 5).astype(np.int32),
        run_take=np.full(length, -1, np.int32),
        run_semitones=np.tile(np.array([1, 200], np.float32), (length, 1)),
        is_audible=np.ones(length, bool),
        max_run_cost=np.full(length, np.inf, np.float32),
        free_join_distance=random.random(length, np.float32),
        shift_frames=np.zeros(length, np.float32),
        is_resampled=np.zeros(length, bool),
    )


def by_hand(grid, path, weights):
    guide, library, n = grid.guide, grid.library, RESPONSE_TERMS
    total = 0
    for frame, unit in enumerate(path):
        total += np.linalg.norm(
            [
                weights.keys * np.linalg.norm(guide.keys[frame] - library.keys[unit]),
                weights.lpc * np.linalg.norm(guide.lpc[frame, :n] - library.lpc[unit, :n]),
                weights.itakura * (guide.lpc[frame, n:] @ library.lpc[unit, n:] - 2),
                weights.aperiodicity * (guide.aperiodicity[frame] - library.aperiodicity[unit]),
            ]
        )
        apart = abs(guide.semitones[frame] - library.semitones[unit])
        total += weights.pitch * max(0, apart - weights.pitch_range)
    for frame, (left, right) in enumerate(pairwise(path), 1):
        if right == left + 1:
            total -= weights.run_bonus
        else:
            distance = np.linalg.norm(library.lpc[left, :n] - library.lpc[right, :n])
            total += weights.join * max(0, distance - grid.free_join_distance[frame])
    return total


def every_path(grid):
    paths, states = [()], set()
    for given_units in grid.neighbours:
        states = set(given_units) | {unit + 1 for unit in states if grid.usable[unit + 1]}
        paths = [(*path, unit) for path in paths for unit in states]
    return paths


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([0, 1]))
def test_the_search_equals_brute_force(seed, length, repeat_frames):
    grid, weights = lattice(seed, length), WEIGHTS._replace(repeat_frames=repeat_frames)
    allowed = [p for p in every_path(grid) if not repeat_frames or all(np.diff(p))]
    path, cost = search(grid, weights)
    assert cost == pytest.approx(min(by_hand(grid, each, weights) for each in allowed), abs=1e-4)
    assert cost == pytest.approx(by_hand(grid, path, weights), abs=1e-4)


@given(st.integers(0, 10**6))
def test_no_frame_returns_within_the_bar(seed):
    path, _ = search(lattice(seed, 30, 8), WEIGHTS._replace(repeat_frames=5))
    assert all(unit not in path[max(0, n - 5) : n] for n, unit in enumerate(path))


def test_a_run_goes_on_past_the_neighbours_but_not_into_noise():
    grid = lattice(1, 7)._replace(neighbours=np.zeros((7, 1), np.int32))
    eager = WEIGHTS._replace(run_bonus=50.0)
    assert search(grid, eager)[0].tolist() == list(range(7))
    grid.library.semitones[4] = 0
    assert search(grid, eager)[0].max() == 3


def test_classic_costs_allow_for_drift_and_a_late_start():
    """Equations 4.9 and 4.11 on a run that is raised by a semitone."""
    grid = lattice(2, 2)._replace(
        neighbours=np.array([[3], [4]], np.int32), shift_frames=np.full(2, 0.5, np.float32)
    )
    grid.guide.semitones[:], grid.library.semitones[:] = 61, 60
    grid.is_resampled[:], weights = True, WEIGHTS

    def cost(frame, position):
        costs = [
            target_cost(grid.guide, frame, grid.library, unit, weights) for unit in range(UNITS)
        ]
        return max(np.interp([position, position + 0.5], range(UNITS), costs))

    expected = cost(0, 3) + cost(1, 4 + 2 ** (1 / 12) - 1) - weights.run_bonus
    assert search(grid, weights)[1] == pytest.approx(expected, abs=1e-4)


def test_the_classic_table_equals_the_kernel():
    grid, weights = lattice(3, 4), WEIGHTS._replace(pitch=0.0)
    table = target_costs(grid.guide, np.arange(4), grid.library, np.arange(UNITS), weights)
    for (frame, unit), cost in np.ndenumerate(table):
        assert cost == pytest.approx(
            target_cost(grid.guide, frame, grid.library, unit, weights), abs=1e-4
        )


def test_silence_does_not_use_up_a_frame():
    grid = lattice(0, 3, width=1)._replace(neighbours=np.full((3, 1), 4, np.int32))
    barred = WEIGHTS._replace(repeat_frames=5, run_count=0)
    assert search(grid, barred)[1] > 2 * REPEAT_COST
    assert search(grid._replace(is_audible=np.array([False, True, False])), barred)[1] < 100


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_a_search_that_goes_on_from_the_best_path_finds_the_rest_of_it(seed, cut):
    grid, weights = lattice(seed, 6, width=UNITS - 2), WEIGHTS._replace(repeat_frames=1)
    by_frame = Lattice._fields[Lattice._fields.index("neighbours") :]
    rest = grid._replace(
        guide=Frames._make(track[cut:] for track in grid.guide),
        **{name: getattr(grid, name)[cut:] for name in by_frame},
    )
    path, _ = search(grid, weights)
    assert search(rest, weights, path[:cut])[0].tolist() == path[cut:].tolist()


def test_phrases_are_cut_only_inside_pauses(monkeypatch):
    monkeypatch.setattr(phrases, "_MIN_PHRASE_FRAMES", 3)
    heard = np.array([0, 0, 1, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1], bool)
    assert phrases.phrase_spans(heard) == [slice(0, 6), slice(6, 11), slice(11, 13)]


def test_each_phrase_gets_its_own_cheapest_path(monkeypatch):
    monkeypatch.setattr(phrases, "_MIN_PHRASE_FRAMES", 3)
    grid = lattice(0, 12)._replace(is_audible=~np.isin(np.arange(12), [5, 6]))
    path = phrases.cheapest_phrases(grid, WEIGHTS, np.zeros(0, np.int64))
    for span in slice(0, 6), slice(6, 12):
        assert np.array_equal(path[span], search(phrases._part(grid, span), WEIGHTS)[0])
