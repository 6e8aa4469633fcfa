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
from mosaic.library.building import build, list_sources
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
from mosaic.starter.singer import Singer, SungSyllable, sing
from mosaic.system.files import check_outputs, fingerprint
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_parallel, one_blas_thread

_MOST_WARNINGS = 10

_log = logging.getLogger("mosaic")


def open_library(source: str | os.PathLike[str], *, progress: Progress = unwatched) -> Library:
    """Open a folder of recordings, one recording, a built library, or a library by name.

    Recordings are analysed once and cached; later calls analyse only what has changed.
    """
    return _with_warnings(open_quietly(source, progress), source)


def open_quietly(source: str | os.PathLike[str], progress: Progress) -> Library:
    """``open_library`` without a warning for each skipped file."""
    path = Path(source)
    if is_name(source) and source in shipped_recipes():
        return open_named(str(source), progress)
    if is_name(source):
        return _open_built(saved_voices()[str(source)].path)
    if not os.fspath(source) or not os.path.exists(path):
        names = ", ".join([*shipped_recipes(), *saved_voices()])
        raise MosaicError(f"{source}: no such file or folder, and not a library's name ({names})")
    try:
        if storage.is_library_file(path):
            return _open_built(path)
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error
    sources = list_sources([path])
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
    places = [
        Path(each) for each in ([sources] if isinstance(sources, str | os.PathLike) else sources)
    ]
    output, found = Path(output), list_sources(places)
    check_outputs([output], (source.path for source in found), overwrite=overwrite)
    whisper = open_encoder(Settings(encoder=encoder), progress)
    library = build(found, label=", ".join(map(str, places)), stem=stem, progress=progress)
    if whisper:
        library = replace(library, encoding=encode(library, whisper, progress))
    storage.save(library, output, overwrite=overwrite)
    return _with_warnings(library, output)


def library_files(sources: Sequence[str | os.PathLike[str]]) -> list[Path]:
    """The user's files that opening these libraries reads."""
    paths = [Path(source) for source in sources if not is_name(source)]
    paths += [voice.path for name, voice in saved_voices().items() if name in sources]
    return [file for path in paths for file in (find_recordings(path) if path.is_dir() else [path])]


def warn_of_outputs_inside(sources: Sequence[str | os.PathLike[str]], outputs: list[Path]) -> None:
    """A recording written into a library's folder would be part of that library from then on."""
    for source in (each for each in sources if not is_name(each) and os.path.isdir(each)):
        folder = Path(source).resolve()
        for output in outputs:
            place = output.parent.resolve() / output.name
            if place.is_relative_to(folder) and not any(
                map(is_hidden, place.relative_to(folder).parts)
            ):
                _log.warning(
                    "%s: lies inside the library %s, and will be taken for one of its recordings; "
                    "move it out before the next run", output, source,
                )  # fmt: skip
                break


def is_name(source: str | os.PathLike[str]) -> bool:
    """Whether ``source`` means a recipe or a saved voice. A file of that name comes first."""
    return not os.path.exists(source) and (source in shipped_recipes() or source in saved_voices())


def warn_of_skipped(label: object, skipped: Sequence[Skipped], hint: str = "") -> None:
    """A line for each of the first few, and one for the rest, which ends in ``hint``."""
    for name, reason in skipped[:_MOST_WARNINGS]:
        _log.warning("%s: skipped %s: %s", label, name, reason)
    if (more := len(skipped) - _MOST_WARNINGS) > 0:
        _log.warning("%s: skipped %d more%s", label, more, hint)


def _with_warnings(library: Library, label: str | os.PathLike[str]) -> Library:
    warn_of_skipped(label, library.skipped, "; `mosaic library info` lists them")
    return library


def open_named(name: str, progress: Progress) -> Library:
    """The library of a recipe. Nothing is downloaded here."""
    recipe = read_recipe(name)
    if recipe.synthetic:
        return cached(repr(recipe), lambda earlier: earlier or _synthesised(recipe, progress))
    if not (path := find_download(recipe)):
        raise MosaicError(
            f"{recipe.name}: is not downloaded yet; `mosaic library get {recipe.name}` "
            f"fetches its {recipe.download_bytes / 1e6:.0f} MB"
        )
    return _open_built(path)


def _open_built(path: Path) -> Library:
    """A file of an earlier format stays as it is, and its upgrade is kept in the cache."""
    if not storage.is_outdated(path):
        return storage.load(path)
    identity = f"{os.path.realpath(path)} {fingerprint(path)}"
    return cached(identity, lambda earlier: earlier or storage.load(path))


@one_blas_thread()
def _synthesised(recipe: Recipe, progress: Progress) -> Library:
    plan = recipe.synthetic
    write = {"exercises": scores.exercises, "long notes": scores.long_notes}[plan["score"]]
    takes, singer = write(plan["lowest"], plan["highest"]), Singer(**plan["singer"])

    def take(numbered: tuple[int, tuple[str, list[SungSyllable]]]) -> AnalysedTake:
        seed, (name, score) = numbered
        song = sing(score, singer, scores.RATE, seed=seed)
        return analyse_take(name, Recording(song.samples, song.rate))

    analysed = []
    for each in in_parallel(take, enumerate(takes.items())):
        analysed.append(each)
        progress("Synthesising the library", len(analysed), len(takes))
    return assemble(analysed, credit=recipe.full_credit)
