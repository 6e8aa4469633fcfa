"""An MP3's true length, from its frames. Its header may be missing, or count only a part.

A frame's fields are named as in ISO/IEC 11172-3. A "VBR header" is a first frame that holds no
sound but the stream's frame count, in Xing's form or in Fraunhofer's VBRI.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mosaic.errors import TruncatedError

_HEADER_BYTES = 4
_SYNCWORD = 0x7FF
_MPEG_1 = 0b11
_MPEG_2 = 0b10
_MPEG_2_5 = 0b00
_SINGLE_CHANNEL = 0b11
_FREE_BITRATE_INDEX = 0
_FORBIDDEN_BITRATE_INDEX = 15
_RESERVED_SAMPLING_FREQUENCY = 3
_RATES_HZ = {  # by version, and then by sampling_frequency
    _MPEG_1: (44100, 48000, 32000),
    _MPEG_2: (22050, 24000, 16000),
    _MPEG_2_5: (11025, 12000, 8000),
}
_BITRATES_KBPS = {  # by (is MPEG-1, layer), and then by bitrate_index from 1
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
# By (is MPEG-1, channels).
_SIDE_INFO_BYTES = {(True, 1): 17, (True, 2): 32, (False, 1): 9, (False, 2): 17}

# For writing a header: a bit of its second byte, and two fields of its third.
_PROTECTION_BIT = 0x01  # if set, no CRC follows
_SAMPLING_FREQUENCY_MASK = 0x0C
_ROOMY_BITRATE_BITS = 9 << 4  # a frame at this bitrate_index has room for a Xing header

_XING_IDS = (b"Xing", b"Info")
_XING_FLAGS_LOW_BYTE = 7
_XING_FRAMES = slice(8, 12)
_XING_FRAMES_FLAG = 0x01
_VBRI_OFFSET = 36  # from the frame's start
_VBRI_FRAMES = slice(14, 18)

_ID3_HEADER_BYTES = 10
_ID3_SIZE = slice(6, 10)  # synchsafe: seven bits a byte
_APE_HEADER_BYTES = 32  # a footer is as long
_APE_TAG_SIZE = slice(12, 16)
_APE_FLAGS_HIGH_BYTE = 23
_APE_IS_HEADER_FLAG = 0x20

_FRAME_OR_TAG = re.compile(rb"\xff[\xe2-\xfd]|ID3[\x02-\x04]\x00|APETAGEX")
_FRAMES_TO_SYNC = 3  # one syncword turns up by chance, but not so many in a row
_MOST_JUNK_BYTES = 1 << 16  # before the first frame; after that the file is taken for no MP3
_MISCOUNT_FRAMES = 2  # encoders differ on whether the VBR header's own frame counts


class MpegFrame(NamedTuple):
    start: int
    stop: int
    is_mpeg_1: bool
    rate: int
    channels: int
    layer: int

    @property
    def stream_format(self) -> tuple[int, int, int]:
        """What all the frames of one stream share."""
        return self.rate, self.channels, self.layer

    @property
    def duration_s(self) -> float:
        return _samples_per_frame(self.is_mpeg_1, self.layer) / self.rate

    @property
    def xing_offset(self) -> int:
        """From the frame's start to where a Xing header would stand."""
        return _HEADER_BYTES + _SIDE_INFO_BYTES[self.is_mpeg_1, self.channels]


class MpegStreams(NamedTuple):
    parts: list[bytes]  # each is of one format, and states its own length
    duration_s: float
    ends_in_mid_frame: bool


def begins_as_mpeg(head: bytes) -> bool:
    leading_zeros = len(head) - len(head.lstrip(b"\0"))
    return head.startswith(b"ID3") or _is_in_sync(head, leading_zeros)


def streams(data: bytes) -> MpegStreams | None:
    """The MP3s that were joined to make ``data``, without their tags; None if it holds none."""
    groups = _frames_by_stream(data)
    if not groups:
        return None
    ends_in_mid_frame = groups[-1][-1].stop > len(data)
    if ends_in_mid_frame:
        groups[-1].pop()
    groups = [frames for frames in groups if frames]
    parts = [_with_true_count(data, frames) for frames in groups]
    duration_s = sum(len(frames) * frames[0].duration_s for frames in groups)
    return MpegStreams(parts, duration_s, ends_in_mid_frame)


def _frames_by_stream(data: bytes) -> list[list[MpegFrame]]:
    """A stream begins at each change of format, and at each VBR header."""
    groups: list[list[MpegFrame]] = []
    for frame in _frames(data):
        is_new_format = not groups or frame.stream_format != groups[-1][0].stream_format
        if is_new_format or _stated_count(data, frame) is not None:
            groups.append([])
        groups[-1].append(frame)
    return groups


def _frames(data: bytes) -> Iterator[MpegFrame]:
    offset = 0
    junk_bytes = 0
    last_stop = None
    while junk_bytes < _MOST_JUNK_BYTES and (match := _FRAME_OR_TAG.search(data, offset)):
        if last_stop is None:
            junk_bytes += match.start() - offset + 1
        offset = match.start()
        if tag_bytes := _tag_bytes(data[offset : offset + _APE_HEADER_BYTES]):
            offset += tag_bytes
        elif (frame := _frame(data, offset)) and (offset == last_stop or _is_in_sync(data, offset)):
            yield frame
            offset = last_stop = frame.stop
        else:
            offset += 1


def _tag_bytes(head: bytes) -> int:
    """The size of the tag that begins here, or 0. Its picture or title could pass for sound."""
    if head.startswith(b"ID3"):
        size = 0
        for byte in head[_ID3_SIZE]:
            size = (size << 7) | (byte & 0x7F)
        return _ID3_HEADER_BYTES + size
    if head.startswith(b"APETAGEX") and len(head) == _APE_HEADER_BYTES:
        if head[_APE_FLAGS_HIGH_BYTE] & _APE_IS_HEADER_FLAG:
            return _APE_HEADER_BYTES + int.from_bytes(head[_APE_TAG_SIZE], "little")
        return _APE_HEADER_BYTES  # a footer, whose items are behind us
    return 0


def _frame(data: bytes, offset: int) -> MpegFrame | None:
    """The Layer II or III frame whose header is at ``offset``, if there is one."""
    header = int.from_bytes(data[offset : offset + _HEADER_BYTES])
    syncword = header >> 21
    version = header >> 19 & 0b11
    layer = 4 - (header >> 17 & 0b11)
    bitrate_index = header >> 12 & 0b1111
    sampling_frequency = header >> 10 & 0b11
    padding_bit = header >> 9 & 0b1
    mode = header >> 6 & 0b11
    if syncword != _SYNCWORD or version not in _RATES_HZ or layer not in (2, 3):
        return None
    if bitrate_index in (_FREE_BITRATE_INDEX, _FORBIDDEN_BITRATE_INDEX):
        return None
    if sampling_frequency == _RESERVED_SAMPLING_FREQUENCY:
        return None

    is_mpeg_1 = version == _MPEG_1
    rate = _RATES_HZ[version][sampling_frequency]
    bytes_per_s = _BITRATES_KBPS[is_mpeg_1, layer][bitrate_index - 1] * 1000 // 8
    size = _samples_per_frame(is_mpeg_1, layer) * bytes_per_s // rate + padding_bit
    channels = 1 if mode == _SINGLE_CHANNEL else 2
    return MpegFrame(offset, offset + size, is_mpeg_1, rate, channels, layer)


def _samples_per_frame(is_mpeg_1: bool, layer: int) -> int:
    return 1152 if is_mpeg_1 or layer == 2 else 576


def _is_in_sync(data: bytes, offset: int) -> bool:
    """Whether several frames of one format follow one another from here, or reach the end."""
    first = _frame(data, offset)
    if not first:
        return False
    stop = first.stop
    for _ in range(_FRAMES_TO_SYNC - 1):
        if stop == len(data):
            break
        following = _frame(data, stop)
        if not following or following.stream_format != first.stream_format:
            return False
        stop = following.stop
    return True


def _xing_header(data: bytes, frame: MpegFrame) -> bytes:
    """Its ID, flags and frame count. Empty if the frame has none."""
    start = frame.start + frame.xing_offset
    return data[start : start + _XING_FRAMES.stop] if data.startswith(_XING_IDS, start) else b""


def _stated_count(data: bytes, frame: MpegFrame) -> int | None:
    """The frames that a VBR header here promises, 0 if it does not say; None if this is sound."""
    xing = _xing_header(data, frame)
    if len(xing) == _XING_FRAMES.stop:
        has_count = xing[_XING_FLAGS_LOW_BYTE] & _XING_FRAMES_FLAG
        return int.from_bytes(xing[_XING_FRAMES]) if has_count else 0
    vbri_start = frame.start + _VBRI_OFFSET
    if data.startswith(b"VBRI", vbri_start):
        vbri = data[vbri_start : vbri_start + _VBRI_FRAMES.stop]
        return int.from_bytes(vbri[_VBRI_FRAMES])
    return None


def _with_true_count(data: bytes, frames: list[MpegFrame]) -> bytes:
    """The frames, after a Xing header with their true count, at which the decoder will stop."""
    first = frames[0]
    stated_count = _stated_count(data, first)
    sound_frames = frames if stated_count is None else frames[1:]
    true_count = len(sound_frames)
    if stated_count and stated_count > true_count + _MISCOUNT_FRAMES:
        raise TruncatedError

    if stated_count and _xing_header(data, first):
        header = bytearray(data[first.start : first.stop])  # it also holds the encoder's delay
    else:
        header = _new_xing_frame(data[first.start : first.start + _HEADER_BYTES])
    xing_start = first.xing_offset
    is_miscounted = abs((stated_count or 0) - true_count) > _MISCOUNT_FRAMES
    # A header that holds nothing but a count, as a new one does, always gets the exact one.
    if is_miscounted or header[xing_start + _XING_FLAGS_LOW_BYTE] == _XING_FRAMES_FLAG:
        count_field = slice(xing_start + _XING_FRAMES.start, xing_start + _XING_FRAMES.stop)
        header[count_field] = true_count.to_bytes(4)

    sound = b"".join(data[frame.start : frame.stop] for frame in sound_frames)
    return bytes(header) + sound if first.layer == 3 else sound  # Layer II has no VBR header


def _new_xing_frame(sound_header: bytes) -> bytearray:
    """A Xing frame with a count of 0, in the format of the frame that has this header."""
    header = bytearray(sound_header)
    header[1] |= _PROTECTION_BIT
    header[2] = (header[2] & _SAMPLING_FREQUENCY_MASK) | _ROOMY_BITRATE_BITS
    frame = _frame(bytes(header), 0)
    assert frame
    xing = b"Xing" + _XING_FRAMES_FLAG.to_bytes(4)
    return (header.ljust(frame.xing_offset, b"\0") + xing).ljust(frame.stop, b"\0")
