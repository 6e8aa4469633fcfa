"""Checking a job's outputs before the work, and writing them after it."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

from mosaic.audio.limits import check_rate
from mosaic.errors import MosaicError
from mosaic.system.files import (
    check_inputs_are_safe,
    check_writable,
    has_contents,
    same_file,
    whole_file,
    write_together,
)
from mosaic.system.scratch import releasing_pages

FileContents = dict[Path, list[bytes | memoryview]]  # each file's bytes, in pieces


def check_job_outputs(
    outputs: Sequence[Path], inputs: Iterable[Path], *, rate: int | None, overwrite: bool
) -> None:
    """Fail now if an output could not be written, or would land on an input or another output."""
    if rate is not None:
        check_rate(rate)
    check_inputs_are_safe(outputs, inputs)
    for one, other in combinations(outputs, 2):
        if same_file(one, other):
            raise MosaicError(f"{one}: is named for two outputs")
    for output in outputs:
        check_writable(output, overwrite=overwrite)


def write_job_outputs(
    files: FileContents, *, overwrite: bool, resumes: bool = False, all_or_none: bool = False
) -> None:
    """Each file appears whole or not at all, and they appear in order unless ``all_or_none``.

    With ``resumes``, a file that already holds the right bytes is left as it is.
    """
    missing = {
        path: releasing_pages(pieces)
        for path, pieces in files.items()
        if not (resumes and has_contents(path, releasing_pages(pieces)))
    }
    for path in missing:
        check_writable(path, overwrite=overwrite)
    if all_or_none:
        write_together(missing, overwrite=overwrite)
        return
    for path, pieces in missing.items():
        with whole_file(path, overwrite=overwrite) as file:
            file.writelines(pieces)
