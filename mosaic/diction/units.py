"""A labelled singer's own phones, chosen by context, pitch and length (Bonada 3.4, Macon 5.3.3)."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosaic.analysis.frames import FRAME_RATE, to_semitones
from mosaic.analysis.tracks import bridged
from mosaic.diction.labelled import segments_of, vowel_frames
from mosaic.diction.phones import FAMILY, FAMILY_AT_END, PAUSE, VOWELS, Segment, in_context
from mosaic.diction.rows import VOICING, Sound, against_vowels, as_rows
from mosaic.library.record import FLOOR_DB, MARGIN_FRAMES, Library
from mosaic.system.arrays import Floats, Ints

# Costs, where a neighbour of the wrong family is 1.
_OTHER_NEIGHBOUR = 0.4  # of the right family
_SEMITONE = 0.08
_STRETCH = 0.6  # for each doubling
_SQUEEZE = 0.25  # for each halving
_JOIN = 0.4
_CANDIDATES = 12

_SHORTEST_FRAMES = 2
_VOICED_SHARE = 0.6  # a vowel with less was whispered, or is labelled in the wrong place
_EDGE_S = 0.05  # of a vowel, at each end, is not stretched


class Unit(NamedTuple):
    before: str
    phone: str
    after: str
    frames: slice  # of the library
    semitones: float


class Inventory:
    """The labelled phones of a library, which may be none."""

    def __init__(self, library: Library) -> None:
        self._tracks, self.units = library.tracks, list[Unit]()
        self._level_db = np.zeros(len(library.usable), np.float32)
        for take, start in zip(library.takes, library.take_starts.tolist(), strict=False):
            if take.labels:
                span = slice(start + MARGIN_FRAMES, start + take.frame_count - MARGIN_FRAMES)
                self._add(segments_of(take.labels), span)
        self._by_phone = defaultdict(list)
        for number, unit in enumerate(self.units):
            self._by_phone[unit.phone].append(number)
        self._costs = functools.cache(self._context_costs)

    def _add(self, segments: list[Segment], span: slice) -> None:
        pitch_hz, level_db = self._tracks.pitch_hz[span], self._tracks.relative_db[span]
        self._level_db[span] = against_vowels(level_db, vowel_frames(segments, len(level_db)))
        semitones = to_semitones(bridged(pitch_hz))
        for before, (phone, start_s, end_s), after in in_context(segments):
            start, stop = round(start_s * FRAME_RATE), round(end_s * FRAME_RATE)
            if phone == PAUSE or stop - start < _SHORTEST_FRAMES or stop > len(pitch_hz):
                continue
            sung = (pitch_hz[start:stop] > 0) & (level_db[start:stop] > -FLOOR_DB)
            if phone not in VOWELS or sung.mean() >= _VOICED_SHARE:
                frames = slice(span.start + start, span.start + stop)
                self.units.append(
                    Unit(before, phone, after, frames, semitones[(start + stop) // 2])
                )

    def choose(self, segments: Sequence[Segment], semitones: Floats) -> list[Unit | None]:
        """The cheapest sequence, with None for a phone that the singer never sang.

        ``semitones`` is the pitch that is wanted in each segment.
        """
        options, links, totals = list[Ints](), list[Ints](), np.zeros(1)
        for (before, segment, after), wanted in zip(in_context(segments), semitones, strict=True):
            numbers, costs = self._candidates(before, segment, after, wanted)
            last = options[-1] if options else np.array([-2])
            paths = totals + _JOIN * (numbers[:, None] != last + 1)
            options.append(numbers)
            links.append(paths.argmin(axis=1))
            totals = paths.min(axis=1) + costs
        chosen, slot = list[Unit | None](), totals.argmin()
        for numbers, link in zip(reversed(options), reversed(links), strict=True):
            chosen.append(self.units[numbers[slot]] if numbers[slot] >= 0 else None)
            slot = link[slot]
        return chosen[::-1]

    def sound(self, unit: Unit, duration_s: float) -> Sound:
        tracks, frames = self._tracks, unit.frames
        voicing = np.repeat(tracks.pitch_hz[frames, None] > 0, VOICING.stop - VOICING.start, 1)
        rows = as_rows(
            tracks.envelope_db[frames],
            self._level_db[frames],
            tracks.pitch_hz[frames],
            tracks.aperiodicity[frames],
            voicing,
        )
        own_s = len(rows) / FRAME_RATE
        edge_s = min(_EDGE_S, own_s / 3, duration_s / 3) * (unit.phone in VOWELS)
        times_s = np.interp(
            (np.arange(len(rows)) + 0.5) / FRAME_RATE,
            (0, edge_s, own_s - edge_s, own_s),
            (0, edge_s, duration_s - edge_s, duration_s),
        )
        return Sound(times_s, rows)

    def _candidates(
        self, before: str, segment: Segment, after: str, semitones: float
    ) -> tuple[Ints, Floats]:
        if segment.phone not in self._by_phone:
            return np.array([-2]), np.zeros(1)
        numbers, costs, own_semitones, own_s = self._costs(before, segment.phone, after)
        doublings = np.log2(segment.duration_s / own_s)
        costs = costs + _SEMITONE * np.abs(own_semitones - semitones)
        costs += np.maximum(_STRETCH * doublings, -_SQUEEZE * doublings)
        best = np.argsort(costs, kind="stable")[:_CANDIDATES]
        return numbers[best], costs[best]

    def _context_costs(
        self, before: str, phone: str, after: str
    ) -> tuple[Ints, Floats, Floats, Floats]:
        """The numbers of a phone's units, the cost of their neighbours, their pitch and length."""

        def cost(theirs: str, wanted: str, families: dict[str, str]) -> float:
            return (
                _OTHER_NEIGHBOUR * (theirs != wanted) if families[theirs] == families[wanted] else 1
            )

        units = [self.units[number] for number in self._by_phone[phone]]
        return (
            np.array(self._by_phone[phone]),
            np.array(
                [
                    cost(u.before, before, FAMILY_AT_END) + cost(u.after, after, FAMILY)
                    for u in units
                ]
            ),
            np.array([unit.semitones for unit in units]),
            np.array([unit.frames.stop - unit.frames.start for unit in units]) / FRAME_RATE,
        )
