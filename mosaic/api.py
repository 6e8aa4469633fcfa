"""The conversions of the Python interface."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from mosaic.audio.channels import to_mono
from mosaic.audio.limits import check_rate
from mosaic.errors import MosaicError
from mosaic.job import Job, run_job
from mosaic.library.opening import library_files, open_library, warn_of_outputs_inside
from mosaic.library.record import Library
from mosaic.pipeline import resing
from mosaic.report.advice import warnings
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system.arrays import Floats
from mosaic.system.files import check_inputs_are_safe

PathLike = str | os.PathLike[str]
Libraries = Library | PathLike | Sequence[Library | PathLike]

_log = logging.getLogger("mosaic")


def convert(
    samples: ArrayLike,
    rate: int,
    library: Libraries,
    settings: Settings | None = None,
    *,
    output_rate: int | None = None,
) -> Floats:
    """Re-sing a guide that is held in memory.

    ``samples`` is shaped (count,) or (count, channels), at ``rate`` Hz. ``library`` is anything
    that ``open_library`` takes or returns, or several of those for a choir. The result is float32
    of the same length and rate, or at ``output_rate``. It is shaped (count,), or (count, 2) for a
    choir. Warnings go to the logger ``mosaic``.
    """
    if output_rate is not None:
        check_rate(output_rate)
    try:
        mono = to_mono(np.asarray(samples), rate)
    except MosaicError as error:
        raise MosaicError(f"the guide: {error}") from error
    settings = settings or Settings()
    with threadpool_limits(1):  # the stages bring their own threads
        guide = analyse_guide(mono, int(rate), stem=settings.stem)
        conversion = resing(guide, _opened(library), settings, dry=mono, rate=output_rate)
    for text in warnings(conversion):
        _log.warning("%s", text)
    return conversion.samples


def convert_file(
    guide: PathLike,
    library: Libraries,
    output: PathLike,
    settings: Settings | None = None,
    *,
    channel: int | None = None,
    performance: PathLike | None = None,
    report: PathLike | None = None,
    rate: int | None = None,
    overwrite: bool = False,
) -> None:
    """Re-sing one file as ``mosaic convert`` does; the keywords are its flags.

    An output that exists is an error unless ``overwrite`` is set.
    """
    job = Job(
        Path(guide),
        Path(output),
        channel=channel,
        performance=Path(performance) if performance else None,
        report=Path(report) if report else None,
        overwrite=overwrite,
        rate=rate,
    )
    job.check()
    named = [each for each in _listed(library) if not isinstance(each, Library)]
    check_inputs_are_safe(job.outputs, library_files(named))
    warn_of_outputs_inside(named, [job.output])
    with threadpool_limits(1):
        for text in run_job(job, _opened(library), settings or Settings()).warnings:
            _log.warning("%s: %s", guide, text)


def _listed(library: Libraries) -> list[Library | PathLike]:
    return [library] if isinstance(library, Library | str | os.PathLike) else list(library)


def _opened(library: Libraries) -> list[Library]:
    if not (listed := _listed(library)):
        raise MosaicError("no library was given")
    return [each if isinstance(each, Library) else open_library(each) for each in listed]
