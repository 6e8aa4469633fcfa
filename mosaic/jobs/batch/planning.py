"""Giving every guide an output of its own."""

import hashlib
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from mosaic.audio.finding import is_recording, sort_files
from mosaic.errors import MosaicError
from mosaic.mixing.separated import is_vocal, song_name
from mosaic.system.files import same_file
from mosaic.system.score_files import is_score


class Inputs(NamedTuple):
    """A kind of file that a batch is made of."""

    name: str
    plural: str
    others: str  # what the rest of a folder's files are
    accepts: Callable[[Path], bool]


RECORDINGS = Inputs("guide", "recordings", "not audio", is_recording)
VOCALS = Inputs("guide", "vocals that are named as a separator names them", "not vocals", is_vocal)
SCORES = Inputs("score", "scores", "no scores", is_score)


class OutputPlan(NamedTuple):
    outputs: dict[Path, Path]
    passed_over: list[Path]


def plan_outputs(
    places: Sequence[Path], folder: Path, suffix: str, inputs: Inputs = RECORDINGS
) -> OutputPlan:
    """Each input among files and in folders, with its output in a mirror of its tree.

    One folder is mirrored into ``folder`` itself; with more places, each keeps its own name.
    """
    passed_over = []
    mirrored: dict[Path, Path] = {}
    for place in places:
        if not os.path.isdir(place):
            mirrored.setdefault(place, folder / place.name)
            continue
        top = folder if len(places) == 1 else folder / place.resolve().name
        if same_file(place, folder) or same_file(place, top):
            raise MosaicError(
                f"{folder}: the outputs would mix with the {inputs.name}s; choose another folder"
            )
        found, others = sort_files(place, inputs.accepts, without=folder)
        passed_over += others
        if not found:
            raise MosaicError(f"{place}: holds no {inputs.plural}{_right_command(others, inputs)}")
        for guide in found:
            mirrored.setdefault(guide, top / guide.relative_to(place))

    outputs = {guide: path.with_suffix(suffix) for guide, path in mirrored.items()}
    # All who clash are renamed, so that a resumed run never takes one's output for another's.
    for guide in _clashing(outputs):
        outputs[guide] = mirrored[guide].with_name(mirrored[guide].name + suffix)
    for guide in _clashing(outputs):
        tag = hashlib.sha256(os.fsencode(guide.absolute())).hexdigest()[:8]
        outputs[guide] = mirrored[guide].with_name(f"{mirrored[guide].stem}.{tag}{suffix}")
    return OutputPlan(outputs, passed_over)


def _right_command(others: Sequence[Path], inputs: Inputs) -> str:
    if inputs is SCORES and any(map(is_recording, others)):
        return "; `mosaic convert` re-sings recordings"
    if inputs is not SCORES and any(map(is_score, others)):
        return "; `mosaic sing` sings scores"
    return ""


def name_remixes(mirrored: dict[Path, Path], folder: Path) -> dict[Path, Path]:
    """Outputs named for their songs: ``song/vocals.wav`` gives ``song.wav``, where that is free."""
    named = {}
    for vocal, path in mirrored.items():
        if song := song_name(vocal):
            named[vocal] = path.with_name(song + path.suffix)
        elif path.parent == folder:
            named[vocal] = folder / f"{vocal.resolve().parent.name or path.stem}{path.suffix}"
        else:
            named[vocal] = path.parent.with_name(path.parent.name + path.suffix)
    for vocal in _clashing(named):
        named[vocal] = mirrored[vocal]
    return named


def _clashing(outputs: dict[Path, Path]) -> list[Path]:
    """Guides whose outputs some file systems would take for one name."""
    names = {g: unicodedata.normalize("NFC", str(path)).casefold() for g, path in outputs.items()}
    counts = Counter(names.values())
    return [guide for guide, name in names.items() if counts[name] > 1]
