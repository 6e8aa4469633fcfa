"""An MP3's true length, from its frames. Its header may be missing, or count only a part."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mosaic.errors import TruncatedError

_RATES_HZ = (44100, 48000, 32000)
_KBITS = {  # by (is MPEG-1, layer)
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_FRAME_OR_TAG = re.compile(rb"\xff[\xe2-\xfd]|ID3[\x02-\x04]\x00|APETAGEX")
_FRAMES_IN_STEP = 3  # so many in a row are no accident
_MOST_JUNK = 1 << 16  # before the first frame
_MISCOUNT_FRAMES = 2  # encoders differ on whether the header's own frame counts


class Frame(NamedTuple):
    start: int
    stop: int
    rate: int
    channels: int
    layer: int

    @property
    def form(self) -> tuple[int, int, int]:
        return self.rate, self.channels, self.layer

    @property
    def seconds(self) -> float:
        return (1152 if self.rate >= 32000 or self.layer == 2 else 576) / self.rate

    @property
    def body(self) -> int:
        """Where a Xing header would stand: after the side information."""
        return self.start + 4 + ((17, 32) if self.rate >= 32000 else (9, 17))[self.channels - 1]


class Streams(NamedTuple):
    parts: list[bytes]  # each is of one form, and states its own length
    seconds: float
    ends_in_mid_frame: bool


def begins_as_mpeg(head: bytes) -> bool:
    return head.startswith(b"ID3") or _in_step(head, len(head) - len(head.lstrip(b"\0")))


def streams(data: bytes) -> Streams | None:
    """The MP3s that were joined to make ``data``, without their tags; None if it holds none."""
    groups: list[list[Frame]] = []
    for frame in _frames(data):
        if not groups or frame.form != groups[-1][0].form or _stated_count(data, frame) is not None:
            groups.append([])
        groups[-1].append(frame)
    if not groups:
        return None
    if cut := groups[-1][-1].stop > len(data):
        groups[-1].pop()
    parts = [_counted(data, group) for group in groups if group]
    return Streams(parts, sum(len(group) * group[0].seconds for group in groups if group), cut)


def _frames(data: bytes) -> Iterator[Frame]:
    at, junk, expected = 0, 0, -1
    while junk < _MOST_JUNK and (match := _FRAME_OR_TAG.search(data, at)):
        junk += (match.start() - at + 1) * (expected < 0)
        at = match.start()
        if tag_bytes := _tag_bytes(data[at : at + 32]):
            at += tag_bytes
        elif (frame := _frame(data, at)) and (at == expected or _in_step(data, at)):
            yield frame
            at = expected = frame.stop
        else:
            at += 1


def _tag_bytes(head: bytes) -> int:
    """The size of the tag that begins here. Its picture or title could pass for sound."""
    if head.startswith(b"ID3"):
        return 10 + sum((byte & 0x7F) << 7 * n for n, byte in enumerate(head[6:10][::-1]))
    if head.startswith(b"APETAGEX") and len(head) == 32:
        return 32 + int.from_bytes(head[12:16], "little") * bool(head[23] & 0x20)
    return 0


def _frame(data: bytes, at: int) -> Frame | None:
    bits = int.from_bytes(data[at : at + 4])
    version = bits >> 19 & 3
    layer = 4 - (bits >> 17 & 3)
    bit_rate = bits >> 12 & 15
    sample_rate = bits >> 10 & 3
    padding = bits >> 9 & 1
    if bits >> 21 != 0x7FF or version == 1 or layer not in (2, 3):
        return None
    if bit_rate in (0, 15) or sample_rate == 3:
        return None
    rate = _RATES_HZ[sample_rate] // {3: 1, 2: 2, 0: 4}[version]
    slots = 144 if version == 3 or layer == 2 else 72
    size = slots * 1000 * _KBITS[version == 3, layer][bit_rate - 1] // rate + padding
    return Frame(at, at + size, rate, 1 if bits >> 6 & 3 == 3 else 2, layer)


def _in_step(data: bytes, at: int) -> bool:
    first = frame = _frame(data, at)
    for _ in range(_FRAMES_IN_STEP - 1):
        if not first or not frame or frame.stop == len(data):
            break
        frame = _frame(data, frame.stop)
        if frame and frame.form != first.form:
            return False
    return frame is not None


def _stated_count(data: bytes, frame: Frame) -> int | None:
    """The frames that a header here promises, 0 if it does not say; None if it is sound."""
    head = data[frame.body : frame.body + 12]
    if head[:4] in (b"Xing", b"Info") and len(head) == 12:
        return int.from_bytes(head[8:]) * (head[7] & 1)
    if data[frame.start + 36 : frame.start + 40] == b"VBRI":
        return int.from_bytes(data[frame.start + 50 : frame.start + 54])
    return None


def _counted(data: bytes, frames: list[Frame]) -> bytes:
    """The frames, after a header with their true count, at which the decoder will stop."""
    first = frames[0]
    stated = _stated_count(data, first)
    sound = frames if stated is None else frames[1:]
    if stated and stated > len(sound) + _MISCOUNT_FRAMES:
        raise TruncatedError
    if stated and data[first.body : first.body + 4] in (b"Xing", b"Info"):
        header = bytearray(data[first.start : first.stop])  # it also holds the encoder's delay
    else:
        header = _new_header(data[first.start : first.start + 4])
    if (
        abs((stated or 0) - len(sound)) > _MISCOUNT_FRAMES
        or header[first.body - first.start + 7] == 1
    ):
        header[first.body - first.start + 8 : first.body - first.start + 12] = len(sound).to_bytes(
            4
        )
    body = b"".join(data[frame.start : frame.stop] for frame in sound)
    return bytes(header) + body if first.layer == 3 else body


def _new_header(like: bytes) -> bytearray:
    """A Xing frame in the form of the frame that begins with ``like``."""
    bits = bytes([like[0], like[1] | 1, like[2] & 0x0C | 0x90, like[3]])
    frame = _frame(bits, 0)
    assert frame
    return bytearray((bits.ljust(frame.body, b"\0") + b"Xing\0\0\0\1").ljust(frame.stop, b"\0"))
