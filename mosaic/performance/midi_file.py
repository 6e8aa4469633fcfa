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
TICKS_PER_SECOND = 1000

_TICKS_PER_FRAME = TICKS_PER_SECOND // FRAME_RATE
_TEMPO_US = 500_000  # 120 beats a minute, which is MIDI's default
_TICKS_PER_BEAT = TICKS_PER_SECOND * _TEMPO_US // 10**6
_FULL_BEND = 8192
_LOUD_VELOCITY = 100  # leaves 4 dB for notes above the usual loud ones
_MIN_NOTE_FRAMES = 4  # a shorter pitch would play as a click
# Pairs of a control and its value: choose registered parameter 0, then set its semitones and cents.
_SET_BEND_RANGE = ((101, 0), (100, 0), (6, BEND_RANGE_SEMITONES), (38, 0))


def to_midi(guide: Performance) -> bytes:
    """A MIDI file of the guide's notes, with a pitch bend for each of their frames."""
    events = [
        (0, mido.Message("control_change", control=control, value=value))
        for control, value in _SET_BEND_RANGE
    ]
    events += [(frame * _TICKS_PER_FRAME, message) for frame, message in _note_events(guide)]
    events.append((len(guide) * _TICKS_PER_FRAME, mido.MetaMessage("end_of_track")))
    return midi_bytes(events)


def midi_bytes(events: Iterable[tuple[int, mido.Message]]) -> bytes:
    """A file of one track, from messages in order, each with its milliseconds from the start."""
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=_TEMPO_US)])
    last_tick = 0
    for tick, message in events:
        track.append(message.copy(time=tick - last_tick))
        last_tick = tick
    file = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_PER_BEAT, tracks=[track]).save(file=file)
    return file.getvalue()


def velocity_of(relative_db: float) -> float:
    """From 1 to 127, for a level against the loud notes. General MIDI's is 40 log10(velocity)."""
    return float(np.clip(_LOUD_VELOCITY * 10 ** (relative_db / 40), 1, 127))


def _note_events(guide: Performance) -> Iterator[tuple[int, mido.Message]]:
    """Each message with its frame."""
    semitones = to_semitones(guide.pitch_hz)
    for note in find_notes(guide.pitch_hz):
        if note.frame_count < _MIN_NOTE_FRAMES:
            continue
        number = int(np.clip(round(note.semitones), 0, 127))
        velocity = int(velocity_of(guide.relative_db[note.frames].max()))
        bends = np.round((semitones[note.frames] - number) / BEND_RANGE_SEMITONES * _FULL_BEND)
        bends = bends.clip(-_FULL_BEND, _FULL_BEND - 1)
        for frame, bend in enumerate(bends, note.frames.start):
            yield frame, mido.Message("pitchwheel", pitch=int(bend))
            if frame == note.frames.start:  # after the bend, so that it starts in tune
                yield frame, mido.Message("note_on", note=number, velocity=velocity)
        yield note.frames.stop, mido.Message("note_off", note=number)
