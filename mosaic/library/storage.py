"""A library as one memory-mapped file. ``docs/formats.md`` describes the bytes.

The file holds only names and numbers. Array types and shapes come from this code, not from the
file, and every value is checked before a kernel sees it.
"""

import contextlib
import json
import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from mosaic.analysis.envelope import POINTS
from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.errors import MosaicError, describe
from mosaic.library.indexing import assemble
from mosaic.library.keys import KEY_SIZE
from mosaic.library.labels import Label, is_sound
from mosaic.library.record import (
    FLOOR_DB,
    MARGIN_FRAMES,
    TRACK_LAYOUT,
    Index,
    Library,
    Skipped,
    Take,
    Tracks,
)
from mosaic.library.timbre import DETAIL_TERMS, Contrast, Timbre
from mosaic.system.arrays import Ints
from mosaic.system.files import whole_file
from mosaic.system.threads import blocks, in_parallel

FORMAT = 3
SUFFIX = ".mosaic"

_MAGIC = b"MOSAICLB"
_PREFIX = struct.Struct("<8sIII")  # magic, format, header length, header checksum
_ALIGNMENT = 64
_LONGEST_HEADER = 1 << 27
_CHECK_BYTES = 1 << 22

# What a sound file's values lie within; anything else could overflow in a later stage.
_BOUNDS = {
    "pitch_hz": (0, 2000),
    "aperiodicity": (0, 1),
    "onset_offset": (-1000, 1000),
    "envelope_db": (-300, 150),
    "envelope_mean_db": (-300, 150),
    "breath_db": (-100, 0),  # in format 1 only
    "lpc": (-1e9, 1e9),
    "mfcc_spread": (0.1, 1e4),
    "slow_spread": (0, 1e4),
    "quick_spread": (0, 1e4),
    "centre_voiced": (0, 1),
    "cluster": (-1, math.inf),
}
_OTHER_BOUNDS = (-1e4, 1e4)


def is_library_file(path: Path) -> bool:
    """Whether ``path`` is a built library, sound or not, and so is no recording."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix == SUFFIX or file.read(len(_MAGIC)) == _MAGIC


def is_outdated(path: Path) -> bool:
    """Whether ``path`` is a library of the first format, which ``load`` has to index again."""
    with contextlib.suppress(OSError, struct.error), path.open("rb") as file:
        return bool(_PREFIX.unpack(file.read(_PREFIX.size))[1] == 1)
    return False


def save(library: Library, path: Path, *, overwrite: bool) -> None:
    arrays = [*library.tracks, *library.timbre, *library.contrast, *library.index]
    data = [np.ascontiguousarray(array).data.cast("B") for array in arrays]
    header = json.dumps(
        {
            "takes": library.takes,
            "skipped": library.skipped,
            "credit": library.credit,
            "clusters": len(library.index.centres),
            "checksums": [zlib.crc32(array) for array in data],
        }
    ).encode()
    with whole_file(path, overwrite=overwrite) as file:
        file.write(_PREFIX.pack(_MAGIC, FORMAT, len(header), zlib.crc32(header)) + header)
        for array in data:
            file.write(bytes(-file.tell() % _ALIGNMENT))
            file.write(array)


def load(path: Path) -> Library:
    """Map a library, upgrade an older one in memory, or refuse a damaged or newer one by name."""
    with _opened(path) as file:
        return _read(file)


def contents(path: Path) -> tuple[tuple[Take, ...], tuple[Skipped, ...], str]:
    """A library's takes, skipped files and credit, from its header alone."""
    with _opened(path) as file:
        _, header, takes, skipped = _read_header(file)
        return takes, skipped, str(header["credit"])


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error
    except (
        ValueError,
        TypeError,
        LookupError,
        OverflowError,
        RecursionError,
        struct.error,
    ) as error:
        raise MosaicError(f"{path}: this library is damaged; build or copy it again") from error


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("inconsistent library")


def _layout(version: int, frames: int, clusters: int) -> Iterator[tuple[str, Any, tuple[int, ...]]]:
    for name, (kind, row) in TRACK_LAYOUT.items():
        yield name, kind, (frames, *row)
        if (version, name) == (1, "envelope_db"):
            yield "breath_db", np.float16, (frames, 12)
    statistics = {
        "mfcc_mean": COEFFICIENTS,
        "mfcc_spread": COEFFICIENTS,
        "envelope_mean_db": POINTS,
    }
    if version == 1:
        statistics["cepstrum_spread"] = POINTS
    else:
        statistics |= dict.fromkeys(Contrast._fields, DETAIL_TERMS)
    for name, width in statistics.items():
        yield name, np.float32, (2, width)
    key_size = 60 if version == 1 else KEY_SIZE
    yield "keys", np.float32, (frames, key_size)
    yield "cluster", np.int32, (frames,)
    yield "centres", np.float32, (clusters, key_size)
    yield "centre_voiced", np.int32, (clusters,)


def _read_header(file: BinaryIO) -> tuple[int, Any, tuple[Take, ...], tuple[Skipped, ...]]:
    magic, version, length, checksum = _PREFIX.unpack(file.read(_PREFIX.size))
    _require(magic == _MAGIC and version > 0)
    if version > FORMAT:
        raise MosaicError(
            f"this library has format {version}, from a newer release; upgrade Mosaic"
        )
    _require(length <= _LONGEST_HEADER and zlib.crc32(text := file.read(length)) == checksum)
    header = json.loads(text)
    takes = tuple(Take(*entry) for entry in header["takes"])  # with no labels before format 3
    takes = tuple(take._replace(labels=tuple(map(Label._make, take.labels))) for take in takes)
    skipped = tuple(Skipped(str(name), str(reason)) for name, reason in header["skipped"])
    for take in takes:
        _require(tuple(map(type, take)) == (str, int, int, float, str, tuple))
        _require(all(map(is_sound, take.labels)))
        _require(take.frame_count > 2 * MARGIN_FRAMES and abs(take.polarity_radians) < 4)
        _require(LOWEST_RATE_HZ <= take.rate <= HIGHEST_RATE_HZ)
    _require(takes and type(header["clusters"]) is int and header["clusters"] > 0)
    return version, header, takes, skipped


def _read(file: BinaryIO) -> Library:
    version, header, takes, skipped = _read_header(file)
    # Copy-on-write: processes share the pages, and numba gets the writable type it compiled for.
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    arrays, starts, at = {}, {}, file.tell()
    edges = np.cumsum([0, *(take.frame_count for take in takes)], dtype=object)
    for name, kind, shape in _layout(version, edges[-1], header["clusters"]):
        starts[name] = at + -at % _ALIGNMENT
        arrays[name] = np.frombuffer(mapped, kind, math.prod(shape), starts[name]).reshape(shape)
        at = starts[name] + arrays[name].nbytes
    _require(at == len(mapped))
    sums = in_parallel(lambda name: _checked_sum(name, arrays[name], mapped, starts[name]), arrays)
    _require(list(sums) == header["checksums"])

    def group(kind: Any) -> Any:
        return kind(*(arrays[name] for name in kind._fields))

    tracks, index, credit = group(Tracks), group(Index), str(header["credit"])
    _check_consistency(tracks, index, edges[:-1].astype(int))
    if version == 1:  # its tracks still hold, but not its statistics and keys
        parts = (
            Tracks._make(track[start:stop] for track in tracks) for start, stop in pairwise(edges)
        )
        return assemble(list(zip(takes, parts, strict=True)), skipped, credit)
    return Library(takes, skipped, tracks, group(Timbre), group(Contrast), index, credit)


def _checked_sum(name: str, array: NDArray[Any], mapped: mmap.mmap, start: int) -> int:
    low, high = _BOUNDS.get(name, _OTHER_BOUNDS)
    flat, checksum = array.reshape(-1), 0
    for span in blocks(len(flat), _CHECK_BYTES // flat.itemsize):
        values = flat[span]
        checksum = zlib.crc32(values.data, checksum)
        if values.dtype == np.float16:  # compared as bits, which is many times faster
            top, bottom = np.array([high, low], np.float16).view(np.uint16)
            _require(values.view(np.int16).max() <= top and values.view(np.uint16).max() <= bottom)
        elif name != "audio":
            _require(low <= values.min() and values.max() <= high)
        if hasattr(mmap, "MADV_DONTNEED"):  # a conversion needs few of the pages just read
            at = start + span.start * flat.itemsize
            mapped.madvise(mmap.MADV_DONTNEED, at - at % mmap.PAGESIZE, values.nbytes)
    return checksum


def _check_consistency(tracks: Tracks, index: Index, take_starts: Ints) -> None:
    usable, voiced = index.cluster >= 0, tracks.pitch_hz > 0
    _require(index.cluster.max() < len(index.centres))
    _require(np.bincount(index.cluster[usable], minlength=len(index.centres)).all())
    _require(np.array_equal(usable, tracks.relative_db > -FLOOR_DB))
    _require(np.array_equal(index.centre_voiced[index.cluster[usable]], voiced[usable]))
    _require((usable & voiced).any() and tracks.pitch_hz[voiced].min() > 40)
    _require(not usable[take_starts].any() and not usable[-MARGIN_FRAMES:].any())
