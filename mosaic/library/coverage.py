"""Which notes a library covers, in figures and in text."""

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.library.record import Library
from mosaic.scales import note_name
from mosaic.system.arrays import Floats

_BAR_COLUMNS = 48  # with its label, the longest bar fits a narrow terminal
_STRAY_SHARE = 0.01  # of the fullest note; rarer ones at the ends are creaks and tracking slips


def range_text(library: Library) -> str:
    """Such as "A3 to E5"."""
    low, high = to_semitones(np.array(library.pitch_range_hz))
    return f"{note_name(low)} to {note_name(high)}"


def note_seconds(semitones: Floats) -> Floats:
    """From each frame's pitch to the seconds spent on each MIDI note, from note 0 up."""
    return np.bincount(np.round(semitones).astype(int).clip(0)) / FRAME_RATE


def coverage_chart(library: Library, bar: str = "#") -> list[str]:
    """One line a semitone, high notes first, with the seconds sung there."""
    seconds = note_seconds(library.semitones[library.usable & library.voiced])
    longest_s = seconds.max()
    shown_notes = np.flatnonzero(seconds >= _STRAY_SHARE * longest_s)
    lines = []
    for note in range(shown_notes[-1], shown_notes[0] - 1, -1):
        columns = round(_BAR_COLUMNS * seconds[note] / longest_s)
        lines.append(f"{note_name(note):>4} {seconds[note]:6.1f} s {bar * columns}".rstrip())
    return lines
