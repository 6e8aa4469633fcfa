"""A library's pitch coverage, drawn in text."""

import numpy as np

from mosaic.analysis.frames import FRAME_RATE
from mosaic.library.record import Library
from mosaic.scales import note_name

_WIDTH = 48
_STRAY_SHARE = 0.01  # of the fullest note; rarer ones at the ends are creaks and tracking slips


def coverage_chart(library: Library, bar: str = "#") -> list[str]:
    """One line a semitone, high notes first, with the seconds sung there."""
    counts = np.bincount(np.round(library.semitones[library.usable & library.voiced]).astype(int))
    shown = np.flatnonzero(counts >= _STRAY_SHARE * counts.max())
    return [
        f"{note_name(note):>4} {counts[note] / FRAME_RATE:6.1f} s "
        f"{bar * round(_WIDTH * counts[note] / counts.max())}".rstrip()
        for note in range(shown[-1], shown[0] - 1, -1)
    ]
