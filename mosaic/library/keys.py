"""Search keys: what a frame says, in context, with who says it taken out."""

import numpy as np

from mosaic.analysis.envelope import POINTS, cosine_basis
from mosaic.analysis.frames import to_power
from mosaic.analysis.mfcc import COEFFICIENTS
from mosaic.analysis.tracks import sampled
from mosaic.library.record import FLOOR_DB, Timbre
from mosaic.system.arrays import Bools, Floats, Ints, float32

# Neighbouring frames tell a glide from a held vowel, and one stop from another.
CONTEXT = {-2: 0.6, 0: 1.0, 2: 0.6}
KEY_SIZE = len(CONTEXT) * (COEFFICIENTS + 1)

_LEVEL_UNIT_DB = 6.0
_SMALLEST_SPREAD_DB = 0.5  # a held tone has none, and must not be divided by it
_MOST_FRAMES = 30_000  # statistics settle long before this


def by_voicing(voiced: Bools, sounding: Bools) -> list[Ints]:
    """Samples of the unvoiced and of the voiced frames; either stands in for a missing other."""
    kinds = (sounding & ~voiced, sounding & voiced)
    return [sampled(kind if kind.any() else sounding, _MOST_FRAMES) for kind in kinds]


def measure_timbre(
    mfcc: Floats, envelope_db: Floats, relative_db: Floats, groups: list[Ints]
) -> Timbre:
    """The statistics of each group of frames. Means lean to the loud ones, as hearing does."""
    rows = []
    for frames in groups:
        envelopes_db = float32(envelope_db[frames])
        amplitudes = to_power(relative_db[frames] / 2)
        rows.append(
            (
                np.average(mfcc[frames], 0, amplitudes),
                np.maximum(mfcc[frames].std(axis=0), _SMALLEST_SPREAD_DB),
                np.average(envelopes_db, 0, amplitudes),
                (envelopes_db @ cosine_basis(POINTS)).std(axis=0),
            )
        )
    return Timbre(*(np.stack(column) for column in zip(*rows, strict=True)))


def standardised(mfcc: Floats, kind: Ints, own: Timbre, library: Timbre) -> Floats:
    """Cepstra as deviations from their own voice. The more they vary, the more they weigh."""
    weights = np.sqrt(library.mfcc_spread)
    weights /= np.sqrt(np.mean(weights**2, axis=1, keepdims=True))
    return (mfcc - own.mfcc_mean[kind]) * (weights / own.mfcc_spread)[kind]


def search_keys(cepstra: Floats, relative_db: Floats) -> Floats:
    """``standardised`` cepstra and level, stacked in context, shaped (frames, KEY_SIZE)."""
    # Silence has no timbre, so its cepstra fade to the mean.
    presence = np.clip((relative_db + FLOOR_DB) / 10, 0, 1)[:, None]
    frames = np.column_stack(
        [np.maximum(relative_db, -FLOOR_DB) / _LEVEL_UNIT_DB, cepstra * presence]
    )
    scale = (frames.shape[1] * sum(weight**2 for weight in CONTEXT.values())) ** -0.5
    keys = np.empty((len(frames), len(CONTEXT), frames.shape[1]), np.float32)
    for slot, (lag, weight) in enumerate(CONTEXT.items()):
        keys[:, slot] = frames.take(np.arange(len(frames)) + lag, 0, mode="clip") * (weight * scale)
    return keys.reshape(len(frames), -1)
