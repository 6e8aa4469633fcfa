"""One guide, score or text, from its file to the output's."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, Protocol

from mosaic import advice
from mosaic.audio.chunks import restamped
from mosaic.audio.limits import check_rate
from mosaic.audio.reading import Recording
from mosaic.audio.writing import file_bytes, format_of, rate_for
from mosaic.converting import Converting
from mosaic.errors import MosaicError
from mosaic.library.record import Library
from mosaic.pipeline import Made, Part
from mosaic.report import stretches
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.files import check_inputs_are_safe, check_writable, holds, same_file, whole_file
from mosaic.system.progress import Progress, unwatched
from mosaic.system.scratch import swept


class Source(Protocol):
    """A way to make sound of a file: ``Converting``, ``Retouching``, ``Singing`` or ``Saying``."""

    def inputs(self, path: Path) -> list[Path]: ...

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = ...,
    ) -> Made: ...


@dataclass(frozen=True)
class Job:
    guide: Path
    output: Path | None  # with none, the sound is only returned
    source: Source = Converting()  # noqa: RUF009 (it is frozen)
    report: Path | None = None
    frames: Path | None = None
    labels: Path | None = None
    overwrite: bool = False
    rate: int | None = None
    resumes: bool = False  # an output that exists is kept, if it is what would be written

    @property
    def inputs(self) -> list[Path]:
        return self.source.inputs(self.guide)

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.output, self.report, self.frames, self.labels) if path]

    def check(self) -> None:
        """Fail now if an output could not be written, or would land on an input."""
        if self.output:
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
    samples: Floats


def run_job(
    job: Job, libraries: Sequence[Library], settings: Settings, *, progress: Progress = unwatched
) -> Done:
    """Make and write a job that has been checked."""
    made = job.source.make(job.guide, libraries, settings, rate=job.rate, progress=progress)
    conversion, recording = made.conversion, made.recording
    texts = {}
    if job.report:
        from mosaic.report.page import report_page  # its picture library is off the start-up

        texts[job.report] = report_page(conversion, settings, recording, job.guide.name)
    if job.frames and isinstance(conversion.lead, Part):
        texts[job.frames] = stretches.frames_csv(conversion.lead)
    if job.labels and isinstance(conversion.lead, Part):
        texts[job.labels] = stretches.audacity_labels(conversion.lead)
    output = Recording(conversion.samples, conversion.rate)
    if recording:
        stamp = restamped(recording.stamp, conversion.rate / recording.rate)
        output = Recording(conversion.samples, conversion.rate, recording.subtype, stamp)
    files = {job.output: file_bytes(job.output, output)} if job.output else {}
    files |= {path: [text.encode(errors="backslashreplace")] for path, text in texts.items()}
    _write(files, job)

    warnings = [*made.warnings, *advice.warnings(conversion)]
    if job.output and (rate := rate_for(format_of(job.output), conversion.rate)) != conversion.rate:
        warnings.append(
            f"{job.output.suffix} cannot hold {conversion.rate} Hz, so the output is at {rate} Hz"
        )
    return Done(warnings, conversion.lead.transpose, conversion.samples)


def _write(files: dict[Path, list[bytes | memoryview]], job: Job) -> None:
    """The audio first, which is how a later run knows that this one was stopped halfway."""
    missing = [path for path in files if not (job.resumes and holds(path, swept(files[path])))]
    for path in missing:
        check_writable(path, overwrite=job.overwrite)
    for path in missing:
        with whole_file(path, overwrite=job.overwrite) as file:
            file.writelines(swept(files[path]))
