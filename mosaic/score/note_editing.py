"""The edits of notes that change a score itself: splits, joins, syllables and mutes.

Their pitch, level and timing are edited afterwards, in the performance, as a recording's are.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from mosaic.diction.phones import Syllable
from mosaic.dsp.frames import frames_between
from mosaic.performance.notes import SungNote
from mosaic.performance.notes_file import NoteEdit, NoteEdits
from mosaic.score.record import Part, ScoreNote, Song

_ROUNDING_S = 0.011  # an edit's times are rounded to frames


class Verse(NamedTuple):
    """One reading of a part."""

    notes: Sequence[ScoreNote]
    bars: Sequence[tuple[float, str]]  # as a Score has them


def score_edits(edits: Sequence[NoteEdit], part: Part) -> NoteEdits:
    """Only what the functions here act on, so that a change of anything else can be seen."""
    spans = {_frames(note.start_s, note.end_s) for note in part.notes}
    return tuple(
        NoteEdit(edit.start_s, edit.end_s, is_muted=edit.is_muted, text=edit.text)
        for edit in edits
        if edit.is_muted or edit.text is not None or _frames(edit.start_s, edit.end_s) not in spans
    )


def notes_of(song: Song) -> list[SungNote]:
    """Its notes as spans of the performance's frames."""
    spans = ((frames_between(note.start_s, note.end_s), note.semitones) for note in song.part.notes)
    return [
        SungNote(frames, semitones) for frames, semitones in spans if frames.stop > frames.start
    ]


def with_edited_notes(part: Part, edits: Sequence[NoteEdit]) -> Part:
    """Each edit's span becomes one note, with the pitch of the first that it covers."""
    notes = list(part.notes)
    for edit in edits:
        first = bisect_left(notes, edit.start_s + _ROUNDING_S, key=lambda note: note.end_s)
        stop = bisect_left(notes, edit.end_s - _ROUNDING_S, key=lambda note: note.start_s)
        if first < stop:
            notes[first:stop] = _as_one_note(notes[first:stop], edit)
    return replace(part, notes=tuple(notes))


def without_muted_notes(song: Song, edits: Sequence[NoteEdit]) -> Song:
    """The words are pronounced by now, so the rest of a word keeps its sound."""
    muted = [edit for edit in edits if edit.is_muted]
    notes = []
    setting = []
    held: list[Syllable] = []  # the vowel of a muted note, for a melisma that goes on after it
    for note, syllables in zip(song.part.notes, song.setting, strict=True):
        middle_s = (note.start_s + note.end_s) / 2
        nearest = bisect_left(muted, middle_s, key=lambda edit: edit.end_s)
        if nearest < len(muted) and muted[nearest].start_s <= middle_s:
            held = [each._replace(onset=()) for each in syllables[-1:]] or held
        else:
            notes.append(note)
            setting.append(syllables or held)
            held = []
    return Song(replace(song.part, notes=tuple(notes)), setting)


def carried_over(edits: Sequence[NoteEdit], old: Verse, new: Verse) -> NoteEdits:
    """The edits on the same written notes of another verse, without the old verse's syllables."""
    new_notes = dict(zip(_written_places(new), new.notes, strict=True))
    old_places = list(_written_places(old))
    carried = dict[float, NoteEdit]()
    for edit in edits:
        number = bisect_left(old.notes, edit.start_s + _ROUNDING_S, key=lambda note: note.end_s)
        if number == len(old.notes):
            continue
        place, count, _ = old_places[number]
        if note := new_notes.get(old_places[number]) or new_notes.get((place, count, 0)):
            moved = _shifted(edit, note.start_s - old.notes[number].start_s)
            carried.setdefault(moved.start_s, moved)
    kept = list[NoteEdit]()
    for _, edit in sorted(carried.items()):
        if not kept or edit.start_s >= kept[-1].end_s:
            kept.append(edit)
    return tuple(kept)


def _frames(start_s: float, end_s: float) -> tuple[int, int]:
    span = frames_between(start_s, end_s)
    return span.start, span.stop


def _as_one_note(covered: Sequence[ScoreNote], edit: NoteEdit) -> Iterator[ScoreNote]:
    """The note, and whatever the span leaves of the first and the last that it covers."""
    first = covered[0]
    last = covered[-1]
    is_cut_before = edit.start_s > first.start_s + _ROUNDING_S
    is_cut_after = edit.end_s < last.end_s - _ROUNDING_S
    start_s = edit.start_s if is_cut_before else first.start_s
    end_s = edit.end_s if is_cut_after else last.end_s
    starting_inside = covered[1:] if is_cut_before else covered
    worded = [note for note in starting_inside if note.text]
    text = "".join(note.text if note.joins else f"{note.text} " for note in worded).strip()
    joins = bool(worded) and worded[-1].joins
    if edit.text is not None:
        text = edit.text.strip()
        joins = False  # a hyphen in the text says so, if the word goes on

    if is_cut_before:
        yield first._replace(end_s=start_s)
        first = _remainder(first, start_s)
    yield first._replace(end_s=end_s, text=text, joins=joins)
    if is_cut_after:
        yield _remainder(last, end_s)


def _remainder(note: ScoreNote, start_s: float) -> ScoreNote:
    return note._replace(start_s=start_s, text="", joins=False, pitch_points=(), vibrato=None)


def _written_places(verse: Verse) -> Iterator[tuple[str, int, int]]:
    """For each note: its bar, its count in that bar, and how often the bar was sung before."""
    turns = Counter[str]()
    bar_starts_s = [start_s for start_s, _ in verse.bars]

    def bar_of(note: ScoreNote) -> tuple[str, int]:
        return note.place, bisect_left(bar_starts_s, note.start_s + _ROUNDING_S)

    for (place, _), notes in groupby(verse.notes, key=bar_of):
        for count, _ in enumerate(notes):
            yield place, count, turns[place]
        turns[place] += 1


def _shifted(edit: NoteEdit, shift_s: float) -> NoteEdit:
    def later(time_s: float) -> float:
        return max(round(time_s + shift_s, 2), 0)

    drawn = tuple((later(time_s), pitch) for time_s, pitch in edit.drawn)
    return replace(
        edit, start_s=later(edit.start_s), end_s=later(edit.end_s), drawn=drawn, text=None
    )
