"""The matcher for voices with an encoder, whose features tell the phone whoever sings it."""

from functools import partial

import numpy as np

from mosaic.analysis.mfcc import mfcc
from mosaic.library.keys import JOINT_SOUND_SCALES, joint_keys, search_keys, standardised
from mosaic.library.network import network_inputs
from mosaic.library.projection import Projection, mean_and_spread
from mosaic.performance.statistics import Statistic
from mosaic.selection.adaptation import Adapted, adapt
from mosaic.selection.correction import correction_db
from mosaic.selection.costs import TONE, Match, Prediction, Request, thinned
from mosaic.selection.voices import match_adapted
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_SAMPLE_FRAMES = 5000  # plenty for a mean and a spread

# The network's share of the target. It makes a low voice more natural, and a raised one less like
# the singer, so the share falls as the voice is raised by up to an octave. Tuned.
_NETWORK_SHARE = 0.6
_RAISED_NETWORK_SHARE = 0.5
_FULLY_RAISED_SEMITONES = 12.0
# The share is halved for a library of 15 s, which is little to train on.
_HALF_SHARE_FRAMES = 1500

_GUIDE_PROJECTION = Statistic("the library's projection, standardised over the guide's features")


def match_encoded(request: Request) -> Match:
    adapted, components = adapt_encoded(request)
    keys = joint_keys(adapted.keys, components, request.guide.relative_db)
    match = match_adapted(request, adapted, keys)
    prediction = _prediction(request, components)
    return match._replace(blend_scales=JOINT_SOUND_SCALES, prediction=prediction)


def adapt_encoded(request: Request) -> tuple[Adapted, Floats]:
    """The guide in the library's terms, and the principal components of its features."""
    guide = request.guide
    encoding = request.library.encoding
    assert encoding is not None and guide.features is not None

    adapted = adapt(request.block, request.pool)
    variety = float(adapted.phonetic_variety[TONE])
    measure = partial(_guide_projection, encoding.projection, variety)
    projection = request.block.statistic(
        _GUIDE_PROJECTION, measure, guide.features, usual=encoding.projection
    )
    components = projection.components(guide.features)
    keys = joint_keys(adapted.keys, components, guide.relative_db)
    return _corrected(adapted, keys, request), components


def _guide_projection(projection: Projection, variety: float, features: Floats) -> Projection:
    """Standardised over the guide, unless its mean is that of one held sound and not of a voice."""
    mean, spread = mean_and_spread(thinned(features, _SAMPLE_FRAMES))
    return projection._replace(
        feature_mean=projection.feature_mean + variety * (mean - projection.feature_mean),
        feature_spread=projection.feature_spread + variety * (spread - projection.feature_spread),
    )


def _corrected(adapted: Adapted, keys: Floats, request: Request) -> Adapted:
    """With the singer's version of each sound, and with cepstral keys that are made from it."""
    envelope_db = adapted.envelope_db + correction_db(request, keys, adapted.envelope_db)
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(envelope_db))
    timbre = request.library.timbre
    cepstra = standardised(cepstra, adapted.noise_tone_weights, timbre, timbre)
    cepstral_keys = search_keys(cepstra, request.guide.relative_db)
    return adapted._replace(keys=cepstral_keys, envelope_db=envelope_db)


def _prediction(request: Request, components: Floats) -> Prediction:
    guide = request.guide
    library = request.library
    fresh = request.block.fresh
    assert library.encoding is not None

    semitones = request.wanted_semitones()
    inputs = network_inputs(components, semitones, guide.relative_db, library.pitch_range_hz)
    envelope_db = library.encoding.network.envelope_db(inputs[fresh])

    shares = np.interp(
        guide.raised_semitones,
        (0, _FULLY_RAISED_SEMITONES),
        (_NETWORK_SHARE, _RAISED_NETWORK_SHARE),
    )
    library_frames = np.count_nonzero(library.usable)
    shares *= library_frames / (library_frames + _HALF_SHARE_FRAMES)
    return Prediction(envelope_db, float32(shares[fresh]))
