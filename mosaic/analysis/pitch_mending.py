"""Two faults of the pitch's path that no cost of one frame can see, since they depend on a note.

The constants were tuned on the benchmark recordings.
"""

from itertools import pairwise

import numpy as np

from mosaic.analysis.loudness import SHORTEST_NOTE_FRAMES
from mosaic.analysis.pitch_costs import SAME_NOTE_OCTAVES, UNVOICED
from mosaic.analysis.yin import TROUGH_COUNT, YinTroughs
from mosaic.dsp.tracks import find_runs
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

_DROP_HELD_FRAMES = 25  # a quarter of a second, so that it is a note and not a syllable
_DROP_TOLERANCE_OCTAVES = 0.08  # a semitone
_DROP_APERIODICITY = 0.5  # half of the sound still repeats at the old period
_DROP_FADE_DB = 10.0  # a note that has faded further may be ending in creak

_SLIDE_FRAMES = 4  # the 40 ms of the widest window, which a slide blurs
_LEAP_OCTAVES = 0.9  # nobody slides this far so fast
_CONSONANT_DB = 3.0  # a gap that is this much softer than its ends is a consonant


def mend_octave_drops(path: Ints, lag_octaves: Floats, troughs: YinTroughs) -> None:
    """Keep a held note in its octave through a growl, in place.

    It goes both ways in time, since a note may start with a growl too.
    """
    forwards = slice(None)
    backwards = slice(None, None, -1)
    for order in forwards, backwards:
        path[order] = _without_octave_drops(
            path[order].copy(),
            float32(lag_octaves[order]),
            float32(troughs.aperiodicities[order]),
            float32(troughs.level_db[order]),
        )


def mend_slides(pitch_hz: Floats, level_db: Floats) -> None:
    """Join, in place, held notes that lose their period for a moment in a fast slide."""
    for note, next_note in pairwise(find_runs(pitch_hz > 0, SHORTEST_NOTE_FRAMES)):
        gap = np.arange(note.stop, next_note.start)
        ends = [note.stop - 1, next_note.start]
        if len(gap) <= _SLIDE_FRAMES and level_db[gap].min() > level_db[ends].min() - _CONSONANT_DB:
            is_leap = np.ptp(np.log2(pitch_hz[ends])) > _LEAP_OCTAVES
            pitch_hz[gap] = pitch_hz[ends[0]] if is_leap else np.interp(gap, ends, pitch_hz[ends])


@kernel
def _without_octave_drops(
    path: Ints, lag_octaves: Floats, aperiodicities: Floats, level_db: Floats
) -> Ints:
    """A held note that drops an octave at once has only growled, if its period and level last."""
    held_frames = 0
    peak_db = -np.inf
    for frame in range(1, len(path)):
        if path[frame] == UNVOICED or path[frame - 1] == UNVOICED:
            held_frames = 0
            continue
        last_octaves = lag_octaves[frame - 1, path[frame - 1]]
        peak_db = max(peak_db, level_db[frame]) if held_frames else level_db[frame]
        fall_octaves = lag_octaves[frame, path[frame]] - last_octaves
        if (
            abs(fall_octaves - 1) < _DROP_TOLERANCE_OCTAVES
            and held_frames >= _DROP_HELD_FRAMES
            and level_db[frame] > peak_db - _DROP_FADE_DB
        ):
            for trough in range(TROUGH_COUNT):
                is_near = abs(lag_octaves[frame, trough] - last_octaves) < _DROP_TOLERANCE_OCTAVES
                if is_near and aperiodicities[frame, trough] < _DROP_APERIODICITY:
                    path[frame] = trough
        is_same_note = abs(lag_octaves[frame, path[frame]] - last_octaves) < SAME_NOTE_OCTAVES
        held_frames = held_frames + 1 if is_same_note else 0
    return path
