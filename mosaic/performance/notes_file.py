"""Edits of single notes, and the JSON file that holds them.

An edit names its note by a span of the guide's time, so it outlasts a new analysis of the guide.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from pathlib import Path

from mosaic.errors import MosaicError, about
from mosaic.system.json_values import (
    JsonObject,
    number,
    objects,
    optional,
    parsed_object,
    required,
)
from mosaic.system.text import read_text

FORMAT = 1
MOST_EDITS = 30_000  # one for each note of the longest score
MOST_BYTES = 16 << 20

# Wide limits, which keep a damaged file from asking for unbounded time, memory or gain.
_LONGEST_S = 7200
_LONGEST_TEXT = 200
_RANGES = {
    "start_s": (0, _LONGEST_S),
    "end_s": (0, _LONGEST_S),
    "move_semitones": (-96, 96),
    "start_shift_s": (-600, 600),
    "end_shift_s": (-600, 600),
    "level_db": (-60, 24),
    "vibrato": (0, 4),
    "vibrato_cents": (0, 200),
}
_DRAWN_RANGE_SEMITONES = (-128, 256)

_OVERLAP_S = 0.005  # half a frame, which rounding may cause


@dataclass(frozen=True)
class NoteEdit:
    """Its span is one note, however the analysis or the score divides that time."""

    start_s: float
    end_s: float
    move_semitones: float = 0.0
    start_shift_s: float = 0.0
    end_shift_s: float = 0.0
    level_db: float = 0.0
    is_muted: bool = False
    vibrato: float = 1.0  # scales the note's own
    vibrato_cents: float = 0.0  # is added to it
    # Points of (time_s, MIDI number), before the note is moved or the guide is transposed.
    drawn: tuple[tuple[float, float], ...] = ()
    text: str | None = None  # a score's syllable; None leaves it as it is written


NoteEdits = tuple[NoteEdit, ...]  # in order of time, and never two at once


def read_note_edits(path: Path | None) -> NoteEdits:
    if path is None:
        return ()
    text = read_text(path, most_bytes=MOST_BYTES)
    with about(path):
        document = parsed_object(text, what="notes file", newest_format=FORMAT)
        return edits_from(document.get("notes"))


def notes_file_text(edits: Sequence[NoteEdit]) -> str:
    lines = ",\n".join(json.dumps(as_values(edit), ensure_ascii=True) for edit in edits)
    return f'{{"format": {FORMAT}, "notes": [\n{lines}\n]}}\n'


def as_values(edit: NoteEdit) -> JsonObject:
    """Without those that change nothing."""
    defaults = {each.name: each.default for each in fields(NoteEdit)}
    return {name: value for name, value in vars(edit).items() if value != defaults[name]}


def edits_from(listed: object) -> NoteEdits:
    edits = []
    for count, values in enumerate(objects(listed, "notes", MOST_EDITS), 1):
        with about(f"note {count}"):
            edits.append(_edit(values))
    edits.sort(key=lambda edit: edit.start_s)
    for last, edit in pairwise(edits):
        if edit.start_s < last.end_s - _OVERLAP_S:
            raise MosaicError(f"two notes overlap at {edit.start_s:g} s")
    return tuple(edits)


def _edit(values: JsonObject) -> NoteEdit:
    if unknown := values.keys() - {each.name for each in fields(NoteEdit)}:
        raise MosaicError(f"there is no value {min(unknown)[:40]!r}")
    given = {"start_s", "end_s", *values}
    numbers = {
        name: number(values.get(name), name, low, high)
        for name, (low, high) in _RANGES.items()
        if name in given
    }
    if numbers["end_s"] <= numbers["start_s"]:
        raise MosaicError("end_s must come after start_s")
    text = optional(values, "text", str)
    if text and len(text) > _LONGEST_TEXT:
        raise MosaicError(f"text is longer than the limit of {_LONGEST_TEXT} characters")
    points = required(values, "drawn", list) if "drawn" in values else []
    return NoteEdit(
        **numbers,
        is_muted=bool(optional(values, "is_muted", bool)),
        drawn=tuple(sorted(map(_point, points))),
        text=text,
    )


def _point(point: object) -> tuple[float, float]:
    if not isinstance(point, list) or len(point) != 2:
        raise MosaicError("drawn must be a list of [time_s, MIDI number]")
    time_s = number(point[0], "a drawn time", 0, _LONGEST_S)
    return time_s, number(point[1], "a drawn pitch", *_DRAWN_RANGE_SEMITONES)
