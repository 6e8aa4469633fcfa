"""The envelope to aim at: a blend of close frames, its contrast restored, plus some clarity."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, POINTS, cosine_basis, levelled, usable_band_hz
from mosaic.analysis.frames import smoothed
from mosaic.analysis.mfcc import HIGHEST_HZ
from mosaic.library.keys import by_voicing
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

_FITTING_STEPS = 24
_FITTING_RATE = 2.5
_EVENNESS = 0.15  # against the neighbours' own distance; it keeps any one from taking all

# Smoothing follows the guide: this much movement of its keys counts as one standard deviation,
_MOVEMENT = 0.25
_PACE = (0.25, 1.5)  # within these limits a frame: 40 ms on a held note, 7 ms in a consonant

_CONTRAST_TERMS = 40
# Clarity and the harmonics' sampling flatten the envelope again, fine detail most, so aim over.
_OVERSHOOT = float32(np.interp(np.arange(_CONTRAST_TERMS), [1, 8, 20], [1.1, 1.15, 1.2]))
# Blending also blunts the peaks that all of a singer's frames share. At the most contrast:
_SHARPENING = float32(0.2 * (np.arange(_CONTRAST_TERMS) > 5))

_CLARITY_TERMS = 28
_CLARITY_FRAMES = 2.0


def target(request: Request, match: Match, path: Ints) -> tuple[Floats, Floats]:
    """``envelope_db`` and ``breath_db`` for each frame of the guide."""
    guide, tracks, settings = request.guide, request.library.tracks, request.settings
    frames = np.column_stack([path, match.neighbours[:, : settings.blend - 1]])
    weights = by_blocks(lambda span: _blend_weights(match, frames, span), len(path))
    pace = _pace(match.lattice.guide.keys)

    def blended(track: Floats) -> Floats:
        mean = by_blocks(lambda s: (weights[s, None] @ float32(track[frames[s]]))[:, 0], len(path))
        return smoothed(mean, 1 / _PACE[0], guide.voiced, pace=pace)

    envelope_db = blended(tracks.envelope_db)
    _restore_contrast(envelope_db, request, match.variety)
    if settings.clarity:
        _add_clarity(envelope_db, request, match)
    return by_blocks(lambda s: levelled(envelope_db[s]), len(path)), blended(tracks.breath_db)


def _blend_weights(match: Match, frames: Ints, span: slice) -> Floats:
    """The mixture of each row's frames that comes closest to the guide's key.

    It can reach a vowel that lies between two of the library's. No weight is negative, so it
    never leaves what the singer sang. Solved by exponentiated gradient descent.
    """
    errors = match.lattice.library.keys[frames[span]] - match.lattice.guide.keys[span, None]
    count = errors.shape[1]
    gram = errors @ errors.transpose(0, 2, 1)
    gram *= (count / (np.trace(gram, axis1=1, axis2=2) + 1e-6))[:, None, None]
    gram += _EVENNESS * np.eye(count, dtype=np.float32)
    weights = np.full((len(gram), count, 1), 1 / count, np.float32)
    for _ in range(_FITTING_STEPS):
        slopes = gram @ weights
        weights *= np.exp(-_FITTING_RATE * (slopes - slopes[:, :1]).clip(-5, 5))
        weights /= weights.sum(axis=1, keepdims=True)
    return weights[..., 0]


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
        wanted = _OVERSHOOT * request.library.timbre.cepstrum_spread[voiced, :_CONTRAST_TERMS]
        gains = np.clip(wanted / (cepstra[group].std(axis=0) + 1e-3), 1, settings.contrast)
        mean, rows = cepstra[group].mean(axis=0), guide.voiced == voiced
        # On one held vowel there is no contrast to restore, only flutter to magnify.
        change = (cepstra[rows] - mean) * ((gains - 1) * variety[voiced])
        change += mean * _SHARPENING * min(1.0, settings.contrast - 1)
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
    share = 1 - (1 - request.settings.clarity) ** (need / need[guide.sounding].mean())
    difference_db = (match.guide_envelope_db - envelope_db) @ smooth_shape
    difference_db *= share[:, None]
    envelope_db += difference_db
