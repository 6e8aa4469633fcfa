"""What leaves the studio. The audio is made by the very job that the command would run."""

import os
import shlex
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from mosaic.settings import Settings, changes_between, flag_of
from mosaic.studio.controls import FLAGGED
from mosaic.studio.passages import Attempt
from mosaic.system.text import as_argument

_SAY_LACKS = ("tune", "tune_strength", "vibrato", "vibrato_cents", "vibrato_hz")


class Names(NamedTuple):
    """Of the files that are saved."""

    audio: str
    model: str
    notes: str

    @classmethod
    def after(cls, guide_name: str, kind: str) -> "Names":
        stem = PurePath(guide_name).stem
        return cls(f"{stem}-mosaic.{kind}", f"{stem}-model.toml", f"{stem}-notes.csv")


def command(attempt: Attempt, model: str, library: str, names: Names) -> tuple[str, list[str]]:
    """The line that gives the same sound, and which of ``names`` it reads."""
    verb, argument, flags = attempt.guide.words()
    changes, needs = changes_between(Settings.load(model), attempt.settings), list[str]()
    has_flag = {each.name for each in FLAGGED} - set(_SAY_LACKS if verb == "say" else ())
    if not has_flag.issuperset(changes):
        model, changes = as_argument(names.model), {}
        needs.append("model")
    if any(attempt.note_moves):
        flags = flags | {"performance": as_argument(names.notes)}
        needs.append("notes")

    words = ["--library", library, "--model", model]
    for name, value in (flags | changes).items():
        words += [flag_of(name)] if value is True else [flag_of(name), _text(value)]
    words += ["--output", as_argument(names.audio)]
    if verb == "say":
        return _joined(["mosaic", verb, *words, "--", argument]), needs
    return _joined(["mosaic", verb, as_argument(argument), *words]), needs


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _joined(words: Sequence[str]) -> str:
    """For a POSIX shell, or on Windows for PowerShell."""
    if os.name != "nt":
        return shlex.join(words)
    doubled = {ord(mark): 2 * mark for mark in "'\u2018\u2019\u201a\u201b"}
    is_plain = (word.replace("-", "").isalnum() and word != "--" for word in words)
    return " ".join(
        word if plain else f"'{word.translate(doubled)}'"
        for word, plain in zip(words, is_plain, strict=True)
    )
