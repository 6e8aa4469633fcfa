"""A text through the pipeline: it becomes a Performance, and is sung as a guide is."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mosaic.audio.finding import SUFFIXES as AUDIO_SUFFIXES
from mosaic.diction.labelled import label_warnings
from mosaic.diction.speech import spoken
from mosaic.diction.words import Pronouncer
from mosaic.dsp.frames import WIDE_RATE
from mosaic.errors import MosaicError, about
from mosaic.jobs.result import JobResult
from mosaic.jobs.singing import check_settings
from mosaic.library.record import Library
from mosaic.performance.csv_file import with_csv_file
from mosaic.performance.note_editing import unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import read_note_edits
from mosaic.performance.record import Performance
from mosaic.pipeline import resing
from mosaic.settings import Settings
from mosaic.system.progress import Progress, unwatched
from mosaic.system.score_files import is_score
from mosaic.system.text import read_text

TYPED_TEXT = Path("text")  # what messages and outputs call text that is in no file

_MOST_TEXT_BYTES = 1 << 20  # most of a day of speech
_DOCUMENT_SIGNATURES = ("%PDF", "{\\rtf")


@dataclass(frozen=True)
class Saying:
    text: str | None = None  # or else the file's
    performance: Path | None = None
    notes: Path | None = None

    def inputs(self, path: Path) -> list[Path]:
        text_file = path if self.text is None else None
        return [each for each in (text_file, self.performance, self.notes) if each]

    def spoken(self, path: Path, library: Library, seed: int) -> tuple[Performance, list[str]]:
        """The text as a guide, and any warnings."""
        text = read_plain_text(path) if self.text is None else self.text
        pronouncer = Pronouncer()
        with about(path):
            guide = spoken(text, pronouncer, library, seed)
        return guide, pronouncer.doubts.warnings()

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
        guide, warnings = self.spoken(path, libraries[0], settings.seed)
        warnings += label_warnings(libraries[0])
        edits = read_note_edits(self.notes)
        warnings += unused_edit_warnings(edits, guide)
        guide = with_csv_file(guide, self.performance)
        guide = with_note_edits(guide, edits).performance
        conversion = resing(guide, libraries, settings, rate=rate or WIDE_RATE, progress=progress)
        return JobResult(conversion, warnings)


def read_plain_text(path: Path) -> str:
    """A plain text file's words. Any other file is refused, with what to do instead."""
    if is_score(path):
        raise MosaicError(f"{path}: is a score, not a text; `mosaic sing` sings a score")
    if path.suffix.lower() in AUDIO_SUFFIXES:
        raise MosaicError(f"{path}: is a recording, not a text; `mosaic convert` re-sings one")
    text = read_text(path, most_bytes=_MOST_TEXT_BYTES)
    is_binary = text.count("\0") > 1
    if is_binary or text.startswith(_DOCUMENT_SIGNATURES):
        raise MosaicError(f"{path}: is not plain text; save it as a .txt file")
    return text
