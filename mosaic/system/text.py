"""Text that users save and names that they choose."""

import codecs
import unicodedata
from pathlib import Path

from mosaic.errors import MosaicError, describe

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, most_bytes: int) -> str:
    """A text file as any editor or spreadsheet saves it, with plain line ends.

    Our keys and numbers are ASCII, so a legacy code page can only garble a comment.
    """
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error
    if len(data) > most_bytes:
        raise MosaicError(f"{path}: is larger than the limit of {most_bytes // 2**20} MB")
    unmarked = "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """One line, with whatever could steer a terminal or break a table spelled out."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        else character
        for character in text
    )
