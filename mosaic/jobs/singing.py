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
from mosaic.mixing.voices import spread_in_stereo
from mosaic.performance.csv_file import with_csv_file
from mosaic.performance.note_editing import unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import NoteEdits, read_note_edits
from mosaic.performance.record import Performance
from mosaic.pipeline import resing
from mosaic.score.lyrics import song_of
from mosaic.score.note_editing import notes_of, without_muted_notes
from mosaic.score.performer import performed
from mosaic.score.reading import read_score, sung_parts
from mosaic.score.record import Score, Song
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched

_SEED_COUNT = 2**32  # as many as Settings allows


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
            songs = []
            for number, part in enumerate(parts):
                part_edits = edits if number == 0 else ()
                songs.append(song_of(part, self.lyrics, self.language, doubts, part_edits))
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
        leads = list[Conversion]()  # the first part's, once it is sung

        def lead_guide(singer: Library, part_settings: Settings) -> Performance:
            song = songs[0]
            guide = performed(without_muted_notes(song, edits), end_s, singer, part_settings)
            guide = with_csv_file(guide, self.performance)
            warnings.extend(unused_edit_warnings(edits, guide))
            return with_note_edits(guide, edits, notes_of(song)).performance

        def voices() -> Iterator[Floats]:  # one at a time, for flat memory
            for number, song in enumerate(songs):
                singers = _singers_of_part(libraries, number, len(songs))
                key = leads[0].key if leads else settings.tune  # all parts are in one key
                seed = (settings.seed + number) % _SEED_COUNT
                part_settings = replace(settings, seed=seed, tune=key)
                progress("Performing the score", 0, 1)
                if number == 0:
                    guide = lead_guide(singers[0], part_settings)
                else:
                    guide = performed(song, end_s, singers[0], part_settings)
                conversion = resing(
                    guide, singers, part_settings, rate=rate or WIDE_RATE, progress=progress
                )
                if number == 0:
                    leads.append(conversion)
                yield conversion.samples

        samples = spread_in_stereo(voices(), len(songs))
        if samples.ndim == 1 and str(self.part).casefold() == "all":
            samples = np.column_stack([samples, samples])  # stereo, however few the parts
        lowered_db = leads[0].lowered_db + make_headroom(samples)
        return JobResult(replace(leads[0], samples=samples, lowered_db=lowered_db), warnings)


def _singers_of_part(
    libraries: Sequence[Library], part_number: int, part_count: int
) -> Sequence[Library]:
    """The libraries go to the parts in turn. If they are too few, they are used again."""
    return libraries[part_number % len(libraries) :: part_count]
