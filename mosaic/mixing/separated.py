"""Telling the vocal from the backing among a separator's files, by their names.

Demucs and Spleeter write ``song/vocals.wav`` beside ``no_vocals.wav``, ``accompaniment.wav`` or the
other stems. UVR writes ``Song_(Vocals).wav`` beside ``Song_(Instrumental).wav``, and others
``song_vocals.wav``.
"""

import functools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mosaic.audio.finding import is_hidden, is_recording

AUTO = "auto"

_VOCALS = ("vocals", "vocal", "lead vocals", "lead vocal")
# Each of these is all of the backing, so the single stems beside it would double it.
_WHOLE_BACKINGS = ("no vocals", "minus vocals", "instrumental", "accompaniment", "instrument")
_STEMS = ("drums", "bass", "guitar", "piano", "other")
_HARMONIES = ("backing vocals", "back vocals")
# Everything but one instrument, with the old singer still in it.
_MIXES_WITH_VOCAL = tuple(f"{word} {stem}" for word in ("no", "minus") for stem in _STEMS)

_ROLES = (*_VOCALS, *_WHOLE_BACKINGS, *_STEMS, *_HARMONIES, *_MIXES_WITH_VOCAL)
_ANY_ROLE = "|".join(role.replace(" ", "[ _-]") for role in _ROLES)
# Each has three groups: the song, the role and the ending.
_ROLE_IN_BRACKETS = re.compile(rf"(.*)\(({_ANY_ROLE})\)(.*)", re.IGNORECASE)
_ROLE_AT_THE_END = re.compile(rf"(|.*?[ _.-])({_ANY_ROLE})()", re.IGNORECASE)


class _StemName(NamedTuple):
    song: str  # what stands before the role; empty where the folder names the song
    role: str
    ending: str  # what follows the role, such as the separator's model


def is_vocal(path: Path) -> bool:
    return _parsed(path).role in _VOCALS and is_recording(path)


def song_name(vocal: Path) -> str:
    """What the vocal's own name says of the song; empty if only its folder does."""
    return _parsed(vocal).song


def resolved_backing(names: Sequence[str | os.PathLike[str]], vocal: Path) -> tuple[Path, ...]:
    """The named files, with those that lie beside the vocal in place of ``"auto"``."""
    beside = backing_of(vocal) if AUTO in names else ()
    named = [Path(name) for name in names if name != AUTO]
    return (*beside, *(path for path in named if path not in beside))


def backing_of(vocal: Path) -> tuple[Path, ...]:
    """The files beside a vocal that hold the rest of its song; none if there are none."""
    by_role = _siblings_by_role(vocal)
    whole_backings = [role for role in _WHOLE_BACKINGS if role in by_role]
    instrument_roles = whole_backings[:1] if whole_backings else _STEMS
    return tuple(by_role[role] for role in (*instrument_roles, *_HARMONIES) if role in by_role)


def _siblings_by_role(vocal: Path) -> dict[str, Path]:
    """Of two with one role, the one from the vocal's model and in its format is taken."""
    song, _, ending = _parsed(vocal)
    siblings = [path for path in _files_in(vocal.parent) if _parsed(path).song == song]
    siblings.sort(key=lambda path: (_parsed(path).ending != ending, path.suffix != vocal.suffix))
    by_role: dict[str, Path] = {}
    for path in siblings:
        role = _parsed(path).role
        if role and path.name != vocal.name and is_recording(path):
            by_role.setdefault(role, path)
    return by_role


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_hidden(path.name))
    except OSError:
        return []


@functools.lru_cache(maxsize=1 << 14)  # a batch parses a whole folder for each of its vocals
def _parsed(path: Path) -> _StemName:
    match = _ROLE_IN_BRACKETS.fullmatch(path.stem) or _ROLE_AT_THE_END.fullmatch(path.stem)
    if not match:
        return _StemName(song=path.stem, role="", ending="")
    song, role, ending = match.groups()
    return _StemName(song.rstrip(" _.-"), re.sub("[_-]", " ", role.lower()), ending)
