"""What a phone sounds like at one moment, as one row of numbers, so that rows can be averaged."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.envelope import POINTS
from mosaic.dsp.frames import to_semitones
from mosaic.dsp.tracks import bridged, quantile, smoothed
from mosaic.system.arrays import Bools, Floats, float32

ENVELOPE = slice(POINTS)
LEVEL = POINTS  # in dB, against the vowels around it
VOICED = POINTS + 1
APERIODICITY = POINTS + 2
MEASURED = POINTS + 3  # the spacing of the envelope's harmonics, in Hz
SWAY = POINTS + 4  # in semitones: what the phone itself does to the pitch
VOICING = slice(POINTS + 5, POINTS + 10)
WIDTH = VOICING.stop

_VOWEL_FRAMES = 60.0  # dynamics are slower than this, and syllables quicker
_SWAY_FRAMES = 8
_MOST_SWAY = 2.0  # semitones; more is a leap or a wrong pitch
_QUIETEST_DB = -50.0


class Sound(NamedTuple):
    """One phone at the length that is wanted: rows to pass through, at times from its start."""

    times_s: Floats
    rows: Floats


def as_rows(
    envelope_db: Floats,
    level_db: Floats,
    pitch_hz: Floats,
    sway: Floats,
    aperiodicity: Floats,
    voicing: Floats,
) -> Floats:
    tracks = [envelope_db, level_db, pitch_hz > 0, aperiodicity, pitch_hz, sway, voicing]
    return float32(np.column_stack(tracks))


def sway_of(pitch_hz: Floats) -> Floats:
    """The pitch against its running median, which follows the notes but not the consonants."""
    semitones = to_semitones(bridged(pitch_hz))
    around = sliding_window_view(np.pad(semitones, _SWAY_FRAMES, "edge"), 2 * _SWAY_FRAMES + 1)
    return np.clip(semitones - quantile(around, 0.5, axis=1), -_MOST_SWAY, _MOST_SWAY)


def against_vowels(level_db: Floats, in_vowel: Bools) -> Floats:
    """The level without the singer's dynamics (Macon 4.2), which the score will supply."""
    weights = (in_vowel & (level_db > level_db.max() - 30)) + 1e-4
    vowel_db = np.where(weights > 1, level_db, np.average(level_db, weights=weights**2))
    around_db = smoothed(vowel_db * weights, _VOWEL_FRAMES) / smoothed(weights, _VOWEL_FRAMES)
    return np.maximum(level_db - around_db, _QUIETEST_DB)
