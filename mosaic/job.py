"""One conversion from file to file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from mosaic.audio.reading import read_audio
from mosaic.audio.writing import format_of, rate_for, write_audio
from mosaic.errors import MosaicError
from mosaic.library.record import Library
from mosaic.performance.csv_file import read_csv, with_table
from mosaic.pipeline import resing
from mosaic.report import advice, stretches
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system.files import check_inputs_are_safe, check_writable, same_file, write_text
from mosaic.system.progress import Progress, unwatched


@dataclass(frozen=True)
class Job:
    guide: Path
    output: Path
    channel: int | None = None
    performance: Path | None = None
    report: Path | None = None
    frames: Path | None = None
    labels: Path | None = None
    overwrite: bool = False

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.guide, self.performance) if path]

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.output, self.report, self.frames, self.labels) if path]

    def check(self) -> None:
        """Fail now if an output could not be written, or would land on an input."""
        format_of(self.output)
        check_inputs_are_safe(self.outputs, self.inputs)
        for one, other in combinations(self.outputs, 2):
            if same_file(one, other):
                raise MosaicError(f"{one}: is named for two outputs")
        for output in self.outputs:
            check_writable(output, overwrite=self.overwrite)


def run_job(
    job: Job, libraries: Sequence[Library], settings: Settings, *, progress: Progress = unwatched
) -> list[str]:
    """Convert and write a job that has been checked. Returns what the user should be warned of."""
    table = read_csv(job.performance) if job.performance else None
    recording = read_audio(job.guide, channel=job.channel)
    progress("Analysing the guide", 0, 1)
    guide = analyse_guide(recording.samples, recording.rate, stem=settings.stem)
    if table is not None:
        try:
            guide = with_table(guide, table)
        except MosaicError as error:
            raise MosaicError(f"{job.performance}: {error}") from error
    if settings.mix == 1 and not job.report:  # a long guide's samples are much of the memory
        recording = replace(recording, samples=np.zeros(0, np.float32))

    conversion = resing(guide, libraries, settings, dry=recording.samples, progress=progress)
    texts = {}
    if job.report:
        from mosaic.report.page import report_page  # its picture library is off the start-up

        texts[job.report] = report_page(conversion, recording.samples, job.guide.name)
    if job.frames:
        texts[job.frames] = stretches.frames_csv(conversion.lead)
    if job.labels:
        texts[job.labels] = stretches.audacity_labels(conversion.lead)
    write_audio(job.output, replace(recording, samples=conversion.samples), overwrite=job.overwrite)
    for path, text in texts.items():
        write_text(path, text, overwrite=job.overwrite)

    warnings = advice.warnings(conversion)
    if (rate := rate_for(format_of(job.output), guide.rate)) != guide.rate:
        warnings.append(
            f"{job.output.suffix} cannot hold {guide.rate} Hz, so the output is at {rate} Hz"
        )
    return warnings
