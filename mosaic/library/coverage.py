"""Which notes a library covers, in figures and in text."""

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.library.record import Library
from mosaic.scales import note_name
from mosaic.system.arrays import Floats

_WIDTH = 48
_STRAY_SHARE = 0.01  # of the fullest note; rarer ones at the ends are creaks and tracking slips


def range_text(library: Library) -> str:
    low, high = to_semitones(np.array(library.pitch_range_hz))
    return f"{note_name(low)} to {note_name(high)}"


def note_seconds(semitones: Floats) -> Floats:
    """How long frames of these pitches spend on each MIDI note, from 0 up."""
    return np.bincount(np.round(semitones).astype(int).clip(0)) / FRAME_RATE


def coverage_chart(library: Library, bar: str = "#") -> list[str]:
    """One line a semitone, high notes first, with the seconds sung there."""
    seconds = note_seconds(library.semitones[library.usable & library.voiced])
    shown = np.flatnonzero(seconds >= _STRAY_SHARE * seconds.max())
    return [
        f"{note_name(note):>4} {seconds[note]:6.1f} s "
        f"{bar * round(_WIDTH * seconds[note] / seconds.max())}".rstrip()
        for note in range(shown[-1], shown[0] - 1, -1)
    ]
