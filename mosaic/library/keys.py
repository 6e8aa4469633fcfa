"""Search keys: what a frame says, in context, with who says it taken out."""

import numpy as np

from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.dsp.tracks import smoothed
from mosaic.library.record import FLOOR_DB
from mosaic.library.timbre import Timbre
from mosaic.system.arrays import Floats

# Neighbouring frames tell a glide from a held vowel, and one stop from another.
CONTEXT = {-4: 0.7, 0: 1.0, 4: 0.7}
KEY_SIZE = len(CONTEXT) * (COEFFICIENTS + 1)
# The frame's own cepstra. Context and level help to find frames, but only blur a blend's fit.
OWN_SOUND = slice(COEFFICIENTS + 2, 2 * (COEFFICIENTS + 1))
SOUND_SCALES = np.zeros(KEY_SIZE, np.float32)
SOUND_SCALES[OWN_SOUND] = 1

# A joint key is such a key, and then an encoder's first components.
_KEY_COMPONENTS = 96  # 160 found the right phone no more often
JOINT_KEY_SIZE = KEY_SIZE + _KEY_COMPONENTS
FEATURES = slice(KEY_SIZE, JOINT_KEY_SIZE)
# Of a squared distance. The features know the phone, and the cepstra its timing.
_FEATURE_SHARE = 0.7
_FEATURE_REACH_DB = 5.0  # they still know a soft consonant whose cepstra have faded
# Factors for each column, so that a blend is fitted to the features and the own sound equally.
JOINT_SOUND_SCALES = np.zeros(JOINT_KEY_SIZE, np.float32)
JOINT_SOUND_SCALES[OWN_SOUND] = (1 - _FEATURE_SHARE) ** -0.5
JOINT_SOUND_SCALES[FEATURES] = (2 * _FEATURE_SHARE) ** -0.5

_CONTEXT_FRAMES = 1.6
_LEVEL_UNIT_DB = 4.5
_SPREAD_WEIGHT = 0.55  # at 0 all coefficients weigh the same; at 1 the tilt drowns the formants


def standardised(mfcc: Floats, kinds: Floats, own: Timbre, library: Timbre) -> Floats:
    """Cepstra with their ``own`` voice's statistics exchanged for the library's, at unit scale.

    Hiss and tone share that scale and stay apart on it, so a dull tail never matches an "s".
    """
    deviations = (mfcc - kinds @ own.mfcc_mean) * (kinds @ (library.mfcc_spread / own.mfcc_spread))
    means = kinds @ library.mfcc_mean - library.mfcc_mean[1]
    weights = library.mfcc_spread[1] ** _SPREAD_WEIGHT
    return (means + deviations) * (weights / np.sqrt(np.mean(weights**2)) / library.mfcc_spread[1])


def search_keys(cepstra: Floats, relative_db: Floats) -> Floats:
    """``standardised`` cepstra and level, stacked in context, shaped (frames, KEY_SIZE)."""
    presence = _presence(relative_db)
    frames = np.column_stack(
        [np.maximum(relative_db, -FLOOR_DB) / _LEVEL_UNIT_DB, cepstra * presence]
    )
    scale = (frames.shape[1] * sum(weight**2 for weight in CONTEXT.values())) ** -0.5
    keys = np.empty((len(frames), len(CONTEXT), frames.shape[1]), np.float32)
    around = smoothed(frames, _CONTEXT_FRAMES)
    for slot, (lag, weight) in enumerate(CONTEXT.items()):
        rows = (around if lag else frames).take(np.arange(len(frames)) + lag, 0, mode="clip")
        keys[:, slot] = rows * (weight * scale)
    return keys.reshape(len(frames), -1)


def joint_keys(keys: Floats, components: Floats, relative_db: Floats) -> Floats:
    """``search_keys`` beside an encoder's components, shaped (frames, JOINT_KEY_SIZE)."""
    features = components[:, :_KEY_COMPONENTS]
    lengths = np.linalg.norm(features, axis=1, keepdims=True) + 1e-6
    joint = np.empty((len(keys), JOINT_KEY_SIZE), np.float32)
    joint[:, :KEY_SIZE] = keys * (1 - _FEATURE_SHARE) ** 0.5
    presence = _presence(relative_db + _FEATURE_REACH_DB)
    joint[:, FEATURES] = features * (presence * _FEATURE_SHARE**0.5 / lengths)
    return joint


def _presence(relative_db: Floats) -> Floats:
    """A column from 0 to 1. Silence has no timbre, so its keys fade to the mean."""
    return np.clip((relative_db + FLOOR_DB) / 10, 0, 1)[:, None]
