"""What leaves the studio. The audio is made by the very job that the command would run."""

import os
import shlex
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from mosaic.settings import Settings, changes_between, flag_of
from mosaic.studio.attempt import Attempt
from mosaic.studio.controls import FLAGGED
from mosaic.studio.project import BackingTrack, KeptFile, Project
from mosaic.system.text import as_argument

_SAY_LACKS = ("tune", "tune_strength", "vibrato", "vibrato_cents", "vibrato_hz")


class FileNames(NamedTuple):
    """Of the files that are saved, and of those that the command reads. No two are the same."""

    vocal: str
    mix: str
    preset: str
    notes: str
    inputs: dict[KeptFile, str]

    @classmethod
    def of(cls, project: Project, audio_format: str) -> "FileNames":
        stem = PurePath(project.guide.file.name).stem if project.guide.file else "text"
        taken = set[str]()
        inputs = {file: _unused(file.name, taken) for file in dict.fromkeys(project.files)}
        endings = (f"mosaic.{audio_format}", f"mix.{audio_format}", "preset.toml", "notes.json")
        vocal, mix, preset, notes = (_unused(f"{stem}-{ending}", taken) for ending in endings)
        return cls(vocal, mix, preset, notes, inputs)


class Command(NamedTuple):
    line: str
    needs: list[str]  # the names of the files that it reads


def mixed_tracks(project: Project) -> list[BackingTrack]:
    return [track for track in project.backing if not track.is_muted]


def command(attempt: Attempt, names: FileNames) -> Command:
    """The line that gives the same vocal and the same mix."""
    project = attempt.project
    verb, argument, flags = attempt.guide.command_words()
    needs = [names.inputs[project.guide.file]] if project.guide.file else []
    words = []
    if attempt.library is None:
        verb = "retouch"
    else:
        words += ["--library", project.voice or ""]

    def add_file(flag: str, name: str) -> None:
        words.extend([flag, "./auto" if name == "auto" else as_argument(name)])
        needs.append(name)

    changes = changes_between(Settings.load(project.preset), attempt.settings)
    has_flag = {each.name for each in FLAGGED} - set(_SAY_LACKS if verb == "say" else ())
    if has_flag.issuperset(changes):
        words += ["--model", project.preset, *_flag_words(changes)]
    else:
        add_file("--model", names.preset)
    words += _flag_words(dict(flags))
    if project.table:
        add_file("--performance", names.inputs[project.table])
    if project.edits:
        add_file("--notes", names.notes)
    words += ["--output", as_argument(names.vocal)]
    for track in mixed_tracks(project):
        add_file("--backing", names.inputs[track.file])
        words += _flag_words({"backing_db": track.level_db})
    if mixed_tracks(project):
        words += ["--remix", as_argument(names.mix)]

    if verb == "say":
        return Command(_joined(["mosaic", verb, *words, "--", argument]), needs)
    return Command(_joined(["mosaic", verb, as_argument(argument), *words]), needs)


def _unused(name: str, taken: set[str]) -> str:
    """``name``, or the same with a number if it is taken. Either is taken from then on."""
    path = PurePath(name)
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{path.stem} {number}{path.suffix}"
    taken.add(name.casefold())
    return name


def _flag_words(values: dict[str, object]) -> list[str]:
    words = []
    for name, value in values.items():
        words += [flag_of(name)] if value is True else [flag_of(name), _text(value)]
    return words


def _text(value: object) -> str:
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
