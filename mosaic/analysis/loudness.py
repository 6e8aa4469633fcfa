"""How loud the singing is, in a whole recording and in each passage of it."""

import numpy as np

from mosaic.dsp.tracks import bridged, quantile, runs, widened
from mosaic.system.arrays import Bools, Floats, float32

HELD_FRAMES = 9  # anything shorter is no note

CLEAR_APERIODICITY = 0.2
_PASSAGE_FRAMES = 100  # of singing; a shorter quiet stretch is a soft note of a loud passage
_DYNAMICS_DB = 13.0  # a passage that is softer by this much is only sung more softly
_QUIETEST_PASSAGE_DB = 50.0  # under the loudest note


def loud_db(level_db: Floats) -> float:
    """The level of the loud notes, whatever share of the track is silence."""
    return float(quantile(level_db[level_db >= level_db.max() - 40], 0.9))


def reference_db(level_db: Floats, voiced: Bools, aperiodicity: Floats) -> Floats:
    """What counts as loud at each frame: the loud notes, or less in a far quieter passage."""
    around_db = passage_db(level_db, voiced, aperiodicity)
    whole_db = loud_db(np.minimum(level_db, around_db.max()))
    return np.minimum(around_db + _DYNAMICS_DB, np.float32(whole_db))


def passage_db(level_db: Floats, voiced: Bools, aperiodicity: Floats) -> Floats:
    """For each frame, the peak of the notes around it. A clap is no note, and does not count."""
    peaks_db = np.full(len(level_db), np.nan, np.float32)
    clear = voiced & (aperiodicity < CLEAR_APERIODICITY)
    for note in runs(voiced, HELD_FRAMES):
        if np.count_nonzero(clear[note]) >= HELD_FRAMES:
            peaks_db[note] = level_db[note][clear[note]].max()
    sung = ~np.isnan(peaks_db)
    if not sung.any():
        return np.full_like(level_db, level_db.max())

    # A closing: it fills the valleys that are narrower than a passage, and keeps steps sharp.
    loudest_db, reach = peaks_db[sung].max(), _PASSAGE_FRAMES // 2
    in_a_row_db = np.pad(peaks_db[sung], 1, constant_values=loudest_db)
    peaks_db[sung] = -widened(-widened(in_a_row_db, reach), reach)[1:-1]
    nearest = bridged(np.arange(1, len(sung) + 1) * sung) - 1
    return float32(np.maximum(peaks_db[nearest], loudest_db - _QUIETEST_PASSAGE_DB))
