"""The voices on offer: the libraries that have names, and those that were made in the studio."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from mosaic.dsp.frames import to_semitones
from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.building import TakeFile, build
from mosaic.library.coverage import note_seconds, range_text
from mosaic.library.downloads import find_download
from mosaic.library.labels import LABEL_SUFFIXES
from mosaic.library.opening import open_named, open_quietly
from mosaic.library.recipes import read_recipe, shipped_recipes
from mosaic.library.record import Library
from mosaic.library.saved_voices import SavedVoice, save_voice, saved_voices
from mosaic.studio.project_store import bring_back, set_aside
from mosaic.studio.temporary import TemporaryFile, with_newest
from mosaic.system.progress import Progress
from mosaic.system.text import printable

_MOST_OPEN = 4  # enough to compare a few voices without waiting


class VoiceStore:
    """A voice is known by the name that ``--library`` takes. The last few stay loaded."""

    def __init__(self) -> None:
        self._open: dict[str, Library] = {}
        self._deleted: dict[str, Path] = {}

    def listed(self) -> list[dict[str, Any]]:
        own = [
            {
                "name": voice.name,
                "credit": voice.credit,
                "digest": voice.digest,
                "isInstrument": voice.is_instrument,
                "isHere": True,
                "isOwn": True,
            }
            for voice in sorted(saved_voices().values(), key=lambda voice: voice.name.casefold())
        ]
        named = [
            {
                "name": recipe.name,
                "description": recipe.description,
                "licence": recipe.licence,
                "credit": recipe.credit,
                "megabytes": math.ceil(recipe.download_bytes / 1e6),
                "isInstrument": recipe.is_instrument,
                "isHere": not recipe.files or bool(find_download(recipe)),
            }
            for recipe in map(read_recipe, shipped_recipes())
        ]
        return own + named

    def open(self, name: str, progress: Progress) -> Library:
        if not (library := self._open.get(name)):
            if name in shipped_recipes():
                library = open_named(name, progress)
            else:
                library = open_quietly(_saved(name).path, progress)
            self._open = with_newest(self._open, name, library, _MOST_OPEN)
        return library

    def download(self, name: str, progress: Progress) -> None:
        from mosaic.library.fetching import fetch  # its libraries are slow to import

        if name not in shipped_recipes():
            raise MosaicError(f"{name}: no such library; there are {', '.join(shipped_recipes())}")
        recipe = read_recipe(name)
        if recipe.files and not find_download(recipe):
            fetch(recipe, progress=progress)

    def make(
        self, name: str, takes: Sequence[TemporaryFile], is_instrument: bool, progress: Progress
    ) -> str:
        """From recordings, or from one built library. Returns the name that it got."""
        if len(takes) == 1 and storage.is_library_file(takes[0].path):
            library = storage.load(takes[0].path)
        else:
            with _with_labels_beside(takes) as sources:
                library = build(sources, label=name, progress=progress)
        progress("Keeping the voice", 0, 1)
        return save_voice(library, name, is_instrument=is_instrument)

    def delete(self, name: str) -> None:
        self._deleted[name] = _saved(name).path
        self._open = {}  # another voice may take over the name
        set_aside(self._deleted[name])

    def restore(self, name: str) -> None:
        if name not in self._deleted:
            raise MosaicError(f"the voice {name} cannot be brought back")
        self._open = {}
        bring_back(self._deleted[name])


def described(library: Library) -> dict[str, Any]:
    return {
        "durationS": library.duration_s,
        "rangeText": range_text(library),
        "range": to_semitones(np.array(library.pitch_range_hz)).tolist(),
        "noteSeconds": note_seconds(library.semitones[library.usable & library.voiced]).tolist(),
        "skipped": [printable(f"{name}: {reason}") for name, reason in library.skipped],
    }


def _saved(name: str) -> SavedVoice:
    if not (voice := saved_voices().get(name)):
        raise MosaicError(f"the voice {name} is not on this machine; pick another")
    return voice


@contextlib.contextmanager
def _with_labels_beside(files: Sequence[TemporaryFile]) -> Iterator[list[TakeFile]]:
    """The recordings, each with the label files of its name where a library looks for them."""
    suffixes = {suffix.lower() for suffix in LABEL_SUFFIXES}
    takes = [each for each in files if each.path.suffix not in suffixes]
    take_paths = {PurePath(take.name).stem: take.path for take in takes}
    with contextlib.ExitStack() as placed:
        for label in (each for each in files if each.path.suffix in suffixes):
            if take_path := take_paths.get(PurePath(label.name).stem):
                beside = label.path.replace(take_path.with_suffix(label.path.suffix))
                placed.callback(beside.unlink, missing_ok=True)
        yield [TakeFile(take.path, take.name, "") for take in takes]
