"""Clarity: moving the target some of the way to the adapted guide, to keep the words."""

import functools

import numpy as np

from mosaic.analysis.envelope import (
    GRID_HZ,
    GRID_POINTS,
    cosine_basis,
    sampled_at_harmonics,
    usable_band_hz,
)
from mosaic.analysis.mfcc import HIGHEST_HZ
from mosaic.dsp.tracks import smoothed
from mosaic.performance.statistics import Statistic
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

# All of these are tuned. Each trades the words against likeness to the library's singer.
_COSINE_TERMS = 46  # enough for formants; finer detail tells who sings and not what
_TOP_HZ = 1.3 * HIGHEST_HZ  # the fade starts about where the band of the keys ends
_FADE_SHARE = 0.25  # of the band, at its top
_MISMATCH_SMOOTHING_FRAMES = 0.8  # short, so that a consonant keeps a share of its own
_VOICING_SMOOTHING_FRAMES = 1.0
_UNVOICED_NEED = 0.7  # any singer's "s" is understood; it is vowels that go missing
_CUT_BIAS = 0.3  # taking out a wrong formant costs less likeness than putting in the guide's
_USUAL_NEED = 0.3  # stands in for the mean in a stream's first few frames

_MEAN_NEED = Statistic("the mean need for clarity: the squared mismatch, weighted by voicing")


def clarity_db(envelope_db: Floats, request: Request, match: Match, mismatch: Floats) -> Floats:
    """What to add to ``envelope_db``: a share of its smooth difference from the guide's."""
    guide = request.guide
    shares = clarity_shares(request, mismatch)
    smoothing = _smoothing_matrix(min(_TOP_HZ, usable_band_hz(guide.rate)))
    fundamental_hz = np.maximum(guide.pitch_hz, match.measured_hz) + 1  # never 0, for the division

    def block_db(span: slice) -> Floats:
        # The guide's envelope is known only at its harmonics. What lies between stays the
        # library's, or a high guide would blur the formants of a low voice.
        difference_db = match.guide_envelope_db[span] - envelope_db[span]
        difference_db = sampled_at_harmonics(difference_db, match.measured_hz[span]) @ smoothing
        difference_db -= _CUT_BIAS * np.abs(difference_db)
        # Under the fundamental, the guide's envelope is not measured at all.
        low_fade = np.clip(float32(GRID_HZ) / fundamental_hz[span, None], 0, 1)
        return difference_db * low_fade * shares[span, None]

    return by_blocks(block_db, len(guide))


def clarity_shares(request: Request, mismatch: Floats) -> Floats:
    """Each frame's share: higher where the library matches badly, and ``clarity`` on average."""
    voicing = smoothed(request.guide.voiced, _VOICING_SMOOTHING_FRAMES)
    need = smoothed(mismatch, _MISMATCH_SMOOTHING_FRAMES) ** 2 + 1e-6
    need *= _UNVOICED_NEED + (1 - _UNVOICED_NEED) * voicing
    mean_need = request.block.statistic(
        _MEAN_NEED, lambda rows: float(rows.mean()), need, usual=_USUAL_NEED
    )
    return np.minimum(1, request.settings.clarity * need / mean_need)


@functools.cache
def _smoothing_matrix(top_hz: float) -> Floats:
    """Takes out a curve's mean, holds its last value above ``top_hz``, and smooths it."""
    in_band = np.clip((1 - GRID_HZ / top_hz) / _FADE_SHARE, 0, 1)
    at_edge = in_band * (1 - in_band)
    centring = np.eye(GRID_POINTS) - in_band[:, None] / in_band.sum()
    holding = np.diag(in_band) + np.outer(at_edge / at_edge.sum(), 1 - in_band)
    basis = cosine_basis(GRID_POINTS)[:, :_COSINE_TERMS]
    return float32(centring @ holding @ basis @ basis.T)
