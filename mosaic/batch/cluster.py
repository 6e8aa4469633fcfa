"""Running jobs on Dask distributed. Only paths travel, so every worker must see the same files."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mosaic.batch.running import Outcome, attempt, is_finished
from mosaic.errors import MosaicError, describe
from mosaic.job import Job
from mosaic.library.opening import is_name, open_library
from mosaic.settings import Settings

_CONNECT_S = 10


def run_on_cluster(
    jobs: Sequence[Job], sources: Sequence[str], settings: Settings, address: str
) -> Iterator[Outcome]:
    """The outcome of each job, as it ends. Dask gives a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError as error:
        raise MosaicError("--scheduler needs the extra voice-mosaic[cluster]") from error
    dask: Any = distributed  # it is only partly typed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MosaicError(f"{address}: no Dask scheduler answers there") from error

    located = [source if is_name(source) else os.path.abspath(source) for source in sources]
    with client:
        if not client.nthreads():
            logging.getLogger("mosaic").info("%s has no workers yet; waiting for one", address)
        waiting = {
            client.submit(_work, _absolute(job), located, settings, pure=False): job for job in jobs
        }
        for future in dask.as_completed(waiting, loop=client.loop):
            job = waiting[future]
            try:
                yield future.result()._replace(job=job)
            except dask.KilledWorker:
                yield Outcome(job, "failed", f"{job.guide}: every worker that took it died")
            except Exception as error:
                yield Outcome(job, "failed", f"{job.guide}: {describe(error)}")


def _absolute(job: Job) -> Job:
    paths: dict[str, Any] = {k: v.absolute() for k, v in vars(job).items() if isinstance(v, Path)}
    return replace(job, **paths)


def _work(job: Job, sources: Sequence[str], settings: Settings) -> Outcome:
    if is_finished(job):  # by a worker that died before it could say so
        return Outcome(job, "converted")
    with threadpool_limits(1):
        return attempt(job, [open_library(source) for source in sources], settings)
