"""Restating the guide in the library's terms.

Matched as it is, a guide finds the frames that sound most like its own singer. With its tract
length and average timbre exchanged for the library's, what is left to match is the words.
"""

import numpy as np

from mosaic.analysis.envelope import warped
from mosaic.analysis.mfcc import mfcc
from mosaic.library.keys import by_voicing, measure_timbre, sampled, search_keys, standardised
from mosaic.library.record import Library, Timbre
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_WARPS = np.geomspace(1 / 1.3, 1.3, 13)
_WARP_GUIDE_FRAMES = 500
_WARP_LIBRARY_FRAMES = 2000
# A short guide's averages are mostly its few vowels, so the library's count as this many frames.
_PRIOR_FRAMES = 50


def adapt(guide: Performance, library: Library) -> tuple[Floats, Floats]:
    """The guide's search keys, and its envelopes as the library's singer might have made them."""
    envelope_db = warped(guide.envelope_db, best_warp(guide, library))
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(guide))
    groups, kind = by_voicing(guide.voiced, guide.sounding), guide.voiced.view(np.int8)
    trust = float32(np.array([[len(group) / (len(group) + _PRIOR_FRAMES)] for group in groups]))
    measured = measure_timbre(cepstra, envelope_db, groups)
    own = Timbre(*(b + trust * (a - b) for a, b in zip(measured, library.timbre, strict=True)))
    envelope_db += (library.timbre.envelope_mean_db - own.envelope_mean_db)[kind]
    keys = search_keys(standardised(cepstra, kind, own, library.timbre), guide.relative_db)
    return keys, envelope_db


def best_warp(guide: Performance, library: Library) -> float:
    """The stretch of the frequency axis that brings the guide's vowels nearest the library's."""
    frames = sampled(guide.voiced & guide.sounding, _WARP_GUIDE_FRAMES)
    if len(frames) < 2:
        return 1.0
    theirs = library.tracks.mfcc[sampled(library.voiced & library.usable, _WARP_LIBRARY_FRAMES)]
    scale = np.sqrt(library.timbre.mfcc_spread[1])

    def standard(cepstra: Floats) -> Floats:
        return (cepstra - cepstra.mean(axis=0)) / (cepstra.std(axis=0) + 0.1) * scale

    targets = standard(theirs)
    norms = np.sum(targets**2, axis=1)

    def distance(factor: float) -> float:
        ours = standard(mfcc(warped(guide.envelope_db[frames], factor)))
        squared = (norms - 2 * ours @ targets.T).min(axis=1) + np.sum(ours**2, axis=1)
        return float(np.sqrt(np.maximum(squared, 0)).mean())

    return float(min(_WARPS, key=distance))
