"""Text that users save and names that they choose."""

import codecs
import contextlib
import re
import unicodedata
from pathlib import Path

from mosaic.errors import MosaicError, describe

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_JAPANESE = ("euc_jp", "cp932")
_KANA = re.compile("[ぁ-ヶ]")


def read_text(path: Path, *, most_bytes: int) -> str:
    """A text file as any editor or spreadsheet saves it, with plain line ends."""
    text = decoded(read_bytes(path, most_bytes=most_bytes)).rstrip("\x1a")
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


def decoded(data: bytes, declared: str = "") -> str:
    return data.decode(encoding_of(data, declared), errors="replace").lstrip("\ufeff")


def encoding_of(data: bytes, declared: str = "") -> str:
    """What a mark shows, or else the first that fits: UTF-8, the ``declared`` one, a Japanese one
    that yields kana, or Windows' Western one."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    for name in filter(None, ("utf-8", declared, *_JAPANESE)):
        with contextlib.suppress(ValueError, LookupError):
            if _KANA.search(data.decode(name)) or name in ("utf-8", declared):
                return name
    return "cp1252"


def as_argument(path: object) -> str:
    """A path that a command will not take for a flag."""
    return f"./{path}" if str(path).startswith("-") else str(path)


def printable(text: str) -> str:
    """One line, with whatever could steer a terminal or break a table spelled out."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        else character
        for character in text
    )
