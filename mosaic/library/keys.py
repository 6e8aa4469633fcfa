"""Search keys: vectors that lie close together when two frames hold the same sound, in any voice.

A key has three slots: an earlier frame, the frame itself and a later one. Each slot is a level and
then the MFCCs. A joint key is such a key, followed by an encoder's first components.

The weights and widths here were tuned on the benchmark recordings.
"""

import numpy as np

from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.dsp.tracks import smoothed
from mosaic.library.record import FLOOR_DEPTH_DB
from mosaic.library.timbre import TONE_ROW, Timbre
from mosaic.system.arrays import Floats

# By lag in frames. Neighbouring frames tell a glide from a held vowel, and one stop from another.
_SLOT_WEIGHTS = {-4: 0.7, 0: 1.0, 4: 0.7}
_CONTEXT_SIGMA_FRAMES = 1.6  # so that an outer slot stands for the frames around its own too
_LEVEL_UNIT_DB = 4.5  # counts as one spread of an MFCC; less would match loudness before phone
_SPREAD_EXPONENT = 0.55  # at 0 all coefficients weigh the same; at 1 the tilt drowns the formants
_FADE_DB = 10  # above the floor; a narrower fade would let room noise choose the frames

_SLOT_SIZE = 1 + COEFFICIENTS
KEY_SIZE = len(_SLOT_WEIGHTS) * _SLOT_SIZE
_CENTRE_MFCC = slice(_SLOT_SIZE + 1, 2 * _SLOT_SIZE)
# Factors for each column when a blend is fitted. Context and level help to find frames, but only
# blur the fit.
SOUND_SCALES = np.zeros(KEY_SIZE, np.float32)
SOUND_SCALES[_CENTRE_MFCC] = 1

_KEY_COMPONENTS = 96  # 160 found the right phone no more often
# Of a squared distance. The features tell the phone better, and the MFCCs its timing.
_FEATURE_SHARE = 0.7
_FEATURE_FADE_OFFSET_DB = 5.0  # they still tell a soft consonant whose MFCCs have faded
_SMALLEST_LENGTH = 1e-6  # keeps a division finite

JOINT_KEY_SIZE = KEY_SIZE + _KEY_COMPONENTS
FEATURES = slice(KEY_SIZE, JOINT_KEY_SIZE)
# With these, a blend is fitted to the features and to the frame's own MFCCs equally.
JOINT_SOUND_SCALES = np.zeros(JOINT_KEY_SIZE, np.float32)
JOINT_SOUND_SCALES[_CENTRE_MFCC] = (1 - _FEATURE_SHARE) ** -0.5
JOINT_SOUND_SCALES[FEATURES] = (2 * _FEATURE_SHARE) ** -0.5


def standardised(
    mfcc: Floats, noise_tone_weights: Floats, source: Timbre, library: Timbre
) -> Floats:
    """MFCCs with their ``source`` voice's statistics exchanged for the library's, at unit scale.

    In and out they are shaped (frames, COEFFICIENTS). Noise and tone share the scale and stay apart
    on it, so a dull tail never matches an "s".
    """
    spread_ratios = noise_tone_weights @ (library.mfcc_spread / source.mfcc_spread)
    deviations = (mfcc - noise_tone_weights @ source.mfcc_mean) * spread_ratios
    means = noise_tone_weights @ library.mfcc_mean - library.mfcc_mean[TONE_ROW]

    tone_spread = library.mfcc_spread[TONE_ROW]
    weights = tone_spread**_SPREAD_EXPONENT
    unit_weights = weights / np.sqrt(np.mean(weights**2))
    return (means + deviations) * (unit_weights / tone_spread)


def search_keys(cepstra: Floats, relative_db: Floats) -> Floats:
    """From ``standardised`` MFCCs and each frame's level, to keys shaped (frames, KEY_SIZE)."""
    frame_count = len(cepstra)
    levels = np.maximum(relative_db, -FLOOR_DEPTH_DB) / _LEVEL_UNIT_DB
    centre_rows = np.column_stack([levels, cepstra * _silence_fade(relative_db)])
    context_rows = smoothed(centre_rows, _CONTEXT_SIGMA_FRAMES)
    # Columns of unit spread then give a key of about unit length.
    scale = (_SLOT_SIZE * sum(weight**2 for weight in _SLOT_WEIGHTS.values())) ** -0.5

    keys = np.empty((frame_count, len(_SLOT_WEIGHTS), _SLOT_SIZE), np.float32)
    for slot, (lag, weight) in enumerate(_SLOT_WEIGHTS.items()):
        rows = centre_rows if lag == 0 else context_rows
        lagged_rows = rows.take(np.arange(frame_count) + lag, axis=0, mode="clip")
        keys[:, slot] = lagged_rows * (weight * scale)
    return keys.reshape(frame_count, -1)


def joint_keys(keys: Floats, components: Floats, relative_db: Floats) -> Floats:
    """``search_keys`` beside an encoder's components, shaped (frames, JOINT_KEY_SIZE)."""
    features = components[:, :_KEY_COMPONENTS]
    lengths = np.linalg.norm(features, axis=1, keepdims=True) + _SMALLEST_LENGTH
    fade = _silence_fade(relative_db + _FEATURE_FADE_OFFSET_DB)
    joint = np.empty((len(keys), JOINT_KEY_SIZE), np.float32)
    joint[:, :KEY_SIZE] = keys * (1 - _FEATURE_SHARE) ** 0.5
    joint[:, FEATURES] = features * (fade * _FEATURE_SHARE**0.5 / lengths)
    return joint


def _silence_fade(relative_db: Floats) -> Floats:
    """A column of gains from 0 to 1. Silence has no timbre, so its keys fade to the mean."""
    return np.clip((relative_db + FLOOR_DEPTH_DB) / _FADE_DB, 0, 1)[:, None]
