"""A file of a JSON header and memory-mapped arrays. ``docs/formats.md`` describes the bytes.

The file holds only names and numbers. Array types and shapes come from the code, not from the
file, and every value is checked before a kernel sees it.
"""

import contextlib
import json
import math
import mmap
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mosaic.errors import MosaicError, describe
from mosaic.system import scratch
from mosaic.system.files import whole_file
from mosaic.system.threads import blocks, in_parallel

MAGIC = b"MOSAICLB"

_PREFIX = struct.Struct("<8sIII")  # magic, format, header length, header checksum
_ALIGNMENT_BYTES = 64  # a cache line, and the widest vector load
_MOST_HEADER_BYTES = 1 << 27  # so that a damaged length cannot ask for gigabytes
_CHECK_BLOCK_BYTES = 1 << 22  # of an array are in memory at a time while it is checked
# What parsing raises on bytes or JSON that are not as they should be.
_DAMAGE_ERRORS = (ValueError, TypeError, LookupError, OverflowError, RecursionError, struct.error)


class ArraySpec(NamedTuple):
    """What one array of a file must be."""

    name: str
    dtype: Any
    shape: tuple[int, ...]
    # What an undamaged file's values lie within. Anything else could overflow in a later stage.
    bounds: tuple[float, float] | None = (-1e4, 1e4)


def write(
    path: Path,
    version: int,
    header: dict[str, Any],
    arrays: Sequence[NDArray[Any]],
    *,
    overwrite: bool,
) -> None:
    checksums = [_checksum(array) for array in arrays]
    text = json.dumps(header | {"checksums": checksums}).encode()
    with whole_file(path, overwrite=overwrite) as file:
        file.write(_PREFIX.pack(MAGIC, version, len(text), zlib.crc32(text)) + text)
        for array in arrays:
            file.write(bytes(_padding_bytes(file.tell())))
            file.writelines(_byte_pieces(array))


@contextlib.contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, for a block in which any sign of damage becomes one line that names it."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error
    except _DAMAGE_ERRORS as error:
        raise MosaicError(f"{path}: this library is damaged; build or copy it again") from error


def require(condition: object) -> None:
    """Inside ``opened``, refuse the file as damaged unless ``condition`` holds."""
    if not condition:
        raise ValueError("inconsistent library")


def stated_version(path: Path) -> int | None:
    with contextlib.suppress(OSError, struct.error), path.open("rb") as file:
        _, version, _, _ = _PREFIX.unpack(file.read(_PREFIX.size))
        return int(version)
    return None


def read_header(file: BinaryIO, newest_version: int) -> tuple[int, Any]:
    """The file's format and its header."""
    magic, version, length, checksum = _PREFIX.unpack(file.read(_PREFIX.size))
    require(magic == MAGIC and version > 0)
    if version > newest_version:
        raise MosaicError(
            f"this library has format {version}, from a newer release; upgrade Mosaic"
        )
    require(length <= _MOST_HEADER_BYTES)
    text = file.read(length)
    require(zlib.crc32(text) == checksum)
    return version, json.loads(text)


def read_arrays(
    file: BinaryIO, header: Any, layout: Sequence[ArraySpec]
) -> dict[str, NDArray[Any]]:
    """Map and check the arrays that follow the header."""
    # Copy-on-write: processes share the pages, and numba gets the writable type it compiled for.
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    arrays = {}
    starts = {}
    end = file.tell()
    for spec in layout:
        start = end + _padding_bytes(end)
        flat = np.frombuffer(mapped, spec.dtype, math.prod(spec.shape), start)
        arrays[spec.name] = flat.reshape(spec.shape)
        starts[spec.name] = start
        end = start + flat.nbytes
    require(end == len(mapped))

    def checksum(spec: ArraySpec) -> int:
        return _checksum_within_bounds(arrays[spec.name], spec.bounds, mapped, starts[spec.name])

    require(list(in_parallel(checksum, layout)) == header["checksums"])
    return arrays


def _padding_bytes(offset: int) -> int:
    return -offset % _ALIGNMENT_BYTES


def _byte_pieces(array: NDArray[Any]) -> Iterator[memoryview]:
    """In pieces, since a long library's array may be larger than memory."""
    return (np.ascontiguousarray(piece).data.cast("B") for piece in scratch.pieces(array))


def _checksum(array: NDArray[Any]) -> int:
    checksum = 0
    for piece in _byte_pieces(array):
        checksum = zlib.crc32(piece, checksum)
    return checksum


def _checksum_within_bounds(
    array: NDArray[Any], bounds: tuple[float, float] | None, mapped: mmap.mmap, start: int
) -> int:
    """Sums and checks in one pass, so that each page is read from the disk once."""
    flat = array.reshape(-1)
    checksum = 0
    for span in blocks(len(flat), _CHECK_BLOCK_BYTES // flat.itemsize):
        values = flat[span]
        checksum = zlib.crc32(values.data, checksum)
        if bounds:
            require(_lie_within(values, *bounds))
        _release_pages(mapped, start + span.start * flat.itemsize, values.nbytes)
    return checksum


def _release_pages(mapped: mmap.mmap, offset: int, size_bytes: int) -> None:
    """A conversion needs few of the pages that were read to be checked."""
    if hasattr(mmap, "MADV_DONTNEED"):
        page_start = offset - offset % mmap.PAGESIZE
        mapped.madvise(mmap.MADV_DONTNEED, page_start, size_bytes)


def _lie_within(values: NDArray[Any], low: float, high: float) -> bool:
    if values.dtype != np.float16:
        return bool(low <= values.min() and values.max() <= high)
    # Compared as bits, which is many times faster, and needs low < 0 < high. The largest as a
    # signed integer is the most positive value, and as an unsigned one the most negative.
    low_bits, high_bits = np.array([low, high], np.float16).view(np.uint16)
    return bool(
        values.view(np.int16).max() <= high_bits and values.view(np.uint16).max() <= low_bits
    )
