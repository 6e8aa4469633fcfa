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
from mosaic.diction.rows import LEVEL, VOICING, Sound, against_vowels, as_rows, sway_of
from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.dsp.tracks import bridged
from mosaic.library.record import FLOOR_DB, MARGIN_FRAMES, Library
from mosaic.system.arrays import Floats, Ints

# Costs, where a neighbour of the wrong family is 1.
_OTHER_NEIGHBOUR = 0.5  # of the right family
_FAR_SIDE = 0.2  # the weight of the other half's neighbour
_SEMITONE = 0.2
_STRETCH = 0.4  # for each doubling
_SQUEEZE = 0.15  # for each halving
_JOIN_WITHIN = 0.1
_JOIN_BETWEEN = 1.0
_STEP = 1.5  # for a step in the spectrum as large as between unrelated frames
_CANDIDATES = 24

_SHORTEST_FRAMES = 2
_VOICED_SHARE = 0.6  # a vowel with less was whispered, or is labelled in the wrong place
_EDGE_S = 0.05  # of a vowel, at each end, is not stretched
_NONE = np.array([-2])  # the one candidate for a phone that the singer never sang


class Unit(NamedTuple):
    before: str
    phone: str
    after: str
    frames: tuple[int, int, int]  # of the library: its start, middle and stop
    semitones: float


Halves = tuple[Unit, Unit]


class Inventory:
    """The labelled phones of a library, which may be none."""

    def __init__(self, library: Library) -> None:
        self._library, self._units = library, list[Unit]()
        self._level_db, self._sway = np.zeros((2, len(library.usable)), np.float32)
        for take, start in zip(library.takes, library.take_starts.tolist(), strict=False):
            if take.labels:
                span = slice(start + MARGIN_FRAMES, start + take.frame_count - MARGIN_FRAMES)
                self._add(segments_of(take.labels), span)
        self._by_phone = defaultdict(list)
        for number, unit in enumerate(self._units):
            self._by_phone[unit.phone].append(number)
        self._frames = np.array([unit.frames for unit in self._units])
        self._semitones = np.array([unit.semitones for unit in self._units])
        self._neighbour_costs = functools.cache(self._costs_beside)

    def choose(self, segments: Sequence[Segment], semitones: Floats) -> list[Halves | None]:
        """The cheapest sequence for segments at these pitches; None where there is no unit."""
        if self._by_phone.keys().isdisjoint(segment.phone for segment in segments):
            return [None] * len(segments)
        options, links, totals = [_NONE], list[Ints](), np.zeros(1)
        for context, wanted in zip(in_context(segments), semitones, strict=True):
            for half in (0, 1):
                numbers, costs = self._candidates(*context, wanted, half)
                paths = totals + self._join_costs(options[-1], numbers, half)
                options.append(numbers)
                links.append(paths.argmin(axis=1))
                totals = paths.min(axis=1) + costs
        path, slot = [], totals.argmin()
        for numbers, link in zip(reversed(options), reversed(links), strict=False):
            path.append(numbers[slot])
            slot = link[slot]
        pairs = zip(path[::-2], path[-2::-2], strict=True)
        return [(self._units[a], self._units[b]) if a >= 0 else None for a, b in pairs]

    def sound(self, halves: Halves, duration_s: float) -> Sound:
        (start, middle, _), (_, resume, stop) = (unit.frames for unit in halves)
        tracks, frames = self._library.tracks, np.r_[start:middle, resume:stop]
        pitch_hz, phone, joined = tracks.pitch_hz[frames], halves[0].phone, middle - start
        voicing = np.outer(pitch_hz > 0, np.ones(VOICING.stop - VOICING.start))
        envelope_db, aperiodicity = tracks.envelope_db[frames], tracks.aperiodicity[frames]
        level_db, sway = self._level_db[frames], self._sway[frames]
        rows = as_rows(envelope_db, level_db, pitch_hz, sway, aperiodicity, voicing)
        if phone in SONORANTS and middle != resume:  # the step is spread over both (Macon 4.3)
            shares = np.r_[np.linspace(0, 0.5, joined), np.linspace(-0.5, 0, stop - resume)]
            rows[:, : LEVEL + 1] += shares[:, None] * (rows[joined] - rows[joined - 1])[: LEVEL + 1]

        own_s = len(rows) / FRAME_RATE
        edge_s = min(_EDGE_S, own_s / 3, duration_s / 3) * (phone in VOWELS)
        times_s = np.interp(
            (np.arange(len(rows)) + 0.5) / FRAME_RATE,
            (0, edge_s, own_s - edge_s, own_s),
            (0, edge_s, duration_s - edge_s, duration_s),
        )
        return Sound(times_s, rows)

    def _add(self, segments: list[Segment], span: slice) -> None:
        tracks = self._library.tracks
        pitch_hz, level_db = tracks.pitch_hz[span], tracks.relative_db[span]
        self._level_db[span] = against_vowels(level_db, vowel_frames(segments, len(level_db)))
        self._sway[span] = sway_of(pitch_hz)
        semitones = to_semitones(bridged(pitch_hz))
        for before, (phone, start_s, end_s), after in in_context(segments):
            start, stop = round(start_s * FRAME_RATE), round(end_s * FRAME_RATE)
            if phone == PAUSE or stop - start < _SHORTEST_FRAMES or stop > len(pitch_hz):
                continue
            sung = (pitch_hz[start:stop] > 0) & (level_db[start:stop] > -FLOOR_DB)
            if phone not in VOWELS or sung.mean() >= _VOICED_SHARE:
                middle = (start + stop) // 2
                frames = span.start + start, span.start + middle, span.start + stop
                self._units.append(Unit(before, phone, after, frames, semitones[middle]))

    def _candidates(
        self, before: str, segment: Segment, after: str, semitones: float, half: int
    ) -> tuple[Ints, Floats]:
        if segment.phone not in self._by_phone:
            return _NONE, np.zeros(1)
        numbers, *sides = self._neighbour_costs(before, segment.phone, after)
        own_s = (self._frames[numbers, 2] - self._frames[numbers, 0]) / FRAME_RATE
        doublings = np.log2(segment.duration_s / own_s)
        costs = sides[half] + _FAR_SIDE * sides[1 - half]
        costs += _SEMITONE * np.abs(self._semitones[numbers] - semitones)
        costs += np.maximum(_STRETCH * doublings, -_SQUEEZE * doublings)
        best = np.argsort(costs, kind="stable")[:_CANDIDATES]
        return numbers[best], costs[best]

    def _costs_beside(self, before: str, phone: str, after: str) -> tuple[Ints, Floats, Floats]:
        """The numbers of a phone's units, and what their neighbours on each side cost."""

        def cost(theirs: str, wanted: str, families: dict[str, str]) -> float:
            if families[theirs] != families[wanted]:
                return 1
            return _OTHER_NEIGHBOUR * (theirs != wanted)

        units = [self._units[number] for number in self._by_phone[phone]]
        return (
            np.array(self._by_phone[phone]),
            np.array([cost(unit.before, before, FAMILY_AT_END) for unit in units], float),
            np.array([cost(unit.after, after, FAMILY) for unit in units], float),
        )

    def _join_costs(self, last: Ints, numbers: Ints, half: int) -> Floats:
        """Shaped (numbers, last). To go on in the same take is free."""
        if last is _NONE or numbers is _NONE:
            return np.zeros((len(numbers), len(last)))
        stops, starts = self._frames[last, 2 - half], self._frames[numbers, half]
        mfcc, spread = self._library.tracks.mfcc, self._library.timbre.mfcc_spread[1]
        unrelated = np.sqrt(2) * np.linalg.norm(spread)
        steps = np.linalg.norm(mfcc[starts, None] - mfcc[stops], axis=2) / unrelated
        join = _JOIN_WITHIN if half else _JOIN_BETWEEN
        return join * (starts[:, None] != stops) + _STEP * steps
