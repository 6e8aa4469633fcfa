"""Restating the guide in the library's terms.

Matched as it is, a guide finds the frames that sound most like its own singer. With its tract
length and average timbre exchanged for the library's, what is left to match is the words.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import warped
from mosaic.analysis.mfcc import mfcc
from mosaic.analysis.tracks import sampled
from mosaic.library.keys import by_voicing, measure_timbre, search_keys, standardised
from mosaic.library.record import Library, Timbre
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_WARPS = np.geomspace(1 / 1.25, 1.25, 11)
_WARP_DOUBT = 0.02  # warps that fit within about this share of the best are averaged
_WARP_GUIDE_FRAMES = 500
_WARP_LIBRARY_FRAMES = 2000

# A guide's averages describe its singer only if it holds many different sounds. The library's
# averages count as this many frames of it,
_PRIOR_FRAMES = 50
_VARIETY = (0.3, 0.7)  # and wholly stand in while its spread is under the first share of theirs.

# Some of the guide's colour comes back with clarity, so its envelope is moved past the library's.
_OVERSHOOT = 0.5
_MOST_OVERSHOOT_DB = 6.0


class Adapted(NamedTuple):
    keys: Floats
    envelope_db: Floats  # as the library's singer might have made it
    variety: Floats  # of unvoiced and of voiced sounds: 0 for one held sound, 1 for a song


def adapt(guide: Performance, library: Library) -> Adapted:
    envelope_db = warped(guide.envelope_db, best_warp(guide, library))
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(guide))
    groups, kind = by_voicing(guide.voiced, guide.sounding), guide.voiced.view(np.int8)
    measured, theirs = (
        measure_timbre(cepstra, envelope_db, guide.relative_db, groups),
        library.timbre,
    )
    variety = _variety(measured.mfcc_spread, theirs.mfcc_spread)
    trust = float32(variety * [len(group) / (len(group) + _PRIOR_FRAMES) for group in groups])
    own = Timbre(*(b + trust[:, None] * (a - b) for a, b in zip(measured, theirs, strict=True)))

    shift_db = theirs.envelope_mean_db - own.envelope_mean_db
    shift_db += np.clip(_OVERSHOOT * shift_db, -_MOST_OVERSHOOT_DB, _MOST_OVERSHOOT_DB)
    envelope_db += shift_db[kind]
    keys = search_keys(standardised(cepstra, kind, own, theirs), guide.relative_db)
    return Adapted(keys, envelope_db, variety)


def best_warp(guide: Performance, library: Library) -> float:
    """The stretch of the frequency axis that brings the guide's vowels nearest the library's."""
    envelope_db = guide.envelope_db[sampled(guide.voiced & guide.sounding, _WARP_GUIDE_FRAMES)]
    if not len(envelope_db):
        return 1.0
    theirs = library.tracks.mfcc[sampled(library.voiced & library.usable, _WARP_LIBRARY_FRAMES)]
    mean, spread = theirs.mean(axis=0), library.timbre.mfcc_spread[1]
    targets = (theirs - mean) / np.sqrt(spread)
    norms, trust = (
        np.sum(targets**2, axis=1),
        float(_variety(mfcc(envelope_db).std(axis=0), spread)),
    )

    def distance(factor: float) -> float:
        ours = mfcc(warped(envelope_db, factor))
        own_mean = mean + trust * (ours.mean(axis=0) - mean)
        own_spread = spread + trust * (ours.std(axis=0) + 0.1 - spread)
        ours = (ours - own_mean) / own_spread * np.sqrt(spread)
        squared = (norms - 2 * ours @ targets.T).min(axis=1) + np.sum(ours**2, axis=1)
        return float(np.sqrt(np.maximum(squared, 1e-6)).mean())

    distances = np.array([distance(factor) for factor in _WARPS])
    belief = np.exp((1 - distances / distances.min()) / _WARP_DOUBT)
    return float(np.exp(np.average(np.log(_WARPS), weights=belief)))


def _variety(own_spread: Floats, library_spread: Floats) -> Floats:
    share = np.linalg.norm(own_spread, axis=-1) / np.linalg.norm(library_spread, axis=-1)
    return np.asarray(np.interp(share, _VARIETY, (0, 1)), np.float32)
