"""One guide, score or text, from its file to the output's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Protocol

from mosaic.advice import conversion_warnings, lowering_warning
from mosaic.audio.chunks import restamped
from mosaic.audio.reading import Recording
from mosaic.audio.writing import file_bytes, format_of, rate_for
from mosaic.errors import MosaicError
from mosaic.jobs.converting import Converting
from mosaic.jobs.outputs import FileContents, check_job_outputs, write_job_outputs
from mosaic.jobs.result import JobResult
from mosaic.library.record import Library
from mosaic.mixing.backing import read_backing
from mosaic.mixing.record import LibraryLine
from mosaic.mixing.remix import Remix, matching_gain_db, remixed
from mosaic.report import stretches
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched


class JobKind(Protocol):
    """A way to make sound of a file, such as ``Converting``, ``Retouching`` or ``Singing``."""

    def inputs(self, path: Path) -> list[Path]:
        """Every file that ``make`` would read, besides the libraries."""

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = ...,
    ) -> JobResult:
        """The sound at ``rate`` Hz, or at the kind's own rate. It writes nothing."""


@dataclass(frozen=True)
class Job:
    guide: Path
    output: Path | None  # with none, the sound is only returned
    kind: JobKind = Converting()  # noqa: RUF009 (it is frozen)
    report: Path | None = None
    frames: Path | None = None
    labels: Path | None = None
    overwrite: bool = False
    rate: int | None = None
    resumes: bool = False  # an output that exists is kept, if it is what would be written
    remix: Remix | None = None

    @property
    def inputs(self) -> list[Path]:
        backing = self.remix.backing if self.remix else ()
        return [*self.kind.inputs(self.guide), *backing]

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
        may_exist = self.overwrite or self.resumes
        check_job_outputs(self.outputs, self.inputs, rate=self.rate, overwrite=may_exist)


class JobSummary(NamedTuple):
    warnings: list[str]
    transpose: float  # of the first singer, in semitones
    key: str | None  # that the notes were tuned to
    samples: Floats  # the new voice, shaped (count,) or (count, channels)


def run_job(
    job: Job, libraries: Sequence[Library], settings: Settings, *, progress: Progress = unwatched
) -> JobSummary:
    """Make and write a job that has been checked."""
    backing = read_backing(job.remix.backing) if job.remix else []  # a bad one fails early
    result = job.kind.make(job.guide, libraries, settings, rate=job.rate, progress=progress)
    conversion = result.conversion
    text_files = _text_files(job, result, settings)
    warnings = [*result.warnings, *conversion_warnings(conversion)]

    voice = _voice_in_guide_format(result)
    audio_files: FileContents = {}
    if job.output:
        audio_files[job.output] = file_bytes(job.output, voice)
    if job.remix:
        progress("Mixing", 0, 1)
        song, lowered_db = _song(result, job.remix, backing, settings)
        audio_files[job.remix.output] = file_bytes(job.remix.output, replace(voice, samples=song))
        warnings += [track.note for track in backing]
        warnings.append(lowering_warning("remix", lowered_db))
        progress("Mixing", 1, 1)
    warnings += [_rate_warning(path, conversion.rate) for path in audio_files]

    # The audio goes first, which is how a later run knows that this one was stopped halfway.
    write_job_outputs(audio_files | text_files, overwrite=job.overwrite, resumes=job.resumes)
    warnings = [text for text in dict.fromkeys(warnings) if text]
    return JobSummary(warnings, conversion.lead.transpose, conversion.key, conversion.samples)


def _text_files(job: Job, result: JobResult, settings: Settings) -> FileContents:
    conversion = result.conversion
    texts = {}
    if job.report:
        from mosaic.report.page import report_page  # its picture library is off the start-up

        texts[job.report] = report_page(conversion, settings, result.recording, job.guide.name)
    if isinstance(conversion.lead, LibraryLine):
        if job.frames:
            texts[job.frames] = stretches.frames_csv(conversion.lead)
        if job.labels:
            texts[job.labels] = stretches.audacity_labels(conversion.lead)
    return {path: [text.encode(errors="backslashreplace")] for path, text in texts.items()}


def _voice_in_guide_format(result: JobResult) -> Recording:
    """With a recorded guide's sample format and Broadcast WAV time stamp."""
    voice = Recording(result.conversion.samples, result.conversion.rate)
    guide = result.recording
    if guide is None:
        return voice
    stamp = restamped(guide.stamp, voice.rate / guide.rate)
    return replace(voice, subtype=guide.subtype, stamp=stamp)


def _song(
    result: JobResult, remix: Remix, backing: Sequence[Recording], settings: Settings
) -> tuple[Floats, float]:
    conversion = result.conversion
    voice = Recording(conversion.samples, conversion.rate)
    if result.read_stem:
        voice_db = matching_gain_db(voice, result.read_stem()) + result.loudness_change_db
    else:
        voice_db = conversion.lowered_db  # back to the level that was asked for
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
