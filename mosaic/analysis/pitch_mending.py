"""Two faults of the pitch's path that no cost of one frame can see, since they depend on a note."""

from itertools import pairwise

import numpy as np

from mosaic.analysis.loudness import HELD_FRAMES
from mosaic.analysis.pitch_costs import SAME_NOTE_OCTAVES
from mosaic.analysis.yin import DIPS, YinTroughs
from mosaic.dsp.tracks import runs
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

_DROP_HELD_FRAMES = 25  # a quarter of a second, so that it is a note and not a syllable
_DROP_SLACK_OCTAVES = 0.08  # a semitone
_DROP_DEPTH = 0.5  # half of the sound still repeats at the old period
_DROP_FADE_DB = 10.0  # a note that has faded further may be ending in creak

_SLIDE_FRAMES = 4  # the 40 ms of the widest window, which a slide blurs
_LEAP_OCTAVES = 0.9  # nobody slides this far so fast
_SLIDE_DIP_DB = 3.0  # a deeper gap is a consonant


def mend_drops(path: Ints, octaves: Floats, dips: YinTroughs) -> None:
    """In place, and both ways in time, since a note may start with a growl too."""
    for way in (slice(None), slice(None, None, -1)):
        tracks = (float32(track[way]) for track in (octaves, dips.depths, dips.level_db))
        path[way] = _without_drops(path[way].copy(), *tracks)


def mend_slides(pitch_hz: Floats, level_db: Floats) -> None:
    """Join, in place, held notes that lose their period for a moment in a fast slide."""
    for one, other in pairwise(runs(pitch_hz > 0, HELD_FRAMES)):
        gap, ends = np.arange(one.stop, other.start), [one.stop - 1, other.start]
        if len(gap) <= _SLIDE_FRAMES and level_db[gap].min() > level_db[ends].min() - _SLIDE_DIP_DB:
            leap = np.ptp(np.log2(pitch_hz[ends])) > _LEAP_OCTAVES
            pitch_hz[gap] = pitch_hz[ends[0]] if leap else np.interp(gap, ends, pitch_hz[ends])


@kernel
def _without_drops(path: Ints, octaves: Floats, depths: Floats, level_db: Floats) -> Ints:
    """A held note that drops an octave at once has only growled, if its period and level last."""
    held, peak_db = 0, -np.inf
    for frame in range(1, len(path)):
        if path[frame] == DIPS or path[frame - 1] == DIPS:
            held = 0
            continue
        last = octaves[frame - 1, path[frame - 1]]
        peak_db = max(peak_db, level_db[frame]) if held else level_db[frame]
        dropped = abs(octaves[frame, path[frame]] - last - 1) < _DROP_SLACK_OCTAVES
        if dropped and held >= _DROP_HELD_FRAMES and level_db[frame] > peak_db - _DROP_FADE_DB:
            for dip in range(DIPS):
                near = abs(octaves[frame, dip] - last) < _DROP_SLACK_OCTAVES
                if near and depths[frame, dip] < _DROP_DEPTH:
                    path[frame] = dip
        held = held + 1 if abs(octaves[frame, path[frame]] - last) < SAME_NOTE_OCTAVES else 0
    return path
