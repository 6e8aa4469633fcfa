"""What a phone sounds like at one moment, as one row of numbers, so that rows can be averaged."""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import POINTS
from mosaic.analysis.tracks import smoothed
from mosaic.system.arrays import Bools, Floats, float32

ENVELOPE = slice(POINTS)
LEVEL = POINTS  # in dB, against the vowels around it
VOICED = POINTS + 1
APERIODICITY = POINTS + 2
MEASURED = POINTS + 3  # the spacing of the envelope's harmonics, in Hz
VOICING = slice(POINTS + 4, POINTS + 9)
WIDTH = VOICING.stop

_VOWEL_FRAMES = 30.0
_QUIETEST_DB = -50.0


class Sound(NamedTuple):
    """One phone at the length that is wanted: rows to pass through, at times from its start."""

    times_s: Floats
    rows: Floats


def as_rows(
    envelope_db: Floats,
    level_db: Floats,
    pitch_hz: Floats,
    aperiodicity: Floats,
    voicing: Floats,
) -> Floats:
    return float32(
        np.column_stack([envelope_db, level_db, pitch_hz > 0, aperiodicity, pitch_hz, voicing])
    )


def against_vowels(level_db: Floats, in_vowel: Bools) -> Floats:
    """The level without the singer's dynamics (Macon 4.2), which the score will supply."""
    weights = (in_vowel & (level_db > level_db.max() - 30)) + 1e-4
    vowel_db = np.where(weights > 1, level_db, np.average(level_db, weights=weights**2))
    around_db = smoothed(vowel_db * weights, _VOWEL_FRAMES) / smoothed(weights, _VOWEL_FRAMES)
    return np.maximum(level_db - around_db, _QUIETEST_DB)
