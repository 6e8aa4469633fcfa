"""A recorded guide in its own voice, with other pitches, length or timbre."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mosaic.audio.reading import read_audio
from mosaic.errors import about
from mosaic.jobs.result import JobResult
from mosaic.library.record import Library
from mosaic.performance.csv_file import read_csv, with_table
from mosaic.performance.note_editing import louder_db, unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import read_note_edits
from mosaic.pipeline import with_guide_effects
from mosaic.retouching.retouch import prepared, retouched
from mosaic.retouching.voice import RecordedVoice
from mosaic.settings import Settings
from mosaic.system.progress import Progress, unwatched


@dataclass(frozen=True)
class Retouching:
    channel: int | None = None
    performance: Path | None = None
    keeps_effects: bool = False
    notes: Path | None = None

    def inputs(self, path: Path) -> list[Path]:
        return [each for each in (path, self.performance, self.notes) if each]

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = unwatched,
    ) -> JobResult:
        table = read_csv(self.performance) if self.performance else None
        edits = read_note_edits(self.notes)
        recording = read_audio(path, channel=self.channel, mono=False)
        progress("Analysing the guide", 0, 1)
        with about(path):
            samples, guide = prepared(
                recording.samples, recording.rate, settings, is_mono=self.keeps_effects
            )
        with about(self.performance):
            wanted = guide if table is None else with_table(guide, table)
        changed = with_note_edits(wanted, edits)
        sources = changed.time_map.sources(len(guide))
        with about(path):
            voice = RecordedVoice(samples, guide)
            conversion = retouched(voice, changed.performance, settings, rate, progress, sources)
        if self.keeps_effects:
            conversion = with_guide_effects(conversion, recording, settings)
        warnings = [recording.note] if recording.note else []
        warnings += unused_edit_warnings(edits, guide)
        # A table sets its own levels, which a remix must not undo.
        matched_stem = None if self.performance else lambda: recording
        return JobResult(
            conversion, warnings, recording, matched_stem, louder_db(guide, changed.gains)
        )
