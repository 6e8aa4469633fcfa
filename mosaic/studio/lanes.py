"""Long work, on a thread. Its progress and then its answer go to the page, a line of JSON each."""

import asyncio
import contextlib
import json
import logging
import threading
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from typing import Any

from mosaic.system.progress import Progress
from mosaic.system.text import printable
from mosaic.system.threads import StoppedError, check_stop, stopped_by

Message = dict[str, Any]
Work = Callable[[Progress], Message]

_PROGRESS_S = 0.1  # a bar needs no more than ten steps a second


class Lanes:
    """A lane is a queue for one kind of work. A tab's new request stops its last in that lane."""

    def __init__(self, explain: Callable[[Exception], str]) -> None:
        self._explain = explain
        self._stops = dict[tuple[str, str], threading.Event]()  # by lane and tab
        self._locks = defaultdict[str, threading.Lock](threading.Lock)

    async def run(self, lane: str, tab: str, work: Work) -> AsyncIterator[str]:
        """A page that stops listening stops the work, which is how it cancels."""
        loop = asyncio.get_running_loop()
        lines = asyncio.Queue[str]()
        stop = threading.Event()
        if (lane, tab) in self._stops:
            self._stops[lane, tab].set()
        self._stops[lane, tab] = stop

        def send(line: str) -> None:
            with contextlib.suppress(RuntimeError):  # the server has gone
                loop.call_soon_threadsafe(lines.put_nowait, line)

        arguments = (work, self._locks[lane], stop, send)
        threading.Thread(target=self._do, args=arguments, daemon=True).start()
        try:
            while line := await lines.get():
                yield line
        finally:
            stop.set()
            if self._stops.get((lane, tab)) is stop:
                del self._stops[lane, tab]

    def close(self, patience_s: float) -> None:
        """Stop everything, and let it end before its files go."""
        for stop in list(self._stops.values()):
            stop.set()
        for lock in list(self._locks.values()):
            lock.acquire(timeout=patience_s)

    def _do(
        self, work: Work, lock: threading.Lock, stop: threading.Event, send: Callable[[str], None]
    ) -> None:
        last_task = ""
        last_told_s = 0.0

        def tell(message: Message) -> None:
            send(json.dumps(message, allow_nan=False) + "\n")

        def progress(task: str, done: int, total: int) -> None:
            nonlocal last_task, last_told_s
            check_stop()
            if task != last_task or time.monotonic() > last_told_s + _PROGRESS_S:
                last_task = task
                last_told_s = time.monotonic()
                tell({"progress": {"task": task, "share": done / max(total, 1)}})

        try:
            with lock, stopped_by(stop), _notes_to(lambda note: tell({"progress": {"note": note}})):
                check_stop()
                tell(work(progress))
        except StoppedError:
            tell({"stopped": True})
        except Exception as error:
            tell({"error": printable(self._explain(error))})
        finally:
            send("")


@contextlib.contextmanager
def _notes_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass on what explains a wait, such as the first run's compiling."""

    def pass_on(record: logging.LogRecord) -> bool:
        if record.levelno == logging.INFO:
            listener(record.getMessage())
        return True

    logging.getLogger("mosaic").addFilter(pass_on)
    try:
        yield
    finally:
        logging.getLogger("mosaic").removeFilter(pass_on)
