"""A studio project: everything that decides the sound. The page, the disk and a project file all
hold it in the same JSON.

It names no path. A file is known by a key that is made from its content.
"""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from mosaic.audio.limits import BACKING_RANGE_DB, LONGEST_FILE_S
from mosaic.errors import MosaicError, about
from mosaic.performance.notes_file import NoteEdits, as_values, edits_from
from mosaic.settings import Settings, model_names
from mosaic.studio.temporary import plain_name
from mosaic.system.json_values import JsonObject, number, objects, optional, required
from mosaic.system.text import printable

FORMAT = 1
MOST_BYTES = 32 << 20  # of its JSON
MOST_BACKING_TRACKS = 16  # more than any separator gives
FILE_KEY = re.compile(r"[0-9a-f]{32}(\.[a-z0-9]{1,9})?")

_MOST_NOTE_LAYERS = 200  # pairs of a part and a verse; no real score has as many
_LONGEST_NAME = 120  # leaves room in a file's name for what saving adds


class KeptFile(NamedTuple):
    key: str
    name: str  # what the user calls it, which is only ever text


class GuideChoice(NamedTuple):
    """A file or a text, and for a score what is sung of it."""

    file: KeptFile | None
    text: str | None = None
    part: int | None = None
    verse: int | None = None
    lyrics: str | None = None

    @property
    def layer(self) -> str:
        """Each part and verse has its own edits, since its notes lie elsewhere."""
        return f"{self.part or ''}/{self.verse or ''}"


class BackingTrack(NamedTuple):
    file: KeptFile
    level_db: float
    is_muted: bool
    is_solo: bool  # only while listening; the saved mix does not heed it


@dataclass(frozen=True)
class Project:
    name: str
    guide: GuideChoice
    table: KeptFile | None  # a performance file, which the notes' edits lie on top of
    backing: tuple[BackingTrack, ...]
    voice: str | None  # a library's name; None is the singer's own voice
    voice_digest: str | None  # tells a saved voice from another of its name
    preset: str  # a shipped model's name
    changes: JsonObject  # the settings that differ from the preset
    notes: dict[str, NoteEdits]  # by the guide's layer
    loop_s: tuple[float, float] | None

    @property
    def edits(self) -> NoteEdits:
        return self.notes.get(self.guide.layer, ())

    @property
    def files(self) -> list[KeptFile]:
        listed = [self.guide.file, self.table, *(track.file for track in self.backing)]
        return [each for each in listed if each]


def project_from(values: JsonObject) -> Project:
    preset = values.get("preset")
    if not isinstance(preset, str) or preset not in model_names():  # and so never a path
        raise MosaicError(f"the preset must be one of {', '.join(model_names())}")
    changes = optional(values, "changes", dict) or {}
    Settings.load(preset, **(changes | {"encoder": "off"}))
    tracks = objects(values.get("backing", []), "backing tracks", MOST_BACKING_TRACKS)
    voice = optional(values, "voice", str)
    return Project(
        name=project_name(optional(values, "name", str) or ""),
        guide=guide_from(required(values, "guide", dict)),
        table=_file(optional(values, "table", dict)),
        backing=tuple(map(_track, tracks)),
        voice=None if voice is None else printable(voice)[: 2 * _LONGEST_NAME],
        voice_digest=optional(values, "voice_digest", str),
        preset=preset,
        changes=changes,
        notes=_layers(optional(values, "notes", dict) or {}),
        loop_s=_loop(optional(values, "loop_s", list)),
    )


def project_values(project: Project) -> JsonObject:
    notes = {layer: list(map(as_values, edits)) for layer, edits in project.notes.items()}
    return vars(project) | {
        "format": FORMAT,
        "guide": record_values(project.guide),
        "table": project.table and project.table._asdict(),
        "backing": list(map(record_values, project.backing)),
        "notes": notes,
    }


def record_values(record: GuideChoice | BackingTrack) -> JsonObject:
    return record._asdict() | {"file": record.file and record.file._asdict()}


def project_name(text: str) -> str:
    return printable(text.strip())[:_LONGEST_NAME] or "Untitled"


def guide_from(values: JsonObject) -> GuideChoice:
    guide = GuideChoice(
        _file(optional(values, "file", dict)),
        optional(values, "text", str),
        optional(values, "part", int),
        optional(values, "verse", int),
        optional(values, "lyrics", str),
    )
    if (guide.file is None) == (guide.text is None):
        raise MosaicError("the guide must be either a file or a text")
    return guide


def _file(values: JsonObject | None) -> KeptFile | None:
    return None if values is None else _required_file(values)


def _required_file(values: JsonObject) -> KeptFile:
    key = required(values, "key", str)
    if not FILE_KEY.fullmatch(key):
        raise MosaicError("a file must be named by its key, and never by a path")
    return KeptFile(key, plain_name(required(values, "name", str)))


def _track(values: JsonObject) -> BackingTrack:
    return BackingTrack(
        _required_file(required(values, "file", dict)),
        number(values.get("level_db", 0), "a backing track's level", *BACKING_RANGE_DB),
        bool(optional(values, "is_muted", bool)),
        bool(optional(values, "is_solo", bool)),
    )


def _layers(values: JsonObject) -> dict[str, NoteEdits]:
    if len(values) > _MOST_NOTE_LAYERS:
        raise MosaicError(f"has edits for over the limit of {_MOST_NOTE_LAYERS} parts and verses")
    with about("the notes"):
        return {layer: edits_from(listed) for layer, listed in values.items()}


def _loop(times_s: list[Any] | None) -> tuple[float, float] | None:
    if times_s is None:
        return None
    if len(times_s) != 2:
        raise MosaicError("the loop must be two times in seconds")
    start_s, end_s = (number(each, "a time of the loop", 0, LONGEST_FILE_S + 1) for each in times_s)
    return start_s, end_s
