"""Text that users save and names that they choose."""

import unicodedata
from pathlib import Path

from mosaic.errors import MosaicError, describe
from mosaic.system.encodings import decoded

# Unicode categories: control characters, lone surrogates, and line and paragraph separators.
_UNPRINTABLE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


def read_text(path: Path, *, most_bytes: int) -> str:
    """A text file as any editor or spreadsheet saves it, with plain line ends."""
    return as_text(read_bytes(path, most_bytes=most_bytes))


def as_text(data: bytes) -> str:
    text = decoded(data).rstrip("\x1a")  # the end-of-file mark of DOS
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, *, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error
    if len(data) > most_bytes:
        raise MosaicError(f"{path}: is larger than the limit of {most_bytes // 2**20} MB")
    return data


def as_argument(path: object) -> str:
    """A path that a command will not take for a flag."""
    return f"./{path}" if str(path).startswith("-") else str(path)


def printable(text: str) -> str:
    """One line, with whatever could steer a terminal or break a table spelled out."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if unicodedata.category(character) in _UNPRINTABLE_CATEGORIES:
        return ascii(character).strip("'")
    return character
