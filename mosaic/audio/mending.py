"""Headers that libsndfile would misread, put right as they are read. The file is never changed."""

import io
from typing import Any, BinaryIO

from mosaic.audio.chunks import UNKNOWN_SIZE, Chunk, chunks, layout_of
from mosaic.errors import TruncatedError

Mends = dict[int, bytes]  # by position

# What recorders that cannot seek back leave as the size: nothing, or about the largest they can.
_STREAMED = (range(0x7E000000, (1 << 31) + 9), range(0xFFFFFF00, 1 << 32), range(1 << 62, 1 << 64))
_EXTENSIBLE = b"\xfe\xff"
_MP3_INSIDE = b"\x55\x00"
_LEAST_UNCOUNTED_BYTES = 4096


class Mended(io.RawIOBase):
    """A file as it would be with its mends."""

    def __init__(self, file: BinaryIO, mends: Mends) -> None:
        self._file, self._mends = file, mends
        file.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, OverflowError):  # a damaged header's offset; libsndfile finds that out
            return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        for at, mend in self._mends.items():
            for n in range(max(at, start), min(at + len(mend), start + len(data))):
                buffer[n - start : n - start + 1] = mend[n - at : n - at + 1]
        return len(data)


def mends_for(file: BinaryIO) -> Mends:
    """What a WAV, RF64, Wave64, AIFF, CAF or AU file needs, or a ``TruncatedError``."""
    found = {chunk.name: chunk for chunk in reversed(list(chunks(file)))}
    sound, mends = found.get(b"data") or found.get(b"SSND"), Mends()
    layout = layout_of(file)
    if not sound or not layout:
        return mends
    # libsndfile takes every extensible Wave64 for integers.
    if layout.name_bytes > 4 and _body(file, found.get(b"fmt "), 2) == _EXTENSIBLE:
        mends[found[b"fmt "].start] = _body(file, found[b"fmt "], 26)[24:]

    there = file.seek(0, io.SEEK_END) - sound.start
    if sound.size > there and not any(sound.size in sizes for sizes in _STREAMED):
        raise TruncatedError
    if sound.size > there or _sound_goes_on(file, sound, there):
        if b"ds64" in found:
            mends[found[b"ds64"].start + 8] = there.to_bytes(8, "little")
        elif there < UNKNOWN_SIZE or layout.size_bytes > 4:
            size = (there + layout.counted_head).to_bytes(layout.size_bytes, layout.order)
            mends[sound.size_at] = size
    return mends


def mp3_inside(file: BinaryIO) -> int | None:
    """Where the MP3 begins, if this is one in a WAV's wrapping."""
    found = {chunk.name: chunk for chunk in chunks(file)}
    wrapped = b"data" in found and _body(file, found.get(b"fmt "), 2) == _MP3_INSIDE
    return found[b"data"].start if wrapped else None


def _sound_goes_on(file: BinaryIO, sound: Chunk, there: int) -> bool:
    """A recorder that died before it wrote the length leaves sound where a chunk should be."""
    if there - sound.size < (_LEAST_UNCOUNTED_BYTES if sound.size > 8 else 9):
        return False
    file.seek(sound.start + sound.size)
    after = file.read(_LEAST_UNCOUNTED_BYTES)
    for name in (after[skip : skip + 4] for skip in range(8) if not any(after[:skip])):
        if (
            name.startswith((b"ID3", b"TAG"))
            or name.replace(b" ", b"").replace(b"_", b"").isalnum()
        ):
            return sound.size == 0 and name not in (b"LIST", b"id3 ")
    return sound.size <= 8 or any(after)  # zeros are room that was set aside


def _body(file: BinaryIO, chunk: Chunk | None, count: int) -> bytes:
    if not chunk:
        return b""
    file.seek(chunk.start)
    return file.read(count)
