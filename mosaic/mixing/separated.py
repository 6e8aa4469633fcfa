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
_UNUSED = tuple(f"{word} {stem}" for word in ("no", "minus") for stem in _STEMS)

_ROLES = (*_VOCALS, *_WHOLE_BACKINGS, *_STEMS, *_HARMONIES, *_UNUSED)
_ROLE = "|".join(role.replace(" ", "[ _-]") for role in _ROLES)
_IN_BRACKETS = re.compile(rf"(.*)\(({_ROLE})\)(.*)", re.IGNORECASE)
_AT_THE_END = re.compile(rf"(|.*?[ _.-])({_ROLE})()", re.IGNORECASE)


class _Name(NamedTuple):
    song: str  # what stands before the role; empty where the folder names the song
    role: str
    rest: str  # such as the separator's model


def is_vocal(path: Path) -> bool:
    return _parsed(path).role in _VOCALS and is_recording(path)


def song_name(vocal: Path) -> str:
    """What the vocal's own name says of the song; empty if only its folder does."""
    return _parsed(vocal).song


def resolved_backing(names: Sequence[str | os.PathLike[str]], vocal: Path) -> tuple[Path, ...]:
    """The named files, with those that lie beside the vocal in place of ``"auto"``."""
    found = backing_of(vocal) if AUTO in names else ()
    named = [Path(name) for name in names if name != AUTO]
    return (*found, *(path for path in named if path not in found))


def backing_of(vocal: Path) -> tuple[Path, ...]:
    """The files beside a vocal that hold the rest of its song; none if there are none."""
    own = _parsed(vocal)
    by_role: dict[str, Path] = {}
    siblings = [path for path in _files_in(vocal.parent) if _parsed(path).song == own.song]
    # Of two with one role, the one from the same model and in the same format comes first.
    siblings.sort(key=lambda path: (_parsed(path).rest != own.rest, path.suffix != vocal.suffix))
    for path in siblings:
        if path.name != vocal.name and _parsed(path).role and is_recording(path):
            by_role.setdefault(_parsed(path).role, path)
    whole = [role for role in _WHOLE_BACKINGS if role in by_role]
    roles = [*(whole[:1] or _STEMS), *_HARMONIES]
    return tuple(by_role[role] for role in roles if role in by_role)


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_hidden(path.name))
    except OSError:
        return []


@functools.lru_cache(maxsize=1 << 14)
def _parsed(path: Path) -> _Name:
    found = _IN_BRACKETS.fullmatch(path.stem) or _AT_THE_END.fullmatch(path.stem)
    if not found:
        return _Name(path.stem, "", "")
    role = re.sub("[_-]", " ", found[2].lower())
    return _Name(found[1].rstrip(" _.-"), role, found[3])
