"""The target envelope: a blend of close frames, with the singer's contrast and some clarity."""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import levelled
from mosaic.dsp.tracks import median, smoothed
from mosaic.library.record import FLOOR_DEPTH_DB
from mosaic.performance.statistics import Statistic
from mosaic.selection.blend import blended, fit_weights
from mosaic.selection.clarity import clarity_db
from mosaic.selection.contrast import lost_contrast_db
from mosaic.selection.costs import Match, Request
from mosaic.selection.sharpening import library_ripple_power, planned_sharpening, sharpened
from mosaic.system.arrays import Floats, Ints
from mosaic.system.threads import by_blocks

# The blend is smoothed along time with a Gaussian, which narrows where the guide's search keys move
# fast. A pace is 1 / sigma, in frames. These are tuned on the benchmark recordings: more smoothing
# steadies held notes, and less keeps consonants.
_KEY_MOVEMENT_PER_SIGMA = 0.2
_SLOWEST_PACE = 0.36  # a sigma of 28 ms, on a held note
_FASTEST_PACE = 2.1  # a sigma of 5 ms, in a consonant
_FLICKER_SIGMA_FRAMES = 1.0  # takes out only what changes from one frame to the next

# Of the lost contrast, restored before clarity so that it is the library's detail that grows.
_EARLY_SHARE = 0.5
# More clarity than the default asks for the guide's formants, so the second sharpening fades out.
_DEFAULT_CLARITY = 0.4

# An accent is the difference in level that the singer would make within a syllable. These are
# tuned: larger accents are more like the singer, and follow the guide's level less closely.
_ACCENT_SHARE = 0.47  # of the way from the guide's level to that of the singer's close frames
_MAX_RAW_ACCENT_DB = 3.0  # before the syllable's mean is taken out
_SYNTHETIC_ACCENT_GAIN = 1.75  # a score's level gives way to the singer's sooner than a recording's
_ACCENT_FADE_DB = 10  # above the library's floor, so that silence gets none
_SYLLABLE_SIGMA_FRAMES = 12.0  # spans about one syllable
_VOICED_SHARE_FLOOR = 0.05  # far from any vowel, there is no syllable's level to keep

_BLEND_CONTRAST = Statistic("the blend's mean cosine terms, and gains for their spread")
_TARGET_CONTRAST = Statistic("the mean cosine terms after clarity, and gains for their spread")
_LEVEL_OFFSET = Statistic("the median of the blend's level less the guide's")


class Blend(NamedTuple):
    """Each frame's weighted mean of close library frames."""

    envelope_db: Floats  # (frames, GRID_POINTS)
    relative_db: Floats  # (frames,): the level, against the library's loud notes
    ripple_power: Floats  # of the closest, since mixing flattens it


def blend(request: Request, match: Match, path: Ints) -> Blend:
    """For each fresh frame, the best mixture of its frame on the ``path`` and its neighbours."""
    tracks = request.library.tracks
    lattice = match.lattice
    frames = np.column_stack([path, match.neighbours[:, : request.settings.blend - 1]])
    weights = fit_weights(lattice.guide.keys, lattice.library.keys, frames, match.blend_scales)
    library_level_db = np.sum(tracks.relative_db[frames] * weights, axis=1)
    envelope_db = blended(tracks.envelope_db, frames, weights)
    if match.prediction:
        # With an encoder, a network predicts the envelope too. A blend of 1 asks for real frames,
        # so the network's share falls with the blend.
        shares = match.prediction.shares[:, None] * request.blend_share
        envelope_db += shares * (match.prediction.envelope_db - envelope_db)
    return Blend(envelope_db, library_level_db, library_ripple_power(request, match))


def target(
    request: Request, match: Match, mixture: Blend, mismatch: Floats
) -> tuple[Floats, Floats]:
    """``Selection.envelope_db`` and ``accent_db``, for each frame of the block."""
    envelope_db = _target_envelope_db(request, match, mixture, mismatch)
    return envelope_db, _accent_db(mixture.relative_db, request, match)


def _target_envelope_db(request: Request, match: Match, mixture: Blend, mismatch: Floats) -> Floats:
    clarity = request.settings.clarity
    envelope_db = smoothed(mixture.envelope_db, 1 / _SLOWEST_PACE, pace=_relative_pace(match.keys))
    sharpening = planned_sharpening(envelope_db, mixture.ripple_power, request, match)

    envelope_db += _EARLY_SHARE * lost_contrast_db(envelope_db, request, match, _BLEND_CONTRAST)
    if sharpening:
        envelope_db = sharpened(envelope_db, sharpening, request, match)

    if clarity:
        envelope_db += clarity_db(envelope_db, request, match, mismatch)

    # Clarity averages two envelopes, which flattens them again.
    envelope_db += lost_contrast_db(envelope_db, request, match, _TARGET_CONTRAST)
    if sharpening:
        share = float(np.interp(clarity, (_DEFAULT_CLARITY, 1), (1, 0)))
        envelope_db = sharpened(envelope_db, sharpening, request, match, share)
    return by_blocks(lambda span: levelled(envelope_db[span]), len(envelope_db))


def _relative_pace(keys: Floats) -> Floats:
    """How many times narrower than on a held note the smoothing is at each frame."""
    steady_keys = smoothed(keys, _FLICKER_SIGMA_FRAMES)
    movement = np.linalg.norm(np.diff(steady_keys, axis=0, prepend=steady_keys[:1]), axis=1)
    pace = np.clip(movement / _KEY_MOVEMENT_PER_SIGMA, _SLOWEST_PACE, _FASTEST_PACE)
    return pace / _SLOWEST_PACE


def _accent_db(library_level_db: Floats, request: Request, match: Match) -> Floats:
    """How much louder the singer makes each sound of a syllable. Syllables keep their level."""
    guide = request.guide
    difference_db = library_level_db - guide.relative_db
    offset_db = request.block.statistic(_LEVEL_OFFSET, median, difference_db, usual=0.0)
    accent_db = _ACCENT_SHARE * (difference_db - offset_db)
    accent_db = accent_db.clip(-_MAX_RAW_ACCENT_DB, _MAX_RAW_ACCENT_DB)
    above_floor_db = guide.relative_db + FLOOR_DEPTH_DB
    audibility = np.clip(above_floor_db / _ACCENT_FADE_DB, 0, 1)
    accent_db = smoothed(accent_db * audibility, _FLICKER_SIGMA_FRAMES)

    voiced_share = smoothed(guide.voiced, _SYLLABLE_SIGMA_FRAMES) + _VOICED_SHARE_FLOOR
    syllable_db = smoothed(accent_db * guide.voiced, _SYLLABLE_SIGMA_FRAMES) / voiced_share
    gain = 1.0 if guide.is_recorded else _SYNTHETIC_ACCENT_GAIN
    phonetic_variety = match.variety_by_frame()  # a guide on one vowel has no sounds to accent
    return gain * (accent_db - syllable_db) * phonetic_variety
