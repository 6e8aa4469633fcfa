"""An Ogg file's pages: its chained streams, and whether the last is whole (RFC 3533)."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from mosaic.errors import TruncatedError

_HEADER = struct.Struct("<4sBBqIIIB")
_FIRST, _LAST = 2, 4
_FLAGS_AT, _SERIAL_AT, _CHECKSUM_AT = 5, 14, 22
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    flags: int
    serial: int
    data: bytes


def streams(data: bytes) -> list[bytes] | None:
    """Each stream of a chain, marked as ended. None if several run at once, as in a video."""
    chain: list[list[Page]] = []
    for page in _pages(data):
        if not chain or (page.flags & _FIRST and not chain[-1][-1].flags & _FIRST):
            chain.append([])
        chain[-1].append(page)
    if any(page.serial != pages[0].serial for pages in chain for page in pages):
        return None
    # Recorders that send each page as it is made never mark the last.
    ends = [
        _changed(pages[-1].data, _FLAGS_AT, bytes([pages[-1].flags | _LAST])) for pages in chain
    ]
    return [
        b"".join([*(page.data for page in pages[:-1]), end])
        for pages, end in zip(chain, ends, strict=True)
    ]


def with_own_serial(data: bytes) -> bytes:
    """One stream, numbered by its content and not at random, so that equal sound is equal bytes."""
    pages = [page.data for page in _pages(data)]
    serial = zlib.crc32(b"".join(page[_HEADER.size :] for page in pages)).to_bytes(4)
    return b"".join(_changed(page, _SERIAL_AT, serial) for page in pages)


def _pages(data: bytes) -> Iterator[Page]:
    at = 0
    while (at := data.find(b"OggS\0", at)) >= 0:
        if (table := at + _HEADER.size) > len(data):
            raise TruncatedError
        _, _, flags, _, serial, _, _, segments = _HEADER.unpack_from(data, at)
        stop = table + segments + sum(data[table : table + segments])
        if stop > len(data) or _changed(data[at:stop], 0, b"") != data[at:stop]:
            raise TruncatedError
        yield Page(flags, serial, data[at:stop])
        at = stop


def _changed(page: bytes, at: int, value: bytes) -> bytes:
    """The page with ``value`` written into it, and its checksum made right."""
    result = bytearray(page)
    result[at : at + len(value)] = value
    result[_CHECKSUM_AT : _CHECKSUM_AT + 4] = bytes(4)
    # Ogg's checksum is zlib's, with the bits in the other order and no inversions.
    mirrored = zlib.crc32(result.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    result[_CHECKSUM_AT : _CHECKSUM_AT + 4] = mirrored.to_bytes(4).translate(_MIRRORED)
    return bytes(result)
