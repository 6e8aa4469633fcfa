"""The order in which bars are played: repeats, endings, D.C. and D.S., and the verse of each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from mosaic.errors import MosaicError
from mosaic.score.limits import MOST_PLAYED, MOST_TURNS


@dataclass
class Signs:
    """What one bar says about the order."""

    opens: bool = False
    closes: bool = False
    turns: int = 0  # of the repeat that it closes, where that is stated
    endings: frozenset[int] = frozenset()
    # Any of segno, coda, fine, to_coda, da_capo and dal_segno.
    jumps: set[str] = field(default_factory=set)
    verses: int = 0  # the highest that it has words for

    def __or__(self, other: "Signs") -> "Signs":
        return Signs(
            self.opens or other.opens,
            self.closes or other.closes,
            max(self.turns, other.turns),
            self.endings or other.endings,
            self.jumps | other.jumps,
            max(self.verses, other.verses),
        )


class Visit(NamedTuple):
    bar: int
    verse: int


def play_order(signs: Sequence[Signs], names: Sequence[str], verse: int | None) -> list[Visit]:
    """With a ``verse``, a repeat that has several is sung once, as for that one."""
    sections = list(_sections(signs))
    if sum(len(bars) * turns for bars, turns in sections) > MOST_PLAYED:
        raise too_much_played()
    first, again = list[int](), list[int]()
    for bars, turns in sections:
        is_strophic = verse and max(signs[bar].verses for bar in bars) > 1
        for turn in [min(verse or 1, turns)] if is_strophic else range(1, turns + 1):
            first += _played(signs, bars, turn)
        again += _played(signs, bars, turns)  # after a jump, repeats are not taken

    visits, counts = list[Visit](), Counter[int]()
    for bar in _with_jumps(signs, names, first, again):
        counts[bar] += 1
        turn = visits[-1].verse if signs[bar].endings and visits else counts[bar]
        visits.append(Visit(bar, verse or turn))
        if len(visits) > MOST_PLAYED:
            raise too_much_played()
    return visits


def too_much_played() -> MosaicError:
    return MosaicError(f"with its repeats, has more than the limit of {MOST_PLAYED} bars and notes")


def _sections(signs: Sequence[Signs]) -> Iterator[tuple[range, int]]:
    """Each stretch of bars that is repeated as one, or not at all, and its count of turns."""
    starts = [
        bar
        for bar, (last, this) in enumerate(pairwise(signs), 1)
        if not this.endings and (this.opens or last.closes or last.endings)
    ]
    for start, stop in pairwise([0, *starts, len(signs)]):
        inside = signs[start:stop]
        stated = max(max([each.turns, *each.endings]) for each in inside)
        if any(each.endings for each in inside):
            turns = max(stated, 2)
        else:
            turns = stated or max(2, *(min(each.verses, MOST_TURNS) for each in inside))
        yield range(start, stop), turns if any(each.closes for each in inside) else 1


def _played(signs: Sequence[Signs], bars: range, turn: int) -> list[int]:
    is_repeated = any(signs[bar].closes for bar in bars)  # or the endings belong to a jump
    return [b for b in bars if not (is_repeated and signs[b].endings) or turn in signs[b].endings]


def _with_jumps(
    signs: Sequence[Signs], names: Sequence[str], first: list[int], again: list[int]
) -> Iterator[int]:
    last_places, place = {bar: place for place, bar in enumerate(first)}, 0
    while place < len(first):
        yield (bar := first[place])
        place += 1
        if not signs[bar].jumps & {"da_capo", "dal_segno"} or last_places[bar] >= place:
            continue
        target = 0
        if "da_capo" not in signs[bar].jumps:
            target = _find(signs, "segno", range(bar, -1, -1))
            if target < 0:
                raise MosaicError(f"{names[bar]}: has a D.S., but no bar before it has the sign")
        coda = _find(signs, "coda", range(bar + 1, len(signs)))
        for repeated in (each for each in again if target <= each <= bar):
            yield repeated
            if "fine" in signs[repeated].jumps:
                return
            # The first of two coda signs says "to coda".
            if signs[repeated].jumps & {"to_coda", "coda"}:
                while coda >= 0 and place < len(first) and first[place] < coda:
                    place += 1
                if coda >= 0 or "to_coda" in signs[repeated].jumps:
                    break


def _find(signs: Sequence[Signs], jump: str, bars: range) -> int:
    return next((bar for bar in bars if jump in signs[bar].jumps), -1)
