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
_ALIGNMENT = 64
_LONGEST_HEADER = 1 << 27
_CHECK_BYTES = 1 << 22
_DAMAGE = (ValueError, TypeError, LookupError, OverflowError, RecursionError, struct.error)


class Slot(NamedTuple):
    """One array's place in a file."""

    name: str
    kind: Any
    shape: tuple[int, ...]
    # What a sound file's values lie within; anything else could overflow in a later stage.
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
            file.write(bytes(-file.tell() % _ALIGNMENT))
            file.writelines(_bytes(array))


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
    except _DAMAGE as error:
        raise MosaicError(f"{path}: this library is damaged; build or copy it again") from error


def require(condition: object) -> None:
    if not condition:
        raise ValueError("inconsistent library")


def stated_version(path: Path) -> int | None:
    with contextlib.suppress(OSError, struct.error), path.open("rb") as file:
        return int(_PREFIX.unpack(file.read(_PREFIX.size))[1])
    return None


def read_header(file: BinaryIO, newest_version: int) -> tuple[int, Any]:
    """The file's format and its header."""
    magic, version, length, checksum = _PREFIX.unpack(file.read(_PREFIX.size))
    require(magic == MAGIC and version > 0)
    if version > newest_version:
        raise MosaicError(
            f"this library has format {version}, from a newer release; upgrade Mosaic"
        )
    require(length <= _LONGEST_HEADER)
    text = file.read(length)
    require(zlib.crc32(text) == checksum)
    return version, json.loads(text)


def read_arrays(file: BinaryIO, header: Any, layout: Sequence[Slot]) -> dict[str, NDArray[Any]]:
    """Map and check the arrays that follow the header."""
    # Copy-on-write: processes share the pages, and numba gets the writable type it compiled for.
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    arrays = {}
    starts = {}
    end = file.tell()
    for name, kind, shape, _ in layout:
        starts[name] = end + -end % _ALIGNMENT
        arrays[name] = np.frombuffer(mapped, kind, math.prod(shape), starts[name]).reshape(shape)
        end = starts[name] + arrays[name].nbytes
    require(end == len(mapped))

    def checked_sum(slot: Slot) -> int:
        return _checked_sum(arrays[slot.name], slot.bounds, mapped, starts[slot.name])

    require(list(in_parallel(checked_sum, layout)) == header["checksums"])
    return arrays


def _bytes(array: NDArray[Any]) -> Iterator[memoryview]:
    """In pieces, since a long library's array may be larger than memory."""
    return (np.ascontiguousarray(piece).data.cast("B") for piece in scratch.pieces(array))


def _checksum(array: NDArray[Any]) -> int:
    checksum = 0
    for piece in _bytes(array):
        checksum = zlib.crc32(piece, checksum)
    return checksum


def _checked_sum(
    array: NDArray[Any], bounds: tuple[float, float] | None, mapped: mmap.mmap, start: int
) -> int:
    flat = array.reshape(-1)
    checksum = 0
    for span in blocks(len(flat), _CHECK_BYTES // flat.itemsize):
        values = flat[span]
        checksum = zlib.crc32(values.data, checksum)
        if bounds:
            require(_lie_within(values, *bounds))
        if hasattr(mmap, "MADV_DONTNEED"):  # a conversion needs few of the pages just read
            at = start + span.start * flat.itemsize
            mapped.madvise(mmap.MADV_DONTNEED, at - at % mmap.PAGESIZE, values.nbytes)
    return checksum


def _lie_within(values: NDArray[Any], low: float, high: float) -> bool:
    if values.dtype == np.float16:  # compared as bits, which is many times faster
        top, bottom = np.array([high, low], np.float16).view(np.uint16)
        return bool(values.view(np.int16).max() <= top and values.view(np.uint16).max() <= bottom)
    return bool(low <= values.min() and values.max() <= high)
