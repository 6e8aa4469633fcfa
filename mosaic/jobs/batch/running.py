"""Running jobs on this machine. Workers are threads, so they share one mapped library."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from mosaic.errors import MosaicError, describe
from mosaic.jobs.runner import Job, run_job
from mosaic.library.record import Library
from mosaic.settings import Settings
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import as_finished


class Outcome(NamedTuple):
    job: Job
    status: Literal["converted", "skipped", "failed"]
    error: str = ""
    warnings: Sequence[str] = ()
    transpose: float | None = None  # of the first singer, in semitones
    key: str | None = None  # that the notes were tuned to


def is_finished(job: Job) -> bool:
    """Outputs appear whole or not at all, so one that has anything in it is finished."""
    if job.overwrite:
        return False
    return all(os.path.isfile(path) and os.path.getsize(path) > 0 for path in job.outputs)


def resumed(job: Job) -> Job:
    """``job``, to be finished if a run was stopped after it had written the audio."""
    may_be_half_written = len(job.outputs) > 1 and os.path.isfile(job.outputs[0])
    return replace(job, resumes=may_be_half_written)


def triage_jobs(jobs: Sequence[Job]) -> tuple[list[Outcome], list[Job]]:
    """Before any work: the jobs that are finished or bound to fail, and those left to run."""
    settled = []
    waiting = []
    for job in map(resumed, jobs):
        try:
            if job.guide in job.inputs and not os.path.exists(job.guide):
                raise MosaicError(f"{job.guide}: no such file or folder")
            if is_finished(job):
                settled.append(Outcome(job, "skipped"))
            else:
                job.check()
                waiting.append(job)
        except MosaicError as error:
            settled.append(Outcome(job, "failed", str(error)))
    return settled, waiting


def try_job(
    job: Job, libraries: Sequence[Library], settings: Settings, progress: Progress = unwatched
) -> Outcome:
    """Run one job; whatever goes wrong with it must not stop the others."""
    try:
        summary = run_job(job, libraries, settings, progress=progress)
    except MosaicError as error:
        return Outcome(job, "failed", str(error))
    except Exception as error:
        return Outcome(job, "failed", f"{job.guide}: {describe(error)}")
    return Outcome(
        job, "converted", warnings=summary.warnings, transpose=summary.transpose, key=summary.key
    )


def run_here(
    jobs: Sequence[Job],
    libraries: Sequence[Library],
    settings: Settings,
    *,
    workers: int | None = None,
) -> Iterator[Outcome]:
    """The outcome of each job, as it ends."""
    return as_finished(lambda job: try_job(job, libraries, settings), jobs, workers=workers)
