"""The voices on offer: those with names, and those that were made in the studio."""

import contextlib
import math
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from mosaic.analysis.frames import to_semitones
from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.building import Source, build
from mosaic.library.coverage import note_seconds, range_text
from mosaic.library.downloads import find_download
from mosaic.library.labels import LABEL_SUFFIXES
from mosaic.library.opening import open_named, open_quietly
from mosaic.library.recipes import read_recipe, shipped_recipes
from mosaic.library.record import Library
from mosaic.studio.shelf import Item, with_newest
from mosaic.system.folders import download_folder
from mosaic.system.progress import Progress
from mosaic.system.text import printable

_MOST_OPEN = 4


class Voices:
    """A voice's key is a recipe's name, or the random name of its file. Those stay loaded."""

    def __init__(self) -> None:
        self._open: dict[str, Library] = {}

    def listed(self) -> list[dict[str, Any]]:
        named = [
            {
                "key": recipe.name,
                "name": recipe.name,
                "description": recipe.description,
                "licence": recipe.licence,
                "credit": recipe.credit,
                "megabytes": math.ceil(recipe.download_bytes / 1e6),
                "isHere": not recipe.files or bool(find_download(recipe)),
            }
            for recipe in map(read_recipe, shipped_recipes())
        ]
        own = []
        for key, path in _own_files().items():
            with contextlib.suppress(MosaicError):
                name = printable(storage.contents(path)[2])
                own.append({"key": key, "name": name, "isHere": True, "isOwn": True})
        return sorted(own, key=lambda voice: str(voice["name"]).casefold()) + named

    def source(self, key: str) -> str:
        """What ``--library`` would take."""
        return key if key in shipped_recipes() else str(_own_file(key))

    def open(self, key: str, progress: Progress) -> Library:
        if not (library := self._open.get(key)):
            is_named = key in shipped_recipes()
            library = (open_named if is_named else open_quietly)(self.source(key), progress)
            self._open = with_newest(self._open, key, library, _MOST_OPEN)
        return library

    def download(self, key: str, progress: Progress) -> None:
        from mosaic.library.fetching import fetch  # its libraries are slow to import

        if key not in shipped_recipes():
            raise MosaicError(f"{key}: no such library; there are {', '.join(shipped_recipes())}")
        if (recipe := read_recipe(key)).files and not find_download(recipe):
            fetch(recipe, progress=progress)

    def make(self, name: str, takes: Sequence[Item], progress: Progress) -> str:
        """From recordings, or from one built library. The name is kept as the voice's credit."""
        if len(takes) == 1 and storage.is_library_file(takes[0].path):
            library = storage.load(takes[0].path)
            library = replace(library, credit=": ".join(filter(None, (name, library.credit))))
        else:
            with _with_labels_beside(takes) as sources:
                library = build(sources, label=name, credit=name, progress=progress)
        key = secrets.token_hex(6)
        progress("Keeping the voice", 0, 1)
        storage.save(library, _own_folder() / f"{key}{storage.SUFFIX}", overwrite=False)
        return key

    def remove(self, key: str) -> None:
        self._open.pop(key, None)
        _own_file(key).unlink()


def described(library: Library) -> dict[str, Any]:
    return {
        "durationS": library.duration_s,
        "rangeText": range_text(library),
        "range": to_semitones(np.array(library.pitch_range_hz)).tolist(),
        "seconds": note_seconds(library.semitones[library.usable & library.voiced]).tolist(),
        "skipped": [printable(f"{name}: {reason}") for name, reason in library.skipped],
    }


@contextlib.contextmanager
def _with_labels_beside(files: Sequence[Item]) -> Iterator[list[Source]]:
    """The recordings, each with the label file of its name where a library looks for it."""
    suffixes = {suffix.lower() for suffix in LABEL_SUFFIXES}
    labels = {PurePath(each.name).stem: each.path for each in files if each.path.suffix in suffixes}
    takes = [each for each in files if each.path.suffix not in suffixes]
    with contextlib.ExitStack() as placed:
        for take in takes:
            if label := labels.pop(PurePath(take.name).stem, None):
                placed.callback(label.rename(take.path.with_suffix(label.suffix)).unlink)
        yield [Source(take.path, take.name, "") for take in takes]


def _own_folder() -> Path:
    return download_folder() / "voices"


def _own_files() -> dict[str, Path]:
    return {path.stem: path for path in _own_folder().glob(f"*{storage.SUFFIX}")}


def _own_file(key: str) -> Path:
    if not (path := _own_files().get(key)):
        raise MosaicError("the studio no longer has that voice; pick another")
    return path
