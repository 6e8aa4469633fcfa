"""A library as one file: which arrays each format holds, and what they must agree on.

A library's encoding may also have a file to itself, which is how the cache keeps one.
"""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from mosaic.analysis.envelope import POINTS
from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.library import container
from mosaic.library.container import Slot, require
from mosaic.library.indexing import assemble
from mosaic.library.keys import JOINT_KEY_SIZE, KEY_SIZE
from mosaic.library.labels import Label, is_sound
from mosaic.library.network import INPUTS, Network
from mosaic.library.projection import COMPONENTS, Projection
from mosaic.library.record import (
    FLOOR_DB,
    MARGIN_FRAMES,
    TRACK_LAYOUT,
    Encoding,
    Index,
    Library,
    Skipped,
    Take,
    Tracks,
)
from mosaic.library.timbre import DETAIL_TERMS, Contrast, Timbre
from mosaic.system.arrays import Ints

FORMAT = 4
SUFFIX = ".mosaic"

Arrays = dict[str, NDArray[Any]]

_JOINT = "joint_"  # before the names of the encoding's index, to tell it from the library's own
_ENVELOPE_BOUNDS_DB = (-300, 150)
_TRACK_BOUNDS = {
    "audio": None,
    "pitch_hz": (0, 2000),
    "relative_db": (-1e4, 1e4),
    "aperiodicity": (0, 1),
    "onset_offset": (-1000, 1000),
    "envelope_db": _ENVELOPE_BOUNDS_DB,
    "mfcc": (-1e4, 1e4),
    "lpc": (-1e9, 1e9),
}


def is_library_file(path: Path) -> bool:
    """Whether ``path`` is a built library, sound or not, and so is no recording."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix == SUFFIX or file.read(len(container.MAGIC)) == container.MAGIC


def is_outdated(path: Path) -> bool:
    """Whether ``path`` is a library of the first format, which ``load`` has to index again."""
    return container.stated_version(path) == 1


def save(library: Library, path: Path, *, overwrite: bool) -> None:
    arrays = [*library.tracks, *library.timbre, *library.contrast, *library.index]
    header = {
        "takes": library.takes,
        "skipped": library.skipped,
        "credit": library.credit,
        "clusters": len(library.index.centres),
    }
    if library.encoding:
        arrays += _encoding_arrays(library.encoding)
        header["encoding"] = _encoding_header(library.encoding)
    container.write(path, FORMAT, header, arrays, overwrite=overwrite)


def load(path: Path) -> Library:
    """Map a library, upgrade an older one in memory, or refuse a damaged or newer one by name."""
    with container.opened(path) as file:
        return _read(file)


def contents(path: Path) -> tuple[tuple[Take, ...], tuple[Skipped, ...], str]:
    """A library's takes, skipped files and credit, from its header alone."""
    with container.opened(path) as file:
        _, header, takes, skipped = _read_header(file)
        return takes, skipped, str(header["credit"])


def save_encoding(encoding: Encoding, path: Path) -> None:
    header = _encoding_header(encoding)
    container.write(path, FORMAT, header, _encoding_arrays(encoding), overwrite=True)


def load_encoding(path: Path, library: Library) -> Encoding:
    """What ``save_encoding`` wrote for this library."""
    with container.opened(path) as file:
        _, header = container.read_header(file, FORMAT)
        layout = _encoding_layout(header, len(library.voiced))
        return _encoding(header, container.read_arrays(file, header, layout), library.tracks)


def _read_header(file: BinaryIO) -> tuple[int, Any, tuple[Take, ...], tuple[Skipped, ...]]:
    version, header = container.read_header(file, FORMAT)
    takes = tuple(Take(*entry) for entry in header["takes"])  # with no labels before format 3
    takes = tuple(take._replace(labels=tuple(map(Label._make, take.labels))) for take in takes)
    skipped = tuple(Skipped(str(name), str(reason)) for name, reason in header["skipped"])
    require(takes)
    for take in takes:
        require(tuple(map(type, take)) == (str, int, int, float, str, tuple))
        require(all(map(is_sound, take.labels)))
        require(take.frame_count > 2 * MARGIN_FRAMES and abs(take.polarity_radians) < 4)
        require(LOWEST_RATE_HZ <= take.rate <= HIGHEST_RATE_HZ)
    return version, header, takes, skipped


def _read(file: BinaryIO) -> Library:
    version, header, takes, skipped = _read_header(file)
    edges = np.cumsum([0, *(take.frame_count for take in takes)], dtype=object)
    layout = _layout(version, edges[-1], _count(header["clusters"]))
    if "encoding" in header:
        layout += _encoding_layout(header["encoding"], edges[-1])
    arrays = container.read_arrays(file, header, layout)

    tracks = _group(Tracks, arrays)
    index = _group(Index, arrays)
    credit = str(header["credit"])
    _check_tracks(tracks, edges[:-1].astype(int))
    _check_index(index, tracks)
    if version == 1:  # its tracks still hold, but not its statistics and keys
        parts = (
            Tracks._make(track[start:stop] for track in tracks) for start, stop in pairwise(edges)
        )
        return assemble(list(zip(takes, parts, strict=True)), skipped, credit)
    timbre = _group(Timbre, arrays)
    contrast = _group(Contrast, arrays)
    encoding = _encoding(header["encoding"], arrays, tracks) if "encoding" in header else None
    return Library(takes, skipped, tracks, timbre, contrast, index, credit, encoding)


def _layout(version: int, frames: int, clusters: int) -> list[Slot]:
    layout = []
    for name, (kind, row) in TRACK_LAYOUT.items():
        layout.append(Slot(name, kind, (frames, *row), _TRACK_BOUNDS[name]))
        if (version, name) == (1, "envelope_db"):
            layout.append(Slot("breath_db", np.float16, (frames, 12), (-100, 0)))
    layout += [
        Slot("mfcc_mean", np.float32, (2, COEFFICIENTS)),
        Slot("mfcc_spread", np.float32, (2, COEFFICIENTS), (0.1, 1e4)),
        Slot("envelope_mean_db", np.float32, (2, POINTS), _ENVELOPE_BOUNDS_DB),
    ]
    if version == 1:
        layout.append(Slot("cepstrum_spread", np.float32, (2, POINTS)))
    else:
        layout += [Slot(name, np.float32, (2, DETAIL_TERMS), (0, 1e4)) for name in Contrast._fields]
    return layout + _index_layout(frames, clusters, 60 if version == 1 else KEY_SIZE)


def _index_layout(frames: int, clusters: int, key_size: int, prefix: str = "") -> list[Slot]:
    return [
        Slot(f"{prefix}keys", np.float32, (frames, key_size)),
        Slot(f"{prefix}cluster", np.int32, (frames,), (-1, math.inf)),
        Slot(f"{prefix}centres", np.float32, (clusters, key_size)),
        Slot(f"{prefix}centre_voiced", np.int32, (clusters,), (0, 1)),
    ]


def _encoding_header(encoding: Encoding) -> dict[str, Any]:
    return {
        "digest": encoding.digest,
        "features": len(encoding.projection.axes),
        "hidden_units": len(encoding.network.first_bias),
        "clusters": len(encoding.joint_index.centres),
    }


def _encoding_arrays(encoding: Encoding) -> list[NDArray[Any]]:
    return [*encoding.projection, *encoding.network, *encoding.joint_index]


def _encoding_layout(header: Any, frames: int) -> list[Slot]:
    features = _count(header["features"])
    hidden_units = _count(header["hidden_units"])
    return [
        Slot("feature_mean", np.float32, (features,), (-1e5, 1e5)),
        Slot("feature_spread", np.float32, (features,), (1e-4, 1e5)),
        Slot("axes", np.float32, (features, COMPONENTS), (-2, 2)),
        Slot("first_weight", np.float32, (INPUTS, hidden_units)),
        Slot("first_bias", np.float32, (hidden_units,)),
        Slot("second_weight", np.float32, (hidden_units, hidden_units)),
        Slot("second_bias", np.float32, (hidden_units,)),
        Slot("output_weight", np.float32, (hidden_units, DETAIL_TERMS)),
        Slot("output_bias", np.float32, (DETAIL_TERMS,)),
        *_index_layout(frames, _count(header["clusters"]), JOINT_KEY_SIZE, _JOINT),
    ]


def _encoding(header: Any, arrays: Arrays, tracks: Tracks) -> Encoding:
    require(type(header["digest"]) is str)
    index = _group(Index, arrays, _JOINT)
    _check_index(index, tracks)
    return Encoding(header["digest"], _group(Projection, arrays), _group(Network, arrays), index)


def _count(value: Any) -> int:
    require(type(value) is int and value > 0)
    return int(value)


def _group(kind: Any, arrays: Arrays, prefix: str = "") -> Any:
    return kind(*(arrays[prefix + name] for name in kind._fields))


def _check_tracks(tracks: Tracks, take_starts: Ints) -> None:
    usable = tracks.relative_db > -FLOOR_DB
    voiced = tracks.pitch_hz > 0
    require((usable & voiced).any() and tracks.pitch_hz[voiced].min() > 40)
    require(not usable[take_starts].any() and not usable[-MARGIN_FRAMES:].any())


def _check_index(index: Index, tracks: Tracks) -> None:
    usable = index.cluster >= 0
    require(index.cluster.max() < len(index.centres))
    require(np.bincount(index.cluster[usable], minlength=len(index.centres)).all())
    require(np.array_equal(usable, tracks.relative_db > -FLOOR_DB))
    require(np.array_equal(index.centre_voiced[index.cluster[usable]], tracks.pitch_hz[usable] > 0))
