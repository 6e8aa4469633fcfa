"""Keeping noise in its place: no more sibilant than the singer, and no burst louder than a note."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, levelled
from mosaic.analysis.loudness import loud_db
from mosaic.dsp.frames import to_db, to_power
from mosaic.dsp.tracks import sampled
from mosaic.library.record import Library
from mosaic.performance.blocks import Block
from mosaic.performance.statistics import Statistic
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

_NOTE_LEVEL = Statistic("the level of the loud notes")
_SIBILANCE = Statistic("how sibilant the rendered noise is")


def their_sibilance_db(library: Library) -> float:
    frames, tracks = sampled(library.usable, _LIBRARY_FRAMES), library.tracks
    bands = to_power(float32(tracks.envelope_db[frames])) @ _BANDS
    return _sibilance_db(bands, tracks.relative_db[frames])


def balanced(block: Block, envelope_db: Floats, their_db: float) -> tuple[Block, Floats]:
    """The guide's level and the target, with sibilants and bursts turned down as needed."""
    guide, bands = block.guide, to_power(envelope_db) @ _BANDS
    notes_db = block.statistic(_NOTE_LEVEL, loud_db, guide.level_db, usual=None, where=guide.voiced)
    our_db = block.statistic(_SIBILANCE, _sibilance_db, bands, guide.relative_db, usual=their_db)
    if notes_db is None:
        return block, envelope_db
    cut_db = min(max(our_db - their_db - _TOLERATED_DB, 0), _MOST_CUT_DB)
    sibilant = np.minimum(1, bands[:, 0] / bands[:, 2] / _SIBILANT_SHARE)
    shelved_db = envelope_db - float32(cut_db * sibilant)[:, None] * _SHELF
    envelope_db = levelled(shelved_db)
    level_db = guide.level_db + (shelved_db[:, 0] - envelope_db[:, 0])

    ceiling_db = notes_db - _NOISE_HEADROOM_DB
    burst_db = np.clip(level_db[:, None] + guide.detail_db - ceiling_db, 0, _MOST_BURST_CUT_DB)
    detail_db = guide.detail_db - burst_db * ~guide.voiced[:, None]
    return block.changed(level_db=level_db, detail_db=detail_db), envelope_db


def _sibilance_db(bands: Floats, level_db: Floats) -> float:
    high_db, middle_db, _ = to_db(to_power(level_db) @ bands)
    return float(high_db - middle_db)
