"""Sharing work between cores. Blocks never depend on the core count, so neither do results."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
Result = TypeVar("Result")

# Small enough that a block's spectra stay in the processor's cache.
BLOCK_FRAMES = 512

_thread = threading.local()


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], *, workers: int | None = None
) -> Iterator[Result]:
    """Like ``map``, in order, on threads, and never far ahead of the consumer.

    Calls made from inside ``work`` get that worker's share of the cores.
    """
    queue = list(items)
    cores = getattr(_thread, "cores", None) or core_count()
    workers = min(workers or cores, len(queue))
    if workers <= 1:
        yield from map(work, queue)
        return
    share = max(1, cores // workers)
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_thread, "cores", share))
    pending: deque[Future[Result]] = deque()
    try:
        for item in queue:
            pending.append(pool.submit(work, item))
            if len(pending) > 4 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def blocks(count: int, size: int = BLOCK_FRAMES) -> list[slice]:
    """``range(count)`` in consecutive slices."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def by_blocks(work: Callable[[slice], NDArray[Any]], count: int) -> NDArray[Any]:
    """The rows that ``work`` returns for each block of ``count`` frames, joined."""
    spans = blocks(count) or [slice(0, 0)]
    results = in_parallel(work, spans)
    first = next(results)
    joined = np.empty((count, *first.shape[1:]), first.dtype)
    joined[spans[0]] = first
    for span, rows in zip(spans[1:], results, strict=True):
        joined[span] = rows
    return joined
