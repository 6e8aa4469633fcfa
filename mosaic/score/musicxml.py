"""MusicXML as a Score."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, zip_longest
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mosaic.errors import MosaicError
from mosaic.score.bars import Bar, Lyric, read_bars
from mosaic.score.dynamics import level_curve
from mosaic.score.limits import MOST_PLAYED
from mosaic.score.lines import Line, lines_of, words_of
from mosaic.score.record import USUAL_BPM, Clock, Note, Part, Score, one_line
from mosaic.score.repeats import Signs, Visit, play_order, too_much_played
from mosaic.score.xml_file import read_tree

_VOCAL_PROGRAMS = ("53", "54", "55")
_VERSE_NUMBER = re.compile(r"^\(?\d{1,2}[.)]\s*(?!\d)")


class _Played(NamedTuple):
    """The bars in the order of performance, with the beat at which each starts."""

    visits: Sequence[Visit]
    starts: Sequence[float]
    clock: Clock


def read_musicxml(data: bytes, verse: int | None) -> Score:
    root = read_tree(data)
    staves = {key: read_bars(measures) for key, measures in _measures(root).items() if measures}
    columns = [[bar for bar in column if bar] for column in zip_longest(*staves.values())]
    if not columns:
        return Score((), 0)
    signs = [functools.reduce(Signs.__or__, map(_with_verses, column)) for column in columns]
    verses = max(each.verses for each in signs)
    if verse and verse > max(verses, 1):
        raise MosaicError(f"has no verse {verse}; the last is {max(verses, 1)}")
    visits = play_order(signs, [column[0].name for column in columns], verse)
    sizes = [len(staves) + sum(len(bar.notes) for bar in column) for column in columns]
    if sum(sizes[bar] for bar, _ in visits) > MOST_PLAYED:
        raise too_much_played()

    lengths = [max(bar.beats for bar in column) or column[0].signature_beats for column in columns]
    starts = list(accumulate((lengths[bar] for bar, _ in visits), initial=0.0))
    tempos = list(_tempos(columns, visits, starts))
    played = _Played(visits, starts, Clock(tempos))
    listed = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    parts = [p for key, bars in staves.items() for p in _parts(listed.get(key), bars, played)]

    remarks = [] if tempos else [f"gives no tempo, so it is sung at {USUAL_BPM:g} beats a minute"]
    if not verse and verses > max(visit.verse for visit in visits):
        remarks.append(f"has {verses} verses, and no repeat for them all; --verse picks one")
    return Score(tuple(parts), played.clock.seconds(starts[-1]), tuple(remarks))


def _measures(root: Element) -> dict[str | None, list[Element]]:
    found = defaultdict[str | None, list[Element]](list)
    if root.tag == "score-partwise":
        for part in root.iterfind("part"):
            found[part.get("id")] += part.findall("measure")
    elif root.tag == "score-timewise":
        for measure in root.iterfind("measure"):
            for part in measure.iterfind("part"):
                found[part.get("id")].append(part)
                part.set("number", measure.get("number", ""))
    else:
        raise MosaicError(f"is XML, but no MusicXML score: it begins with <{root.tag[:40]}>")
    return found


def _with_verses(bar: Bar) -> Signs:
    return replace(bar.signs, verses=max((max(n.lyrics, default=0) for n in bar.notes), default=0))


def _tempos(
    columns: list[list[Bar]], visits: Sequence[Visit], starts: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """A bar that is jumped to takes up the tempo that it has on the page."""
    changes = [dict(sorted(each for bar in column for each in bar.tempos)) for column in columns]
    in_force = list(
        accumulate(changes, lambda bpm, new: new[max(new)] if new else bpm, initial=0.0)
    )
    for (bar, _), start in zip(visits, starts, strict=False):
        if in_force[bar]:
            yield start, in_force[bar]
        yield from ((start + beat, bpm) for beat, bpm in changes[bar].items())


def _parts(entry: Element | None, bars: list[Bar], played: _Played) -> Iterator[Part]:
    entry = Element("score-part") if entry is None else entry
    name = " ".join(entry.findtext("part-name", "").split())
    is_vocal = entry.findtext("*/instrument-sound", "").startswith("voice")
    is_vocal |= entry.findtext("*/midi-program", "").strip() in _VOCAL_PROGRAMS
    marks = [
        (played.clock.seconds(start + beat), mark)
        for (bar, _), start in zip(played.visits, played.starts, strict=False)
        for beat, mark in (bars[bar].marks if bar < len(bars) else ())
    ]
    for count, line in enumerate(lines := lines_of(bars), 1):
        own_name = f"{name} {count}" if len(lines) > 1 else name
        yield Part(own_name, _notes(line, bars, played), is_vocal, expression_db=level_curve(marks))


def _notes(line: Line, bars: list[Bar], played: _Played) -> tuple[Note, ...]:
    words = functools.cache(functools.partial(words_of, line))
    notes, is_tied = list[Note](), False
    for (bar, verse), start in zip(played.visits, played.starts, strict=False):
        for each in line[bar] if bar < len(line) else ():
            start_s = played.clock.seconds(start + each.beat)
            end_s = played.clock.seconds(start + each.beat + each.beats * each.sounded_share)
            text, joins = words(verse).get(id(each), Lyric("", False))
            note = Note(start_s, end_s, each.semitones, _VERSE_NUMBER.sub("", text), joins)
            if is_tied and _goes_on(notes[-1], note):
                notes[-1] = notes[-1]._replace(end_s=end_s)
            else:
                notes.append(note._replace(level_db=each.accent_db, place=bars[bar].name))
            is_tied = each.is_tied_on
    return one_line(notes)


def _goes_on(tied: Note, note: Note) -> bool:
    """A tie into an ending that is skipped, or onto a new syllable, ties nothing."""
    return not note.text and note.semitones == tied.semitones and note.start_s - tied.end_s < 1e-3
