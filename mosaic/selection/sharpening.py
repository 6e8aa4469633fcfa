"""Making each frame's formants as sharp as those of the library frames that are most like it.

``contrast`` restores a voice's spread over a whole song. A single vowel can still be blurred: its
blend averages formants that lie a little apart, and a high guide's harmonics miss their peaks.
"""

import numpy as np

from mosaic.analysis.ripple import deepening_db, ripple_db, ripple_power
from mosaic.dsp.tracks import smoothed
from mosaic.selection.blend import blended
from mosaic.selection.costs import Match, Request
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_NEIGHBOURS = 2  # eight were no better
# The library's envelopes were measured through its harmonics, and so are blurred themselves.
_MOST_AIM = 1.3
_FULLY_BLURRED = 1.1  # their depth over the blend's; where blending lost nothing, nothing is added
_GAIN_RANGE = (0.8, 2.0)
_SMOOTHING_FRAMES = 6.0  # a gain that moved faster would flutter
_VOICING_FRAMES = 0.7
# A raised voice's harmonics lie too far apart to show much of a sharper formant, so over this range
# its share falls. Some was still of use with an encoder, and none without.
_RAISED_SEMITONES = (2.0, 8.0)
_ENCODED_RAISED_SHARE = 0.25
_FLAT_POWER = 0.1  # in dB squared; a flat envelope has no formants to find


def their_ripple_power(request: Request, match: Match) -> Floats:
    """The ``ripple_power`` of each fresh frame's nearest library frames."""
    envelope_db = request.library.tracks.envelope_db

    def block(span: slice) -> Floats:
        frames = match.neighbours[span, :_NEIGHBOURS]
        one_a_row = frames.reshape(-1, 1)
        their_db = blended(envelope_db, one_a_row, np.ones(one_a_row.shape, np.float32))
        return ripple_power(ripple_db(their_db)).reshape(*frames.shape, -1).mean(axis=1)

    return by_blocks(block, len(match.neighbours))


def wanted_depth_db(blend_db: Floats, their_power: Floats) -> Floats:
    """The ripple's root mean square to aim at, shaped (frames, bands)."""
    blend_power = by_blocks(lambda span: ripple_power(ripple_db(blend_db[span])), len(blend_db))
    their_depth_db = _depth_db(their_power)
    blur = their_depth_db / _depth_db(blend_power)
    return their_depth_db * float32(np.interp(blur, (1, _FULLY_BLURRED), (1, _MOST_AIM)))


def sharpened(
    envelope_db: Floats, wanted_db: Floats, request: Request, match: Match, share: float = 1.0
) -> Floats:
    """Voiced envelopes that are a ``share`` of the way to the ``wanted_depth_db``."""
    settings = request.settings
    # As with contrast, there is nothing to restore in a pure mosaic or on one held vowel.
    strength = share * (1 - 1 / settings.blend) * float(match.variety[1])
    if not strength:
        return envelope_db
    own_ripple_db = by_blocks(lambda span: ripple_db(envelope_db[span]), len(envelope_db))
    gains = wanted_db / _depth_db(ripple_power(own_ripple_db))
    gains = gains.clip(*_GAIN_RANGE).clip(1 / settings.contrast, settings.contrast)
    shares = strength * smoothed(request.guide.voiced, _VOICING_FRAMES)
    raised_share = _ENCODED_RAISED_SHARE if match.prediction else 0
    shares *= np.interp(request.guide.raised_semitones, _RAISED_SEMITONES, (1, raised_share))
    shared_gains = float32(1 + shares[:, None] * (gains - 1))
    return by_blocks(
        lambda span: envelope_db[span] + deepening_db(own_ripple_db[span], shared_gains[span]),
        len(envelope_db),
    )


def _depth_db(power: Floats) -> Floats:
    return np.sqrt(smoothed(power, _SMOOTHING_FRAMES) + _FLAT_POWER)
