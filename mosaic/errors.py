"""What Mosaic raises for input it cannot use."""

import contextlib
from collections.abc import Iterator


class MosaicError(Exception):
    """A problem that the user can mend. The message is one line: the file, then the cause."""


class TruncatedError(MosaicError):
    def __init__(
        self, cause: str = "is truncated or damaged: part of the sound is missing"
    ) -> None:
        super().__init__(cause)


@contextlib.contextmanager
def about(name: object) -> Iterator[None]:
    """Put the file's name, or the place in it, before the cause of any error inside."""
    try:
        yield
    except MosaicError as error:
        raise MosaicError(f"{name}: {error}") from error


def describe(error: BaseException) -> str:
    """The cause of any failure, as one line."""
    if isinstance(error, MosaicError):
        return str(error)
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return " ".join(f"{type(error).__name__}: {error}".split())
