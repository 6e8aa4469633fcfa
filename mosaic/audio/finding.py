"""Finding the recordings in a folder tree."""

import os
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path

from mosaic.audio import ffmpeg, mpeg
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.limits import MOST_FILES
from mosaic.audio.reading import HEAD_BYTES, stated_duration_s
from mosaic.errors import MosaicError

SUFFIXES = (
    {f".{name}" for name in OUTPUT_FORMATS}
    | {".wave", ".bwf", ".rf64", ".w64", ".aifc", ".caf", ".oga", ".au"}
    | ffmpeg.SUFFIXES
)


def find_recordings(folder: Path, *, without: Path | None = None) -> list[Path]:
    return sort_files(folder, is_recording, without=without)[0]


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or _begins_as_audio(path)


def sort_files(
    folder: Path, accepts: Callable[[Path], bool], *, without: Path | None = None
) -> tuple[list[Path], list[Path]]:
    """The files below ``folder`` that are accepted, in an order that no system or Unicode form
    changes, and the others.

    Hidden files and folders and the folder ``without`` are not looked at, and linked folders are
    visited once. A folder that cannot be listed is returned itself, so that reading reports it.
    """
    seen = {os.path.realpath(without)} if without else set()
    seen.discard(os.path.realpath(folder))
    found, others = [], []
    for path in _walk(folder, seen):
        if os.path.isdir(path) or accepts(path):
            found.append(path)
        else:
            others.append(path)
        if len(found) > MOST_FILES:
            raise MosaicError(f"{folder}: holds more than the limit of {MOST_FILES} recordings")
    found.sort(key=lambda path: (unicodedata.normalize("NFC", path.as_posix()), path))
    return found, others


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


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
            if is_hidden(path.name):
                continue
            if not os.path.isdir(path):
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
            head = file.read(HEAD_BYTES)
    except OSError:
        return False
    if head[:4] in (b"fLaC", b"OggS") or head[8:12] in (b"WAVE", b"AIFF", b"AIFC"):
        return True
    is_compressed = mpeg.begins_as_mpeg(head) or ffmpeg.is_needed_for(path, head)
    return is_compressed or stated_duration_s(path) is not None
