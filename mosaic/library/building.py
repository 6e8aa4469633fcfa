"""From files and folders to a library, analysing only what an earlier one lacks."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mosaic.audio.finding import find_recordings
from mosaic.audio.limits import LONGEST_FILE_S, LONGEST_LIBRARY_S
from mosaic.audio.reading import decode, stated_duration_s
from mosaic.dsp.frames import FRAME_RATE
from mosaic.errors import MosaicError
from mosaic.library.indexing import assemble
from mosaic.library.labels import labels_beside
from mosaic.library.record import AnalysedTake, Library, Skipped, Take
from mosaic.library.takes import analyse_take
from mosaic.system.files import fingerprint
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_parallel, one_blas_thread

_Version = tuple[str, str]  # a take's name and fingerprint


class TakeFile(NamedTuple):
    path: Path
    name: str  # within the library, which never records where the files were
    fingerprint: str


def list_take_files(places: Sequence[Path]) -> list[TakeFile]:
    """The recordings among files and in folders, each once."""
    by_real_path = dict[str, TakeFile]()
    for place in places:
        if not os.path.exists(place):
            raise MosaicError(f"{place}: no such file or folder")
        is_folder = place.is_dir()
        paths = find_recordings(place) if is_folder else [place]
        # Among several places, a folder's name is part of its takes' names, to tell them apart.
        root = place if is_folder and len(places) == 1 else place.parent
        for path in paths:
            source = TakeFile(path, path.relative_to(root).as_posix(), fingerprint(path))
            by_real_path.setdefault(os.path.realpath(path), source)
    return list(by_real_path.values())


@one_blas_thread()
def build(
    sources: Sequence[TakeFile],
    *,
    label: str,
    earlier: Library | None = None,
    credit: str = "",
    stem: bool = False,
    progress: Progress = unwatched,
) -> Library:
    """Analyse ``sources``; an unreadable one is skipped. Errors name the library as ``label``.

    Takes of ``earlier`` are used again, and if nothing has changed it is returned itself.
    """
    reusable = _reusable_takes(earlier) if earlier else {}
    new_sources = [source for source in sources if _version(source) not in reusable]
    if _stated_total_s(new_sources) > LONGEST_LIBRARY_S:
        raise _too_long_error(label)

    takes = list[AnalysedTake]()
    skipped = list[Skipped]()
    frame_count = 0
    results = in_parallel(lambda source: _analysed(source, reusable, stem=stem), sources)
    for done_count, result in enumerate(results, 1):
        if isinstance(result, Skipped):
            skipped.append(result)
        else:
            take, _ = result
            frame_count += take.frame_count
            takes.append(result)
        if frame_count > LONGEST_LIBRARY_S * FRAME_RATE:  # not every file states its length
            raise _too_long_error(label)
        progress("Analysing the library", done_count, len(sources))

    if not takes:
        cause = f" ({skipped[0].name} {skipped[0].reason})" if skipped else ""
        raise MosaicError(f"{label}: holds no usable recording{cause}")
    if earlier and _is_unchanged(earlier, takes, skipped):
        return earlier
    try:
        return assemble(takes, skipped, credit)
    except MosaicError as error:
        raise MosaicError(f"{label}: {error}") from error


def _version(take: Take | TakeFile) -> _Version:
    return take.name, take.fingerprint


def _reusable_takes(library: Library) -> dict[_Version, AnalysedTake]:
    return {
        _version(take): (take, library.take_tracks(number))
        for number, take in enumerate(library.takes)
    }


def _stated_total_s(sources: Sequence[TakeFile]) -> float:
    """By the headers alone. A file that is too long by itself will be skipped."""
    durations_s = (stated_duration_s(source.path) or 0 for source in sources)
    return sum(duration_s for duration_s in durations_s if duration_s <= LONGEST_FILE_S)


def _too_long_error(label: str) -> MosaicError:
    return MosaicError(f"{label}: is longer than the limit of {LONGEST_LIBRARY_S // 3600} hours")


def _analysed(
    source: TakeFile, reusable: Mapping[_Version, AnalysedTake], *, stem: bool
) -> AnalysedTake | Skipped:
    if _version(source) in reusable:
        take, tracks = reusable[_version(source)]
    else:
        try:
            recording = decode(source.path)
            take, tracks = analyse_take(source.name, recording, source.fingerprint, stem=stem)
        except MosaicError as error:
            return Skipped(source.name, str(error))
    # Labels are read afresh, since they are small and a user may have corrected them.
    return take._replace(labels=labels_beside(source.path)), tracks


def _is_unchanged(earlier: Library, takes: list[AnalysedTake], skipped: list[Skipped]) -> bool:
    return earlier.takes == tuple(take for take, _ in takes) and earlier.skipped == tuple(skipped)
