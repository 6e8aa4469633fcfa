"""A library as one file: which arrays each format holds, and what they must agree on.

| Format | How it differs from format 4 |
|---|---|
| 3 | It has no encoding. |
| 2 | Nor have its takes any labels. Only building it again adds them. |
| 1 | It also has a breath track, and other statistics and keys. None of those is used. |

Every format opens as it is, and its file is never changed. Format 1 has the same takes and tracks
as the others, so it is indexed again from them, and then sings as a new build would. That takes a
second or two for ten minutes, so ``opening.py`` keeps the result in the cache.

An encoding is optional in format 4 too. One that a library lacks is made once and kept in the
cache, in a file to itself.
"""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mosaic.analysis.envelope import GRID_POINTS
from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.library import container
from mosaic.library.container import ArraySpec, require
from mosaic.library.indexing import assemble
from mosaic.library.keys import JOINT_KEY_SIZE, KEY_SIZE
from mosaic.library.labels import Label, is_valid_label
from mosaic.library.network import INPUTS, Network
from mosaic.library.projection import COMPONENTS, Projection
from mosaic.library.record import (
    FLOOR_DEPTH_DB,
    MARGIN_FRAMES,
    TRACK_LAYOUT,
    Encoding,
    Index,
    Library,
    Skipped,
    Take,
    Tracks,
    take_boundaries,
)
from mosaic.library.timbre import DETAIL_TERMS, Contrast, Timbre
from mosaic.system.arrays import Ints

FORMAT = 4
SUFFIX = ".mosaic"

Arrays = dict[str, NDArray[Any]]

_JOINT_PREFIX = "joint_"  # tells the arrays of the encoding's index from the library's own
_STATISTIC_ROWS = 2  # for noise and for tone
_FORMAT_1_BREATH_BANDS = 12
_FORMAT_1_KEY_SIZE = 60

# All bounds in this file lie well outside what analysis gives. They only keep a damaged value from
# overflowing, or from being divided by, in a later stage.
_LOWEST_PITCH_HZ = 40
_LARGEST_POLARITY_RADIANS = 4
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


class LibraryContents(NamedTuple):
    takes: tuple[Take, ...]
    skipped: tuple[Skipped, ...]
    credit: str


def is_library_file(path: Path) -> bool:
    """Whether ``path`` is a built library, damaged or not, and so is no recording."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix == SUFFIX or file.read(len(container.MAGIC)) == container.MAGIC


def is_outdated(path: Path) -> bool:
    """Whether ``path`` is a library of format 1, which ``load`` has to index again."""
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


def contents(path: Path) -> LibraryContents:
    """What a library's header lists. Its arrays are not read."""
    with container.opened(path) as file:
        _, header = container.read_header(file, FORMAT)
        return _contents(header)


def save_encoding(encoding: Encoding, path: Path) -> None:
    header = _encoding_header(encoding)
    container.write(path, FORMAT, header, _encoding_arrays(encoding), overwrite=True)


def load_encoding(path: Path, library: Library) -> Encoding:
    """What ``save_encoding`` wrote for this library."""
    with container.opened(path) as file:
        _, header = container.read_header(file, FORMAT)
        layout = _encoding_layout(header, library.frame_count)
        return _encoding(header, container.read_arrays(file, header, layout), library.tracks)


def _read(file: BinaryIO) -> Library:
    version, header = container.read_header(file, FORMAT)
    takes, skipped, credit = _contents(header)
    frame_count = sum(take.frame_count for take in takes)
    arrays = container.read_arrays(file, header, _layout(version, header, frame_count))

    tracks = _record(Tracks, arrays)
    index = _record(Index, arrays)
    boundaries = take_boundaries(takes)
    _check_tracks(tracks, take_starts=boundaries[:-1])
    _check_index(index, tracks)
    if version == 1:
        take_tracks = (tracks.section(start, stop) for start, stop in pairwise(boundaries))
        return assemble(list(zip(takes, take_tracks, strict=True)), skipped, credit)
    timbre = _record(Timbre, arrays)
    contrast = _record(Contrast, arrays)
    encoding = _encoding(header["encoding"], arrays, tracks) if "encoding" in header else None
    return Library(takes, skipped, tracks, timbre, contrast, index, credit, encoding)


def _contents(header: Any) -> LibraryContents:
    takes = tuple(map(_take, header["takes"]))
    require(takes)
    skipped = tuple(Skipped(str(name), str(reason)) for name, reason in header["skipped"])
    return LibraryContents(takes, skipped, str(header["credit"]))


def _take(entry: Any) -> Take:
    take = Take(*entry)  # in formats 1 and 2, the entry ends before the labels
    take = take._replace(labels=tuple(map(Label._make, take.labels)))
    require(tuple(map(type, take)) == (str, int, int, float, str, tuple))
    require(all(map(is_valid_label, take.labels)))
    require(take.frame_count > 2 * MARGIN_FRAMES)
    require(abs(take.polarity_radians) < _LARGEST_POLARITY_RADIANS)
    require(LOWEST_RATE_HZ <= take.rate <= HIGHEST_RATE_HZ)
    return take


def _layout(version: int, header: Any, frames: int) -> list[ArraySpec]:
    key_size = _FORMAT_1_KEY_SIZE if version == 1 else KEY_SIZE
    layout = _tracks_layout(version, frames) + _statistics_layout(version)
    layout += _index_layout(frames, _count(header["clusters"]), key_size)
    if "encoding" in header:
        layout += _encoding_layout(header["encoding"], frames)
    return layout


def _tracks_layout(version: int, frames: int) -> list[ArraySpec]:
    layout = []
    for name, (dtype, row_shape) in TRACK_LAYOUT.items():
        layout.append(ArraySpec(name, dtype, (frames, *row_shape), _TRACK_BOUNDS[name]))
        if version == 1 and name == "envelope_db":
            breath_shape = (frames, _FORMAT_1_BREATH_BANDS)
            layout.append(ArraySpec("breath_db", np.float16, breath_shape, (-100, 0)))
    return layout


def _statistics_layout(version: int) -> list[ArraySpec]:
    timbre = [
        ArraySpec("mfcc_mean", np.float32, (_STATISTIC_ROWS, COEFFICIENTS)),
        ArraySpec("mfcc_spread", np.float32, (_STATISTIC_ROWS, COEFFICIENTS), (0.1, 1e4)),
        ArraySpec(
            "envelope_mean_db", np.float32, (_STATISTIC_ROWS, GRID_POINTS), _ENVELOPE_BOUNDS_DB
        ),
    ]
    if version == 1:
        return [*timbre, ArraySpec("cepstrum_spread", np.float32, (_STATISTIC_ROWS, GRID_POINTS))]
    shape = (_STATISTIC_ROWS, DETAIL_TERMS)
    return timbre + [ArraySpec(name, np.float32, shape, (0, 1e4)) for name in Contrast._fields]


def _index_layout(frames: int, clusters: int, key_size: int, prefix: str = "") -> list[ArraySpec]:
    return [
        ArraySpec(f"{prefix}keys", np.float32, (frames, key_size)),
        ArraySpec(f"{prefix}cluster", np.int32, (frames,), (-1, math.inf)),
        ArraySpec(f"{prefix}centres", np.float32, (clusters, key_size)),
        ArraySpec(f"{prefix}centre_voiced", np.int32, (clusters,), (0, 1)),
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


def _encoding_layout(header: Any, frames: int) -> list[ArraySpec]:
    features = _count(header["features"])
    hidden_units = _count(header["hidden_units"])
    return [
        ArraySpec("feature_mean", np.float32, (features,), (-1e5, 1e5)),
        ArraySpec("feature_spread", np.float32, (features,), (1e-4, 1e5)),
        ArraySpec("axes", np.float32, (features, COMPONENTS), (-2, 2)),
        ArraySpec("first_weight", np.float32, (INPUTS, hidden_units)),
        ArraySpec("first_bias", np.float32, (hidden_units,)),
        ArraySpec("second_weight", np.float32, (hidden_units, hidden_units)),
        ArraySpec("second_bias", np.float32, (hidden_units,)),
        ArraySpec("output_weight", np.float32, (hidden_units, DETAIL_TERMS)),
        ArraySpec("output_bias", np.float32, (DETAIL_TERMS,)),
        *_index_layout(frames, _count(header["clusters"]), JOINT_KEY_SIZE, _JOINT_PREFIX),
    ]


def _encoding(header: Any, arrays: Arrays, tracks: Tracks) -> Encoding:
    require(type(header["digest"]) is str)
    index = _record(Index, arrays, _JOINT_PREFIX)
    _check_index(index, tracks)
    return Encoding(header["digest"], _record(Projection, arrays), _record(Network, arrays), index)


def _count(value: Any) -> int:
    require(type(value) is int and value > 0)
    return int(value)


def _record(record_type: Any, arrays: Arrays, prefix: str = "") -> Any:
    return record_type._make(arrays[prefix + name] for name in record_type._fields)


def _check_tracks(tracks: Tracks, take_starts: Ints) -> None:
    usable = tracks.relative_db > -FLOOR_DEPTH_DB
    voiced = tracks.pitch_hz > 0
    require((usable & voiced).any())
    require(tracks.pitch_hz[voiced].min() > _LOWEST_PITCH_HZ)
    # The margins stop a run of frames from leaving its take, or the arrays.
    require(not usable[take_starts].any())
    require(not usable[-MARGIN_FRAMES:].any())


def _check_index(index: Index, tracks: Tracks) -> None:
    usable = index.cluster >= 0
    require(index.cluster.max() < len(index.centres))
    cluster_sizes = np.bincount(index.cluster[usable], minlength=len(index.centres))
    require(cluster_sizes.all())
    require(np.array_equal(usable, tracks.relative_db > -FLOOR_DEPTH_DB))
    require(np.array_equal(index.centre_voiced[index.cluster[usable]], tracks.pitch_hz[usable] > 0))
