"""What the studio sings: a recording, a score or a text. Each keeps its analysis."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from mosaic.analysis.frames import frames_between
from mosaic.audio.reading import Recording, read_audio
from mosaic.converting import Converting
from mosaic.encoder.opening import open_encoder
from mosaic.job import Source
from mosaic.library.record import Library
from mosaic.performance.notes import Note, find_notes
from mosaic.performance.record import Performance
from mosaic.score.performer import performed
from mosaic.score.reading import read_score
from mosaic.settings import Settings
from mosaic.singing import TYPED_TEXT, Saying, Singing
from mosaic.stems.guide import analyse_guide
from mosaic.studio.controls import SCORE_CHOICES
from mosaic.studio.shelf import Item, with_newest
from mosaic.system.progress import Progress
from mosaic.system.text import printable

_MOST_KEPT = 2  # analyses, so that a switch and its way back are both quick


@dataclass(frozen=True, eq=False)
class Analysed:
    performance: Performance
    notes: list[Note]
    words: list[str] = field(default_factory=list)  # one for each note, if there are any
    warnings: list[str] = field(default_factory=list)


class Words(NamedTuple):
    """Of the command that sings a guide."""

    command: str
    argument: str
    flags: dict[str, str]


class Guide(ABC):
    """``item`` is its file, if it has one."""

    item: Item | None = None
    recording: Recording | None = None

    def __init__(self) -> None:
        self._kept: dict[Hashable, Analysed] = {}

    @property
    def name(self) -> str:
        return self.item.name if self.item else str(TYPED_TEXT)

    @property
    def path(self) -> Path:
        return self.item.path if self.item else TYPED_TEXT

    def analysed(self, library: Library, settings: Settings, progress: Progress) -> Analysed:
        if (key := self._depends_on(library, settings)) not in self._kept:
            progress("Analysing the guide", 0, 1)
            found = self._analyse(library, settings)
            self._kept = with_newest(self._kept, key, found, _MOST_KEPT)
        return self._kept[key]

    @abstractmethod
    def facts(self) -> dict[str, Any]: ...

    @abstractmethod
    def source(self, performance: Path | None) -> Source: ...

    @abstractmethod
    def words(self) -> Words: ...

    @abstractmethod
    def _depends_on(self, library: Library, settings: Settings) -> Hashable: ...

    @abstractmethod
    def _analyse(self, library: Library, settings: Settings) -> Analysed: ...


class Recorded(Guide):
    recording: Recording

    def __init__(self, item: Item) -> None:
        super().__init__()
        self.item, self.recording = item, read_audio(item.path)

    def facts(self) -> dict[str, Any]:
        return {"kind": "recording"}

    def source(self, performance: Path | None) -> Source:
        return Converting(performance=performance, keeps_guide=False)

    def words(self) -> Words:
        return Words("convert", self.name, {})

    def _depends_on(self, library: Library, settings: Settings) -> Hashable:
        return settings.stem, str(settings.encoder)

    def _analyse(self, library: Library, settings: Settings) -> Analysed:
        recording = self.recording
        whisper = open_encoder(settings)
        guide = analyse_guide(
            recording.samples, recording.rate, stem=settings.stem, whisper=whisper
        )
        warnings = [recording.note] if recording.note else []
        return Analysed(guide, find_notes(guide.pitch_hz), warnings=warnings)


class Scored(Guide):
    def __init__(self, item: Item, singing: Singing) -> None:
        super().__init__()
        self.item, self._singing = item, singing
        score = read_score(item.path, singing.verse)
        self._songs, self._parts = singing.songs(score, item.path), score.parts
        self._chosen = {name: getattr(singing, name) for name in SCORE_CHOICES}

    def facts(self) -> dict[str, Any]:
        names = (f"{number} {part.name}".strip() for number, part in enumerate(self._parts, 1))
        return {"kind": "score", "parts": [printable(name) for name in names], **self._chosen}

    def source(self, performance: Path | None) -> Source:
        return replace(self._singing, performance=performance)

    def words(self) -> Words:
        return Words("sing", self.name, {name: str(v) for name, v in self._chosen.items() if v})

    def _depends_on(self, library: Library, settings: Settings) -> Hashable:
        return library, settings.seed

    def _analyse(self, library: Library, settings: Settings) -> Analysed:
        (song,), end_s, warnings = self._songs
        written = song.part.notes
        notes = [Note(frames_between(n.start_s, n.end_s), n.semitones) for n in written]
        words = [printable(note.text) for note in written]
        # The transposition only steers the choice among labelled phones, and is a slider.
        guide = performed(song, end_s, library, replace(settings, transpose="auto"))
        return Analysed(guide, notes, words, warnings)


class Typed(Guide):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def facts(self) -> dict[str, Any]:
        return {"kind": "text", "text": self._text}

    def source(self, performance: Path | None) -> Source:
        return Saying(self._text, performance)

    def words(self) -> Words:
        return Words("say", self._text, {})

    def _depends_on(self, library: Library, settings: Settings) -> Hashable:
        return library, settings.seed

    def _analyse(self, library: Library, settings: Settings) -> Analysed:
        guide, warnings = Saying(self._text).spoken(TYPED_TEXT, library, settings.seed)
        return Analysed(guide, find_notes(guide.pitch_hz), warnings=warnings)
