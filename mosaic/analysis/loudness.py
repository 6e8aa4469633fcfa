"""How loud the singing is, in a whole recording and in each passage of it.

Tracks are shaped (frames,). The constants were tuned on the benchmark recordings.
"""

import numpy as np

from mosaic.dsp.tracks import dilated, find_runs, gaps_filled, quantile
from mosaic.system.arrays import Bools, Floats, float32

SHORTEST_NOTE_FRAMES = 9  # anything shorter is no note
CLEAR_APERIODICITY = 0.2  # under this, a frame is surely sung

_SOUNDING_RANGE_DB = 40.0  # what lies further under the peak is a pause
_LOUD_QUANTILE = 0.9  # not the peak, which one accent would set
_PASSAGE_FRAMES = 100  # of singing; a shorter quiet stretch is a soft note of a loud passage
_DYNAMICS_DB = 13.0  # a passage that is softer by this much is only sung more softly
_QUIETEST_PASSAGE_DB = 50.0  # under the loudest note; anything fainter is not the singer


def loud_db(level_db: Floats) -> float:
    """The level of the loud notes, whatever share of the track is silence."""
    sounding_db = level_db[level_db >= level_db.max() - _SOUNDING_RANGE_DB]
    return float(quantile(sounding_db, _LOUD_QUANTILE))


def reference_db(level_db: Floats, voiced: Bools, aperiodicity: Floats) -> Floats:
    """What counts as loud at each frame: the loud notes, or less in a far quieter passage."""
    local_db = passage_db(level_db, voiced, aperiodicity)
    overall_db = loud_db(np.minimum(level_db, local_db.max()))  # no louder than any note
    return np.minimum(local_db + _DYNAMICS_DB, np.float32(overall_db))


def passage_db(level_db: Floats, voiced: Bools, aperiodicity: Floats) -> Floats:
    """For each frame, the peak of the notes around it. A clap is no note, and does not count."""
    peaks_db = _note_peaks_db(level_db, voiced, aperiodicity)
    in_note = ~np.isnan(peaks_db)
    if not in_note.any():
        return np.full_like(level_db, level_db.max())

    loudest_db = peaks_db[in_note].max()
    # With the loudest note at each end, a soft first or last note is a valley like any other.
    without_pauses_db = np.pad(peaks_db[in_note], 1, constant_values=loudest_db)
    peaks_db[in_note] = _closing(without_pauses_db, _PASSAGE_FRAMES // 2)[1:-1]
    # Counted from 1, since ``gaps_filled`` takes 0 for a gap.
    note_frames = np.where(in_note, np.arange(1, len(in_note) + 1), 0)
    nearest_note_frames = gaps_filled(note_frames) - 1
    return float32(np.maximum(peaks_db[nearest_note_frames], loudest_db - _QUIETEST_PASSAGE_DB))


def _note_peaks_db(level_db: Floats, voiced: Bools, aperiodicity: Floats) -> Floats:
    """Each clear note's peak in all of its frames, and NaN elsewhere."""
    peaks_db = np.full(len(level_db), np.nan, np.float32)
    is_clear = voiced & (aperiodicity < CLEAR_APERIODICITY)
    for note in find_runs(voiced, SHORTEST_NOTE_FRAMES):
        if np.count_nonzero(is_clear[note]) >= SHORTEST_NOTE_FRAMES:
            peaks_db[note] = level_db[note][is_clear[note]].max()
    return peaks_db


def _closing(track: Floats, reach_frames: int) -> Floats:
    """A morphological closing: it fills the narrow valleys, and keeps steps sharp."""
    maxima = dilated(track, reach_frames)
    return -dilated(-maxima, reach_frames)
