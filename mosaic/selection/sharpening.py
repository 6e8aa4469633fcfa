"""Making each frame's formants as sharp as those of the library frames that are most like it.

``contrast`` restores a voice's spread over a whole song. A single vowel can still be blurred: its
blend averages formants that lie a little apart, and a high guide's harmonics miss their peaks.
A formant's "depth" is the root mean square of the envelope's ripple (``analysis/ripple.py``).
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.ripple import deepening_db, ripple_db, ripple_power
from mosaic.dsp.tracks import smoothed
from mosaic.selection.blend import blended
from mosaic.selection.costs import TONE, Match, Request
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

# All of these are tuned, for naturalness in low voices against likeness in raised ones.
_NEIGHBOUR_COUNT = 2  # eight were no better
# The library's envelopes were measured through its harmonics, and so are blurred themselves.
_MAX_OVERSHOOT = 1.3
# The neighbours' depth over the blend's that earns the whole overshoot. A ratio of 1 earns none.
_FULLY_BLURRED_RATIO = 1.1
_MIN_GAIN = 0.8  # the aim is to sharpen, so little is ever flattened
_MAX_GAIN = 2.0  # the ripple of a nearly flat envelope is not its formants
_DEPTH_SMOOTHING_FRAMES = 6.0  # a gain that moved faster would flutter
_VOICING_SMOOTHING_FRAMES = 0.7  # so that the gain does not step where a note starts
_FLAT_POWER = 0.1  # in dB squared; a flat envelope has no formants to find

# A raised voice's harmonics lie too far apart to show much of a sharper formant, so between these
# intervals its share falls. Some was still of use with an encoder, and none without.
_SLIGHTLY_RAISED_SEMITONES = 2.0
_FULLY_RAISED_SEMITONES = 8.0
_ENCODED_RAISED_SHARE = 0.25


class Sharpening(NamedTuple):
    """What to aim at in each frame of a block, and how much that frame takes part."""

    wanted_depth_db: Floats  # (frames, bands)
    voicing_shares: Floats
    pitch_shares: Floats


def library_ripple_power(request: Request, match: Match) -> Floats:
    """The mean ``ripple_power`` of each fresh frame's nearest library frames; (frames, bands)."""
    if not request.blend_share:  # a pure mosaic is never sharpened
        return np.zeros((len(match.neighbours), 0), np.float32)
    library_envelope_db = request.library.tracks.envelope_db

    def block_power(span: slice) -> Floats:
        frames = match.neighbours[span, :_NEIGHBOUR_COUNT]
        # A blend of one frame is the quick way to read a 16-bit row.
        singles = frames.reshape(-1, 1)
        envelope_db = blended(library_envelope_db, singles, np.ones(singles.shape, np.float32))
        return ripple_power(ripple_db(envelope_db)).reshape(*frames.shape, -1).mean(axis=1)

    return by_blocks(block_power, len(match.neighbours))


def planned_sharpening(
    blend_db: Floats, library_power: Floats, request: Request, match: Match
) -> Sharpening | None:
    """None if no frame of the block would be sharpened."""
    # As with contrast, there is nothing to restore in a pure mosaic or on one held vowel.
    if not request.blend_share or not match.phonetic_variety[TONE]:
        return None
    guide = request.guide
    pitch_shares = np.interp(
        guide.raised_semitones,
        (_SLIGHTLY_RAISED_SEMITONES, _FULLY_RAISED_SEMITONES),
        (1, _ENCODED_RAISED_SHARE if match.prediction else 0),
    )
    if not pitch_shares.any() or not guide.voiced.any():
        return None
    voicing_shares = smoothed(guide.voiced, _VOICING_SMOOTHING_FRAMES)
    return Sharpening(_wanted_depth_db(blend_db, library_power), voicing_shares, pitch_shares)


def sharpened(
    envelope_db: Floats, plan: Sharpening, request: Request, match: Match, share: float = 1.0
) -> Floats:
    """The envelopes, with the voiced ones a ``share`` of the way to the planned depth."""
    strength = share * request.blend_share * float(match.phonetic_variety[TONE])
    if not strength:
        return envelope_db
    current_ripple_db = by_blocks(lambda span: ripple_db(envelope_db[span]), len(envelope_db))
    full_gains = plan.wanted_depth_db / _depth_db(ripple_power(current_ripple_db))
    max_contrast = request.settings.contrast
    full_gains = full_gains.clip(_MIN_GAIN, _MAX_GAIN).clip(1 / max_contrast, max_contrast)

    shares = strength * plan.voicing_shares
    shares *= plan.pitch_shares
    gains = float32(1 + shares[:, None] * (full_gains - 1))
    return by_blocks(
        lambda span: envelope_db[span] + deepening_db(current_ripple_db[span], gains[span]),
        len(envelope_db),
    )


def _wanted_depth_db(blend_db: Floats, library_power: Floats) -> Floats:
    blend_power = by_blocks(lambda span: ripple_power(ripple_db(blend_db[span])), len(blend_db))
    library_depth_db = _depth_db(library_power)
    blur_ratio = library_depth_db / _depth_db(blend_power)
    overshoot = np.interp(blur_ratio, (1, _FULLY_BLURRED_RATIO), (1, _MAX_OVERSHOOT))
    return library_depth_db * float32(overshoot)


def _depth_db(power: Floats) -> Floats:
    return np.sqrt(smoothed(power, _DEPTH_SMOOTHING_FRAMES) + _FLAT_POWER)
