"""Sharing work between cores. Blocks never depend on the core count, so neither do results."""

import contextlib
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

_thread = threading.local()


class StoppedError(Exception):
    """The work is no longer wanted."""


@contextlib.contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Once ``stop`` is set, this thread's parallel work ends at its next block."""
    _thread.stop = stop
    try:
        yield
    finally:
        del _thread.stop


def check_stop() -> None:
    if (stop := getattr(_thread, "stop", None)) and stop.is_set():
        raise StoppedError


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread, since its sums round differently on more. Also a decorator."""
    with threadpool_limits(1):
        yield


class BlasLimit:
    """``one_blas_thread`` for a caller that enters it a hundred times a second."""

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        self._before = [(each, n) for each in self._libraries if (n := each.get_num_threads()) != 1]
        for library, _ in self._before:
            library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        for library, count in self._before:
            library.set_num_threads(count)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like ``map``, in order, on threads, and never far ahead of the consumer."""
    for result in _in_order(work, list(items)):
        check_stop()
        yield result


def _in_order(work: Callable[[Item], Result], queue: list[Item]) -> Iterator[Result]:
    workers = min(_own_cores(), len(queue)) if len(queue) > 1 else 1
    if workers <= 1:
        yield from map(work, queue)
        return
    with _pool(workers) as pool:
        pending: deque[Future[Result]] = deque()
        for item in queue:
            pending.append(pool.submit(work, item))
            if len(pending) > 4 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def as_finished(
    work: Callable[[Item], Result], items: Sequence[Item], *, workers: int | None = None
) -> Iterator[Result]:
    """Like ``in_parallel``, but in the order of finishing, so that no item holds up another."""
    with _pool(max(1, min(workers or _own_cores(), len(items)))) as pool:
        for future in as_completed([pool.submit(work, item) for item in items]):
            yield future.result()


@contextlib.contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Do ``work`` on a spare core during the block, or else when its result is asked for."""
    if _own_cores() == 1:
        yield work
        return
    pool = ThreadPoolExecutor(1, initializer=setattr, initargs=(_thread, "cores", 1))
    try:
        yield pool.submit(work).result
        pool.shutdown()
    finally:
        pool.shutdown(wait=False)  # an error need not wait


def _own_cores() -> int:
    return getattr(_thread, "cores", None) or core_count()


@contextlib.contextmanager
def _pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that each get a share of the caller's cores for any parallel work of their own."""
    share = max(1, _own_cores() // workers)
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_thread, "cores", share))
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def blocks(count: int, size: int = BLOCK_FRAMES, *, start: int = 0) -> list[slice]:
    """``range(start, count)`` in consecutive slices."""
    return [slice(first, min(first + size, count)) for first in range(start, count, size)]


def even_blocks(count: int, most: int) -> list[slice]:
    """``range(count)`` in as few slices of about one size as keeps each within ``most``."""
    return blocks(count, -(-count // -(-count // most)))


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
