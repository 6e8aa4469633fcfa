"""What Mosaic raises for input it cannot use."""


class MosaicError(Exception):
    """A problem that the user can mend. The message is one line: the file, then the cause."""


class TruncatedError(MosaicError):
    def __init__(
        self, cause: str = "is truncated or damaged: part of the sound is missing"
    ) -> None:
        super().__init__(cause)


def describe(error: BaseException) -> str:
    """The cause of any failure, as one line."""
    if isinstance(error, MosaicError):
        return str(error)
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return " ".join(f"{type(error).__name__}: {error}".split())
