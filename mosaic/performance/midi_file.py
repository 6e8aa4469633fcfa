"""A performance as MIDI notes, with pitch bends that carry its slides and vibrato."""

import io
from collections.abc import Iterator

import mido
import numpy as np

from mosaic.analysis.frames import FRAME_RATE, to_semitones
from mosaic.performance.notes import find_notes
from mosaic.performance.record import Performance

# What players assume, so the file is in tune even where they ignore the message that sets it.
BEND_RANGE_SEMITONES = 2
_TICKS_PER_FRAME = 10
_TEMPO_US = 500_000  # 120 beats a minute
_SET_BEND_RANGE = ((101, 0), (100, 0), (6, BEND_RANGE_SEMITONES), (38, 0))
_SHORTEST_FRAMES = 4


def to_midi(guide: Performance) -> bytes:
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=_TEMPO_US)])
    track += [mido.Message("control_change", control=c, value=v) for c, v in _SET_BEND_RANGE]
    last = 0
    for frame, message in _events(guide):
        track.append(message.copy(time=(frame - last) * _TICKS_PER_FRAME))
        last = frame
    track.append(mido.MetaMessage("end_of_track", time=(len(guide) - last) * _TICKS_PER_FRAME))
    ticks_per_beat = _TICKS_PER_FRAME * FRAME_RATE * _TEMPO_US // 10**6
    file = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=ticks_per_beat, tracks=[track]).save(file=file)
    return file.getvalue()


def _events(guide: Performance) -> Iterator[tuple[int, mido.Message]]:
    semitones, relative_db = to_semitones(guide.pitch_hz), guide.relative_db
    for note in find_notes(guide.pitch_hz):
        if note.frames.stop - note.frames.start < _SHORTEST_FRAMES:
            continue
        number = int(np.clip(round(note.semitones), 0, 127))
        # General MIDI's curve: the level is 40 log10 of the velocity.
        velocity = int(np.clip(100 * 10 ** (relative_db[note.frames].max() / 40), 1, 127))
        bends = np.round((semitones[note.frames] - number) / BEND_RANGE_SEMITONES * 8192)
        for frame, bend in enumerate(bends.clip(-8192, 8191), note.frames.start):
            yield frame, mido.Message("pitchwheel", pitch=int(bend))
            if frame == note.frames.start:
                yield frame, mido.Message("note_on", note=number, velocity=velocity)
        yield note.frames.stop, mido.Message("note_off", note=number)
