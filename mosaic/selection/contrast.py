"""Giving a blend back the singer's own spread and movement, at every scale of detail.

Averaging frames flattens their formants and slows them. Each cosine term of the envelope is
stretched about its mean until it strays, and flickers, as far as it does in the library.
"""

import numpy as np

from mosaic.library.timbre import DETAIL_BASIS, DETAIL_TERMS, heard_sample, slow_and_quick
from mosaic.performance.statistics import Statistic
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

# Harmonics only sample the envelope, which loses the more of a term the finer it is. So aim over.
_AIM = float32(np.interp(np.arange(DETAIL_TERMS), (2, 6, DETAIL_TERMS - 1), (0.9, 1.15, 1.9)))
_QUICK_AIM = 0.82  # the library's pulses bring the rest of the flicker with them
_AIMS = np.append(_AIM, _QUICK_AIM * _AIM)
_LEAST_GAIN = 0.9  # a guide that is livelier than the singer is calmed, but keeps its words
_FURTHEST_SPREADS = 2.5  # no frame is stretched further from the mean than the singer goes


def lost_contrast_db(
    envelope_db: Floats, request: Request, match: Match, statistic: Statistic
) -> Floats:
    """What to add to ``envelope_db`` for it to have the library's contrast.

    ``statistic`` is the contrast that it has now, which differs with each use.
    """
    settings, kinds, theirs = request.settings, match.kinds, request.library.contrast
    if settings.blend == 1 or not match.variety.any():
        return np.zeros_like(envelope_db)
    limits = max(_LEAST_GAIN, 1 / settings.contrast), settings.contrast

    def measure(kinds: Floats, relative_db: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """The means of the terms, and their gains."""
        sample = heard_sample(kinds, relative_db)
        gains = _AIMS * spreads / (sample.spreads(terms) + 1e-3)
        return sample.means(terms), np.clip(gains, *limits)

    terms, spreads = np.hstack(slow_and_quick(envelope_db)), np.hstack(theirs)
    found = request.block.statistic(
        statistic, measure, kinds, request.guide.relative_db, terms, usual=None
    )
    if found is None:
        return np.zeros_like(envelope_db)
    means, gains = found
    # On one held vowel there is no contrast to restore, only flutter to magnify.
    shares = (1 - 1 / settings.blend) * (kinds @ match.variety)[:, None]

    def block(span: slice) -> Floats:
        deviations = terms[span] - kinds[span] @ means
        furthest = np.maximum(kinds[span] @ (_FURTHEST_SPREADS * spreads), np.abs(deviations))
        stretched = np.minimum(np.maximum(kinds[span] @ gains * deviations, -furthest), furthest)
        lost = shares[span] * (stretched - deviations)
        return (lost[:, :DETAIL_TERMS] + lost[:, DETAIL_TERMS:]) @ DETAIL_BASIS.T

    return by_blocks(block, len(terms))
