"""One guide, score or text, from its file to the output's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, Protocol

from mosaic import advice
from mosaic.audio.chunks import restamped
from mosaic.audio.limits import check_rate
from mosaic.audio.reading import Recording
from mosaic.audio.writing import file_bytes, format_of, rate_for
from mosaic.errors import MosaicError
from mosaic.jobs.converting import Converting
from mosaic.jobs.result import JobResult
from mosaic.library.record import Library
from mosaic.mixing.backing import read_backing
from mosaic.mixing.record import LibraryLine
from mosaic.mixing.remix import Remix, matching_gain_db, remixed
from mosaic.report import stretches
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.files import check_inputs_are_safe, check_writable, holds, same_file, whole_file
from mosaic.system.progress import Progress, unwatched
from mosaic.system.scratch import swept


class JobKind(Protocol):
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
    ) -> JobResult: ...


@dataclass(frozen=True)
class Job:
    guide: Path
    output: Path | None  # with none, the sound is only returned
    source: JobKind = Converting()  # noqa: RUF009 (it is frozen)
    report: Path | None = None
    frames: Path | None = None
    labels: Path | None = None
    overwrite: bool = False
    rate: int | None = None
    resumes: bool = False  # an output that exists is kept, if it is what would be written
    remix: Remix | None = None

    @property
    def inputs(self) -> list[Path]:
        return [*self.source.inputs(self.guide), *(self.remix.backing if self.remix else ())]

    @property
    def outputs(self) -> list[Path]:
        song = self.remix.output if self.remix else None
        return [path for path in (self.output, song, self.report, self.frames, self.labels) if path]

    def check(self) -> None:
        """Fail now if an output could not be written, or would land on an input."""
        if self.output:
            format_of(self.output)
        if self.remix:
            format_of(self.remix.output)
            if not self.remix.backing:
                raise MosaicError(f"{self.guide}: no backing lies beside it; name its file")
        if self.rate is not None:
            check_rate(self.rate)
        check_inputs_are_safe(self.outputs, self.inputs)
        for one, other in combinations(self.outputs, 2):
            if same_file(one, other):
                raise MosaicError(f"{one}: is named for two outputs")
        for output in self.outputs:
            check_writable(output, overwrite=self.overwrite or self.resumes)


class JobSummary(NamedTuple):
    warnings: list[str]
    transpose: float  # of the first singer
    key: str | None
    samples: Floats


def run_job(
    job: Job, libraries: Sequence[Library], settings: Settings, *, progress: Progress = unwatched
) -> JobSummary:
    """Make and write a job that has been checked."""
    backing = read_backing(job.remix.backing) if job.remix else []  # a bad one fails early
    made = job.source.make(job.guide, libraries, settings, rate=job.rate, progress=progress)
    conversion, recording = made.conversion, made.recording
    texts = {}
    if job.report:
        from mosaic.report.page import report_page  # its picture library is off the start-up

        texts[job.report] = report_page(conversion, settings, recording, job.guide.name)
    if job.frames and isinstance(conversion.lead, LibraryLine):
        texts[job.frames] = stretches.frames_csv(conversion.lead)
    if job.labels and isinstance(conversion.lead, LibraryLine):
        texts[job.labels] = stretches.audacity_labels(conversion.lead)
    output = Recording(conversion.samples, conversion.rate)
    if recording:
        stamp = restamped(recording.stamp, conversion.rate / recording.rate)
        output = Recording(conversion.samples, conversion.rate, recording.subtype, stamp)
    files = {job.output: file_bytes(job.output, output)} if job.output else {}
    warnings = [*made.warnings, *advice.warnings(conversion)]
    if job.remix:
        progress("Mixing", 0, 1)
        song, lowered_db = _song(made, job.remix, backing, settings)
        files[job.remix.output] = file_bytes(job.remix.output, replace(output, samples=song))
        warnings += [track.note for track in backing if track.note]
        warnings.append(advice.lowering_warning("remix", lowered_db))
        progress("Mixing", 1, 1)
    warnings += [_rate_warning(path, conversion.rate) for path in files]
    files |= {path: [text.encode(errors="backslashreplace")] for path, text in texts.items()}
    _write(files, job)
    warnings = [text for text in dict.fromkeys(warnings) if text]
    return JobSummary(warnings, conversion.lead.transpose, conversion.key, conversion.samples)


def _song(
    made: JobResult, remix: Remix, backing: Sequence[Recording], settings: Settings
) -> tuple[Floats, float]:
    conversion = made.conversion
    voice = Recording(conversion.samples, conversion.rate)
    voice_db = conversion.lowered_db
    if made.read_stem:
        voice_db = matching_gain_db(voice, made.read_stem()) + made.louder_db
    return remixed(
        voice,
        backing,
        voice_db=voice_db,
        backing_db=remix.backing_db,
        transpose=conversion.lead.transpose,
        stretch=float(settings.stretch),
    )


def _rate_warning(path: Path, wanted_rate: int) -> str:
    rate = rate_for(format_of(path), wanted_rate)
    if rate == wanted_rate:
        return ""
    return f"{path.suffix} cannot hold {wanted_rate} Hz, so the output is at {rate} Hz"


def _write(files: dict[Path, list[bytes | memoryview]], job: Job) -> None:
    """The audio first, which is how a later run knows that this one was stopped halfway."""
    missing = [path for path in files if not (job.resumes and holds(path, swept(files[path])))]
    for path in missing:
        check_writable(path, overwrite=job.overwrite)
    for path in missing:
        with whole_file(path, overwrite=job.overwrite) as file:
            file.writelines(swept(files[path]))
