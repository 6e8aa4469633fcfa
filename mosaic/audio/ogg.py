"""An Ogg file's pages: its chained streams, and whether the last is whole.

Fields are named as in RFC 3533.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

from mosaic.errors import TruncatedError

_CAPTURE_PATTERN = b"OggS\0"  # with the version, which is always 0

# Offsets in a page's header. The segment table follows it.
_HEADER_TYPE_OFFSET = 5
_SERIAL_NUMBER_OFFSET = 14
_CRC_CHECKSUM_OFFSET = 22
_PAGE_SEGMENTS_OFFSET = 26
_HEADER_BYTES = 27

# Flags of header_type.
_BEGINNING_OF_STREAM = 0x02
_END_OF_STREAM = 0x04

_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class OggPage(NamedTuple):
    data: bytes  # with its header

    @property
    def header_type(self) -> int:
        return self.data[_HEADER_TYPE_OFFSET]

    @property
    def begins_stream(self) -> bool:
        return bool(self.header_type & _BEGINNING_OF_STREAM)

    @property
    def serial_number(self) -> bytes:
        return self.data[_SERIAL_NUMBER_OFFSET : _SERIAL_NUMBER_OFFSET + 4]


def streams(data: bytes) -> list[bytes] | None:
    """Each stream of a chain, marked as ended. None if several run at once, as in a video."""
    chain: list[list[OggPage]] = []
    for page in _pages(data):
        # Streams that run at once have their first pages side by side.
        if not chain or (page.begins_stream and not chain[-1][-1].begins_stream):
            chain.append([])
        chain[-1].append(page)
    for pages in chain:
        if any(page.serial_number != pages[0].serial_number for page in pages):
            return None
    return [_marked_as_ended(pages) for pages in chain]


def with_repeatable_serial(data: bytes) -> bytes:
    """One stream, numbered by its content and not at random, so that equal sound is equal bytes."""
    pages = [page.data for page in _pages(data)]
    content = b"".join(page[_HEADER_BYTES:] for page in pages)
    serial_number = zlib.crc32(content).to_bytes(4)
    return b"".join(_with_field(page, _SERIAL_NUMBER_OFFSET, serial_number) for page in pages)


def _marked_as_ended(pages: list[OggPage]) -> bytes:
    """Recorders that send each page as it is made never mark the last."""
    *earlier, last = pages
    header_type = bytes([last.header_type | _END_OF_STREAM])
    ending = _with_field(last.data, _HEADER_TYPE_OFFSET, header_type)
    return b"".join([*(page.data for page in earlier), ending])


def _pages(data: bytes) -> Iterator[OggPage]:
    start = data.find(_CAPTURE_PATTERN)
    while start >= 0:
        table_start = start + _HEADER_BYTES
        if table_start > len(data):
            raise TruncatedError
        table_stop = table_start + data[start + _PAGE_SEGMENTS_OFFSET]
        stop = table_stop + sum(data[table_start:table_stop])
        page = data[start:stop]
        if stop > len(data) or _with_true_checksum(page) != page:
            raise TruncatedError
        yield OggPage(page)
        start = data.find(_CAPTURE_PATTERN, stop)


def _with_field(page: bytes, offset: int, value: bytes) -> bytes:
    return _with_true_checksum(page[:offset] + value + page[offset + len(value) :])


def _with_true_checksum(page: bytes) -> bytes:
    checksum_field = slice(_CRC_CHECKSUM_OFFSET, _CRC_CHECKSUM_OFFSET + 4)
    result = bytearray(page)
    result[checksum_field] = bytes(4)
    # Ogg's checksum is zlib's, with the bits in the other order and no inversions.
    reversed_checksum = zlib.crc32(result.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    result[checksum_field] = reversed_checksum.to_bytes(4).translate(_REVERSED_BITS)
    return bytes(result)
