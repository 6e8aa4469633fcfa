"""What to aim at: a blend of close frames, with the singer's contrast and some clarity."""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import levelled
from mosaic.dsp.tracks import median, smoothed
from mosaic.library.record import FLOOR_DB
from mosaic.performance.statistics import Statistic
from mosaic.selection.blend import blended, fit_weights
from mosaic.selection.clarity import clarity_db
from mosaic.selection.contrast import lost_contrast_db
from mosaic.selection.costs import Match, Request
from mosaic.selection.sharpening import sharpened, their_ripple_power, wanted_depth_db
from mosaic.system.arrays import Floats, Ints
from mosaic.system.threads import by_blocks

# Smoothing follows the guide: this much movement of its keys counts as one standard deviation,
_MOVEMENT = 0.2
_PACE = (0.36, 2.1)  # within these limits a frame: 28 ms on a held note, 5 ms in a consonant

_EARLY_CONTRAST = 0.5  # restored before clarity, so that it is the library's detail that grows
# More clarity than the default asks for the guide's own formants, so sharpening gives way.
_OWN_FORMANTS_CLARITY = (0.4, 1.0)

_ACCENT = 0.47  # of the way from the guide's level to that of the singer's close frames
_MADE_UP_LATITUDE = 1.75  # such a level gives way to the singer's sooner than a recorded one
_MOST_ACCENT_DB = 3.0
_SYLLABLE_FRAMES = 12.0

_BLEND_CONTRAST = Statistic("the contrast of the blend")
_TARGET_CONTRAST = Statistic("the contrast once clarity is added")
_MEDIAN_ACCENT = Statistic("the usual gap between the blend's level and the guide's")


class Blend(NamedTuple):
    """Of each frame's mixture of close library frames."""

    envelope_db: Floats
    relative_db: Floats
    ripple_power: Floats  # of the closest, since mixing flattens it


def blend(request: Request, match: Match, path: Ints) -> Blend:
    """For the fresh frames."""
    tracks, lattice = request.library.tracks, match.lattice
    frames = np.column_stack([path, match.neighbours[:, : request.settings.blend - 1]])
    weights = fit_weights(lattice.guide.keys, lattice.library.keys, frames, match.sound_scales)
    their_db = np.sum(tracks.relative_db[frames] * weights, axis=1)
    blend_db = blended(tracks.envelope_db, frames, weights)
    # A blend of 1 asks for the library's very frames, so the network gives way as the blend does.
    if match.prediction:
        shares = match.prediction.shares[:, None] * (1 - 1 / request.settings.blend)
        blend_db += shares * (match.prediction.envelope_db - blend_db)
    return Blend(blend_db, their_db, their_ripple_power(request, match))


def target(request: Request, match: Match, mixed: Blend, mismatch: Floats) -> tuple[Floats, Floats]:
    """``envelope_db`` and ``accent_db`` for each frame of the block."""
    envelope_db = smoothed(mixed.envelope_db, 1 / _PACE[0], pace=_pace(match.keys))
    depth_db = wanted_depth_db(envelope_db, mixed.ripple_power)
    envelope_db += _EARLY_CONTRAST * lost_contrast_db(envelope_db, request, match, _BLEND_CONTRAST)
    envelope_db = sharpened(envelope_db, depth_db, request, match)
    if request.settings.clarity:
        envelope_db += clarity_db(envelope_db, request, match, mismatch)
    envelope_db += lost_contrast_db(envelope_db, request, match, _TARGET_CONTRAST)
    late_share = float(np.interp(request.settings.clarity, _OWN_FORMANTS_CLARITY, (1, 0)))
    envelope_db = sharpened(envelope_db, depth_db, request, match, late_share)
    envelope_db = by_blocks(lambda span: levelled(envelope_db[span]), len(envelope_db))
    return envelope_db, _accent_db(mixed.relative_db, request, match)


def _pace(keys: Floats) -> Floats:
    """How many times faster than on a held note time passes at each frame."""
    steady = smoothed(keys, 1.0)
    movement = np.linalg.norm(np.diff(steady, axis=0, prepend=steady[:1]), axis=1)
    return np.clip(movement / _MOVEMENT, *_PACE) / _PACE[0]


def _accent_db(their_db: Floats, request: Request, match: Match) -> Floats:
    """How much louder the singer makes each sound of a syllable. Syllables keep their level."""
    guide = request.guide
    apart_db = their_db - guide.relative_db
    apart_db = _ACCENT * (
        apart_db - request.block.statistic(_MEDIAN_ACCENT, median, apart_db, usual=0.0)
    )
    audible = np.clip((guide.relative_db + FLOOR_DB) / 10, 0, 1)
    accent_db = smoothed(apart_db.clip(-_MOST_ACCENT_DB, _MOST_ACCENT_DB) * audible, 1.0)
    voiced_share = smoothed(guide.voiced, _SYLLABLE_FRAMES) + 0.05
    syllable_db = smoothed(accent_db * guide.voiced, _SYLLABLE_FRAMES) / voiced_share
    latitude = 1.0 if guide.is_recorded else _MADE_UP_LATITUDE
    return latitude * (accent_db - syllable_db) * (match.kinds @ match.variety)
