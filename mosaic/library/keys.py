"""Search keys: what a frame says, in context, with who says it taken out."""

import numpy as np

from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.analysis.tracks import smoothed
from mosaic.library.record import FLOOR_DB
from mosaic.library.timbre import Timbre
from mosaic.system.arrays import Floats

# Neighbouring frames tell a glide from a held vowel, and one stop from another.
CONTEXT = {-4: 0.7, 0: 1.0, 4: 0.7}
KEY_SIZE = len(CONTEXT) * (COEFFICIENTS + 1)
# The frame's own cepstra. Context and level help to find frames, but only blur a blend's fit.
OWN_SOUND = slice(COEFFICIENTS + 2, 2 * (COEFFICIENTS + 1))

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
    # Silence has no timbre, so its cepstra fade to the mean.
    presence = np.clip((relative_db + FLOOR_DB) / 10, 0, 1)[:, None]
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
