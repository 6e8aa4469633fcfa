"""A recorded guide through the pipeline."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from mosaic.audio.reading import read_audio
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE
from mosaic.encoder.opening import open_encoder
from mosaic.errors import about
from mosaic.jobs.result import JobResult
from mosaic.library.record import Library
from mosaic.performance.analysing import analyse
from mosaic.performance.csv_file import read_csv, with_table
from mosaic.performance.note_editing import louder_db, unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import read_note_edits
from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.pipeline import resing, with_guide_effects
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import meanwhile

_first_guide = threading.Lock()  # taken once, and kept


@dataclass(frozen=True)
class Converting:
    channel: int | None = None
    performance: Path | None = None
    keeps_guide: bool = True  # its samples are much of the memory, and only a report needs them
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
        whisper = open_encoder(settings, progress)
        with meanwhile(lambda: _rehearse(libraries[0], settings)):
            recording = read_audio(path, channel=self.channel)
            progress("Analysing the guide", 0, 1)
            guide = analyse_guide(
                recording.samples, recording.rate, stem=settings.stem, whisper=whisper
            )
        with about(self.performance):
            edited = with_note_edits(guide if table is None else with_table(guide, table), edits)
        if settings.mix == 1 and not self.keeps_guide:
            recording = replace(recording, samples=np.zeros(0, np.float32))
        dry = recording.samples
        if settings.mix < 1 and not edited.time_map.is_identity:
            dry = retimed_samples(dry, guide, edited.time_map.sources(len(guide)))
        conversion = resing(
            edited.performance, libraries, settings, dry=dry, rate=rate, progress=progress
        )
        read_stem = partial(read_audio, path, channel=self.channel, mono=False)
        if self.keeps_effects:
            conversion = with_guide_effects(conversion, read_stem(), settings)
        warnings = [recording.note] if recording.note else []
        warnings += unused_edit_warnings(edits, guide)
        # A table sets its own levels, which a remix must not undo.
        matched_stem = None if self.performance else read_stem
        return JobResult(
            conversion, warnings, recording, matched_stem, louder_db(guide, edited.gains)
        )


def retimed_samples(samples: Floats, guide: Performance, sources: Floats) -> Floats:
    """The guide's own voice, with one frame for each of its fractional frames ``sources``."""
    from mosaic.retouching.voice import RecordedVoice  # off the usual start-up

    count = round((len(sources) - len(guide)) * guide.rate / FRAME_RATE) + guide.sample_count
    wanted = replace(retimed(guide, sources), sample_count=count)
    return RecordedVoice(samples, guide).sing(wanted, sources, Settings())


def _rehearse(library: Library, settings: Settings) -> None:
    """Convert a moment of a note, so that the kernels load while the first guide is read."""
    if _first_guide.acquire(blocking=False):
        note = np.sin(np.arange(NARROW_RATE // 10, dtype=np.float32) / 10)
        plain = replace(settings, choir=1, stretch=1, encoder="off")
        resing(analyse(note, NARROW_RATE), [library], plain)
