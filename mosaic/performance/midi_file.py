"""A performance as MIDI notes, with pitch bends that carry its slides and vibrato."""

import io
from collections.abc import Iterable, Iterator

import mido
import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.performance.notes import find_notes
from mosaic.performance.record import Performance

# What players assume, so the file is in tune even where they ignore the message that sets it.
BEND_RANGE_SEMITONES = 2
TICKS_A_SECOND = 1000

_TICKS_PER_FRAME = TICKS_A_SECOND // FRAME_RATE
_LOUD_VELOCITY = 100
_TEMPO_US = 500_000  # 120 beats a minute
_SET_BEND_RANGE = ((101, 0), (100, 0), (6, BEND_RANGE_SEMITONES), (38, 0))
_SHORTEST_FRAMES = 4


def to_midi(guide: Performance) -> bytes:
    events = [(0, mido.Message("control_change", control=c, value=v)) for c, v in _SET_BEND_RANGE]
    events += [(frame * _TICKS_PER_FRAME, message) for frame, message in _events(guide)]
    return midi_bytes([*events, (len(guide) * _TICKS_PER_FRAME, mido.MetaMessage("end_of_track"))])


def midi_bytes(events: Iterable[tuple[int, mido.Message]]) -> bytes:
    """A file of one track, from messages in order with their ticks."""
    track, last = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=_TEMPO_US)]), 0
    for tick, message in events:
        track.append(message.copy(time=tick - last))
        last = tick
    ticks_per_beat = TICKS_A_SECOND * _TEMPO_US // 10**6
    file = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=ticks_per_beat, tracks=[track]).save(file=file)
    return file.getvalue()


def velocity_of(over_loud_db: float) -> float:
    """General MIDI's curve: the level is 40 log10 of the velocity."""
    return float(np.clip(_LOUD_VELOCITY * 10 ** (over_loud_db / 40), 1, 127))


def _events(guide: Performance) -> Iterator[tuple[int, mido.Message]]:
    semitones, relative_db = to_semitones(guide.pitch_hz), guide.relative_db
    for note in find_notes(guide.pitch_hz):
        if note.frames.stop - note.frames.start < _SHORTEST_FRAMES:
            continue
        number = int(np.clip(round(note.semitones), 0, 127))
        velocity = int(velocity_of(relative_db[note.frames].max()))
        bends = np.round((semitones[note.frames] - number) / BEND_RANGE_SEMITONES * 8192)
        for frame, bend in enumerate(bends.clip(-8192, 8191), note.frames.start):
            yield frame, mido.Message("pitchwheel", pitch=int(bend))
            if frame == note.frames.start:
                yield frame, mido.Message("note_on", note=number, velocity=velocity)
        yield note.frames.stop, mido.Message("note_off", note=number)
