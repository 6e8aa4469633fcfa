"""The envelope to aim at: a blend of close frames, its contrast restored, plus some clarity."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, POINTS, cosine_basis, levelled, usable_band_hz
from mosaic.analysis.mfcc import HIGHEST_HZ
from mosaic.analysis.tracks import bridged, smoothed
from mosaic.library.keys import by_voicing
from mosaic.selection.blend import blended, fit_weights
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

# Smoothing follows the guide: this much movement of its keys counts as one standard deviation,
_MOVEMENT = 0.25
_PACE = (0.25, 1.5)  # within these limits a frame: 40 ms on a held note, 7 ms in a consonant

_CONTRAST_TERMS = 40
# Clarity flattens the envelope again, and so do a high note's sparse harmonics, so aim over.
_OVERSHOOT_AT_HZ = ((200, 350), (1.1, 1.27))
_FURTHEST_SPREADS = 2.3  # no frame is stretched further from the mean than the singer goes

_CLARITY_TERMS = 48
_CLARITY_FRAMES = 0.8


def target(request: Request, match: Match, path: Ints) -> tuple[Floats, Floats]:
    """``envelope_db`` and ``breath_db`` for each frame of the guide."""
    guide, tracks, settings = request.guide, request.library.tracks, request.settings
    frames = np.column_stack([path, match.neighbours[:, : settings.blend - 1]])
    weights = fit_weights(match.lattice.guide.keys, match.lattice.library.keys, frames)
    pace = _pace(match.lattice.guide.keys)
    envelope_db, breath_db = (
        smoothed(blended(track, frames, weights), 1 / _PACE[0], guide.voiced, pace=pace)
        for track in (tracks.envelope_db, tracks.breath_db)
    )
    _restore_contrast(envelope_db, request, match.variety)
    if settings.clarity:
        _add_clarity(envelope_db, request, match)
    return by_blocks(lambda span: levelled(envelope_db[span]), len(path)), breath_db


def _pace(keys: Floats) -> Floats:
    """How many times faster than on a held note time passes at each frame."""
    steady = smoothed(keys, 1.0)
    movement = np.linalg.norm(np.diff(steady, axis=0, prepend=steady[:1]), axis=1)
    return np.clip(movement / _MOVEMENT, *_PACE) / _PACE[0]


def _restore_contrast(envelope_db: Floats, request: Request, variety: Floats) -> None:
    """Stretch each cepstral coefficient, in place, back towards the library's own spread."""
    guide, settings = request.guide, request.settings
    basis = cosine_basis(POINTS)[:, :_CONTRAST_TERMS]
    cepstra = envelope_db @ basis
    for voiced, group in enumerate(by_voicing(guide.voiced, guide.sounding)):
        spread = request.library.timbre.cepstrum_spread[voiced, :_CONTRAST_TERMS] + 1e-3
        mean, rows = cepstra[group].mean(axis=0), guide.voiced == voiced
        overshoot = float32(np.interp(bridged(guide.pitch_hz)[rows, None], *_OVERSHOOT_AT_HZ))
        gains = np.clip(
            overshoot * spread / (cepstra[group].std(axis=0) + 1e-3), 1, settings.contrast
        )
        deviations = cepstra[rows] - mean
        furthest = np.maximum(_FURTHEST_SPREADS * spread, np.abs(deviations))
        # On one held vowel there is no contrast to restore, only flutter to magnify.
        change = (np.clip(gains * deviations, -furthest, furthest) - deviations) * variety[voiced]
        envelope_db[rows] += (1 - 1 / settings.blend) * change @ basis.T


def _add_clarity(envelope_db: Floats, request: Request, match: Match) -> None:
    """Add, in place, a share of the smooth difference from the adapted guide.

    The share is higher where the library matches badly, and averages no more than ``clarity``.
    """
    guide = request.guide
    top_hz = min(1.3 * HIGHEST_HZ, usable_band_hz(guide.rate))
    band = float32(np.clip(4 * (1 - GRID_HZ / top_hz), 0, 1))
    basis = cosine_basis(POINTS)[:, :_CLARITY_TERMS]
    smooth_shape = (np.diag(band) - np.outer(band, band) / band.sum()) @ basis @ basis.T
    need = smoothed(match.distances[:, 0], _CLARITY_FRAMES) ** 2 + 1e-6
    share = np.minimum(1, request.settings.clarity * need / need[guide.sounding].mean())
    difference_db = (match.guide_envelope_db - envelope_db) @ smooth_shape
    # The fundamental's strength tells who sings and not what, so it stays the library's.
    above = np.clip(float32(GRID_HZ) / (guide.pitch_hz[:, None] + 1) - 0.5, 0, 1)
    difference_db *= share[:, None] * above
    envelope_db += difference_db
