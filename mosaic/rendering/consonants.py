"""Keeping noise in its place: no more sibilant than the singer, and no burst louder than a note."""

from dataclasses import replace

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, levelled
from mosaic.analysis.frames import to_db, to_power
from mosaic.analysis.loudness import loud_db
from mosaic.analysis.tracks import sampled
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.record import Selection
from mosaic.system.arrays import Floats, float32

# The power above 4 kHz, from there down to 500 Hz, and in all.
_BANDS = float32(
    np.gradient(GRID_HZ)[:, None]
    * np.column_stack([GRID_HZ > 4000, (GRID_HZ > 500) & (GRID_HZ <= 4000), GRID_HZ >= 0])
)
_SHELF = float32(np.interp(GRID_HZ, [3000, 4500, 9000], [0, 1, 1.3]))
_SIBILANT_SHARE = 0.25  # of a frame's power above 4 kHz
_TOLERATED_DB = 0.5
_MOST_CUT_DB = 2.5  # more would cost words
_LIBRARY_FRAMES = 6000

# Noise peaks higher than a tone does, so creak that is sung as noise would crack.
_NOISE_HEADROOM_DB = 6.0
_MOST_BURST_CUT_DB = 5.0


def balanced(
    guide: Performance, selection: Selection, library: Library
) -> tuple[Performance, Selection]:
    """The guide's level and the target, with sibilants and bursts turned down as needed."""
    if not guide.voiced.any():
        return guide, selection
    theirs, tracks = sampled(library.usable, _LIBRARY_FRAMES), library.tracks
    their_bands = to_power(float32(tracks.envelope_db[theirs])) @ _BANDS
    bands = to_power(selection.envelope_db) @ _BANDS
    excess_db = _sibilance_db(bands, guide.relative_db) - _sibilance_db(
        their_bands, tracks.relative_db[theirs]
    )
    cut_db = np.clip(excess_db - _TOLERATED_DB, 0, _MOST_CUT_DB)
    sibilant = np.minimum(1, bands[:, 0] / bands[:, 2] / _SIBILANT_SHARE)
    shelved_db = selection.envelope_db - float32(cut_db * sibilant)[:, None] * _SHELF
    envelope_db = levelled(shelved_db)
    level_db = guide.level_db + (shelved_db[:, 0] - envelope_db[:, 0])

    ceiling_db = loud_db(guide.level_db[guide.voiced]) - _NOISE_HEADROOM_DB
    burst_db = np.clip(level_db[:, None] + guide.detail_db - ceiling_db, 0, _MOST_BURST_CUT_DB)
    detail_db = guide.detail_db - burst_db * ~guide.voiced[:, None]
    return replace(guide, level_db=level_db, detail_db=detail_db), replace(
        selection, envelope_db=envelope_db
    )


def _sibilance_db(bands: Floats, level_db: Floats) -> float:
    high_db, middle_db, _ = to_db(to_power(level_db) @ bands)
    return float(high_db - middle_db)
