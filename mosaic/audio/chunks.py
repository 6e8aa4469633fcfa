"""The parts of uncompressed files that libsndfile hides: stated lengths and time stamps.

Fields are named as in the specifications: RIFF, RF64 (EBU Tech 3306) and BWF (EBU Tech 3285).
"""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

UNKNOWN_SIZE = 0xFFFFFFFF  # in RF64, it says that the size is in the ds64 chunk
ID_BYTES = 4  # Wave64's IDs are GUIDs, but these begin with the same four characters
FORM_SIZE = slice(4, 8)  # in the header of a RIFF or AIFF file
FORM_TYPE = slice(8, 12)
DS64_DATA_SIZE = slice(8, 16)  # in the chunk's body, after riffSize

# Far above real use. They bound the work on a damaged file.
_MOST_CHUNKS = 1024
_MOST_BEXT_BYTES = 1 << 16

_RIFF_HEADER = struct.Struct("<4sI4s")  # "RIFF", ckSize, formType
_RIFF_CHUNK_HEADER = struct.Struct("<4sI")  # ckID, ckSize
_AU_DATA_OFFSET = slice(4, 8)
_AU_DATA_SIZE = slice(8, 12)
_BEXT_FIXED_BYTES = 602  # all but CodingHistory
_BEXT_TIME_REFERENCE = slice(338, 346)  # in samples; it follows description, originator and date
_PEAK_TIME_STAMP_OFFSET = 4  # after the version


class ChunkLayout(NamedTuple):
    """How a container writes its chunks."""

    byte_order: Literal["little", "big"]
    first_offset: int = 12
    id_bytes: int = ID_BYTES
    size_bytes: int = 4
    counted_header_bytes: int = 0  # what a chunk's size includes besides its body
    alignment: int = 2


WAVE64_LAYOUT = ChunkLayout(
    "little", first_offset=40, id_bytes=16, size_bytes=8, counted_header_bytes=24, alignment=8
)
_LAYOUTS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), ChunkLayout("little")),
    **dict.fromkeys((b"FORM", b"RIFX", b".snd"), ChunkLayout("big")),
    b"riff": WAVE64_LAYOUT,
    b"caff": ChunkLayout("big", first_offset=8, size_bytes=8, alignment=1),
}


class Chunk(NamedTuple):
    name: bytes
    start: int  # of its body
    size: int  # of its body, as stated
    size_offset: int  # where the file states it


def layout_of(file: BinaryIO) -> ChunkLayout | None:
    return _LAYOUTS.get(read_at(file, 0, ID_BYTES))


def read_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def chunks(file: BinaryIO) -> Iterator[Chunk]:
    """The chunks of a WAV, RF64, Wave64, AIFF or CAF file; none for most other files."""
    layout = layout_of(file)
    if not layout:
        return
    head = read_at(file, 0, _AU_DATA_SIZE.stop)
    if head.startswith(b".snd"):  # AU has no chunks, but its sound can be treated as one
        start = int.from_bytes(head[_AU_DATA_OFFSET])
        yield Chunk(b"data", start, int.from_bytes(head[_AU_DATA_SIZE]), _AU_DATA_SIZE.start)
    else:
        yield from _chunk_sequence(file, layout)


def _chunk_sequence(file: BinaryIO, layout: ChunkLayout) -> Iterator[Chunk]:
    file_bytes = file.seek(0, io.SEEK_END)
    offset = layout.first_offset
    ds64_data_size = UNKNOWN_SIZE
    for _ in range(_MOST_CHUNKS):
        size_offset = offset + layout.id_bytes
        start = size_offset + layout.size_bytes
        if start > file_bytes:
            return
        header = read_at(file, offset, start - offset)
        name = header[:ID_BYTES]
        stated_size = int.from_bytes(header[layout.id_bytes :], layout.byte_order)
        size = max(0, stated_size - layout.counted_header_bytes)
        if name == b"ds64":
            body = read_at(file, offset + _RIFF_CHUNK_HEADER.size, DS64_DATA_SIZE.stop)
            if len(body) == DS64_DATA_SIZE.stop:
                ds64_data_size = int.from_bytes(body[DS64_DATA_SIZE], "little")
        if name == b"data" and size == UNKNOWN_SIZE:
            size = ds64_data_size
        yield Chunk(name, start, size, size_offset)
        padding_bytes = -size % layout.alignment
        offset = start + size + padding_bytes


def broadcast_stamp(file: BinaryIO) -> bytes | None:
    """A ``bext`` body with this file's origin and place on the timeline.

    The unique identifier, loudness and coding history describe the old sound, so they are cleared.
    """
    kept_bytes = _BEXT_TIME_REFERENCE.stop
    for chunk in chunks(file):
        if chunk.name == b"bext" and kept_bytes <= chunk.size <= _MOST_BEXT_BYTES:
            return read_at(file, chunk.start, kept_bytes).ljust(_BEXT_FIXED_BYTES, b"\0")
    return None


def restamped(stamp: bytes | None, ratio: float) -> bytes | None:
    """The same place on the timeline, at ``ratio`` times the sample rate."""
    if stamp is None or ratio == 1:
        return stamp
    old_samples = int.from_bytes(stamp[_BEXT_TIME_REFERENCE], "little")
    new_samples = round(old_samples * ratio) % (1 << 64)
    changed = bytearray(stamp)
    changed[_BEXT_TIME_REFERENCE] = new_samples.to_bytes(8, "little")
    return bytes(changed)


def clear_peak_time_stamp(file: BinaryIO) -> None:
    """Take the time of writing out of an encoded WAV, or no two runs would be equal."""
    for chunk in list(chunks(file)):
        if chunk.name == b"PEAK":
            file.seek(chunk.start + _PEAK_TIME_STAMP_OFFSET)
            file.write(bytes(4))


def with_stamp(wav: memoryview, stamp: bytes | None) -> list[bytes | memoryview]:
    """The pieces of an encoded WAV, with ``stamp`` put in as a ``bext`` chunk."""
    if stamp is None or bytes(wav[:ID_BYTES]) != b"RIFF":
        return [wav]
    bext = _RIFF_CHUNK_HEADER.pack(b"bext", len(stamp)) + stamp
    riff_size = len(wav) - _RIFF_CHUNK_HEADER.size + len(bext)
    header = _RIFF_HEADER.pack(b"RIFF", riff_size, b"WAVE")
    # It goes after "fmt ", which some readers expect first.
    _, fmt_size = _RIFF_CHUNK_HEADER.unpack_from(wav, _RIFF_HEADER.size)
    fmt_stop = _RIFF_HEADER.size + _RIFF_CHUNK_HEADER.size + fmt_size
    return [header, wav[_RIFF_HEADER.size : fmt_stop], bext, wav[fmt_stop:]]
