"""Sharing the target between pulses and noise, at each frame and frequency."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ
from mosaic.analysis.voicing import band_shapes
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

_BANDS = band_shapes(GRID_HZ)
# Friction lies above the first formant. Under it, what does not repeat is only a glide.
_FRICTION = float32(np.interp(GRID_HZ, (1200, 2400), (0, 1)))
_MOST_FRICTION = 0.95  # the pulses bring noise of their own

_FRICTION_BANDS = _BANDS * _FRICTION * np.float32(_MOST_FRICTION)

_TAIL_FRAMES = 3  # a note's pitch is a fair guess for this long
_TAIL_VOICING = (0.6, 1.0)
_TAIL_DB = (-25.0, -15.0)  # quieter tails are the room's, which repeats as well as a voice does

# At full breath, noise takes over from the top down, as aspiration does.
_ADDED_BREATH = float32(np.clip((GRID_HZ / 2500) ** 1.5, 0.03, 1))


def pulse_shares(guide: Performance, breath: float) -> Floats:
    """The share of the power that pulses carry, on the envelope's grid. The rest is noise."""
    shares = 1 - (1 - guide.voicing) ** 2 @ _FRICTION_BANDS
    unvoiced = ~guide.voiced
    shares[unvoiced] = (guide.voicing**2 * tails(guide)[:, None])[unvoiced] @ _BANDS
    return (shares * breath_shares(breath)).clip(0, 1)


def breath_shares(breath: float) -> Floats:
    """What added breath leaves to the pulses, on the envelope's grid."""
    return 1 - np.float32(max(breath, 0) ** 2) * _ADDED_BREATH


def tails(guide: Performance) -> Floats:
    """How much of a note lives on in the frames before and after it, from 0 to 1."""
    padded, voicing = np.zeros(len(guide) + 2, np.float32), guide.voicing[:, 0]
    alive = padded[1:-1]
    alive[:] = guide.voiced
    for _ in range(_TAIL_FRAMES):
        np.maximum(alive, np.maximum(padded[:-2], padded[2:]) * voicing, out=alive)
    loud = np.interp(guide.relative_db, _TAIL_DB, (0, 1))
    return float32(np.interp(alive, _TAIL_VOICING, (0, 1)) * loud)
