"""Giving a blend back the singer's own spread and movement, at every scale of detail.

Averaging frames flattens their formants and slows them. Each cosine term of the envelope is
stretched about its mean until its slow and its quick part vary as much as they do in the library.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mosaic.library.timbre import (
    DETAIL_BASIS,
    DETAIL_TERMS,
    loudness_weighted_sample,
    slow_and_quick,
)
from mosaic.performance.statistics import Statistic
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

# The spread to aim at, over the library's. Harmonics only sample the envelope, which loses the more
# of a term the finer it is, so the aim rises with the term. These are tuned so that an output,
# analysed again, has about the library's spread.
_AIM_KNOT_TERMS = (2, 6, DETAIL_TERMS - 1)
_AIM_KNOT_RATIOS = (0.9, 1.15, 1.9)
_QUICK_AIM_SHARE = 0.82  # the library's pulses bring the rest of the quick movement with them
_SLOW_AIMS = float32(np.interp(np.arange(DETAIL_TERMS), _AIM_KNOT_TERMS, _AIM_KNOT_RATIOS))
_AIMS = np.append(_SLOW_AIMS, _QUICK_AIM_SHARE * _SLOW_AIMS)

_MIN_GAIN = 0.9  # a guide that varies more than the singer is reduced a little, but keeps its words
_MAX_DEVIATION_SPREADS = 2.5  # no frame is stretched further from the mean than the singer goes


class _Stretch(NamedTuple):
    """Shaped (2, terms): a row for noise and one for tone; the slow terms, then the quick."""

    means: Floats
    gains: Floats


def lost_contrast_db(
    envelope_db: Floats, request: Request, match: Match, statistic: Statistic
) -> Floats:
    """What to add to ``envelope_db`` for it to have the library's contrast.

    Each use measures another envelope, and so brings a ``statistic`` of its own.
    """
    # A pure mosaic has lost no contrast, and one held vowel has only flutter to magnify.
    if request.settings.blend == 1 or not match.phonetic_variety.any():
        return np.zeros_like(envelope_db)

    noise_tone_weights = match.noise_tone_weights
    terms = np.hstack(slow_and_quick(envelope_db))
    library_spreads = np.hstack(request.library.contrast)
    measure = partial(_measure_stretch, library_spreads, request.settings.contrast)
    stretch = request.block.statistic(
        statistic, measure, noise_tone_weights, request.guide.relative_db, terms, usual=None
    )
    if stretch is None:
        return np.zeros_like(envelope_db)
    shares = request.blend_share * match.variety_by_frame()[:, None]

    def block_db(span: slice) -> Floats:
        weights = noise_tone_weights[span]
        deviations = terms[span] - weights @ stretch.means
        limits = weights @ (_MAX_DEVIATION_SPREADS * library_spreads)
        limits = np.maximum(limits, np.abs(deviations))
        stretched = (weights @ stretch.gains) * deviations
        stretched = np.minimum(np.maximum(stretched, -limits), limits)
        lost = shares[span] * (stretched - deviations)
        return (lost[:, :DETAIL_TERMS] + lost[:, DETAIL_TERMS:]) @ DETAIL_BASIS.T

    return by_blocks(block_db, len(terms))


def _measure_stretch(
    library_spreads: Floats,
    max_gain: float,
    noise_tone_weights: Floats,
    relative_db: Floats,
    terms: Floats,
) -> _Stretch:
    sample = loudness_weighted_sample(noise_tone_weights, relative_db)
    gains = _AIMS * library_spreads / (sample.spreads(terms) + 1e-3)
    min_gain = max(_MIN_GAIN, 1 / max_gain)
    return _Stretch(sample.means(terms), np.clip(gains, min_gain, max_gain))
