"""From whatever a user calls a library to a Library, through the cache."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mosaic.audio.finding import find_recordings, is_hidden
from mosaic.audio.reading import Recording
from mosaic.encoder.opening import open_encoder
from mosaic.errors import MosaicError, describe
from mosaic.library import storage
from mosaic.library.building import build, list_take_files
from mosaic.library.cache import cached
from mosaic.library.downloads import find_download
from mosaic.library.encoding import encode
from mosaic.library.indexing import assemble
from mosaic.library.recipes import Recipe, read_recipe, shipped_recipes
from mosaic.library.record import AnalysedTake, Library, Skipped
from mosaic.library.saved_voices import saved_voices
from mosaic.library.takes import analyse_take
from mosaic.settings import Settings
from mosaic.starter import scores
from mosaic.starter.singer import Singer, sing
from mosaic.system.files import check_outputs, fingerprint
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_parallel, one_blas_thread

_SCORE_WRITERS = {"exercises": scores.exercises, "long notes": scores.long_notes}
_MOST_WARNINGS = 10  # of skipped files; more would bury the rest of the output

_log = logging.getLogger("mosaic")


def open_library(source: str | os.PathLike[str], *, progress: Progress = unwatched) -> Library:
    """Open a folder of recordings, one recording, a built library, or a library by name.

    Recordings are analysed once and cached; later calls analyse only what has changed.
    """
    return _with_warnings(open_quietly(source, progress), source)


def open_quietly(source: str | os.PathLike[str], progress: Progress) -> Library:
    """``open_library`` without a warning for each skipped file."""
    path = Path(source)
    if is_name(source):
        if source in shipped_recipes():
            return open_named(str(source), progress)
        return _open_built(saved_voices()[str(source)].path)
    if not os.fspath(source) or not os.path.exists(path):
        names = ", ".join([*shipped_recipes(), *saved_voices()])
        raise MosaicError(f"{source}: no such file or folder, and not a library's name ({names})")
    try:
        if storage.is_library_file(path):
            return _open_built(path)
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error
    sources = list_take_files([path])
    return cached(
        os.path.realpath(path),
        lambda earlier: build(sources, label=str(path), earlier=earlier, progress=progress),
    )


def build_library(
    sources: Sequence[str | os.PathLike[str]] | str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    stem: bool = False,
    encoder: str | os.PathLike[str] = "off",
    overwrite: bool = False,
    progress: Progress = unwatched,
) -> Library:
    """Analyse files and folders into one self-contained file, which can be moved or sent.

    ``stem`` takes echo, reverb and backing out of each recording first. With an ``encoder``, as
    in ``Settings``, the file also holds what conversions with that encoder need.
    """
    if isinstance(sources, str | os.PathLike):
        sources = [sources]
    places = [Path(source) for source in sources]
    output = Path(output)
    take_files = list_take_files(places)
    check_outputs([output], (file.path for file in take_files), overwrite=overwrite)
    whisper = open_encoder(Settings(encoder=encoder), progress)
    library = build(take_files, label=", ".join(map(str, places)), stem=stem, progress=progress)
    if whisper:
        library = replace(library, encoding=encode(library, whisper, progress))
    storage.save(library, output, overwrite=overwrite)
    return _with_warnings(library, output)


def library_files(sources: Sequence[str | os.PathLike[str]]) -> list[Path]:
    """The user's files that opening these libraries reads."""
    paths = [Path(source) for source in sources if not is_name(source)]
    paths += [voice.path for name, voice in saved_voices().items() if name in sources]
    files = []
    for path in paths:
        files += find_recordings(path) if path.is_dir() else [path]
    return files


def warn_of_outputs_inside(sources: Sequence[str | os.PathLike[str]], outputs: list[Path]) -> None:
    """A recording written into a library's folder would be part of that library from then on."""
    for source in sources:
        if not os.path.isdir(source):
            continue
        inside = (output for output in outputs if _would_be_found_in(Path(source), output))
        if first_inside := next(inside, None):
            _log.warning(
                "%s: lies inside the library %s, and will be taken for one of its recordings; "
                "move it out before the next run",
                first_inside,
                source,
            )


def _would_be_found_in(folder: Path, output: Path) -> bool:
    real_folder = folder.resolve()
    real_output = output.parent.resolve() / output.name
    if not real_output.is_relative_to(real_folder):
        return False
    return not any(map(is_hidden, real_output.relative_to(real_folder).parts))


def is_name(source: str | os.PathLike[str]) -> bool:
    """Whether ``source`` means a recipe or a saved voice. A file of that name comes first."""
    return not os.path.exists(source) and (source in shipped_recipes() or source in saved_voices())


def warn_of_skipped(label: object, skipped: Sequence[Skipped], hint: str = "") -> None:
    """A line for each of the first few, and one for the rest, which ends in ``hint``."""
    for name, reason in skipped[:_MOST_WARNINGS]:
        _log.warning("%s: skipped %s: %s", label, name, reason)
    if len(skipped) > _MOST_WARNINGS:
        _log.warning("%s: skipped %d more%s", label, len(skipped) - _MOST_WARNINGS, hint)


def _with_warnings(library: Library, label: str | os.PathLike[str]) -> Library:
    warn_of_skipped(label, library.skipped, "; `mosaic library info` lists them")
    return library


def open_named(name: str, progress: Progress) -> Library:
    """The library of a recipe. Nothing is downloaded here."""
    recipe = read_recipe(name)
    if recipe.synthetic:
        return cached(repr(recipe), lambda earlier: earlier or _synthesised(recipe, progress))
    path = find_download(recipe)
    if not path:
        raise MosaicError(
            f"{recipe.name}: is not downloaded yet; `mosaic library get {recipe.name}` "
            f"fetches its {recipe.download_bytes / 1e6:.0f} MB"
        )
    return _open_built(path)


def _open_built(path: Path) -> Library:
    """A file of format 1 stays as it is, and its upgrade is kept in the cache."""
    if not storage.is_outdated(path):
        return storage.load(path)
    identity = f"{os.path.realpath(path)} {fingerprint(path)}"
    return cached(identity, lambda earlier: earlier or storage.load(path))


@one_blas_thread()
def _synthesised(recipe: Recipe, progress: Progress) -> Library:
    plan = recipe.synthetic
    write_scores = _SCORE_WRITERS[plan["score"]]
    named_scores = list(write_scores(plan["lowest"], plan["highest"]).items())
    singer = Singer(**plan["singer"])

    def synthesised_take(number: int) -> AnalysedTake:
        name, score = named_scores[number]
        song = sing(score, singer, scores.RATE, seed=number)
        return analyse_take(name, Recording(song.samples, song.rate))

    takes = []
    for take in in_parallel(synthesised_take, range(len(named_scores))):
        takes.append(take)
        progress("Synthesising the library", len(takes), len(named_scores))
    return assemble(takes, credit=recipe.full_credit)
