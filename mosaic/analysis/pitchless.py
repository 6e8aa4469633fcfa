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
# These were set on five screams and on dry, reverberant and separated singing.
_JITTER_WEIGHT = 0.5  # for a semitone; a bigger jump counts no more
_PURE_APERIODICITY = (0.02, 0.1)
_UNVOICED_NOISINESS = 0.3
_SURE_NOISINESS = 0.05
_POSSIBLE_NOISINESS = -0.1  # a stretch that is sure somewhere goes on down to this
_CLEAR_NOISINESS = -0.55  # such frames are a note, whatever lies beside them
_CLEAR_FRAMES = 2.0

_REACH_FRAMES = 40  # as far back as a stream remembers
_LAGS = np.arange(-_REACH_FRAMES, _REACH_FRAMES + 1)
_DECAY_FRAMES = 25  # about a syllable
_BOTH_SIDES = np.exp(-np.abs(_LAGS) / _DECAY_FRAMES)
# Every note starts noisily, so each frame is given the benefit of this many clear ones.
_TRUSTED_FRAMES = 3.0


def pitchless_frames(
    pitch_hz: Floats, aperiodicity: Floats, salience: Floats, dips: YinTroughs
) -> Bools:
    """The frames of stretches that have no pitch, whatever ``pitch_hz`` holds there.

    The first three are those of the path through the ``dips``.
    """
    semitones = 12 * np.log2(np.maximum(pitch_hz, 1))
    jitter = np.minimum(np.abs(np.diff(np.pad(semitones, 1, "reflect", reflect_type="odd"), 2)), 1)
    # A pure tone has no harmonics to stand out, but it repeats far better than a formant rings.
    purity = np.interp(dips.depths.min(axis=1), _PURE_APERIODICITY, (1, 0))
    harmonicity = np.maximum(salience, purity)
    noisiness = aperiodicity - harmonicity + _JITTER_WEIGHT * jitter
    noisiness = np.where(pitch_hz > 0, noisiness, _UNVOICED_NOISINESS)

    amplitude = to_power(dips.level_db / 2)
    around = _mean(noisiness, amplitude, _BOTH_SIDES)
    is_sure = (around > _SURE_NOISINESS) & (pitch_hz > 0)
    # For its ends, each side is judged apart, so that a note beside a scream does not vouch for it.
    before = _mean(noisiness, amplitude, _BOTH_SIDES * (_LAGS >= 0))
    after = _mean(noisiness, amplitude, _BOTH_SIDES * (_LAGS <= 0))
    is_possible = np.maximum(before, after) > _POSSIBLE_NOISINESS
    is_clear = smoothed(noisiness, _CLEAR_FRAMES) < _CLEAR_NOISINESS

    return runs_with(is_possible & ~is_clear, is_sure)


def _mean(noisiness: Floats, amplitude: Floats, weights: Floats) -> Floats:
    """Around each frame, with a weight for each of ``_LAGS``. Loud frames count most."""
    frames = slice(_REACH_FRAMES, _REACH_FRAMES + len(noisiness))
    total = np.convolve(noisiness * amplitude, weights)[frames]
    weight = np.convolve(amplitude, weights)[frames]
    trust = _TRUSTED_FRAMES * amplitude + 1e-30
    return (total + trust * _CLEAR_NOISINESS) / (weight + trust)
