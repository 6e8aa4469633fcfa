"""One conversion from file to file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mosaic.audio.chunks import restamped
from mosaic.audio.limits import check_rate
from mosaic.audio.reading import Recording, read_audio
from mosaic.audio.writing import file_bytes, format_of, rate_for
from mosaic.errors import MosaicError
from mosaic.library.record import Library
from mosaic.performance.csv_file import read_csv, with_table
from mosaic.pipeline import resing
from mosaic.report import advice, stretches
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system.files import check_inputs_are_safe, check_writable, holds, same_file, whole_file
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
    rate: int | None = None
    resumes: bool = False  # an output that exists is kept, if it is what would be written

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.guide, self.performance) if path]

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.output, self.report, self.frames, self.labels) if path]

    def check(self) -> None:
        """Fail now if an output could not be written, or would land on an input."""
        format_of(self.output)
        if self.rate is not None:
            check_rate(self.rate)
        check_inputs_are_safe(self.outputs, self.inputs)
        for one, other in combinations(self.outputs, 2):
            if same_file(one, other):
                raise MosaicError(f"{one}: is named for two outputs")
        for output in self.outputs:
            check_writable(output, overwrite=self.overwrite or self.resumes)


class Done(NamedTuple):
    warnings: list[str]
    transpose: float  # of the first singer


def run_job(
    job: Job, libraries: Sequence[Library], settings: Settings, *, progress: Progress = unwatched
) -> Done:
    """Convert and write a job that has been checked."""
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

    conversion = resing(
        guide, libraries, settings, dry=recording.samples, rate=job.rate, progress=progress
    )
    texts = {}
    if job.report:
        from mosaic.report.page import report_page  # its picture library is off the start-up

        texts[job.report] = report_page(conversion, recording.samples, job.guide.name)
    if job.frames:
        texts[job.frames] = stretches.frames_csv(conversion.lead)
    if job.labels:
        texts[job.labels] = stretches.audacity_labels(conversion.lead)
    stamp = restamped(recording.stamp, conversion.rate / recording.rate)
    output = Recording(conversion.samples, conversion.rate, recording.subtype, stamp)
    files = {job.output: file_bytes(job.output, output)}
    files |= {path: [text.encode(errors="backslashreplace")] for path, text in texts.items()}
    _write(files, job)

    warnings = [text for text in (recording.note, *advice.warnings(conversion)) if text]
    if (rate := rate_for(format_of(job.output), conversion.rate)) != conversion.rate:
        warnings.append(
            f"{job.output.suffix} cannot hold {conversion.rate} Hz, so the output is at {rate} Hz"
        )
    return Done(warnings, conversion.lead.transpose)


def _write(files: dict[Path, list[bytes | memoryview]], job: Job) -> None:
    """The audio first, which is how a later run knows that this one was stopped halfway."""
    missing = [path for path in files if not (job.resumes and holds(path, files[path]))]
    for path in missing:
        check_writable(path, overwrite=job.overwrite)
    for path in missing:
        with whole_file(path, overwrite=job.overwrite) as file:
            file.writelines(files[path])
