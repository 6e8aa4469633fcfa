"""Headers that libsndfile would misread, patched as they are read. The file is never changed."""

import io
from typing import Any, BinaryIO

from mosaic.audio.chunks import (
    DS64_DATA_SIZE,
    ID_BYTES,
    UNKNOWN_SIZE,
    WAVE64_LAYOUT,
    Chunk,
    ChunkLayout,
    chunks,
    layout_of,
    read_at,
)
from mosaic.errors import TruncatedError

Patches = dict[int, bytes]  # by offset in the file

# A recorder that cannot seek back states a size of 0, or about the largest that it can write.
_PLACEHOLDER_SIZES = (
    range(0x7E000000, (1 << 31) + 9),  # signed 32-bit
    range(0xFFFFFF00, 1 << 32),  # unsigned 32-bit
    range(1 << 62, 1 << 64),  # 64-bit
)

# Of WAVEFORMATEXTENSIBLE, the body of a "fmt " chunk.
_FORMAT_TAG = slice(0, 2)
_SUBFORMAT_TAG = slice(24, 26)  # the SubFormat GUID begins with the true format tag
_WAVE_FORMAT_EXTENSIBLE = b"\xfe\xff"
_WAVE_FORMAT_MPEGLAYER3 = b"\x55\x00"

_EMPTY_SOUND_BYTES = 8  # even with no samples, AIFF's SSND holds its offset and blockSize
_CHUNK_HEADER_BYTES = 8
_MOST_PADDING_BYTES = 7  # before a chunk, at Wave64's alignment
_LEAST_UNCOUNTED_BYTES = 4096  # fewer after the stated sound are taken for a trailer


class PatchedFile(io.RawIOBase):
    """A file as it would be with its patches."""

    def __init__(self, file: BinaryIO, patches: Patches) -> None:
        self._file = file
        self._patches = patches
        file.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, OverflowError):  # a damaged header's offset; libsndfile finds that out
            return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        read_start = self._file.tell()
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        for offset, patch in self._patches.items():
            start = max(offset, read_start)
            stop = min(offset + len(patch), read_start + len(data))
            if start < stop:
                overlap = patch[start - offset : stop - offset]
                buffer[start - read_start : stop - read_start] = overlap
        return len(data)


def header_patches(file: BinaryIO) -> Patches:
    """What a WAV, RF64, Wave64, AIFF, CAF or AU file needs, or a ``TruncatedError``."""
    first_chunks = {chunk.name: chunk for chunk in reversed(list(chunks(file)))}
    sound = first_chunks.get(b"data") or first_chunks.get(b"SSND")
    layout = layout_of(file)
    if not sound or not layout:
        return {}
    patches = Patches()
    if layout is WAVE64_LAYOUT:
        patches |= _format_tag_patch(file, first_chunks.get(b"fmt "))

    present_bytes = file.seek(0, io.SEEK_END) - sound.start
    is_overstated = sound.size > present_bytes
    if is_overstated and not any(sound.size in sizes for sizes in _PLACEHOLDER_SIZES):
        raise TruncatedError
    if is_overstated or _is_understated(file, sound, present_bytes):
        patches |= _size_patch(sound, present_bytes, layout, first_chunks.get(b"ds64"))
    return patches


def wrapped_mp3_offset(file: BinaryIO) -> int | None:
    """Where the MP3 begins, if this is a WAV that holds one."""
    by_name = {chunk.name: chunk for chunk in chunks(file)}
    if b"data" not in by_name or b"fmt " not in by_name:
        return None
    is_mp3 = _field(file, by_name[b"fmt "], _FORMAT_TAG) == _WAVE_FORMAT_MPEGLAYER3
    return by_name[b"data"].start if is_mp3 else None


def _format_tag_patch(file: BinaryIO, fmt: Chunk | None) -> Patches:
    """libsndfile takes every extensible Wave64 for integers, so it is shown the true tag."""
    if fmt and _field(file, fmt, _FORMAT_TAG) == _WAVE_FORMAT_EXTENSIBLE:
        return {fmt.start: _field(file, fmt, _SUBFORMAT_TAG)}
    return {}


def _size_patch(sound: Chunk, true_size: int, layout: ChunkLayout, ds64: Chunk | None) -> Patches:
    if ds64:
        return {ds64.start + DS64_DATA_SIZE.start: true_size.to_bytes(8, "little")}
    if true_size >= UNKNOWN_SIZE and layout.size_bytes == 4:  # the field cannot hold it
        return {}
    stated_size = true_size + layout.counted_header_bytes
    return {sound.size_offset: stated_size.to_bytes(layout.size_bytes, layout.byte_order)}


def _is_understated(file: BinaryIO, sound: Chunk, present_bytes: int) -> bool:
    """A recorder that died before it wrote the length leaves sound where a chunk should be."""
    states_no_sound = sound.size <= _EMPTY_SOUND_BYTES
    least_bytes = _CHUNK_HEADER_BYTES + 1 if states_no_sound else _LEAST_UNCOUNTED_BYTES
    if present_bytes - sound.size < least_bytes:
        return False
    following = read_at(file, sound.start + sound.size, _LEAST_UNCOUNTED_BYTES)
    if name := _leading_chunk_id(following):
        # Samples can spell an ID by chance, so after no sound at all only metadata is believed.
        return sound.size == 0 and name not in (b"LIST", b"id3 ")
    return states_no_sound or any(following)  # zeros are room that was set aside


def _leading_chunk_id(data: bytes) -> bytes | None:
    """The ID of the chunk or ID3 tag that ``data`` seems to begin with, after any padding."""
    for padding_bytes in range(_MOST_PADDING_BYTES + 1):
        if any(data[:padding_bytes]):
            break
        name = data[padding_bytes : padding_bytes + ID_BYTES]
        if name.startswith((b"ID3", b"TAG")) or name.translate(None, b" _").isalnum():
            return name
    return None


def _field(file: BinaryIO, chunk: Chunk, span: slice) -> bytes:
    return read_at(file, chunk.start, span.stop)[span]
