"""What the commands print: results on standard output, everything else on standard error."""

import contextlib
import logging
import shlex
import shutil
import signal
import sys
import threading
from collections.abc import Iterator

import click

from mosaic.system.text import as_argument, printable

_BAR_WIDTH = 24
_CLEAR_LINE = "\r\x1b[K"


def say(text: str = "") -> None:
    _clear_bar()
    click.echo(printable(text))


def tell(kind: str, text: str) -> None:
    """One line that starts with ``error``, ``warning`` or ``note``."""
    _clear_bar()
    colour = {"error": "red", "warning": "yellow"}.get(kind)
    click.echo(f"{click.style(kind, fg=colour)}: {printable(text)}", err=True)


def quoted(path: object) -> str:
    """A path as one word of a command that a user may paste."""
    return shlex.quote(as_argument(path))


def progress_bar(task: str, done: int, total: int) -> None:
    """A ``Progress`` that draws on a terminal, and leaves logs and pipes alone."""
    if done >= total:
        _clear_bar()
    else:
        filled = "#" * (_BAR_WIDTH * done // total)
        status(f"[{filled:-<{_BAR_WIDTH}}] {done / total:4.0%} {task}")


def status(line: str) -> None:
    """A line that the next one replaces, on a terminal only."""
    if sys.stderr.isatty():
        click.echo(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1], nl=False, err=True)


@contextlib.contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C sets, as do a kill and a closed terminal, so that work ends tidily."""
    stop = threading.Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


class LogToConsole(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("warning" if record.levelno >= logging.WARNING else "note", record.getMessage())


def _clear_bar() -> None:
    if sys.stderr.isatty():
        click.echo(_CLEAR_LINE, nl=False, err=True)
