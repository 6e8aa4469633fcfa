"""The parts of WAV and AIFF containers that libsndfile hides: true lengths and time stamps."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

UNKNOWN_SIZE = 0xFFFFFFFF
# What recorders that cannot seek back leave as the size: nothing, or about the largest they can.
_STREAMED_FROM = 0x7FFF0000
_MOST_CHUNKS = 1024
_LONGEST_BEXT = 1 << 16
_BEXT_FIXED_BYTES = 602
_BEXT_TIME_END = 346  # description, originator, date, time and the time reference end here


class Chunk(NamedTuple):
    name: bytes
    start: int  # of its body
    size: int  # as stated


def chunks(file: BinaryIO) -> Iterator[Chunk]:
    """The chunks of a WAV, RF64 or AIFF file; none for any other file."""
    file.seek(0)
    order = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"FORM": ">"}.get(file.read(4))
    end, at, long_size = file.seek(0, io.SEEK_END), 12, UNKNOWN_SIZE
    for _ in range(_MOST_CHUNKS if order else 0):
        if at + 8 > end:
            return
        file.seek(at)
        head = file.read(24)
        name, size = struct.unpack_from(f"{order}4sI", head)
        if name == b"ds64" and len(head) == 24:
            (long_size,) = struct.unpack_from("<Q", head, 16)
        if name == b"data" and size == UNKNOWN_SIZE:
            size = long_size
        yield Chunk(name, at + 8, size)
        at += 8 + size + size % 2


def sound_chunk(file: BinaryIO) -> Chunk | None:
    """The chunk that holds the samples."""
    return next((chunk for chunk in chunks(file) if chunk.name in (b"data", b"SSND")), None)


def is_cut_short(file: BinaryIO) -> bool:
    """Whether the header promises more sound than the file holds."""
    sound = sound_chunk(file)
    if sound is None or _STREAMED_FROM <= sound.size <= 1 << 31 or sound.size == UNKNOWN_SIZE:
        return False
    return sound.start + sound.size > file.seek(0, io.SEEK_END)


def broadcast_stamp(file: BinaryIO) -> bytes | None:
    """A ``bext`` body with this file's origin and place on the timeline (EBU Tech 3285).

    The unique identifier, loudness and coding history describe the old sound, so they are cleared.
    """
    for chunk in chunks(file):
        if chunk.name == b"bext" and _BEXT_TIME_END <= chunk.size <= _LONGEST_BEXT:
            file.seek(chunk.start)
            return file.read(_BEXT_TIME_END).ljust(_BEXT_FIXED_BYTES, b"\0")
    return None


def finish_wav(file: io.BytesIO, stamp: bytes | None) -> list[bytes | memoryview]:
    """The pieces of an encoded WAV, with ``stamp`` put in and the clock time taken out."""
    for chunk in list(chunks(file)):
        if chunk.name == b"PEAK":  # holds the time of writing, so no two runs would be equal
            file.seek(chunk.start + 4)
            file.write(bytes(4))
    whole = file.getbuffer()
    if stamp is None or bytes(whole[:4]) != b"RIFF":
        return [whole]
    added = struct.pack("<4sI", b"bext", len(stamp)) + stamp
    head = struct.pack("<4sI4s", b"RIFF", len(whole) - 8 + len(added), b"WAVE")
    # After "fmt ", which some readers expect first.
    split = 20 + int.from_bytes(whole[16:20], "little")
    return [head, whole[12:split], added, whole[split:]]
