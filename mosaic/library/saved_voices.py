"""The libraries that were made in the studio. They lie in the data folder, and go by name."""

import contextlib
import hashlib
import itertools
import secrets
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.recipes import shipped_recipes
from mosaic.library.record import Library
from mosaic.system.folders import download_folder
from mosaic.system.text import printable

_CREDIT_MARK = ": "  # a library's credit begins with its name, up to this
_INSTRUMENT_SUFFIX = ".instrument"  # an empty file of this suffix marks an instrument's library


class SavedVoice(NamedTuple):
    name: str
    path: Path
    credit: str
    digest: str  # the same for every copy, whatever it is called

    @property
    def is_instrument(self) -> bool:
        return self.path.with_suffix(_INSTRUMENT_SUFFIX).exists()


def voices_folder() -> Path:
    return download_folder() / "voices"


def saved_voices() -> dict[str, SavedVoice]:
    """By name. Of two with one name, the newer has a number after it."""
    voices = dict[str, SavedVoice]()
    paths = filter(Path.is_file, voices_folder().glob(f"*{storage.SUFFIX}"))
    for path in sorted(paths, key=lambda each: (each.stat().st_mtime_ns, each.name)):
        with contextlib.suppress(MosaicError):
            takes, _, full_credit = storage.contents(path)
            name, _, credit = printable(full_credit).partition(_CREDIT_MARK)
            name = _free_name(name or path.stem, voices)
            take_lengths = ascii([(take.name, take.frame_count) for take in takes])
            digest = hashlib.sha256(take_lengths.encode()).hexdigest()[:16]
            voices[name] = SavedVoice(name, path, credit, digest)
    return voices


def save_voice(library: Library, name: str, *, is_instrument: bool) -> str:
    """Returns the name that it got, which no other voice has."""
    name = _free_name(name.replace(_CREDIT_MARK, " "), saved_voices())
    credit = _CREDIT_MARK.join(filter(None, (name, library.credit)))
    path = voices_folder() / f"{secrets.token_hex(6)}{storage.SUFFIX}"
    storage.save(replace(library, credit=credit), path, overwrite=False)
    if is_instrument:
        path.with_suffix(_INSTRUMENT_SUFFIX).touch()
    return name


def _free_name(wanted: str, taken: Collection[str]) -> str:
    names = itertools.chain([wanted], (f"{wanted} {number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken and name not in shipped_recipes())
