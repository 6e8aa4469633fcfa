"""A Standard MIDI File as tracks of timed events.

We parse it ourselves, because mido refuses a whole file for one odd event, and loses the time of
an event that it does not know.
"""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from mosaic.errors import MosaicError
from mosaic.score.clock import FASTEST_BPM, Clock
from mosaic.system.remarks import Remarks

# An event's kind is the high half of its status byte, or META plus the type of a meta event.
NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
PROGRAM = 0xC0
PITCH_BEND = 0xE0
SYSTEM_EXCLUSIVE = 0xF0
META = 0xFF00
TEXT = META + 0x01
TRACK_NAME = META + 0x03
LYRIC = META + 0x05
CUE = META + 0x07
PORT = META + 0x21
END_OF_TRACK = META + 0x2F
TEMPO = META + 0x51
TIME_SIGNATURE = META + 0x58

DRUM_CHANNEL = 9
NO_CHANNEL = -1

_ONE_BYTE_KINDS = (PROGRAM, 0xD0)
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # meant for a cable, but some recorders keep them
_SEPARATE_SONGS = 2  # the format in which each track has its own tempo
_USUAL_TICKS_A_BEAT = 480
_CHUNK_NAME = re.compile(rb"[ -~]{4}")


class Event(NamedTuple):
    time_s: float
    kind: int
    channel: int
    data: bytes

    @property
    def starts_note(self) -> bool:
        return self.kind == NOTE_ON and self.data[1] > 0


Track = list[Event]
_TickedEvent = tuple[int, int, int, bytes]  # as an Event, with its tick in place of its time


class MidiFile(NamedTuple):
    tracks: list[Track]
    clock: Clock
    signatures: list[tuple[float, float]]  # (beat, beats a bar)


def read_events(data: bytes, remarks: Remarks) -> MidiFile:
    """Whatever can be read. What is damaged is added to ``remarks``."""
    start = data.find(b"MThd")
    if start < 0 or len(data) < start + 14:
        raise MosaicError("is a damaged or truncated MIDI file")
    layout, stated_count, division = struct.unpack_from(">HHh", data, start + 8)
    chunks = enumerate(_track_chunks(data, start + 14), 1)
    tracks = [_ticked_events(chunk, f"track {number}", remarks) for number, chunk in chunks]
    if len(tracks) != stated_count:
        remarks.add(f"its header counts {stated_count} tracks, but it holds {len(tracks)}")

    ticks_a_beat = _ticks_a_beat(division, remarks)

    def clock_of(several: list[list[_TickedEvent]]) -> Clock:
        return Clock(_tempos(several, ticks_a_beat, remarks) if division >= 0 else ())

    shared_clock = clock_of(tracks[:1] if layout == _SEPARATE_SONGS else tracks)
    timed_tracks = []
    for track in tracks:
        clock = clock_of([track]) if layout == _SEPARATE_SONGS else shared_clock
        timed = [Event(clock.seconds(event[0] / ticks_a_beat), *event[1:]) for event in track]
        timed_tracks.append(timed)
    return MidiFile(timed_tracks, shared_clock, list(_signatures(tracks, ticks_a_beat)))


def _track_chunks(data: bytes, position: int) -> Iterator[bytes]:
    """Other chunks are passed over. After a wrong length, the next track is found by its name."""
    while len(data) - position >= 8:
        name = data[position : position + 4]
        start = position + 8
        stop = start + int.from_bytes(data[position + 4 : start])
        is_at_chunk = stop == len(data) or _CHUNK_NAME.match(data, stop)
        if not (is_at_chunk and _CHUNK_NAME.match(name)):
            next_track = data.find(b"MTrk", position + 1)
            stop = next_track if next_track >= 0 else len(data)
        if name == b"MTrk":
            yield data[start:stop]
        position = stop


def _ticked_events(chunk: bytes, place: str, remarks: Remarks) -> list[_TickedEvent]:
    events = list[_TickedEvent]()
    tick = 0
    position = 0
    running_status = 0
    try:
        while position < len(chunk):
            delta_ticks, position = _variable_number(chunk, position)
            tick += delta_ticks
            status = running_status
            if chunk[position] >= 0x80:
                status = chunk[position]
                position += 1
            if status < SYSTEM_EXCLUSIVE:  # many files carry it on across a meta event
                running_status = status
            kind, channel, data, position = _message(chunk, position, status)
            events.append((tick, kind, channel, data))
            if kind == END_OF_TRACK:
                break
    except IndexError:
        remarks.add("is damaged or truncated; what comes before that is read", place)
    return events


def _message(chunk: bytes, position: int, status: int) -> tuple[int, int, bytes, int]:
    """Its kind, channel and data, and the position after it. Damage raises ``IndexError``."""
    kind = status
    channel = NO_CHANNEL
    if status == 0xFF:
        kind = META + chunk[position]
        length, position = _variable_number(chunk, position + 1)
    elif status in (SYSTEM_EXCLUSIVE, 0xF7):
        length, position = _variable_number(chunk, position)
    elif status > SYSTEM_EXCLUSIVE:
        length = _SYSTEM_DATA_BYTES.get(status, 0)
    else:
        kind = status & 0xF0
        channel = status & 0x0F
        length = 1 if kind in _ONE_BYTE_KINDS else 2
    data = chunk[position : position + length]
    if not status or len(data) < length:
        raise IndexError(position)
    if channel != NO_CHANNEL and not data.isascii():
        data = bytes(min(byte, 127) for byte in data)
    return kind, channel, data, position + length


def _variable_number(chunk: bytes, position: int) -> tuple[int, int]:
    """Seven bits a byte, in at most four bytes; and the position after it."""
    value = 0
    for index in range(position, position + 4):
        value = value << 7 | chunk[index] & 0x7F
        if chunk[index] < 0x80:
            return value, index + 1
    raise IndexError(position)


def _ticks_a_beat(division: int, remarks: Remarks) -> float:
    ticks = float(division)
    if division < 0:  # frames a second and ticks a frame; the clock's beat is then half a second
        frame_rate = -(division >> 8)
        ticks = (29.97 if frame_rate == 29 else frame_rate) * (division & 0xFF) / 2
    if not ticks:
        remarks.add(f"its beat has no ticks, so {_USUAL_TICKS_A_BEAT} are assumed")
    return ticks or _USUAL_TICKS_A_BEAT


def _tempos(
    tracks: list[list[_TickedEvent]], ticks_a_beat: float, remarks: Remarks
) -> Iterator[tuple[float, float]]:
    for track in tracks:
        for tick, kind, _, data in track:
            if kind != TEMPO:
                continue
            beat = tick / ticks_a_beat
            beat_us = int.from_bytes(data[:3])
            if len(data) >= 3 and beat_us >= 60e6 / FASTEST_BPM:
                yield beat, 60e6 / beat_us
            else:
                cause = f"a tempo is damaged or over {FASTEST_BPM} beats a minute; it is left out"
                remarks.add(cause, f"beat {beat + 1:.0f}")


def _signatures(
    tracks: list[list[_TickedEvent]], ticks_a_beat: float
) -> Iterator[tuple[float, float]]:
    for track in tracks:
        for tick, kind, _, data in track:
            if kind == TIME_SIGNATURE and len(data) >= 2 and data[0]:
                yield tick / ticks_a_beat, 4 * data[0] / 2 ** data[1]
