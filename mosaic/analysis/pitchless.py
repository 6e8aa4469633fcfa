"""Screams, growls and whispers, in which a formant rings long enough to pass for a pitch.

One frame cannot tell that from a note in a room. Over some tenths of a second it shows in three
ways: little of the sound repeats, the harmonics do not stand out, and the pitch jumps about.
"""

import numpy as np

from mosaic.analysis.yin import YinTroughs
from mosaic.dsp.frames import to_power
from mosaic.dsp.tracks import runs_with, smoothed
from mosaic.system.arrays import Bools, Floats

# A frame's noisiness is about -0.9 in a clear note, -0.3 in speech or a hall, and 0.3 in a scream.
# These were tuned on five screams and on dry, reverberant and separated singing.
_JITTER_WEIGHT = 0.5  # for a semitone; a bigger jump counts no more
_PURE_APERIODICITY = 0.02  # a frame counts fully as a pure tone up to this,
_IMPURE_APERIODICITY = 0.1  # and not at all from this on
_UNVOICED_NOISINESS = 0.3
_SURE_NOISINESS = 0.05
_POSSIBLE_NOISINESS = -0.1  # a stretch that is sure somewhere goes on down to this
_CLEAR_NOISINESS = -0.55  # such frames are a note, whatever lies beside them
_CLEAR_SMOOTHING_FRAMES = 2.0

_REACH_FRAMES = 40  # as far back as a stream remembers
_DECAY_FRAMES = 25  # about a syllable
_LAGS = np.arange(-_REACH_FRAMES, _REACH_FRAMES + 1)
_WEIGHTS_AROUND = np.exp(-np.abs(_LAGS) / _DECAY_FRAMES)
_WEIGHTS_BEFORE = np.where(_LAGS >= 0, _WEIGHTS_AROUND, 0)
_WEIGHTS_AFTER = np.where(_LAGS <= 0, _WEIGHTS_AROUND, 0)
# Every note starts noisily, so each mean has a prior of this many clear frames.
_PRIOR_FRAMES = 3.0


def pitchless_frames(
    pitch_hz: Floats, aperiodicity: Floats, salience: Floats, troughs: YinTroughs
) -> Bools:
    """The frames of stretches that have no pitch, whatever ``pitch_hz`` holds there.

    The first three are the tracks of the chosen path through the ``troughs``.
    """
    noisiness = _noisiness(pitch_hz, aperiodicity, salience, troughs)
    amplitude = to_power(troughs.level_db / 2)

    mean_around = _local_mean(noisiness, amplitude, _WEIGHTS_AROUND)
    is_sure = (mean_around > _SURE_NOISINESS) & (pitch_hz > 0)
    # For a stretch's ends, each side is averaged apart, so that a note next to it does not hide it.
    mean_before = _local_mean(noisiness, amplitude, _WEIGHTS_BEFORE)
    mean_after = _local_mean(noisiness, amplitude, _WEIGHTS_AFTER)
    is_possible = np.maximum(mean_before, mean_after) > _POSSIBLE_NOISINESS
    is_clear = smoothed(noisiness, _CLEAR_SMOOTHING_FRAMES) < _CLEAR_NOISINESS

    return runs_with(is_possible & ~is_clear, is_sure)


def _noisiness(
    pitch_hz: Floats, aperiodicity: Floats, salience: Floats, troughs: YinTroughs
) -> Floats:
    # A pure tone has no harmonics to stand out, but it repeats far better than a formant rings.
    least_aperiodicity = troughs.aperiodicities.min(axis=1)
    purity = np.interp(least_aperiodicity, (_PURE_APERIODICITY, _IMPURE_APERIODICITY), (1, 0))
    harmonicity = np.maximum(salience, purity)
    jitter = np.minimum(_jitter_semitones(pitch_hz), 1)
    noisiness = aperiodicity - harmonicity + _JITTER_WEIGHT * jitter
    return np.where(pitch_hz > 0, noisiness, _UNVOICED_NOISINESS)


def _jitter_semitones(pitch_hz: Floats) -> Floats:
    """The size of the second difference, to which a steady glide adds nothing."""
    semitones = 12 * np.log2(np.maximum(pitch_hz, 1))
    extended = np.pad(semitones, 1, "reflect", reflect_type="odd")
    return np.abs(np.diff(extended, 2))


def _local_mean(noisiness: Floats, amplitude: Floats, weights: Floats) -> Floats:
    """Around each frame, with a weight for each of ``_LAGS``. Loud frames count most."""
    frames = slice(_REACH_FRAMES, _REACH_FRAMES + len(noisiness))
    weighted_sum = np.convolve(noisiness * amplitude, weights)[frames]
    total_weight = np.convolve(amplitude, weights)[frames]
    prior_weight = _PRIOR_FRAMES * amplitude + 1e-30
    return (weighted_sum + prior_weight * _CLEAR_NOISINESS) / (total_weight + prior_weight)
