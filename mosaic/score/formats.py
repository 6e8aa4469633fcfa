"""Which files of a folder are scores."""

from pathlib import Path

_SUFFIXES = (".musicxml", ".xml", ".mxl", ".mid", ".midi", ".kar", ".ust", ".ustx")


def is_score(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES
