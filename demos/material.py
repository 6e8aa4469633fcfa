"""The demos' command line: the user's files, or else the synthetic starter material."""

import argparse
import subprocess
import sys
from pathlib import Path
from types import TracebackType
from typing import Any

import soundfile

import mosaic


def arguments(
    description: str | None, *libraries: str, example: str = "guide.wav", is_made: bool = True
) -> tuple[Any, ...]:
    """The output folder, the guide, and as many libraries as the demo takes.

    ``is_made`` says that the example is one of `mosaic demo`'s files.
    """
    parser = argparse.ArgumentParser(usage=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("guide", type=Path, nargs="?")
    parser.add_argument("libraries", nargs="*", default=libraries)
    given = parser.parse_args()
    if len(libraries) < min(2, len(given.libraries)):
        parser.error(f"this demo takes {'one' if libraries else 'no'} library")
    sys.excepthook = _one_line
    given.folder.mkdir(parents=True, exist_ok=True)
    guide = given.guide or given.folder / "starter" / example
    if is_made and not given.guide and not guide.exists():
        command = [sys.executable, "-m", "mosaic", "demo", "--output", guide.parent]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return given.folder, guide, *given.libraries


def _one_line(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if isinstance(error, mosaic.MosaicError | OSError | soundfile.SoundFileError):
        print(f"error: {error}", file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, trace)
