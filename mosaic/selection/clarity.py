"""Clarity: moving the target some of the way to the adapted guide, to keep the words."""

import functools

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, POINTS, as_sung, cosine_basis, usable_band_hz
from mosaic.analysis.mfcc import HIGHEST_HZ
from mosaic.dsp.tracks import smoothed
from mosaic.performance.statistics import Statistic
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_TERMS = 46  # enough for formants; finer detail tells who sings and not what
_NEED_FRAMES = 0.8
_UNVOICED_NEED = 0.7  # any singer's "s" is understood; it is vowels that go missing
_USUAL_NEED = 0.3
_VALLEY = 0.3  # taking out a wrong formant costs less likeness than putting in the guide's

_MEAN_NEED = Statistic("how much clarity the frames need on average")


def clarity_db(envelope_db: Floats, request: Request, match: Match, mismatch: Floats) -> Floats:
    """What to add to ``envelope_db``: a share of its smooth difference from the guide's."""
    guide, shares = request.guide, clarity_shares(request, mismatch)
    outline = _outline(min(1.3 * HIGHEST_HZ, usable_band_hz(guide.rate)))
    fundamental_hz = np.maximum(guide.pitch_hz, match.measured_hz) + 1

    def block(span: slice) -> Floats:
        # The guide knows its envelope only at its harmonics. What lies between stays the library's,
        # or a high guide would blur the formants of a low voice.
        apart_db = match.guide_envelope_db[span] - envelope_db[span]
        apart_db = as_sung(apart_db, match.measured_hz[span]) @ outline
        apart_db -= _VALLEY * np.abs(apart_db)
        # Under the fundamental the guide has ever less to say.
        above = np.clip(float32(GRID_HZ) / fundamental_hz[span, None], 0, 1)
        return apart_db * above * shares[span, None]

    return by_blocks(block, len(guide))


def clarity_shares(request: Request, mismatch: Floats) -> Floats:
    """Each frame's share: higher where the library matches badly, and ``clarity`` on average."""
    guide = request.guide
    need = smoothed(mismatch, _NEED_FRAMES) ** 2 + 1e-6
    need *= _UNVOICED_NEED + (1 - _UNVOICED_NEED) * smoothed(guide.voiced, 1.0)
    mean = request.block.statistic(
        _MEAN_NEED, lambda rows: float(rows.mean()), need, usual=_USUAL_NEED
    )
    return np.minimum(1, request.settings.clarity * need / mean)


@functools.cache
def _outline(top_hz: float) -> Floats:
    """The matrix that keeps a curve's shape up to ``top_hz``, and holds its last value above."""
    band = np.clip(4 * (1 - GRID_HZ / top_hz), 0, 1)
    edge = band * (1 - band)
    centred = np.eye(POINTS) - band[:, None] / band.sum()
    held = np.diag(band) + np.outer(edge / edge.sum(), 1 - band)
    basis = cosine_basis(POINTS)[:, :_TERMS]
    return float32(centred @ held @ basis @ basis.T)
