"""Giving every guide an output of its own."""

import hashlib
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from mosaic.audio.finding import is_recording, partition_files
from mosaic.errors import MosaicError
from mosaic.mixing.separated import is_vocal, song_name
from mosaic.system.files import same_file
from mosaic.system.score_files import is_score

_TAG_DIGITS = 8  # of a hash: short for a name, and enough to tell a few clashing guides apart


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
    outputs: dict[Path, Path]  # by guide
    passed_over: list[Path]  # the folders' other files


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
        mirror_root = folder if len(places) == 1 else folder / place.resolve().name
        if same_file(place, folder) or same_file(place, mirror_root):
            raise MosaicError(
                f"{folder}: the outputs would mix with the {inputs.name}s; choose another folder"
            )
        guides, others = partition_files(place, inputs.accepts, without=folder)
        passed_over += others
        if not guides:
            raise MosaicError(f"{place}: holds no {inputs.plural}{_command_hint(others, inputs)}")
        for guide in guides:
            mirrored.setdefault(guide, mirror_root / guide.relative_to(place))
    return OutputPlan(_distinct_outputs(mirrored, suffix), passed_over)


def name_remixes(mirrored: dict[Path, Path], folder: Path) -> dict[Path, Path]:
    """Outputs named for their songs: ``song/vocals.wav`` gives ``song.wav``, where that is free."""
    remixes = {vocal: _named_for_song(vocal, path, folder) for vocal, path in mirrored.items()}
    for vocal in _clashing(remixes):
        remixes[vocal] = mirrored[vocal]
    return remixes


def _named_for_song(vocal: Path, output: Path, folder: Path) -> Path:
    if song := song_name(vocal):
        return output.with_name(song + output.suffix)
    if output.parent == folder:  # the song's own folder is not in the mirror
        song = vocal.resolve().parent.name or output.stem
        return folder / (song + output.suffix)
    return output.parent.with_name(output.parent.name + output.suffix)


def _command_hint(others: Sequence[Path], inputs: Inputs) -> str:
    if inputs is SCORES and any(map(is_recording, others)):
        return "; `mosaic convert` re-sings recordings"
    if inputs is not SCORES and any(map(is_score, others)):
        return "; `mosaic sing` sings scores"
    return ""


def _distinct_outputs(mirrored: dict[Path, Path], suffix: str) -> dict[Path, Path]:
    """``a.flac`` gives ``a.wav``, or else ``a.flac.wav``, or else a name with its path's hash."""
    outputs = {guide: path.with_suffix(suffix) for guide, path in mirrored.items()}
    # All that clash are renamed, so that a resumed run never takes one's output for another's.
    for guide in _clashing(outputs):
        outputs[guide] = mirrored[guide].with_name(mirrored[guide].name + suffix)
    for guide in _clashing(outputs):
        tag = hashlib.sha256(os.fsencode(guide.absolute())).hexdigest()[:_TAG_DIGITS]
        outputs[guide] = mirrored[guide].with_name(f"{mirrored[guide].stem}.{tag}{suffix}")
    return outputs


def _clashing(outputs: dict[Path, Path]) -> list[Path]:
    """Guides whose outputs some file systems would take for one name."""
    folded_names = {
        guide: unicodedata.normalize("NFC", str(output)).casefold()
        for guide, output in outputs.items()
    }
    counts = Counter(folded_names.values())
    return [guide for guide, name in folded_names.items() if counts[name] > 1]
