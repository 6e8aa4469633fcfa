"""A score through the pipeline: each part becomes a Performance, and is sung as a guide is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mosaic.diction.labelled import label_warnings
from mosaic.diction.phones import LANGUAGES, Language
from mosaic.diction.words import Doubts
from mosaic.dsp.frames import WIDE_RATE
from mosaic.errors import MosaicError, about
from mosaic.jobs.result import JobResult
from mosaic.library.record import Library
from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.record import Conversion
from mosaic.mixing.voices import spread
from mosaic.performance.csv_file import with_file
from mosaic.performance.note_editing import unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import NoteEdits, read_note_edits
from mosaic.pipeline import resing
from mosaic.score.lyrics import set_part
from mosaic.score.note_editing import notes_of, without_muted_notes
from mosaic.score.performer import performed
from mosaic.score.reading import read_score, sung_parts
from mosaic.score.record import Score, Song
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched


def check_settings(settings: Settings) -> None:
    settings.refuse_encoder("a score or a text", "it needs a recorded guide")


@dataclass(frozen=True)
class Singing:
    """Which words and parts of a score to sing."""

    part: str | int | None = None
    verse: int | None = None
    lyrics: str | None = None
    language: Language | None = None
    performance: Path | None = None  # for the first of the parts
    rubato: bool = False
    notes: Path | None = None  # likewise for the first part

    def __post_init__(self) -> None:
        if self.verse is not None and not (isinstance(self.verse, int) and self.verse > 0):
            raise MosaicError(f"the verse must be a whole number from 1, not {self.verse!r}")
        if self.language not in (None, *LANGUAGES):
            raise MosaicError(f"the language must be english or japanese, not {self.language!r}")

    def inputs(self, path: Path) -> list[Path]:
        return [each for each in (path, self.performance, self.notes) if each]

    def songs(
        self, score: Score, path: Path, edits: NoteEdits = ()
    ) -> tuple[list[Song], float, list[str]]:
        """The parts with their words, the second at which they all end, and any warnings.

        The first part is split, joined and worded as ``edits`` say.
        """
        doubts = Doubts()
        with about(path):
            parts = sung_parts(score, self.part)
            songs = [
                set_part(part, self.lyrics, self.language, doubts, () if number else edits)
                for number, part in enumerate(parts)
            ]
        end_s = max(score.end_s, *(song.part.end_s for song in songs))
        remarks = [*score.remarks, *(remark for part in parts for remark in part.remarks)]
        return songs, end_s, [*dict.fromkeys(remarks), *doubts.warnings()]

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = unwatched,
    ) -> JobResult:
        check_settings(settings)
        edits = read_note_edits(self.notes)
        score = read_score(path, self.verse, rubato=self.rubato)
        songs, end_s, warnings = self.songs(score, path, edits)
        warnings += [text for library in libraries for text in label_warnings(library)]
        leads = list[Conversion]()

        def voices() -> Iterator[Floats]:
            for number, song in enumerate(songs):
                singers = libraries[number % len(libraries) :: len(songs)]
                key = leads[0].key if leads else settings.tune  # all parts are in one key
                own = replace(settings, seed=(settings.seed + number) % 2**32, tune=key)
                progress("Performing the score", 0, 1)
                if number:
                    guide = performed(song, end_s, singers[0], own)
                else:
                    guide = performed(without_muted_notes(song, edits), end_s, singers[0], own)
                    guide = with_file(guide, self.performance)
                    warnings.extend(unused_edit_warnings(edits, guide))
                    guide = with_note_edits(guide, edits, notes_of(song)).performance
                conversion = resing(guide, singers, own, rate=rate or WIDE_RATE, progress=progress)
                if not leads:
                    leads.append(conversion)
                yield conversion.samples

        samples = spread(voices(), len(songs))
        if samples.ndim == 1 and str(self.part).casefold() == "all":
            samples = np.column_stack([samples, samples])
        lowered_db = leads[0].lowered_db + make_headroom(samples)
        return JobResult(replace(leads[0], samples=samples, lowered_db=lowered_db), warnings)
