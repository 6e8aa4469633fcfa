"""The parts of uncompressed files that libsndfile hides: stated lengths and time stamps."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1024
_LONGEST_BEXT = 1 << 16
_BEXT_FIXED_BYTES = 602
_BEXT_TIME = slice(338, 346)  # in samples; before it are description, originator, date and time


class Layout(NamedTuple):
    """How a container writes its chunks."""

    order: Literal["little", "big"]
    first: int = 12
    name_bytes: int = 4
    size_bytes: int = 4
    counted_head: int = 0  # the bytes before a body that its size includes
    alignment: int = 2


_LAYOUTS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), Layout("little")),
    **dict.fromkeys((b"FORM", b"RIFX", b".snd"), Layout("big")),
    b"riff": Layout("little", first=40, name_bytes=16, size_bytes=8, counted_head=24, alignment=8),
    b"caff": Layout("big", first=8, size_bytes=8, alignment=1),
}


class Chunk(NamedTuple):
    name: bytes
    start: int  # of its body
    size: int  # as stated
    size_at: int


def layout_of(file: BinaryIO) -> Layout | None:
    file.seek(0)
    return _LAYOUTS.get(file.read(4))


def chunks(file: BinaryIO) -> Iterator[Chunk]:
    """The chunks of a WAV, RF64, Wave64, AIFF or CAF file; none for most other files."""
    if not (layout := layout_of(file)):
        return
    file.seek(0)
    if (head := file.read(12)).startswith(b".snd"):  # AU has only its sound
        yield Chunk(b"data", int.from_bytes(head[4:8]), int.from_bytes(head[8:]), 8)
        return
    end, at, long_size = file.seek(0, io.SEEK_END), layout.first, UNKNOWN_SIZE
    for _ in range(_MOST_CHUNKS):
        size_at = at + layout.name_bytes
        if (start := size_at + layout.size_bytes) > end:
            return
        file.seek(at)
        head = file.read(24)
        name, size = head[:4], int.from_bytes(head[size_at - at : start - at], layout.order)
        size = max(0, size - layout.counted_head)
        if name == b"ds64" and len(head) == 24:
            (long_size,) = struct.unpack_from("<Q", head, 16)
        if name == b"data" and size == UNKNOWN_SIZE:
            size = long_size
        yield Chunk(name, start, size, size_at)
        at = start + size + -size % layout.alignment


def broadcast_stamp(file: BinaryIO) -> bytes | None:
    """A ``bext`` body with this file's origin and place on the timeline (EBU Tech 3285).

    The unique identifier, loudness and coding history describe the old sound, so they are cleared.
    """
    for chunk in chunks(file):
        if chunk.name == b"bext" and _BEXT_TIME.stop <= chunk.size <= _LONGEST_BEXT:
            file.seek(chunk.start)
            return file.read(_BEXT_TIME.stop).ljust(_BEXT_FIXED_BYTES, b"\0")
    return None


def restamped(stamp: bytes | None, ratio: float) -> bytes | None:
    """The same place on the timeline, at ``ratio`` times the sample rate."""
    if stamp is None or ratio == 1:
        return stamp
    samples = round(int.from_bytes(stamp[_BEXT_TIME], "little") * ratio) % (1 << 64)
    return stamp[: _BEXT_TIME.start] + samples.to_bytes(8, "little") + stamp[_BEXT_TIME.stop :]


def clear_clock(file: BinaryIO) -> None:
    """Take the time of writing out of an encoded WAV, or no two runs would be equal."""
    for chunk in list(chunks(file)):
        if chunk.name == b"PEAK":
            file.seek(chunk.start + 4)
            file.write(bytes(4))


def with_stamp(whole: memoryview, stamp: bytes | None) -> list[bytes | memoryview]:
    """The pieces of an encoded WAV, with ``stamp`` put in."""
    if stamp is None or bytes(whole[:4]) != b"RIFF":
        return [whole]
    added = struct.pack("<4sI", b"bext", len(stamp)) + stamp
    head = struct.pack("<4sI4s", b"RIFF", len(whole) - 8 + len(added), b"WAVE")
    # After "fmt ", which some readers expect first.
    split = 20 + int.from_bytes(whole[16:20], "little")
    return [head, whole[12:split], added, whole[split:]]
