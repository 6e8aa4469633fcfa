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

from threadpoolctl import threadpool_limits

from mosaic.errors import MosaicError, describe
from mosaic.jobs.batch.running import Outcome, attempt, is_finished, resumed
from mosaic.jobs.runner import Job
from mosaic.library.opening import is_name, open_library
from mosaic.library.record import Library
from mosaic.settings import ENCODER_NAMES, Settings

_CONNECT_S = 10
_RESTART_S = 10.0  # a nanny brings a dead worker back within this
_POLL_S = 0.1
_RESUME = "run the same command to resume"

_opening = threading.Lock()


class _NoWorkersError(Exception):
    pass


def run_on_cluster(
    jobs: Sequence[Job], sources: Sequence[str], settings: Settings, address: str
) -> Iterator[Outcome]:
    """The outcome of each job, as it ends. Dask gives a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError as error:
        raise MosaicError("--scheduler needs the extra voice-mosaic[cluster]") from error
    dask: Any = distributed  # it is only partly typed
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # each would print a traceback
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MosaicError(f"{address}: no Dask scheduler answers there") from error

    located = tuple(source if is_name(source) else os.path.abspath(source) for source in sources)
    if settings.uses_encoder and settings.encoder not in ENCODER_NAMES:
        settings = replace(settings, encoder=os.path.abspath(settings.encoder))
    run = secrets.token_hex(8)
    try:
        if not (had_workers := bool(client.nthreads())):
            logging.getLogger("mosaic").info("%s has no workers yet; waiting for one", address)
        waiting = {
            client.submit(_work, _absolute(job), located, run, settings, pure=False): job
            for job in jobs
        }
        yield from _outcomes(dask, client, waiting, had_workers)
    except _NoWorkersError as error:
        raise MosaicError(f"{address}: its last worker was lost; {_RESUME}") from error
    except Exception as error:  # Dask has many names for it
        raise MosaicError(f"{address}: the scheduler was lost; {_RESUME}") from error
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=_CONNECT_S)


def _outcomes(dask: Any, client: Any, jobs: dict[Any, Job], had_workers: bool) -> Iterator[Outcome]:
    """Polled, since Dask's own waits last for ever on a cluster with no workers."""
    finished, staffed_at = dask.as_completed(jobs, loop=client.loop), time.monotonic()
    while not finished.is_empty():
        if client.nthreads():  # this fails once the scheduler is lost
            had_workers, staffed_at = True, time.monotonic()
        elif had_workers and time.monotonic() - staffed_at > _RESTART_S:
            raise _NoWorkersError
        if not finished.has_ready():
            time.sleep(_POLL_S)
            continue
        job = jobs[future := next(finished)]
        try:
            yield future.result(timeout=_CONNECT_S)._replace(job=job)
        except TimeoutError:  # the worker died with the answer
            finished.add(future)
        except dask.KilledWorker:
            yield Outcome(job, "failed", f"{job.guide}: every worker that took it died")
        except Exception as error:
            client.nthreads()  # so that the scheduler's loss is not blamed on the guide
            yield Outcome(job, "failed", f"{job.guide}: {describe(error)}")


def _absolute(record: Any) -> Any:
    """A job, or any part of one, with paths that hold in a worker's folder too."""
    if isinstance(record, Path):
        return record.absolute()
    if isinstance(record, tuple):
        return tuple(_absolute(each) for each in record)
    if is_dataclass(record) and not isinstance(record, type):
        return replace(record, **{name: _absolute(value) for name, value in vars(record).items()})
    return record


def _work(job: Job, sources: tuple[str, ...], run: str, settings: Settings) -> Outcome:
    if is_finished(job):  # by a worker that died before it could say so
        return Outcome(job, "converted")
    with threadpool_limits(1):
        with _opening:
            libraries = _opened(sources, run)
        return attempt(resumed(job), libraries, settings)


@functools.lru_cache(maxsize=4)
def _opened(sources: tuple[str, ...], run: str) -> list[Library]:
    """Once a worker and ``run``; the next run may find the folders changed."""
    return [open_library(source) for source in sources]
