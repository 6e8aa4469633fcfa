"""Running jobs on Dask distributed. Only paths travel, so every worker must see the same files."""

import contextlib
import functools
import logging
import os
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any

from mosaic.errors import MosaicError, describe
from mosaic.jobs.batch.running import Outcome, is_finished, resumed, try_job
from mosaic.jobs.runner import Job
from mosaic.library.opening import is_name, open_library
from mosaic.library.record import Library
from mosaic.settings import ENCODER_NAMES, Settings
from mosaic.system.threads import one_blas_thread

_CONNECT_S = 10  # for any answer of the scheduler's; a wrong address takes this long to fail
_RESTART_S = 10.0  # a nanny brings a dead worker back within this
_POLL_S = 0.1  # little beside a conversion, and no load on the scheduler
_RESUME_HINT = "run the same command to resume"
# Each would print a traceback when the cluster is lost.
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")

_opening_libraries = threading.Lock()  # or each of a worker's threads would open its own


class _NoWorkersError(Exception):
    pass


class _WorkerMonitor:
    """Notices a cluster that has lost all its workers. One that never had any is waited for."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_seen_s: float | None = None

    @property
    def has_seen_worker(self) -> bool:
        return self._last_seen_s is not None

    def note_worker(self) -> None:
        self._last_seen_s = time.monotonic()

    def check(self) -> None:
        """Asks the scheduler, and so also fails once that is lost."""
        if self._client.nthreads():
            self.note_worker()
        elif self._last_seen_s is not None and time.monotonic() - self._last_seen_s > _RESTART_S:
            raise _NoWorkersError


def run_on_cluster(
    jobs: Sequence[Job], sources: Sequence[str], settings: Settings, address: str
) -> Iterator[Outcome]:
    """The outcome of each job, as it ends. Dask gives a lost worker's jobs to another.

    ``sources`` are the libraries' names or paths, and ``address`` is the scheduler's.
    """
    dask = _import_dask()
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MosaicError(f"{address}: no Dask scheduler answers there") from error

    sources = tuple(source if is_name(source) else os.path.abspath(source) for source in sources)
    if settings.uses_encoder and settings.encoder not in ENCODER_NAMES:
        settings = replace(settings, encoder=os.path.abspath(settings.encoder))
    run_id = secrets.token_hex(8)
    try:
        workers = _WorkerMonitor(client)
        workers.check()
        if not workers.has_seen_worker:
            logging.getLogger("mosaic").info("%s has no workers yet; waiting for one", address)
        jobs_by_future = {}
        for job in jobs:
            remote_job = _with_absolute_paths(job)
            future = client.submit(
                _run_on_worker, remote_job, sources, run_id, settings, pure=False
            )
            jobs_by_future[future] = job
        yield from _outcomes(dask, client, jobs_by_future, workers)
    except _NoWorkersError as error:
        raise MosaicError(f"{address}: its last worker was lost; {_RESUME_HINT}") from error
    except Exception as error:  # Dask has many names for it
        raise MosaicError(f"{address}: the scheduler was lost; {_RESUME_HINT}") from error
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=_CONNECT_S)


def _import_dask() -> Any:
    """As ``Any``, since it is only partly typed."""
    try:
        import distributed
    except ImportError as error:
        raise MosaicError("--scheduler needs the extra voice-mosaic[cluster]") from error
    for name in _DASK_LOGGERS:
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return distributed


def _outcomes(
    dask: Any, client: Any, jobs_by_future: dict[Any, Job], workers: _WorkerMonitor
) -> Iterator[Outcome]:
    """Polled, since Dask's own waits last for ever on a cluster with no workers."""
    futures = dask.as_completed(jobs_by_future, loop=client.loop)
    while not futures.is_empty():
        if not futures.has_ready():
            workers.check()
            time.sleep(_POLL_S)
            continue
        future = next(futures)
        job = jobs_by_future[future]
        try:
            outcome = future.result(timeout=_CONNECT_S)._replace(job=job)
            workers.note_worker()
        except TimeoutError:  # the worker died with the answer
            workers.check()
            futures.add(future)
            continue
        except dask.KilledWorker:
            outcome = Outcome(job, "failed", f"{job.guide}: every worker that took it died")
        except Exception as error:
            workers.check()  # so that the cluster's loss is not blamed on the guide
            outcome = Outcome(job, "failed", f"{job.guide}: {describe(error)}")
        yield outcome


def _with_absolute_paths(record: Any) -> Any:
    """A job, or any part of one, with paths that hold in a worker's folder too."""
    if isinstance(record, Path):
        return record.absolute()
    if isinstance(record, tuple):
        return tuple(_with_absolute_paths(each) for each in record)
    if is_dataclass(record) and not isinstance(record, type):
        fields = {name: _with_absolute_paths(value) for name, value in vars(record).items()}
        return replace(record, **fields)
    return record


def _run_on_worker(job: Job, sources: tuple[str, ...], run_id: str, settings: Settings) -> Outcome:
    if is_finished(job):  # by a worker that died before it could say so
        return Outcome(job, "converted")
    with one_blas_thread():
        with _opening_libraries:
            libraries = _libraries_of_run(sources, run_id)
        return try_job(resumed(job), libraries, settings)


@functools.lru_cache(maxsize=4)  # a few runs may share the cluster
def _libraries_of_run(sources: tuple[str, ...], run_id: str) -> list[Library]:
    """Opened once on each worker for each run; the next run may find the folders changed."""
    return [open_library(source) for source in sources]
