"""Lists of notes that may sound together, and their MIDI files."""

import logging
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import mido

from mosaic.errors import MosaicError, about
from mosaic.performance.midi_file import TICKS_PER_SECOND, midi_bytes
from mosaic.score.limits import MOST_MIDI_BYTES
from mosaic.score.midi.events import DRUM_CHANNEL, NOTE_OFF, NOTE_ON, Track, read_events
from mosaic.system.remarks import Remarks
from mosaic.system.score_files import is_midi_data
from mosaic.system.text import read_bytes


class PlayedNote(NamedTuple):
    start_s: float
    end_s: float
    key: int  # a MIDI number
    velocity: int = 80


def gain_of(velocity: int) -> float:
    """General MIDI's curve."""
    return (velocity / 127) ** 2


def to_midi(notes: Sequence[PlayedNote]) -> bytes:
    """A Standard MIDI File of one track."""
    # A key's release sorts before its next stroke.
    events = sorted(
        (round(time_s * TICKS_PER_SECOND), velocity, note.key)
        for note in notes
        for time_s, velocity in ((note.start_s, note.velocity), (note.end_s, 0))
    )
    return midi_bytes(
        (tick, mido.Message("note_on" if velocity else "note_off", note=key, velocity=velocity))
        for tick, velocity, key in events
    )


def read_notes(path: Path) -> list[PlayedNote]:
    """Those of every track but the drums', as the keys were held. Pedals are not read."""
    data = read_bytes(path, most_bytes=MOST_MIDI_BYTES)
    remarks = Remarks()
    with about(path):
        if not is_midi_data(data):
            raise MosaicError("is not a MIDI file" if data else "is empty")
        tracks = read_events(data, remarks).tracks
        notes = sorted(note for track in tracks for note in _notes_of(track))
        if remarks.lines() and not notes:
            raise MosaicError("is a damaged or truncated MIDI file")
    for remark in remarks.lines():
        logging.getLogger("mosaic").warning("%s: %s", path, remark)
    return notes


def _notes_of(track: Track) -> Iterator[PlayedNote]:
    """Of two strokes of one key, a release ends the earlier."""
    held = defaultdict[tuple[int, int], deque[PlayedNote]](deque)
    for event in track:
        if event.kind in (NOTE_ON, NOTE_OFF) and event.channel != DRUM_CHANNEL:
            key, velocity = event.data
            strokes = held[event.channel, key]
            if event.starts_note:
                strokes.append(PlayedNote(event.time_s, track[-1].time_s, key, velocity))
            elif strokes:
                yield strokes.popleft()._replace(end_s=event.time_s)
    for strokes in held.values():
        yield from strokes
