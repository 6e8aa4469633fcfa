"""From files and folders to a library, analysing only what an earlier one lacks."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mosaic.audio.finding import find_recordings
from mosaic.audio.limits import LONGEST_FILE_S, LONGEST_LIBRARY_S
from mosaic.audio.reading import decode, stated_duration_s
from mosaic.dsp.frames import FRAME_RATE
from mosaic.errors import MosaicError
from mosaic.library.indexing import assemble
from mosaic.library.labels import labels_beside
from mosaic.library.record import AnalysedTake, Library, Skipped
from mosaic.library.takes import analyse_take
from mosaic.system.files import fingerprint
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_parallel, one_blas_thread


class TakeFile(NamedTuple):
    path: Path
    name: str  # within the library, which never records where the files were
    fingerprint: str


def list_sources(places: Sequence[Path]) -> list[TakeFile]:
    """The recordings among files and in folders, each once."""
    sources: dict[str, TakeFile] = {}
    for place in places:
        if not os.path.exists(place):
            raise MosaicError(f"{place}: no such file or folder")
        is_folder = place.is_dir()
        for path in find_recordings(place) if is_folder else [place]:
            name = path.relative_to(place if is_folder and len(places) == 1 else place.parent)
            source = TakeFile(path, name.as_posix(), fingerprint(path))
            sources.setdefault(os.path.realpath(path), source)
    return list(sources.values())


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
    known = {(t.name, t.fingerprint): n for n, t in enumerate(earlier.takes if earlier else ())}
    too_long = f"{label}: is longer than the limit of {LONGEST_LIBRARY_S // 3600} hours"
    new_s = (
        stated_duration_s(s.path) or 0 for s in sources if (s.name, s.fingerprint) not in known
    )
    if sum(seconds for seconds in new_s if seconds <= LONGEST_FILE_S) > LONGEST_LIBRARY_S:
        raise MosaicError(too_long)

    def analysed(source: TakeFile) -> AnalysedTake | Skipped:
        if earlier and (number := known.get((source.name, source.fingerprint))) is not None:
            take, tracks = earlier.takes[number], earlier.take_tracks(number)
        else:
            try:
                recording = decode(source.path)
                take, tracks = analyse_take(source.name, recording, source.fingerprint, stem=stem)
            except MosaicError as error:
                return Skipped(source.name, str(error))
        # Labels are read afresh, since they are small and a user may have corrected them.
        return take._replace(labels=labels_beside(source.path)), tracks

    takes, skipped, frame_count = [], [], 0
    for done, result in enumerate(in_parallel(analysed, sources), 1):
        if isinstance(result, Skipped):
            skipped.append(result)
        else:
            takes.append(result)
            frame_count += result[0].frame_count
        if frame_count > LONGEST_LIBRARY_S * FRAME_RATE:
            raise MosaicError(too_long)
        progress("Analysing the library", done, len(sources))

    if not takes:
        cause = f" ({skipped[0].name} {skipped[0].reason})" if skipped else ""
        raise MosaicError(f"{label}: holds no usable recording{cause}")
    if earlier and (earlier.takes, earlier.skipped) == (tuple(t for t, _ in takes), tuple(skipped)):
        return earlier
    try:
        return assemble(takes, skipped, credit)
    except MosaicError as error:
        raise MosaicError(f"{label}: {error}") from error
