"""Sharing work between cores. Blocks never depend on the core count, so neither do results."""

import contextlib
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController, threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# Small enough that a block's spectra stay in the processor's cache.
BLOCK_FRAMES = 512

_PENDING_PER_WORKER = 4  # keeps the workers busy past a slow item, with few results in memory

_this_thread = threading.local()  # may hold its ``stop`` event and its share of the ``cores``


class StoppedError(Exception):
    """The work is no longer wanted."""


@contextlib.contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Once ``stop`` is set, this thread's parallel work ends at its next block."""
    _this_thread.stop = stop
    try:
        yield
    finally:
        del _this_thread.stop


def check_stop() -> None:
    """Raise ``StoppedError`` if this thread is inside ``stopped_by`` and its event is set."""
    stop = getattr(_this_thread, "stop", None)
    if stop and stop.is_set():
        raise StoppedError


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread, since its sums round differently on more. Also a decorator.

    Each entry searches the process's loaded libraries. So it finds any that were imported lately,
    OpenMP's too, but it is too slow for an audio callback, which uses ``BlasLimit``.
    """
    with threadpool_limits(1):
        yield


class BlasLimit:
    """``one_blas_thread`` for a caller that enters it a hundred times a second.

    It searches for the BLAS libraries once, when it is made, and so misses any that load later.
    It cannot be entered twice at a time.
    """

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._limited: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        self._limited = [
            (library, thread_count)
            for library in self._libraries
            if (thread_count := library.get_num_threads()) != 1
        ]
        for library, _ in self._limited:
            library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        for library, thread_count in self._limited:
            library.set_num_threads(thread_count)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like ``map``, in order, on threads, and never far ahead of the consumer."""
    for result in _in_order(work, list(items)):
        check_stop()
        yield result


def _in_order(work: Callable[[Item], Result], queue: list[Item]) -> Iterator[Result]:
    workers = min(_core_share(), len(queue)) if len(queue) > 1 else 1
    if workers <= 1:
        yield from map(work, queue)
        return
    with _pool(workers) as pool:
        pending: deque[Future[Result]] = deque()
        for item in queue:
            pending.append(pool.submit(work, item))
            if len(pending) > _PENDING_PER_WORKER * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def as_finished(
    work: Callable[[Item], Result], items: Sequence[Item], *, workers: int | None = None
) -> Iterator[Result]:
    """Like ``in_parallel``, but in the order of finishing, so that no item holds up another."""
    most_workers = workers or _core_share()
    with _pool(max(1, min(most_workers, len(items)))) as pool:
        for future in as_completed([pool.submit(work, item) for item in items]):
            yield future.result()


@contextlib.contextmanager
def in_background(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Do ``work`` on a spare core during the block, or else when its result is asked for.

    The block gets a function that returns the result.
    """
    if _core_share() == 1:
        yield work
        return
    pool = ThreadPoolExecutor(1, initializer=_set_core_share, initargs=(1,))
    try:
        yield pool.submit(work).result
        pool.shutdown()
    finally:
        pool.shutdown(wait=False)  # an error need not wait


def _core_share() -> int:
    """The cores that this thread may use: all of them, unless it is a pool's worker."""
    return getattr(_this_thread, "cores", None) or core_count()


def _set_core_share(cores: int) -> None:
    _this_thread.cores = cores


@contextlib.contextmanager
def _pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that each get a share of the caller's cores for any parallel work of their own."""
    share = max(1, _core_share() // workers)
    pool = ThreadPoolExecutor(workers, initializer=_set_core_share, initargs=(share,))
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def blocks(count: int, size: int = BLOCK_FRAMES, *, start: int = 0) -> list[slice]:
    """``range(start, count)`` in consecutive slices."""
    return [slice(first, min(first + size, count)) for first in range(start, count, size)]


def even_blocks(count: int, most: int) -> list[slice]:
    """``range(count)`` in as few slices of about one size as keeps each within ``most``."""
    block_count = math.ceil(count / most)
    return blocks(count, math.ceil(count / block_count))


def by_blocks(work: Callable[[slice], NDArray[Any]], count: int) -> NDArray[Any]:
    """The rows that ``work`` returns for each block of ``count`` frames, joined."""
    if count <= BLOCK_FRAMES:
        return work(slice(0, count))
    spans = blocks(count)
    results = in_parallel(work, spans)
    first = next(results)
    joined = np.empty((count, *first.shape[1:]), first.dtype)
    joined[spans[0]] = first
    for span, rows in zip(spans[1:], results, strict=True):
        joined[span] = rows
    return joined
