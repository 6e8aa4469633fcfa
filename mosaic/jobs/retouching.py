"""A recorded guide in its own voice, with other pitches, length or timbre."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mosaic.audio.reading import read_audio
from mosaic.errors import about
from mosaic.jobs.guide_edits import GuideEdits
from mosaic.jobs.result import JobResult, reading_warnings
from mosaic.library.record import Library
from mosaic.performance.note_editing import loudness_change_db
from mosaic.pipeline import with_guide_effects
from mosaic.retouching.retouch import channels_and_guide, retouched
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
        edits = GuideEdits.read(self.performance, self.notes)
        recording = read_audio(path, channel=self.channel, mono=False)
        progress("Analysing the guide", 0, 1)
        with about(path):
            samples, guide = channels_and_guide(
                recording.samples, recording.rate, settings, is_mono=self.keeps_effects
            )
        edited = edits.applied_to(guide)
        source_frames = edited.time_map.sources(len(guide))
        with about(path):
            voice = RecordedVoice(samples, guide)
            conversion = retouched(
                voice, edited.performance, settings, rate, progress, source_frames
            )
        if self.keeps_effects:
            conversion = with_guide_effects(conversion, recording, settings)
        return JobResult(
            conversion,
            warnings=[*reading_warnings(recording), *edits.warnings(guide)],
            recording=recording,
            read_stem=None if edits.sets_levels else lambda: recording,
            loudness_change_db=loudness_change_db(guide, edited.gains),
        )
