"""Finding the recordings in a folder tree."""

import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from mosaic.audio import ffmpeg
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.limits import MOST_FILES
from mosaic.errors import MosaicError

SUFFIXES = (
    {f".{name}" for name in OUTPUT_FORMATS}
    | {".wave", ".bwf", ".rf64", ".w64", ".aifc", ".caf", ".oga", ".au"}
    | ffmpeg.SUFFIXES
)


def find_recordings(folder: Path, *, without: Path | None = None) -> list[Path]:
    """Every recording below ``folder``, in an order that no system or Unicode form changes.

    Hidden files and folders and the folder ``without`` are passed over, and linked folders are
    visited once. A folder that cannot be listed is returned itself, so that reading reports it.
    """
    seen = {os.path.realpath(without)} if without else set()
    seen.discard(os.path.realpath(folder))
    found = []
    for path in _walk(folder, seen):
        found.append(path)
        if len(found) > MOST_FILES:
            raise MosaicError(f"{folder}: holds more than the limit of {MOST_FILES} recordings")
    return sorted(found, key=lambda path: (unicodedata.normalize("NFC", path.as_posix()), path))


def _walk(top: Path, seen: set[str]) -> Iterator[Path]:
    waiting, linked = [top], list[Path]()
    while waiting or linked:
        folder = (waiting or linked).pop()  # real names first, so that a link never renames a file
        if (real := os.path.realpath(folder)) in seen:
            continue
        seen.add(real)
        try:
            entries = sorted(folder.iterdir())
        except OSError:
            yield folder
            continue
        for path in entries:
            if path.name.startswith(".") or path.name == "__MACOSX":
                continue
            if not os.path.isdir(path):
                if path.suffix.lower() in SUFFIXES or _begins_as_audio(path):
                    yield path
            elif not path.is_symlink():
                waiting.append(path)
            elif not top.resolve().is_relative_to(path.resolve()):
                linked.append(path)


def _begins_as_audio(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            head = file.read(12)
    except OSError:
        return False
    return head[:4] in (b"fLaC", b"OggS") or head[8:] in (b"WAVE", b"AIFF", b"AIFC")
