"""What the studio sings: a recording, a score or a text. Each keeps its latest analyses."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from mosaic.audio.reading import Recording, read_audio
from mosaic.encoder.opening import open_encoder
from mosaic.errors import about
from mosaic.jobs.converting import Converting
from mosaic.jobs.runner import JobKind
from mosaic.jobs.saying import TYPED_TEXT, Saying
from mosaic.jobs.singing import Singing
from mosaic.library.record import Library
from mosaic.performance.csv_file import with_csv_file
from mosaic.performance.note_editing import EditedGuide, with_note_edits
from mosaic.performance.notes import SungNote, find_notes
from mosaic.performance.notes_file import NoteEdits
from mosaic.performance.record import Performance
from mosaic.score.note_editing import Verse, notes_of, score_edits, without_muted_notes
from mosaic.score.performer import performed
from mosaic.score.reading import read_score, sung_parts
from mosaic.score.record import ScoreNote
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.studio.project import GuideChoice
from mosaic.studio.temporary import with_newest
from mosaic.system.progress import Progress
from mosaic.system.score_files import is_score
from mosaic.system.text import printable

_MOST_KEPT = 2  # analyses, so that a switch and its way back are both quick


@dataclass(frozen=True, eq=False)
class Analysis:
    performance: Performance
    warnings: list[str]
    written_notes: tuple[ScoreNote, ...] = ()  # of a score
    known_notes: list[SungNote] | None = None
    _edited: dict[Hashable, EditedGuide] = field(default_factory=dict)

    @cached_property
    def _notes(self) -> list[SungNote]:
        return self.known_notes or find_notes(self.performance.pitch_hz)

    def edited(self, table: Path | None, edits: NoteEdits) -> EditedGuide:
        """The last is kept, since a slider moves far more often than a note."""
        if not (found := self._edited.get((table, edits))):
            guide = with_csv_file(self.performance, table)
            notes = find_notes(guide.pitch_hz) if table and not self.known_notes else self._notes
            found = with_note_edits(guide, edits, notes)
            self._edited.clear()
            self._edited[table, edits] = found
        return found


class CommandWords(NamedTuple):
    """Of the command that sings a guide."""

    verb: str
    argument: str
    flags: dict[str, str]


class Guide(ABC):
    kind: Literal["recording", "score", "text"]
    recording: Recording | None = None

    def __init__(self, choice: GuideChoice, path: Path) -> None:
        self.choice = choice
        self.path = path
        self._analyses: dict[Hashable, Analysis] = {}
        self._analysing = threading.Lock()  # the notes and the sound are asked for together

    @property
    def name(self) -> str:
        return self.choice.file.name if self.choice.file else str(TYPED_TEXT)

    def analysis(
        self, library: Library | None, settings: Settings, edits: NoteEdits, progress: Progress
    ) -> Analysis:
        with self._analysing:
            key = self._depends_on(library, settings, edits)
            if key not in self._analyses:
                progress("Analysing the guide", 0, 1)
                found = self._analyse(library, settings, edits)
                self._analyses = with_newest(self._analyses, key, found, _MOST_KEPT)
            return self._analyses[key]

    def facts(self) -> dict[str, Any]:
        """What the page shows of it."""
        return {"kind": self.kind, "parts": [], "bars": []}

    @abstractmethod
    def source(self, table: Path | None, notes: Path | None) -> JobKind: ...

    @abstractmethod
    def command_words(self) -> CommandWords: ...

    @abstractmethod
    def _depends_on(self, library: Any, settings: Settings, edits: NoteEdits) -> Hashable: ...

    @abstractmethod
    def _analyse(self, library: Any, settings: Settings, edits: NoteEdits) -> Analysis: ...


def open_guide(choice: GuideChoice, path: Path | None) -> Guide:
    if path is None:
        return TextGuide(choice, TYPED_TEXT)
    return ScoreGuide(choice, path) if is_score(path) else RecordedGuide(choice, path)


class RecordedGuide(Guide):
    kind = "recording"
    recording: Recording

    def __init__(self, choice: GuideChoice, path: Path) -> None:
        super().__init__(choice, path)
        self.recording = read_audio(path)

    @cached_property
    def all_channels(self) -> Recording:
        return read_audio(self.path, mono=False)

    def source(self, table: Path | None, notes: Path | None) -> JobKind:
        return Converting(performance=table, keeps_guide_samples=False, notes=notes)

    def command_words(self) -> CommandWords:
        return CommandWords("convert", self.name, {})

    def _depends_on(self, library: Any, settings: Settings, edits: NoteEdits) -> Hashable:
        return settings.stem, str(settings.encoder)

    def _analyse(self, library: Any, settings: Settings, edits: NoteEdits) -> Analysis:
        recording = self.recording
        whisper = open_encoder(settings)
        guide = analyse_guide(
            recording.samples, recording.rate, stem=settings.stem, whisper=whisper
        )
        return Analysis(guide, [recording.note] if recording.note else [])


class ScoreGuide(Guide):
    kind = "score"

    def __init__(self, choice: GuideChoice, path: Path) -> None:
        self._singing = Singing(choice.part, choice.verse, choice.lyrics)
        self._score = read_score(path, choice.verse)
        with about(path):
            self.part = sung_parts(self._score, choice.part)[0]
            self._is_usual_part = self.part is sung_parts(self._score, None)[0]
        numbers = (n for n, part in enumerate(self._score.parts, 1) if part is self.part)
        super().__init__(choice._replace(part=choice.part or next(numbers)), path)

    @property
    def verse(self) -> Verse:
        return Verse(self.part.notes, self._score.bars)

    def facts(self) -> dict[str, Any]:
        names = (f"{n} {part.name}".strip() for n, part in enumerate(self._score.parts, 1))
        bars = [(round(time_s, 3), printable(number)) for time_s, number in self._score.bars]
        return {"kind": self.kind, "parts": list(map(printable, names)), "bars": bars}

    def source(self, table: Path | None, notes: Path | None) -> JobKind:
        return replace(self._singing, performance=table, notes=notes)

    def command_words(self) -> CommandWords:
        part = None if self._is_usual_part else self.choice.part
        flags = {"part": part, "verse": self.choice.verse, "lyrics": self.choice.lyrics}
        given = {name: str(value) for name, value in flags.items() if value is not None}
        return CommandWords("sing", self.name, given)

    def _depends_on(self, library: Library, settings: Settings, edits: NoteEdits) -> Hashable:
        return library, settings.seed, score_edits(edits, self.part)

    def _analyse(self, library: Library, settings: Settings, edits: NoteEdits) -> Analysis:
        (song,), end_s, warnings = self._singing.songs(self._score, self.path, edits)
        # The transposition only steers the choice among labelled phones, and is a slider.
        settings = replace(settings, transpose="auto")
        guide = performed(without_muted_notes(song, edits), end_s, library, settings)
        return Analysis(guide, warnings, song.part.notes, notes_of(song))


class TextGuide(Guide):
    kind = "text"

    def source(self, table: Path | None, notes: Path | None) -> JobKind:
        return Saying(self.choice.text, table, notes)

    def command_words(self) -> CommandWords:
        return CommandWords("say", self.choice.text or "", {})

    def _depends_on(self, library: Library, settings: Settings, edits: NoteEdits) -> Hashable:
        return library, settings.seed

    def _analyse(self, library: Library, settings: Settings, edits: NoteEdits) -> Analysis:
        return Analysis(*Saying(self.choice.text).spoken(TYPED_TEXT, library, settings.seed))
