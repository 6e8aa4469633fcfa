"""A labelled singer's own phones, chosen by context, pitch and length (Bonada 3.4, Macon 5.3.3).

Each half of a phone is chosen by itself. So most joins fall in a phone's steady middle, and the
way from one phone to the next is one that the singer sang.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosaic.diction.labelled import segments_of, vowel_frames
from mosaic.diction.phones import (
    FAMILY,
    FAMILY_AT_END,
    PAUSE,
    SONORANTS,
    VOWELS,
    Segment,
    in_context,
)
from mosaic.diction.rows import LEVEL, VOICING, Keyframes, against_vowels, as_rows, microprosody_of
from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.dsp.tracks import gaps_filled
from mosaic.library.record import FLOOR_DEPTH_DB, MARGIN_FRAMES, Library
from mosaic.system.arrays import Floats, Ints

# The costs were tuned on the benchmark's scores, against 1 for a neighbour of the wrong family.
# Higher target costs find closer units, and higher concatenation costs make fewer joins.
_WRONG_FAMILY_COST = 1
_WRONG_NEIGHBOUR_COST = 0.5  # of the right family
_FAR_NEIGHBOUR_WEIGHT = 0.2  # for the neighbour of the phone's other half
_COST_A_SEMITONE = 0.2
_COST_A_DOUBLING = 0.4  # of the duration; stretching shows more than shortening does
_COST_A_HALVING = 0.15
_JOIN_WITHIN_COST = 0.1  # in a phone's steady middle
_JOIN_BETWEEN_COST = 1.0  # of two phones, which loses the way from one to the other
_SPECTRAL_STEP_COST = 1.5  # for a step as large as between unrelated frames
_MOST_CANDIDATES = 24  # for a half; the search's time grows with the square of this

_SHORTEST_FRAMES = 2  # one for each half
_VOICED_SHARE = 0.6  # a vowel with less was whispered, or is labelled in the wrong place
_VOWEL_EDGE_S = 0.05  # holds the transition at each end, and so is not stretched
_NO_UNIT = np.array([-2])  # the one candidate for a phone that the singer never sang

_FIRST_HALF, _SECOND_HALF = range(2)
_START, _MIDDLE, _STOP = range(3)


class Unit(NamedTuple):
    before: str
    phone: str
    after: str
    frames: tuple[int, int, int]  # of the library: its start, middle and stop
    semitones: float


Halves = tuple[Unit, Unit]  # the units that give a phone its first half and its second


class Inventory:
    """The labelled phones of a library, which may be none."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._units = list[Unit]()
        self._level_db = np.zeros(len(library.usable), np.float32)
        self._microprosody = np.zeros(len(library.usable), np.float32)
        for take, start in zip(library.takes, library.take_starts.tolist(), strict=False):
            if take.labels:
                span = slice(start + MARGIN_FRAMES, start + take.frame_count - MARGIN_FRAMES)
                self._add_take(segments_of(take.labels), span)
        self._numbers_by_phone = defaultdict(list)
        for number, unit in enumerate(self._units):
            self._numbers_by_phone[unit.phone].append(number)
        self._frames = np.array([unit.frames for unit in self._units])
        self._semitones = np.array([unit.semitones for unit in self._units])
        self._cached_context_costs = functools.cache(self._context_costs)

    def choose(self, segments: Sequence[Segment], semitones: Floats) -> list[Halves | None]:
        """The cheapest units for segments at these pitches, by Viterbi; None where none exists."""
        if self._numbers_by_phone.keys().isdisjoint(segment.phone for segment in segments):
            return [None] * len(segments)
        lattice = list[Ints]()  # the numbers of the candidates for each half
        backpointers = list[Ints]()
        path_costs = np.zeros(1)
        for context, wanted_semitones in zip(in_context(segments), semitones, strict=True):
            for half in (_FIRST_HALF, _SECOND_HALF):
                previous = lattice[-1] if lattice else _NO_UNIT
                candidates, target_costs = self._candidates(*context, wanted_semitones, half)
                costs = path_costs + self._concatenation_costs(previous, candidates, half)
                lattice.append(candidates)
                backpointers.append(costs.argmin(axis=1))
                path_costs = costs.min(axis=1) + target_costs
        path = _traced_back(lattice, backpointers, int(path_costs.argmin()))
        return [
            (self._units[first], self._units[second]) if first >= 0 else None
            for first, second in zip(path[::2], path[1::2], strict=True)
        ]

    def keyframes(self, halves: Halves, duration_s: float) -> Keyframes:
        """The two halves joined, and stretched to that duration."""
        first, second = halves
        first_frames = np.arange(first.frames[_START], first.frames[_MIDDLE])
        second_frames = np.arange(second.frames[_MIDDLE], second.frames[_STOP])
        rows = self._rows(np.concatenate([first_frames, second_frames]))
        if first.phone in SONORANTS and first.frames[_MIDDLE] != second.frames[_MIDDLE]:
            _smooth_join(rows, len(first_frames))

        recorded_s = len(rows) / FRAME_RATE
        edge_s = 0.0
        if first.phone in VOWELS:
            edge_s = min(_VOWEL_EDGE_S, recorded_s / 3, duration_s / 3)
        times_s = np.interp(
            (np.arange(len(rows)) + 0.5) / FRAME_RATE,
            (0, edge_s, recorded_s - edge_s, recorded_s),
            (0, edge_s, duration_s - edge_s, duration_s),
        )
        return Keyframes(times_s, rows)

    def _rows(self, frames: Ints) -> Floats:
        tracks = self._library.tracks
        pitch_hz = tracks.pitch_hz[frames]
        return as_rows(
            tracks.envelope_db[frames],
            self._level_db[frames],
            pitch_hz,
            self._microprosody[frames],
            tracks.aperiodicity[frames],
            voicing=np.outer(pitch_hz > 0, np.ones(VOICING.stop - VOICING.start)),
        )

    def _add_take(self, segments: list[Segment], span: slice) -> None:
        pitch_hz = self._library.tracks.pitch_hz[span]
        level_db = self._library.tracks.relative_db[span]
        self._level_db[span] = against_vowels(level_db, vowel_frames(segments, len(level_db)))
        self._microprosody[span] = microprosody_of(pitch_hz)
        semitones = to_semitones(gaps_filled(pitch_hz))
        is_sung = (pitch_hz > 0) & (level_db > -FLOOR_DEPTH_DB)
        for before, (phone, start_s, end_s), after in in_context(segments):
            start, stop = round(start_s * FRAME_RATE), round(end_s * FRAME_RATE)
            if phone == PAUSE or stop - start < _SHORTEST_FRAMES or stop > len(pitch_hz):
                continue
            if phone not in VOWELS or is_sung[start:stop].mean() >= _VOICED_SHARE:
                middle = (start + stop) // 2
                frames = (span.start + start, span.start + middle, span.start + stop)
                self._units.append(Unit(before, phone, after, frames, semitones[middle]))

    def _candidates(
        self, before: str, segment: Segment, after: str, semitones: float, half: int
    ) -> tuple[Ints, Floats]:
        """The numbers of the units that fit one half of a phone best, and their target costs."""
        if segment.phone not in self._numbers_by_phone:
            return _NO_UNIT, np.zeros(1)
        numbers, before_costs, after_costs = self._cached_context_costs(
            before, segment.phone, after
        )
        if half == _FIRST_HALF:
            costs = before_costs + _FAR_NEIGHBOUR_WEIGHT * after_costs
        else:
            costs = after_costs + _FAR_NEIGHBOUR_WEIGHT * before_costs
        costs += _COST_A_SEMITONE * np.abs(self._semitones[numbers] - semitones)
        recorded_s = (self._frames[numbers, _STOP] - self._frames[numbers, _START]) / FRAME_RATE
        doublings = np.log2(segment.duration_s / recorded_s)
        costs += np.maximum(_COST_A_DOUBLING * doublings, -_COST_A_HALVING * doublings)
        best = np.argsort(costs, kind="stable")[:_MOST_CANDIDATES]
        return numbers[best], costs[best]

    def _context_costs(self, before: str, phone: str, after: str) -> tuple[Ints, Floats, Floats]:
        """The numbers of a phone's units, and what their neighbours on each side cost."""
        numbers = self._numbers_by_phone[phone]
        units = [self._units[number] for number in numbers]
        return (
            np.array(numbers),
            np.array(
                [_neighbour_cost(unit.before, before, FAMILY_AT_END) for unit in units], float
            ),
            np.array([_neighbour_cost(unit.after, after, FAMILY) for unit in units], float),
        )

    def _concatenation_costs(self, previous: Ints, candidates: Ints, half: int) -> Floats:
        """Shaped (candidates, previous). To go on in the same take is free."""
        if previous is _NO_UNIT or candidates is _NO_UNIT:
            return np.zeros((len(candidates), len(previous)))
        if half == _FIRST_HALF:
            stops = self._frames[previous, _STOP]
            starts = self._frames[candidates, _START]
            join_cost = _JOIN_BETWEEN_COST
        else:
            stops = self._frames[previous, _MIDDLE]
            starts = self._frames[candidates, _MIDDLE]
            join_cost = _JOIN_WITHIN_COST
        mfcc = self._library.tracks.mfcc
        unrelated_distance = np.sqrt(2) * np.linalg.norm(self._library.timbre.mfcc_spread[1])
        steps = np.linalg.norm(mfcc[starts, None] - mfcc[stops], axis=2) / unrelated_distance
        is_join = starts[:, None] != stops
        return np.where(is_join, join_cost, 0.0) + _SPECTRAL_STEP_COST * steps


def _neighbour_cost(recorded: str, wanted: str, families: dict[str, str]) -> float:
    if families[recorded] != families[wanted]:
        return _WRONG_FAMILY_COST
    return 0 if recorded == wanted else _WRONG_NEIGHBOUR_COST


def _traced_back(lattice: list[Ints], backpointers: list[Ints], last_choice: int) -> list[int]:
    path = []
    choice = last_choice
    for candidates, pointers in zip(reversed(lattice), reversed(backpointers), strict=True):
        path.append(candidates[choice])
        choice = pointers[choice]
    return path[::-1]


def _smooth_join(rows: Floats, join: int) -> None:
    """Spread the step in envelope and level before row ``join`` over both halves (Macon 4.3)."""
    columns = slice(LEVEL + 1)
    step = rows[join, columns] - rows[join - 1, columns]
    shares = np.concatenate([np.linspace(0, 0.5, join), np.linspace(-0.5, 0, len(rows) - join)])
    rows[:, columns] += shares[:, None] * step
