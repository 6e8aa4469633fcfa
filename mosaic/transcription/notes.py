"""Lists of notes that may sound together, and their MIDI files."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import mido

from mosaic.errors import MosaicError, about
from mosaic.performance.midi_file import TICKS_A_SECOND, midi_bytes
from mosaic.score.limits import MOST_MIDI_BYTES
from mosaic.score.midi import DRUMS, Timed, parsed, timed_tracks
from mosaic.system.text import read_bytes


class Note(NamedTuple):
    start_s: float
    end_s: float
    key: int  # a MIDI number
    velocity: int = 80


def gain_of(velocity: int) -> float:
    return (velocity / 127) ** 2


def to_midi(notes: Sequence[Note]) -> bytes:
    # A key's release sorts before its next stroke.
    events = sorted(
        (round(time_s * TICKS_A_SECOND), velocity, note.key)
        for note in notes
        for time_s, velocity in ((note.start_s, note.velocity), (note.end_s, 0))
    )
    return midi_bytes(
        (tick, mido.Message("note_on" if velocity else "note_off", note=key, velocity=velocity))
        for tick, velocity, key in events
    )


def read_notes(path: Path) -> list[Note]:
    """Those of every track but the drums', as the keys were held. Pedals are not read."""
    data = read_bytes(path, most_bytes=MOST_MIDI_BYTES)
    with about(path):
        if not data.startswith(b"MThd"):
            raise MosaicError("is not a MIDI file" if data else "is empty")
        return sorted(note for track in timed_tracks(parsed(data)) for note in _notes_of(track))


def _notes_of(track: Timed) -> Iterator[Note]:
    """Of two strokes of one key, a release ends the earlier."""
    held = defaultdict[tuple[int, int], deque[Note]](deque)
    for time_s, message in track:
        if message.type in ("note_on", "note_off") and message.channel != DRUMS:
            strokes = held[message.channel, message.note]
            if message.type == "note_on" and message.velocity:
                strokes.append(Note(time_s, track[-1][0], message.note, message.velocity))
            elif strokes:
                yield strokes.popleft()._replace(end_s=time_s)
    for strokes in held.values():
        yield from strokes
