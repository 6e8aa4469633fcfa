"""Arrays of any length in bounded memory. A long one is a mapped file with no name, in the cache.

It is an array like any other, but only a pass through ``releasing_pages`` frees its memory.
"""

import io
import itertools
import mmap
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mosaic.errors import MosaicError, describe
from mosaic.system.folders import cache_folder
from mosaic.system.threads import blocks

Item = TypeVar("Item")

MOST_HELD_BYTES = 1 << 26  # a song never touches the disk: this is nearly 6 minutes of 48 kHz mono
PIECE_BYTES = 1 << 23  # small beside that, and large enough that a piece's overhead is slight

# Not a WeakSet, which cannot be listed safely while another thread adds to it.
_open_maps = weakref.WeakValueDictionary[int, mmap.mmap]()
_map_numbers = itertools.count()


def joined(parts: Iterable[NDArray[Any]], *, most_rows: int | None = None) -> NDArray[Any]:
    """``np.concatenate``, with never much more than one of the parts in memory.

    With ``most_rows``, each part is copied while the next is made, and not all at the end.
    """
    parts = iter(parts)
    if most_rows is not None:
        first = next(parts)
        parts = itertools.chain([first], parts)
        if len(first) and most_rows * _row_bytes(first) <= MOST_HELD_BYTES:
            return _filled(np.empty((most_rows, *first.shape[1:]), first.dtype), parts)
    joiner = Joiner()
    for part in releasing_pages(parts):
        joiner.add(part)
    return joiner.joined()


def _row_bytes(array: NDArray[Any]) -> int:
    return array[:1].nbytes


def _filled(array: NDArray[Any], parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    start = 0
    for part in releasing_pages(parts):
        array[start : start + len(part)] = part
        start += len(part)
    return array[:start]


class Joiner:
    """``joined``, for a caller that has the parts of several arrays in turn."""

    def __init__(self) -> None:
        self._held: list[NDArray[Any]] = []
        self._size_bytes = 0
        self._file: BinaryIO | None = None

    def add(self, part: NDArray[Any]) -> None:
        self._held.append(part)
        self._size_bytes += part.nbytes
        if self._size_bytes <= MOST_HELD_BYTES:
            return
        if self._file is None:
            self._file = new_file(self._size_bytes)
            self._dtype = part.dtype
            self._row_shape = part.shape[1:]
        while self._held:
            for piece in pieces(self._held.pop(0)):
                self._file.write(np.ascontiguousarray(piece, self._dtype).data)

    def joined(self) -> NDArray[Any]:
        if self._file is not None:
            return np.frombuffer(contents(self._file), self._dtype).reshape(-1, *self._row_shape)
        return self._held[0] if len(self._held) == 1 else np.concatenate(self._held)


def pieces(array: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Views of consecutive rows, through ``releasing_pages``."""
    return (array[span] for span in spans(array))


def spans(array: NDArray[Any]) -> Iterator[slice]:
    """The rows of each of ``pieces``."""
    piece_rows = max(1, PIECE_BYTES // max(1, _row_bytes(array)))
    return releasing_pages(blocks(len(array), piece_rows))


def peak(samples: NDArray[Any]) -> float:
    """The largest magnitude among ``samples``; NaN if one of them is."""
    extremes = [(float(piece.min()), float(piece.max())) for piece in pieces(samples)]
    return float(np.abs(extremes).max(initial=0))


def releasing_pages(items: Iterable[Item]) -> Iterator[Item]:
    """``items``. After each, the pages that were used leave memory and stay in their files."""
    for item in items:
        yield item
        _release_pages()


def _release_pages() -> None:
    if hasattr(mmap, "MADV_DONTNEED"):
        for reference in _open_maps.valuerefs():
            if (mapped := reference()) is not None:
                mapped.madvise(mmap.MADV_DONTNEED)


def new_file(expected_bytes: int) -> BinaryIO:
    """A file to write and then hand to ``contents``, which is where a full disk is reported."""
    if expected_bytes <= MOST_HELD_BYTES:
        return io.BytesIO()
    return cast(BinaryIO, _ScratchFile())


def contents(file: BinaryIO) -> memoryview:
    """What was written to a ``new_file``, which is not to be used again."""
    if isinstance(file, io.BytesIO):
        return file.getbuffer()
    with file:
        if failure := getattr(file, "failure", None):
            raise MosaicError(
                f"{cache_folder()}: cannot hold a long recording: {describe(failure)}; "
                "MOSAIC_CACHE names another folder"
            )
        mapped = mmap.mmap(file.fileno(), 0)
        _open_maps[next(_map_numbers)] = mapped
    return memoryview(mapped)


class _ScratchFile(io.FileIO):
    """Keeps an error for later, because libsndfile would swallow it."""

    failure: OSError | None = None

    def __init__(self) -> None:
        with tempfile.TemporaryFile(dir=cache_folder()) as nameless:
            super().__init__(os.dup(nameless.fileno()), "r+")

    def write(self, data: Any) -> int:
        unwritten = memoryview(data).cast("B")
        count = len(unwritten)
        try:
            while unwritten and not self.failure:
                written_count = super().write(unwritten)
                unwritten = unwritten[written_count:]
        except OSError as error:
            self.failure = error
        return count
