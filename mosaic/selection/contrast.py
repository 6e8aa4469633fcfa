"""Giving a blend back the singer's own spread and movement, at every scale of detail.

Averaging frames flattens their formants and slows them. Each cosine term of the envelope is
stretched about its mean until it strays, and flickers, as far as it does in the library.
"""

import numpy as np

from mosaic.library.timbre import DETAIL_BASIS, DETAIL_TERMS, heard_sample, slow_and_quick
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, float32

# Harmonics only sample the envelope, which loses the more of a term the finer it is. So aim over.
_AIM = float32(np.interp(np.arange(DETAIL_TERMS), (2, 6, DETAIL_TERMS - 1), (0.9, 1.15, 1.9)))
_QUICK_AIM = 0.82  # the library's pulses bring the rest of the flicker with them
_LEAST_GAIN = 0.9  # a guide that is livelier than the singer is calmed, but keeps its words
_FURTHEST_SPREADS = 2.15  # no frame is stretched further from the mean than the singer goes


def lost_contrast_db(envelope_db: Floats, request: Request, match: Match) -> Floats:
    """What to add to ``envelope_db`` for it to have the library's contrast."""
    guide, settings = request.guide, request.settings
    if settings.blend == 1 or not match.variety.any():
        return np.zeros_like(envelope_db)
    sample = heard_sample(match.kinds, guide.relative_db, guide.sounding)
    limits = max(_LEAST_GAIN, 1 / settings.contrast), settings.contrast

    def lost(terms: Floats, spread: Floats, aim: Floats) -> Floats:
        gains = np.clip(aim * spread / (sample.spreads(terms) + 1e-3), *limits)
        deviations = terms - match.kinds @ sample.means(terms)
        furthest = np.maximum(match.kinds @ (_FURTHEST_SPREADS * spread), np.abs(deviations))
        return np.clip(match.kinds @ gains * deviations, -furthest, furthest) - deviations

    (slow, quick), theirs = slow_and_quick(envelope_db), request.library.contrast
    terms = lost(slow, theirs.slow_spread, _AIM)
    terms += lost(quick, theirs.quick_spread, _QUICK_AIM * _AIM)
    # On one held vowel there is no contrast to restore, only flutter to magnify.
    terms *= (1 - 1 / settings.blend) * (match.kinds @ match.variety)[:, None]
    return terms @ DETAIL_BASIS.T
