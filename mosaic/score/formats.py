"""Which files of a folder are scores."""

from pathlib import Path

MIDI_SUFFIXES = (".mid", ".midi")

_SUFFIXES = (".musicxml", ".xml", ".mxl", *MIDI_SUFFIXES, ".kar", ".ust", ".ustx")


def is_score(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES
