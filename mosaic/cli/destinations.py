"""Whether ``--output`` or ``--remix`` names one file or a folder."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mosaic.audio.formats import OUTPUT_FORMATS

if TYPE_CHECKING:
    from mosaic.jobs.batch.planning import Inputs


def is_one_file(places: Sequence[Path]) -> bool:
    return len(places) == 1 and not os.path.isdir(places[0])


def names_one_file(flag: str, text: str, places: Sequence[Path], inputs: "Inputs") -> bool:
    """``text`` is the flag's value, and ``places`` the files and folders that are to be read."""
    suffix = Path(text).suffix.lower().removeprefix(".")
    if os.path.isdir(text) or text.endswith(("/", os.sep)) or not suffix:
        return False
    if not is_one_file(places) and suffix in OUTPUT_FORMATS:
        raise click.UsageError(f"with a folder or several {inputs.name}s, {flag} must be a folder")
    return is_one_file(places)
