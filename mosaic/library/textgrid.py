"""Praat's TextGrid, in its long, short, chronological and binary forms."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from mosaic.errors import MosaicError
from mosaic.system.text import as_text

Interval = tuple[float, float, str]  # its start and end in seconds, and its text

_BINARY_MARK = b"ooBinaryFile\x08TextGrid"
_WIDE_STRING = 0xFFFF  # as a length: the true length follows, and then UTF-16
# Every text form is the same strings and free-standing numbers. All else is comment.
_VALUE = re.compile(r'"((?:[^"]|"")*+)"|!.*|(?<![^\s=])([-+]?\d[\d.eE+-]*+)(?![^\s!])')
_PHONE_TIER = re.compile("phon|segment|^mau$", re.IGNORECASE)


class _Tier(NamedTuple):
    name: str
    has_intervals: bool  # or else points
    intervals: list[Interval]


class _Values(Protocol):
    def time(self) -> float: ...
    def count(self) -> int: ...
    def text(self) -> str: ...
    def class_name(self) -> str: ...


def phone_intervals(data: bytes) -> list[Interval]:
    """Of the tier that is named for phones, or else of the one with the most intervals."""
    try:
        tiers = [tier for tier in _tiers(data) if tier.has_intervals]
        best = max(tiers, key=lambda tier: (_is_of_phones(tier), len(tier.intervals)))
    except (ValueError, IndexError, OverflowError, struct.error):
        raise MosaicError("is damaged, or is no TextGrid with a tier of intervals") from None
    return best.intervals


def _is_of_phones(tier: _Tier) -> bool:
    return bool(_PHONE_TIER.search(tier.name)) and any(text for _, _, text in tier.intervals)


def _tiers(data: bytes) -> list[_Tier]:
    if data.startswith(_BINARY_MARK):
        binary = _BinaryValues(data[len(_BINARY_MARK) :])
        binary.unpacked(">dd?")  # the times that it spans, and that it has tiers
        return list(_tier_by_tier(binary))
    values = _TextValues(as_text(data))
    is_chronological = "chronological" in values.text()
    if not is_chronological:
        values.text()  # the object's class
    _skip_span(values)
    return _chronological(values) if is_chronological else list(_tier_by_tier(values))


def _tier_by_tier(values: _Values) -> Iterator[_Tier]:
    for _ in range(values.count()):
        tier = _tier_header(values)
        for _ in range(values.count()):
            _add_item(tier, values)
        yield tier


def _chronological(values: "_TextValues") -> list[_Tier]:
    """All the tiers' headers come first, and then each item with the number of its tier."""
    tiers = [_tier_header(values) for _ in range(values.count())]
    while values.has_more:
        _add_item(tiers[values.count() - 1], values)
    return tiers


def _tier_header(values: _Values) -> _Tier:
    has_intervals = values.class_name() == "IntervalTier"
    name = values.text()
    _skip_span(values)
    return _Tier(name, has_intervals, [])


def _add_item(tier: _Tier, values: _Values) -> None:
    start_s = values.time()
    end_s = values.time() if tier.has_intervals else start_s
    tier.intervals.append((start_s, end_s, values.text()))


def _skip_span(values: _Values) -> None:
    values.time()
    values.time()


class _TextValues:
    def __init__(self, text: str) -> None:
        # A comment matches with no group.
        values = [match[match.lastindex] for match in _VALUE.finditer(text) if match.lastindex]
        self._unread = values[::-1]

    @property
    def has_more(self) -> bool:
        return bool(self._unread)

    def time(self) -> float:
        return float(self._unread.pop())

    def count(self) -> int:
        return int(self._unread.pop())

    def text(self) -> str:
        return self._unread.pop().replace('""', '"')

    def class_name(self) -> str:
        return self.text()


class _BinaryValues:
    def __init__(self, data: bytes) -> None:
        self._stream = io.BytesIO(data)

    def unpacked(self, layout: str) -> Any:
        return struct.unpack(layout, self._stream.read(struct.calcsize(layout)))[0]

    def time(self) -> float:
        return self.unpacked(">d")

    def count(self) -> int:
        return self.unpacked(">i")

    def text(self) -> str:
        length = self.unpacked(">H")
        if length != _WIDE_STRING:
            return self._stream.read(length).decode("latin-1")
        return self._stream.read(2 * self.unpacked(">H")).decode("utf-16-be", "replace")

    def class_name(self) -> str:
        return self._stream.read(self.unpacked(">B")).decode("latin-1")
