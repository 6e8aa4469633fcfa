"""What a phone sounds like at one moment, as one row of numbers, so that rows can be averaged."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.envelope import GRID_POINTS
from mosaic.dsp.frames import to_semitones
from mosaic.dsp.tracks import gaps_filled, quantile, smoothed
from mosaic.system.arrays import Bools, Floats, float32

# The columns of a row. The stored tables have them in this order.
ENVELOPE = slice(GRID_POINTS)  # in dB
LEVEL = GRID_POINTS  # in dB, against the vowels around it
VOICED = GRID_POINTS + 1  # 1 or 0, and a share in an average
APERIODICITY = GRID_POINTS + 2
MEASURED_HZ = GRID_POINTS + 3  # the pitch at which the envelope was measured
MICROPROSODY = GRID_POINTS + 4  # in semitones: what the phone itself does to the pitch
VOICING = slice(GRID_POINTS + 5, GRID_POINTS + 10)  # in bands
WIDTH = VOICING.stop

_MEDIAN_REACH_FRAMES = 8  # the median's 170 ms are longer than a consonant, and shorter than a note
_MOST_MICROPROSODY_SEMITONES = 2.0  # more is a leap or a wrong pitch

_DYNAMICS_FRAMES = 60.0  # dynamics are slower than this, and syllables quicker
_VOWEL_RANGE_DB = 30  # further under the peak, a labelled vowel is taken for silence
_OTHER_FRAMES_WEIGHT = 1e-4  # so that the average exists far from any vowel
_QUIETEST_DB = -50.0  # or the depth of a recording's silences would decide a mean


class Keyframes(NamedTuple):
    """Rows to pass through in straight lines."""

    times_s: Floats  # those of one phone count from its start
    rows: Floats  # (times, WIDTH)


def as_rows(
    envelope_db: Floats,
    level_db: Floats,
    pitch_hz: Floats,
    microprosody_semitones: Floats,
    aperiodicity: Floats,
    voicing: Floats,
) -> Floats:
    """A row for each frame of these tracks."""
    is_voiced = pitch_hz > 0
    return float32(
        np.column_stack(
            [
                envelope_db,
                level_db,
                is_voiced,
                aperiodicity,
                pitch_hz,
                microprosody_semitones,
                voicing,
            ]
        )
    )


def microprosody_of(pitch_hz: Floats) -> Floats:
    """Semitones from the running median, which follows the notes but not the consonants."""
    semitones = to_semitones(gaps_filled(pitch_hz))
    padded = np.pad(semitones, _MEDIAN_REACH_FRAMES, "edge")
    median = quantile(sliding_window_view(padded, 2 * _MEDIAN_REACH_FRAMES + 1), 0.5, axis=1)
    return np.clip(semitones - median, -_MOST_MICROPROSODY_SEMITONES, _MOST_MICROPROSODY_SEMITONES)


def against_vowels(level_db: Floats, is_vowel: Bools) -> Floats:
    """The level without the singer's dynamics (Macon 4.2), which the score will supply."""
    is_counted = is_vowel & (level_db > level_db.max() - _VOWEL_RANGE_DB)
    weights = is_counted + _OTHER_FRAMES_WEIGHT
    mean_db = np.average(level_db, weights=weights**2)
    weighted_db = np.where(is_counted, level_db, mean_db) * weights
    dynamics_db = smoothed(weighted_db, _DYNAMICS_FRAMES) / smoothed(weights, _DYNAMICS_FRAMES)
    return np.maximum(level_db - dynamics_db, _QUIETEST_DB)
