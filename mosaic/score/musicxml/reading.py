"""MusicXML as a Score: the written bars, played in order against one clock."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mosaic.errors import MosaicError
from mosaic.score.clock import NO_TEMPO, Clock
from mosaic.score.limits import check_parts, check_played
from mosaic.score.musicxml.bars import read_bars
from mosaic.score.musicxml.dynamics import level_curve
from mosaic.score.musicxml.file import read_tree
from mosaic.score.musicxml.lines import VoiceLine, lines_of, words_of
from mosaic.score.musicxml.record import Bar, Lyric, Signs
from mosaic.score.musicxml.repeats import Visit, play_order
from mosaic.score.musicxml.tempo import PlayedBar, clock_of
from mosaic.score.record import Part, Score, ScoreNote, one_line
from mosaic.system.remarks import Remarks

_VOCAL_PROGRAMS = ("53", "54", "55")  # General MIDI's three voices, counted from 1
_NO_LYRIC = Lyric("", False)
_TIED_GAP_S = 1e-3  # allows for rounded durations, as in triplets


class _WrittenPart(NamedTuple):
    listing: Element  # its entry in the list of parts
    bars: list[Bar]
    lines: list[VoiceLine]
    remarks: Remarks


class _Timeline(NamedTuple):
    visits: Sequence[Visit]
    start_beats: Sequence[float]  # of each visit, and then of the end
    clock: Clock
    verse_count: int


def read_musicxml(data: bytes, verse: int | None, rubato: bool) -> Score:
    remarks = Remarks()
    written = list(_written_parts(read_tree(data), remarks))
    if not written:
        return Score((), 0)
    line_count = sum(max(len(part.lines), 1) for part in written)
    check_played(line_count * max(len(part.bars) for part in written))
    columns = [list(filter(None, bars)) for bars in zip_longest(*(part.bars for part in written))]
    signs = [_signs_of_all(column) for column in columns]
    verse_count = max(1, *(each.verses for each in signs))
    if verse and verse > verse_count:
        raise MosaicError(f"has no verse {verse}; the last is {verse_count}")

    visits = play_order(signs, [column[0].place for column in columns], verse, remarks)
    sizes = [line_count + sum(bar.size for bar in column) for column in columns]
    check_played(sum(sizes[visit.bar] for visit in visits))
    timeline = _timeline(columns, visits, verse_count, rubato)
    if not any(bar.tempos for column in columns for bar in column):
        remarks.add(NO_TEMPO)
    if not verse and verse_count > max((visit.verse for visit in visits), default=1):
        remarks.add(f"has {verse_count} verses, and no repeat for them all; --verse picks one")

    starts_s = list(map(timeline.clock.seconds, timeline.start_beats))
    numbers = (columns[visit.bar][0].number for visit in visits)
    parts = tuple(part for each in written for part in _sung_parts(each, timeline))
    return Score(parts, starts_s[-1], remarks.lines(), tuple(zip(starts_s, numbers, strict=False)))


def _written_parts(root: Element, remarks: Remarks) -> Iterator[_WrittenPart]:
    listings = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    measures_by_part = _measures(root)
    check_parts(len(measures_by_part))
    for key, measures in measures_by_part.items():
        if measures:
            own_remarks = Remarks()
            bars = read_bars(measures, own_remarks, remarks)
            listing = listings.get(key, Element("score-part"))
            yield _WrittenPart(listing, bars, lines_of(bars), own_remarks)


def _measures(root: Element) -> dict[str | None, list[Element]]:
    by_part = defaultdict[str | None, list[Element]](list)
    if root.tag == "score-partwise":
        for part in root.iterfind("part"):
            by_part[part.get("id")] += part.findall("measure")
    elif root.tag == "score-timewise":
        for measure in root.iterfind("measure"):
            for part in measure.iterfind("part"):
                by_part[part.get("id")].append(part)
                part.set("number", measure.get("number", ""))
    else:
        raise MosaicError(f"is XML, but no MusicXML score: it begins with <{root.tag[:40]}>")
    return by_part


def _signs_of_all(column: Sequence[Bar]) -> Signs:
    """Often only the top part has the endings and the jumps."""
    signs = Signs()
    for bar in column:
        signs.add(bar.signs)
    return signs


def _timeline(
    columns: list[list[Bar]], visits: Sequence[Visit], verse_count: int, rubato: bool
) -> _Timeline:
    lengths = [max(bar.beats for bar in column) or column[0].signature_beats for column in columns]
    start_beats = list(accumulate((lengths[visit.bar] for visit in visits), initial=0.0))
    played = [
        PlayedBar(start_beat, visit.bar, columns[visit.bar])
        for visit, start_beat in zip(visits, start_beats, strict=False)
    ]
    return _Timeline(visits, start_beats, clock_of(played, columns, rubato), verse_count)


def _sung_parts(written: _WrittenPart, timeline: _Timeline) -> Iterator[Part]:
    name = " ".join(written.listing.findtext("part-name", "").split())
    is_vocal = written.listing.findtext("*/instrument-sound", "").startswith("voice")
    is_vocal |= written.listing.findtext("*/midi-program", "").strip() in _VOCAL_PROGRAMS
    marks = [
        (timeline.clock.seconds(start_beat + beat), mark)
        for visit, start_beat in _visits_within(timeline, len(written.bars))
        for beat, mark in written.bars[visit.bar].dynamics
    ]
    expression_db = level_curve(marks)
    for count, line in enumerate(written.lines or [[]], 1):
        yield Part(
            f"{name} {count}" if len(written.lines) > 1 else name,
            _notes(line, written.bars, timeline),
            is_vocal,
            expression_db=expression_db,
            remarks=written.remarks.lines(),
        )


def _visits_within(timeline: _Timeline, bar_count: int) -> Iterator[tuple[Visit, float]]:
    """A part may end before the others."""
    for visit, start_beat in zip(timeline.visits, timeline.start_beats, strict=False):
        if visit.bar < bar_count:
            yield visit, start_beat


def _notes(line: VoiceLine, bars: list[Bar], timeline: _Timeline) -> tuple[ScoreNote, ...]:
    words_of_verse = functools.cache(functools.partial(words_of, line))
    seconds = timeline.clock.seconds
    notes = list[ScoreNote]()
    is_tied = False
    for visit, bar_beat in _visits_within(timeline, len(line)):
        # Every turn after the last verse has the same words.
        words = words_of_verse(min(visit.verse, timeline.verse_count + 1))
        place = bars[visit.bar].place
        for written in line[visit.bar]:
            if written.turns and visit.verse not in written.turns:
                continue
            start_beat = bar_beat + written.beat
            end_s = seconds(start_beat + written.beats * written.sounded_share)
            text, joins = words.get(id(written), _NO_LYRIC)
            note = ScoreNote(
                seconds(start_beat), end_s, written.semitones, text, joins, written.accent_db, place
            )
            if is_tied and _goes_on(notes[-1], note):
                notes[-1] = notes[-1]._replace(end_s=end_s)
            else:
                notes.append(note)
            is_tied = written.is_tied_on
    return one_line(notes)


def _goes_on(tied: ScoreNote, note: ScoreNote) -> bool:
    """A tie into an ending that is skipped, or onto a new syllable, ties nothing."""
    is_touching = note.start_s - tied.end_s < _TIED_GAP_S
    return is_touching and not note.text and note.semitones == tied.semitones
