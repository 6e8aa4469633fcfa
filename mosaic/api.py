"""The functions of the Python interface."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mosaic.advice import conversion_warnings
from mosaic.audio.channels import checked_samples, to_mono
from mosaic.audio.limits import check_rate
from mosaic.audio.reading import Recording
from mosaic.dsp.frames import WIDE_RATE
from mosaic.encoder.opening import open_encoder
from mosaic.errors import MosaicError, about
from mosaic.jobs.converting import Converting
from mosaic.jobs.libraries import Libraries, library_names, open_libraries
from mosaic.jobs.retouching import Retouching
from mosaic.jobs.runner import Job, run_job
from mosaic.library.opening import library_files, warn_of_outputs_inside
from mosaic.library.record import Library
from mosaic.mixing.record import Conversion
from mosaic.mixing.remix import Remix
from mosaic.mixing.separated import resolved_backing
from mosaic.pipeline import resing, with_guide_effects
from mosaic.retouching.retouch import channels_and_guide, check_settings, retouched
from mosaic.retouching.voice import RecordedVoice
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system.arrays import Floats
from mosaic.system.files import check_inputs_are_safe
from mosaic.system.threads import one_blas_thread

PathLike = str | os.PathLike[str]

_log = logging.getLogger("mosaic")


def convert(
    samples: ArrayLike,
    rate: int,
    library: Libraries,
    settings: Settings | None = None,
    *,
    output_rate: int | None = None,
    keep_effects: bool = False,
) -> Floats:
    """Re-sing a guide that is held in memory.

    ``samples`` is shaped (count,) or (count, channels), at ``rate`` Hz. ``library`` is anything
    that ``open_library`` takes or returns, or several of those for a choir. The result is float32
    of the same length and rate, or at ``output_rate``. It is shaped (count,), or (count, 2) for a
    choir, or for a stereo guide with ``keep_effects``. Warnings go to the logger ``mosaic``.
    """
    if output_rate is not None:
        check_rate(output_rate)
    with about("the guide"):
        mono = to_mono(np.asarray(samples), rate)
    settings = settings or Settings()
    _check_effects(keep_effects, settings)
    with one_blas_thread():
        guide = analyse_guide(mono, int(rate), stem=settings.stem, whisper=open_encoder(settings))
        conversion = resing(guide, open_libraries(library), settings, dry=mono, rate=output_rate)
        if keep_effects:
            stem = Recording(checked_samples(np.asarray(samples), rate), int(rate))
            conversion = with_guide_effects(conversion, stem, settings)
    _log_warnings_and_key(conversion, settings)
    return conversion.samples


def convert_file(
    guide: PathLike,
    library: Libraries,
    output: PathLike,
    settings: Settings | None = None,
    *,
    channel: int | None = None,
    performance: PathLike | None = None,
    notes: PathLike | None = None,
    report: PathLike | None = None,
    rate: int | None = None,
    overwrite: bool = False,
    keep_effects: bool = False,
    backing: PathLike | Sequence[PathLike] = (),
    backing_db: float | Sequence[float] = 0.0,
    remix: PathLike | None = None,
) -> None:
    """Re-sing one file as ``mosaic convert`` does; the keywords are its flags.

    An output that exists is an error unless ``overwrite`` is set.
    """
    _check_effects(keep_effects, settings)
    kind = Converting(
        channel,
        _path(performance),
        keeps_guide_samples=bool(report),
        keeps_effects=keep_effects,
        notes=_path(notes),
    )
    job = Job(Path(guide), Path(output), kind, _path(report), overwrite=overwrite, rate=rate)
    _run(_with_remix(job, remix, backing, backing_db), library, settings)


def sing(
    score: PathLike,
    library: Libraries,
    output: PathLike | None = None,
    settings: Settings | None = None,
    *,
    part: str | int | None = None,
    verse: int | None = None,
    lyrics: str | None = None,
    language: Literal["english", "japanese"] | None = None,
    rubato: bool = False,
    notes: PathLike | None = None,
    rate: int = WIDE_RATE,
    report: PathLike | None = None,
    overwrite: bool = False,
    backing: PathLike | Sequence[PathLike] = (),
    backing_db: float | Sequence[float] = 0.0,
    remix: PathLike | None = None,
) -> Floats:
    """Sing a score's file as ``mosaic sing`` does; the keywords are its flags.

    Returns float32 at ``rate``, shaped (count,), or (count, 2) for a choir or ``part="all"``. It is
    also written to ``output``, if there is one.
    """
    from mosaic.jobs.singing import Singing

    kind = Singing(part, verse, lyrics, language, rubato=rubato, notes=_path(notes))
    job = Job(Path(score), _path(output), kind, _path(report), overwrite=overwrite, rate=rate)
    return _run(_with_remix(job, remix, backing, backing_db), library, settings)


def say(
    text: str,
    library: Libraries,
    output: PathLike | None = None,
    settings: Settings | None = None,
    *,
    notes: PathLike | None = None,
    rate: int = WIDE_RATE,
    report: PathLike | None = None,
    overwrite: bool = False,
    backing: PathLike | Sequence[PathLike] = (),
    backing_db: float | Sequence[float] = 0.0,
    remix: PathLike | None = None,
) -> Floats:
    """Speak English text as ``mosaic say`` does. It returns and writes as ``sing`` does."""
    from mosaic.jobs.saying import TYPED_TEXT, Saying

    if not isinstance(text, str):
        raise MosaicError(f"the text must be a string, not {text!r}")
    kind = Saying(text, notes=_path(notes))
    job = Job(TYPED_TEXT, _path(output), kind, _path(report), overwrite=overwrite, rate=rate)
    job = _with_remix(job, remix, backing, backing_db)
    return _run(job, library, settings or Settings.load("text"))


def retouch(
    samples: ArrayLike,
    rate: int,
    settings: Settings | None = None,
    *,
    output_rate: int | None = None,
    keep_effects: bool = False,
) -> Floats:
    """Change a voice that is held in memory, as ``mosaic retouch`` does.

    ``samples`` is shaped (count,) or (count, channels). The result is float32 with the same
    channels, or two for a choir, at ``rate`` or ``output_rate``.
    """
    if output_rate is not None:
        check_rate(output_rate)
    settings = settings or Settings()
    samples = np.asarray(samples)
    check_settings(settings)
    _check_effects(keep_effects, settings)
    with one_blas_thread(), about("the guide"):
        stem = Recording(checked_samples(samples, rate), int(rate))
        channels, guide = channels_and_guide(
            stem.samples, stem.rate, settings, is_mono=keep_effects
        )
        conversion = retouched(RecordedVoice(channels, guide), guide, settings, output_rate)
        if keep_effects:
            conversion = with_guide_effects(conversion, stem, settings)
    _log_warnings_and_key(conversion, settings)
    if samples.ndim == 2:  # one column stays a column
        return conversion.samples.reshape(len(conversion.samples), -1)
    return conversion.samples


def retouch_file(
    guide: PathLike,
    output: PathLike,
    settings: Settings | None = None,
    *,
    channel: int | None = None,
    performance: PathLike | None = None,
    notes: PathLike | None = None,
    report: PathLike | None = None,
    rate: int | None = None,
    overwrite: bool = False,
    keep_effects: bool = False,
    backing: PathLike | Sequence[PathLike] = (),
    backing_db: float | Sequence[float] = 0.0,
    remix: PathLike | None = None,
) -> None:
    """Change one file as ``mosaic retouch`` does; the keywords are its flags."""
    _check_effects(keep_effects, settings)
    kind = Retouching(channel, _path(performance), keep_effects, _path(notes))
    job = Job(Path(guide), Path(output), kind, _path(report), overwrite=overwrite, rate=rate)
    _run(_with_remix(job, remix, backing, backing_db), None, settings)


def transcribe(
    recording: PathLike,
    library: Library | PathLike,
    output: PathLike | None = None,
    *,
    audio: PathLike | None = None,
    play_with: Library | PathLike | None = None,
    channel: int | None = None,
    rate: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
) -> list[tuple[float, float, int, int]]:
    """Find a recording's notes as ``mosaic transcribe`` does; the keywords are its flags.

    Returns them in order of time, each as (start_s, end_s, key, velocity) with those names. They
    are also written to ``output``, if there is one.
    """
    from mosaic.jobs.transcribing import Transcribing  # librosa is slow to import

    job = Transcribing(
        Path(recording),
        library,
        output=_path(output),
        audio=_path(audio),
        player=play_with,
        channel=channel,
        rate=rate,
        seed=seed,
        overwrite=overwrite,
    )
    return list(job.run().notes)


def _run(job: Job, library: Libraries | None, settings: Settings | None) -> Floats:
    job.check()
    names = library_names(library or [])
    check_inputs_are_safe(job.outputs, library_files(names))
    warn_of_outputs_inside(names, [job.output] if job.output else [])
    with one_blas_thread():
        libraries = [] if library is None else open_libraries(library)
        summary = run_job(job, libraries, settings or Settings())
    for text in summary.warnings:
        _log.warning("%s: %s", job.guide, text)
    if settings and settings.tune == "auto":
        _log.info("%s: tuned to %s", job.guide, summary.key)
    return summary.samples


def _log_warnings_and_key(conversion: Conversion, settings: Settings) -> None:
    for text in conversion_warnings(conversion):
        _log.warning("%s", text)
    if settings.tune == "auto":
        _log.info("tuned to %s", conversion.key)


def _check_effects(keep_effects: bool, settings: Settings | None) -> None:
    if keep_effects and not (settings and settings.stem):
        raise MosaicError("keep_effects needs Settings(stem=True), which takes the effects out")


def _with_remix(
    job: Job,
    remix: PathLike | None,
    backing: PathLike | Sequence[PathLike],
    backing_db: float | Sequence[float],
) -> Job:
    names = [backing] if isinstance(backing, str | os.PathLike) else list(backing)
    if bool(remix) != bool(names):
        raise MosaicError("backing and remix go together: the rest of the song, and where to write")
    if not remix:
        return job
    has_level_for_each = isinstance(backing_db, Sequence) and not isinstance(backing_db, str)
    levels_db: Any = tuple(np.ravel(backing_db).tolist()) if has_level_for_each else backing_db
    backing_paths = resolved_backing(names, job.guide)
    return replace(job, remix=Remix(Path(remix), backing_paths, levels_db))


def _path(name: PathLike | None) -> Path | None:
    return Path(name) if name else None
