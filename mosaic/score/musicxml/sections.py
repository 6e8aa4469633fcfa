"""Pairing repeat signs and endings into the sections that are played more than once."""

from collections.abc import Sequence
from dataclasses import dataclass

from mosaic.score.limits import check_played
from mosaic.score.musicxml.record import Signs
from mosaic.system.remarks import Remarks


@dataclass(frozen=True, eq=False)
class Section:
    bars: range
    last_bars: range  # its endings, or else the bar that closes it
    turns: int
    last_repeated_turn: int  # the last that a repeat sign leads to; jumps lead to any later ones
    leaving_turn: int  # the one that is played after a D.C. or a D.S.
    verses: int
    repeats_after_jump: bool


def find_sections(signs: Sequence[Signs], places: Sequence[str], remarks: Remarks) -> list[Section]:
    """In the order in which they close, so an inner one comes before the one around it."""
    _extend_short_endings(signs)
    jump_bars = (n for n, each in enumerate(signs) if each.jumps.keys() & {"da_capo", "dal_segno"})
    last_jump_bar = max(jump_bars, default=-1)
    sections = []
    open_starts = list[int]()
    implied_start = 0  # for a repeat that has no opening sign
    spanned_count = 0
    bar = 0
    while bar < len(signs):
        if signs[bar].opens:
            open_starts.append(bar)
        if not (signs[bar].closes or signs[bar].endings):
            bar += 1
            continue
        last_bars = range(bar, _end_of_endings(signs, bar))
        if any(signs[each].closes for each in last_bars):
            start = open_starts.pop() if open_starts else implied_start
            sections.append(_section(signs, start, last_bars))
            spanned_count += last_bars.stop - start
        elif last_jump_bar >= bar:
            sections.append(_section(signs, implied_start, last_bars))
        else:
            remarks.add("has endings, but no repeat or jump; all are sung", places[bar])
        check_played(spanned_count)
        open_starts += [each for each in last_bars[1:] if signs[each].opens]
        implied_start = last_bars.stop
        bar = last_bars.stop
    return sections


def _extend_short_endings(signs: Sequence[Signs]) -> None:
    """A bracket is often drawn over only the first bar of a long ending."""
    last_ending = None
    for bar, each in enumerate(signs):
        is_later_ending = each.endings and 1 not in each.endings and signs[bar - 1].closes
        if is_later_ending and last_ending is not None:
            for between in signs[last_ending + 1 : bar]:
                between.endings = signs[last_ending].endings
        if each.endings:
            last_ending = bar
        elif each.opens:
            last_ending = None


def _end_of_endings(signs: Sequence[Signs], first: int) -> int:
    """The bar after a row of endings. A number that comes again begins another row."""
    seen = set(signs[first].endings)
    bar = first + 1
    while seen and bar < len(signs) and signs[bar].endings:
        goes_on = signs[bar].endings == signs[bar - 1].endings and not signs[bar - 1].closes
        if not goes_on and not seen.isdisjoint(signs[bar].endings):
            break
        seen |= signs[bar].endings
        bar += 1
    return bar


def _section(signs: Sequence[Signs], start: int, last_bars: range) -> Section:
    last = [signs[bar] for bar in last_bars]
    verses = max(each.verses for each in signs[start : last_bars.stop])
    stated_turns = max(each.turns for each in last)
    numbers = {number for each in last for number in each.endings}
    repeated = {number for each in last if each.closes for number in each.endings}
    if numbers:
        turns = max(2, *numbers)
        last_repeated_turn = min(max(repeated, default=0) + 1, turns)
    else:
        turns = stated_turns or max(2, verses)
        last_repeated_turn = turns
    leaving = (each for each in last if each.endings and each.jumps.keys() & {"fine", "to_coda"})
    return Section(
        range(start, last_bars.stop),
        last_bars,
        turns,
        last_repeated_turn,
        leaving_turn=max((max(each.endings) for each in leaving), default=turns),
        verses=verses,
        repeats_after_jump=any(each.repeats_after_jump for each in last),
    )
