"""Finding the recordings in a folder tree."""

import os
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path

from mosaic.audio import ffmpeg, mpeg
from mosaic.audio.chunks import FORM_TYPE
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.limits import MOST_FILES
from mosaic.audio.reading import FLAC_AND_OGG_SIGNATURES, HEAD_BYTES, stated_duration_s
from mosaic.errors import MosaicError

SUFFIXES = (
    {f".{name}" for name in OUTPUT_FORMATS}
    | {".wave", ".bwf", ".rf64", ".w64", ".aifc", ".caf", ".oga", ".au"}
    | ffmpeg.SUFFIXES
)


def find_recordings(folder: Path, *, without: Path | None = None) -> list[Path]:
    recordings, _ = partition_files(folder, is_recording, without=without)
    return recordings


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or _begins_as_audio(path)


def partition_files(
    folder: Path, accepts: Callable[[Path], bool], *, without: Path | None = None
) -> tuple[list[Path], list[Path]]:
    """The files below ``folder`` that are accepted, and the others.

    The accepted ones are in an order that no system or Unicode form changes. Hidden files and
    folders and the folder ``without`` are not looked at, and linked folders are visited once.
    A folder that cannot be listed is returned itself, so that reading reports it.
    """
    visited = {os.path.realpath(without)} if without else set()
    visited.discard(os.path.realpath(folder))
    accepted = []
    others = []
    for path in _walk(folder, visited):
        if os.path.isdir(path) or accepts(path):
            accepted.append(path)
        else:
            others.append(path)
        if len(accepted) > MOST_FILES:
            raise MosaicError(f"{folder}: holds more than the limit of {MOST_FILES} recordings")
    accepted.sort(key=lambda path: (unicodedata.normalize("NFC", path.as_posix()), path))
    return accepted, others


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _walk(top: Path, visited: set[str]) -> Iterator[Path]:
    real_folders = [top]
    linked_folders = list[Path]()
    while real_folders or linked_folders:
        # Real folders come first, so that a link never renames a file.
        folder = real_folders.pop() if real_folders else linked_folders.pop()
        real_path = os.path.realpath(folder)
        if real_path in visited:
            continue
        visited.add(real_path)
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
                real_folders.append(path)
            elif not top.resolve().is_relative_to(path.resolve()):  # it does not lead upwards
                linked_folders.append(path)


def _begins_as_audio(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError:
        return False
    if head.startswith(FLAC_AND_OGG_SIGNATURES) or head[FORM_TYPE] in (b"WAVE", b"AIFF", b"AIFC"):
        return True
    is_compressed = mpeg.begins_as_mpeg(head) or ffmpeg.is_needed_for(path, head)
    return is_compressed or stated_duration_s(path) is not None
