"""De-essing and burst limiting: no more sibilant than the singer, and no burst above the notes."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, levelled
from mosaic.analysis.loudness import loud_db
from mosaic.dsp.frames import to_db, to_power
from mosaic.dsp.tracks import spread_indices
from mosaic.library.record import Library
from mosaic.performance.blocks import Block
from mosaic.performance.statistics import Statistic
from mosaic.system.arrays import Floats, float32

# Sibilance is the power where "s" and "sh" lie, against the power where the vowels' formants do.
_IS_HIGH = GRID_HZ > 4000
_IS_MIDDLE = (GRID_HZ > 500) & ~_IS_HIGH
# From an envelope's power density to three powers: high, middle and total.
_BAND_WEIGHTS = float32(
    np.gradient(GRID_HZ)[:, None] * np.column_stack([_IS_HIGH, _IS_MIDDLE, GRID_HZ >= 0])
)
_LIBRARY_FRAMES = 6000  # a minute of singing is enough for one ratio

# The de-esser trades the singer's own balance against clear words. It and the burst limiter were
# tuned on the benchmark recordings.
_SHELF = float32(np.interp(GRID_HZ, [3000, 4500, 9000], [0, 1, 1.3]))  # dB for each dB of cut
_SIBILANT_SHARE = 0.25  # a frame with this much of its power in the high band gets the whole cut
_TOLERATED_EXCESS_DB = 0.5
_MOST_SIBILANT_CUT_DB = 2.5  # more would cost words

# Noise peaks higher than a tone does, so creak that is sung as noise would crack.
_NOISE_HEADROOM_DB = 6.0
_MOST_BURST_CUT_DB = 5.0  # a plosive must still stand out

_NOTE_LEVEL = Statistic("the level of the loud notes")
_SIBILANCE = Statistic("how sibilant the rendered noise is")


def measure_sibilance_db(library: Library) -> float:
    """The library's power in the high band, against that in the middle band."""
    frames = spread_indices(library.usable, _LIBRARY_FRAMES)
    band_powers = to_power(float32(library.tracks.envelope_db[frames])) @ _BAND_WEIGHTS
    return _sibilance_db(band_powers, library.tracks.relative_db[frames])


def with_balanced_consonants(
    block: Block, envelope_db: Floats, library_sibilance_db: float
) -> tuple[Block, Floats]:
    """The guide's level and the target, with sibilants and bursts turned down as needed."""
    guide = block.guide
    band_powers = to_power(envelope_db) @ _BAND_WEIGHTS
    note_level_db = block.statistic(
        _NOTE_LEVEL, loud_db, guide.level_db, usual=None, where=guide.voiced
    )
    sibilance_db = block.statistic(
        _SIBILANCE, _sibilance_db, band_powers, guide.relative_db, usual=library_sibilance_db
    )
    if note_level_db is None:
        return block, envelope_db

    de_essed_db = _de_essed(envelope_db, band_powers, sibilance_db - library_sibilance_db)
    # An envelope has unit power, so the power that the shelf took comes off the level.
    envelope_db = levelled(de_essed_db)
    level_db = guide.level_db + (de_essed_db[:, 0] - envelope_db[:, 0])

    ceiling_db = note_level_db - _NOISE_HEADROOM_DB
    burst_cut_db = np.clip(level_db[:, None] + guide.detail_db - ceiling_db, 0, _MOST_BURST_CUT_DB)
    detail_db = guide.detail_db - burst_cut_db * ~guide.voiced[:, None]
    return block.changed(level_db=level_db, detail_db=detail_db), envelope_db


def _de_essed(envelope_db: Floats, band_powers: Floats, excess_db: float) -> Floats:
    cut_db = min(max(excess_db - _TOLERATED_EXCESS_DB, 0), _MOST_SIBILANT_CUT_DB)
    high_share = band_powers[:, 0] / band_powers[:, 2]
    frame_cut_db = cut_db * np.minimum(1, high_share / _SIBILANT_SHARE)
    return envelope_db - float32(frame_cut_db)[:, None] * _SHELF


def _sibilance_db(band_powers: Floats, level_db: Floats) -> float:
    high_db, middle_db, _ = to_db(to_power(level_db) @ band_powers)
    return float(high_db - middle_db)
