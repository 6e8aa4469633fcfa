"""Sharing the target between pulses and noise, at each frame and frequency."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ
from mosaic.analysis.voicing import band_shapes
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

_BAND_SHAPES = band_shapes(GRID_HZ)

# The constants for friction and tails trade a buzz in consonants against hiss in notes. They were
# tuned on the benchmark recordings.

# Friction lies above the first formant. Under it, what does not repeat is only a glide.
_FRICTION_HIGH_PASS = float32(np.interp(GRID_HZ, (1200, 2400), (0, 1)))
_MOST_FRICTION_SHARE = 0.95  # the pulses bring noise of their own
_FRICTION_SHAPES = _BAND_SHAPES * _FRICTION_HIGH_PASS * np.float32(_MOST_FRICTION_SHARE)

# A tail is the frames beside a note that have no pitch, but still repeat.
_TAIL_FRAMES = 3  # a note's pitch is a fair guess for this long
_LEAST_TAIL_VOICING = 0.6
_ROOM_TAIL_DB = -25.0  # quieter tails are the room's, which repeats as well as a voice does
_SUNG_TAIL_DB = -15.0

# At full breath, noise takes over from the top down, as aspiration does.
_ALL_BREATH_HZ = 2500
_BREATH_SLOPE = 1.5  # an exponent: under that, its share falls by 4.5 dB an octave,
_LEAST_BREATH_SHARE = 0.03  # down to -15 dB
_BREATH_SHAPE = float32(
    np.clip((GRID_HZ / _ALL_BREATH_HZ) ** _BREATH_SLOPE, _LEAST_BREATH_SHARE, 1)
)


def pulse_shares(guide: Performance, breath: float) -> Floats:
    """The share of the power that pulses carry, shaped (frames, GRID_POINTS)."""
    friction_shares = (1 - guide.voicing) ** 2 @ _FRICTION_SHAPES
    shares = 1 - friction_shares
    unvoiced = ~guide.voiced
    tail_voicing = guide.voicing**2 * tail_shares(guide)[:, None]
    shares[unvoiced] = tail_voicing[unvoiced] @ _BAND_SHAPES
    return (shares * shares_after_breath(breath)).clip(0, 1)


def shares_after_breath(breath: float) -> Floats:
    """The share of the power that added breath leaves to the pulses, shaped (GRID_POINTS,)."""
    return 1 - np.float32(max(breath, 0) ** 2) * _BREATH_SHAPE


def tail_shares(guide: Performance) -> Floats:
    """How much of a note carries on in and beside it, from 0 to 1, shaped (frames,)."""
    lowest_band_voicing = guide.voicing[:, 0]
    padded = np.zeros(len(guide) + 2, np.float32)
    carried = padded[1:-1]  # a view, so each pass sees what the last one spread
    carried[:] = guide.voiced
    for _ in range(_TAIL_FRAMES):
        neighbours = np.maximum(padded[:-2], padded[2:])
        np.maximum(carried, neighbours * lowest_band_voicing, out=carried)
    by_voicing = np.interp(carried, (_LEAST_TAIL_VOICING, 1.0), (0, 1))
    by_level = np.interp(guide.relative_db, (_ROOM_TAIL_DB, _SUNG_TAIL_DB), (0, 1))
    return float32(by_voicing * by_level)
