"""A recorded guide through the pipeline."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from mosaic.audio.reading import read_audio
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE
from mosaic.encoder.opening import open_encoder
from mosaic.jobs.guide_edits import GuideEdits
from mosaic.jobs.result import JobResult, reading_warnings
from mosaic.library.record import Library
from mosaic.performance.analysing import analyse
from mosaic.performance.note_editing import loudness_change_db
from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.pipeline import resing, with_guide_effects
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_background

# A tenth of a second at about 255 Hz: any short note in a singer's range loads the kernels.
_WARM_UP_SAMPLES = NARROW_RATE // 10
_WARM_UP_SAMPLES_PER_RADIAN = 10

_warm_up_started = threading.Lock()  # taken once, and never released


@dataclass(frozen=True)
class Converting:
    channel: int | None = None
    performance: Path | None = None
    keeps_guide_samples: bool = True  # they take much memory, and only a report needs them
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
        whisper = open_encoder(settings, progress)
        with in_background(lambda: _warm_up(libraries[0], settings)):
            recording = read_audio(path, channel=self.channel)
            progress("Analysing the guide", 0, 1)
            guide = analyse_guide(
                recording.samples, recording.rate, stem=settings.stem, whisper=whisper
            )
        edited = edits.applied_to(guide)
        if settings.mix == 1 and not self.keeps_guide_samples:
            recording = replace(recording, samples=np.zeros(0, np.float32))
        dry = recording.samples
        if settings.mix < 1 and not edited.time_map.is_identity:
            dry = retimed_samples(dry, guide, edited.time_map.sources(len(guide)))
        conversion = resing(
            edited.performance, libraries, settings, dry=dry, rate=rate, progress=progress
        )
        # The channels are read only after the conversion, which needs the memory, and only once.
        read_stem = cache(partial(read_audio, path, channel=self.channel, mono=False))
        if self.keeps_effects:
            conversion = with_guide_effects(conversion, read_stem(), settings)
        return JobResult(
            conversion,
            warnings=[*reading_warnings(recording), *edits.warnings(guide)],
            recording=recording,
            read_stem=None if edits.sets_levels else read_stem,
            loudness_change_db=loudness_change_db(guide, edited.gains),
        )


def retimed_samples(samples: Floats, guide: Performance, source_frames: Floats) -> Floats:
    """The guide's own voice at its own rate, with a frame for each fractional source frame."""
    from mosaic.retouching.voice import RecordedVoice  # off the usual start-up

    added_frames = len(source_frames) - len(guide)
    sample_count = guide.sample_count + round(added_frames * guide.rate / FRAME_RATE)
    target = replace(retimed(guide, source_frames), sample_count=sample_count)
    return RecordedVoice(samples, guide).sing(target, source_frames, Settings())


def _warm_up(library: Library, settings: Settings) -> None:
    """Convert a moment of a note, so that the kernels load while the first guide is read."""
    if _warm_up_started.acquire(blocking=False):
        phases = np.arange(_WARM_UP_SAMPLES, dtype=np.float32) / _WARM_UP_SAMPLES_PER_RADIAN
        quick_settings = replace(settings, choir=1, stretch=1, encoder="off")
        resing(analyse(np.sin(phases), NARROW_RATE), [library], quick_settings)
