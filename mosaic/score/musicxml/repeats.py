"""The order in which bars are played: repeats, endings, D.C. and D.S., and the verse of each."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mosaic.score.limits import check_played
from mosaic.score.musicxml.record import Sign, SignKind, Signs
from mosaic.score.musicxml.sections import Section, find_sections
from mosaic.system.remarks import Remarks

_WITH_REPEATS = re.compile(r"\b(con rep|con rip|with rep)")
_JUMPS_BACK: tuple[SignKind, ...] = ("da_capo", "dal_segno")


class Visit(NamedTuple):
    bar: int
    verse: int


class _Replay(NamedTuple):
    """The bars that a D.C. or D.S. has played again."""

    jump_bar: int
    heeds_fine: bool
    coda_exits: tuple[SignKind, ...]  # the signs at which it may leave for the coda


def play_order(
    signs: Sequence[Signs], places: Sequence[str], verse: int | None, remarks: Remarks
) -> list[Visit]:
    """With a ``verse``, a repeat that has several is sung once, as for that one."""
    return _Player(signs, places, verse, remarks).play()


class _Player:
    """Reads through the bars as a musician does, counting the turns of each repeat."""

    def __init__(
        self, signs: Sequence[Signs], places: Sequence[str], verse: int | None, remarks: Remarks
    ) -> None:
        self._signs = signs
        self._places = places
        self._verse = verse
        self._remarks = remarks
        self._sections = find_sections(signs, places, remarks)
        # For each bar, the innermost section that it lies in.
        self._section_at = dict[int, Section]()
        self._steps = 0
        for section in reversed(self._sections):
            self._spend(len(section.bars))
            self._section_at |= dict.fromkeys(section.bars, section)
        self._owner_at = {bar: each for each in self._sections for bar in each.last_bars}
        self._turns = {section: self._first_turn(section) for section in self._sections}
        self._codas = [bar for bar, each in enumerate(signs) if "coda" in each.jumps]
        self._visit_counts = Counter[int]()
        self._jumped_from = set[int]()
        self._replay: _Replay | None = None

    def play(self) -> list[Visit]:
        visits = list[Visit]()
        bar = 0
        while bar < len(self._signs):
            self._spend(1)
            if self._replay and bar > self._replay.jump_bar:
                self._replay = None
            if not self._is_played(bar):
                bar += 1
                continue
            self._visit_counts[bar] += 1
            # An ending is played seldom, but goes on with the verse that led to it.
            is_ending = self._signs[bar].endings and visits
            verse = visits[-1].verse if is_ending else self._visit_counts[bar]
            visits.append(Visit(bar, self._verse or verse))
            bar = self._bar_after(bar)
        return visits

    def _spend(self, steps: int) -> None:
        self._steps += steps
        check_played(self._steps)

    def _is_sung_once(self, section: Section) -> bool:
        return bool(self._verse) and section.verses > 1

    def _first_turn(self, section: Section) -> int:
        return min(self._verse or 1, section.turns) if self._is_sung_once(section) else 1

    def _is_played(self, bar: int) -> bool:
        endings = self._signs[bar].endings
        section = self._owner_at.get(bar)
        return not (endings and section) or self._turns[section] in endings

    def _bar_after(self, bar: int) -> int:
        if self._replay and self._replay.heeds_fine and self._counts_now("fine", bar):
            return len(self._signs)
        if (coda := self._coda_after(bar)) is not None:
            self._replay = None
            return coda
        section = self._owner_at.get(bar)
        if section and self._signs[bar].closes and self._has_turns_left(section):
            self._turns[section] += 1
            self._restart_inside(section)
            return section.bars.start
        for kind in _JUMPS_BACK:
            if self._is_jump_due(kind, bar) and (target := self._target(kind, bar)) is not None:
                self._jump_back(bar, target, self._signs[bar].jumps[kind])
                return target
        return bar + 1

    def _has_turns_left(self, section: Section) -> bool:
        return self._turns[section] < section.turns and not self._is_sung_once(section)

    def _restart_inside(self, outer: Section) -> None:
        for bar in range(outer.bars.start, outer.last_bars.start):
            if (inner := self._owner_at.get(bar)) and inner.bars.start >= outer.bars.start:
                self._turns[inner] = self._first_turn(inner)

    def _counts_now(self, kind: SignKind, bar: int) -> bool:
        """Unless it says otherwise, a sign inside a repeat counts on the last turn through it."""
        sign = self._signs[bar].jumps.get(kind)
        if sign is None:
            return False
        if sign.turns:
            return self._visit_counts[bar] in sign.turns
        section = self._section_at.get(bar)
        if section is None or self._is_sung_once(section):
            return True
        if endings := self._signs[bar].endings:
            return self._turns[section] >= max(endings) or not self._signs[bar].closes
        return self._turns[section] >= section.last_repeated_turn

    def _is_jump_due(self, kind: SignKind, bar: int) -> bool:
        if not self._counts_now(kind, bar):
            return False
        if self._signs[bar].jumps[kind].turns:
            return True
        section = self._owner_at.get(bar)
        if section and self._signs[bar].endings and self._turns[section] < section.turns:
            return not self._is_sung_once(section)  # it leads to the next ending
        return bar not in self._jumped_from

    def _target(self, kind: SignKind, bar: int) -> int | None:
        if kind == "da_capo":
            return 0
        self._spend(bar)
        segnos = [each for each in range(bar + 1) if "segno" in self._signs[each].jumps]
        target = self._named("segno", self._signs[bar].jumps[kind].name, segnos[::-1])
        if target is None:
            cause = "has a D.S., but no bar before it has the sign; the jump is left out"
            self._remarks.add(cause, self._places[bar])
        return target

    def _named(self, kind: SignKind, name: str, bars: Sequence[int]) -> int | None:
        """The first of ``bars`` whose sign has that name, or else the first of them all."""
        named = (bar for bar in bars if name and self._signs[bar].jumps[kind].name == name)
        return next(named, bars[0] if bars else None)

    def _jump_back(self, bar: int, target: int, jump: Sign) -> None:
        self._spend(bar - target)
        self._jumped_from.add(bar)
        replayed = range(target, bar + 1)
        has_to_coda = any("to_coda" in self._signs[each].jumps for each in replayed)
        # Where nothing says "to coda", the first of two coda signs does.
        exits: tuple[SignKind, ...] = ("to_coda",) if has_to_coda else ("coda",)
        asks_for_fine = "fine" in jump.words and "coda" not in jump.words
        asks_for_coda = "coda" in jump.words and bisect_right(self._codas, bar) < len(self._codas)
        self._replay = _Replay(bar, not asks_for_coda, () if asks_for_fine else exits)
        sections = (self._section_at.get(each) or self._owner_at.get(each) for each in replayed)
        for section in dict.fromkeys(filter(None, sections)):
            self._turns[section] = self._turn_after_jump(section, jump)

    def _turn_after_jump(self, section: Section, jump: Sign) -> int:
        """Repeats are not taken again, but an ending that has not had its turn gets it."""
        if self._is_sung_once(section):
            return self._turns[section]
        if self._turns[section] < section.turns:
            return self._turns[section] + 1
        if section.repeats_after_jump or _WITH_REPEATS.search(jump.words):
            return 1
        return section.leaving_turn

    def _coda_after(self, bar: int) -> int | None:
        """Where the music goes on, if it leaves for a coda at the end of this bar."""
        jumps = self._signs[bar].jumps
        is_stated = "to_coda" in jumps and bool(jumps["to_coda"].turns)
        exits = self._replay.coda_exits if self._replay else ()
        exits = ("to_coda",) if is_stated else exits
        kind = next((kind for kind in exits if self._counts_now(kind, bar)), None)
        if kind is None:
            return None
        self._spend(len(self._codas))
        last_bar = self._replay.jump_bar if self._replay else bar
        coda = self._named("coda", jumps[kind].name, [each for each in self._codas if each > bar])
        if coda is not None and coda <= last_bar:
            if jumps[kind].name and self._signs[coda].jumps["coda"].name == jumps[kind].name:
                return None  # the coda of an earlier jump, which has been played
            coda = next((each for each in self._codas if each > last_bar), None)
        if coda is None and kind == "to_coda" and self._replay:
            return last_bar + 1  # a coda with no sign follows the jump
        return coda
