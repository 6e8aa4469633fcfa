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
from mosaic.selection.costs import Match, Prediction, Request
from mosaic.selection.voices import match_adapted
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_STATISTIC_FRAMES = 5000
# The network's share of the target, for a voice that is raised by these intervals. It makes a low
# voice more natural, and a raised one less like the singer.
_RAISED_SEMITONES = (0.0, 12.0)
_NETWORK_SHARES = (0.6, 0.5)
# The share is halved for a library of 15 s, which has little to teach it.
_HALF_SHARE_FRAMES = 1500

_FEATURE_MOMENTS = Statistic("the mean and spread of the guide's features")


def match_encoded(request: Request) -> Match:
    guide = request.guide
    library = request.library
    assert library.encoding is not None

    adapted, components = adapt_encoded(request)
    match = match_adapted(request, adapted, joint_keys(adapted.keys, components, guide.relative_db))

    semitones = request.wanted_semitones()
    inputs = network_inputs(components, semitones, guide.relative_db, library.pitch_range_hz)
    frame_count = np.count_nonzero(library.usable)
    shares = np.interp(guide.raised_semitones, _RAISED_SEMITONES, _NETWORK_SHARES)
    shares *= frame_count / (frame_count + _HALF_SHARE_FRAMES)
    prediction = Prediction(
        envelope_db=library.encoding.network.envelope_db(inputs[request.block.fresh]),
        shares=float32(shares[request.block.fresh]),
    )
    return match._replace(sound_scales=JOINT_SOUND_SCALES, prediction=prediction)


def adapt_encoded(request: Request) -> tuple[Adapted, Floats]:
    """The guide in the library's terms, and the principal components of its features."""
    guide = request.guide
    encoding = request.library.encoding
    assert encoding is not None and guide.features is not None

    adapted = adapt(request.block, request.pool)
    theirs = encoding.projection
    measure = partial(_own_projection, theirs, float(adapted.variety[1]))
    own = request.block.statistic(_FEATURE_MOMENTS, measure, guide.features, usual=theirs)
    components = own.components(guide.features)
    keys = joint_keys(adapted.keys, components, guide.relative_db)
    return _corrected(adapted, keys, request), components


def _own_projection(theirs: Projection, variety: float, features: Floats) -> Projection:
    """Standardised over the guide, unless its mean is that of one held sound and not of a voice."""
    mean, spread = mean_and_spread(features[:: -(-len(features) // _STATISTIC_FRAMES)])
    return theirs._replace(
        feature_mean=theirs.feature_mean + variety * (mean - theirs.feature_mean),
        feature_spread=theirs.feature_spread + variety * (spread - theirs.feature_spread),
    )


def _corrected(adapted: Adapted, keys: Floats, request: Request) -> Adapted:
    """With the singer's version of each sound, and with cepstral keys that are made from it."""
    envelope_db = adapted.envelope_db + correction_db(request, keys, adapted.envelope_db)
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(envelope_db))
    timbre = request.library.timbre
    cepstra = standardised(cepstra, adapted.kinds, timbre, timbre)
    cepstral_keys = search_keys(cepstra, request.guide.relative_db)
    return adapted._replace(keys=cepstral_keys, envelope_db=envelope_db)
