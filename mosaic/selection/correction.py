"""A better adapted guide: its own movement, with the library singer's version of each sound.

``adapt`` moves every frame alike. Here a sample of the guide's frames is compared with their
nearest library frames, and each frame is moved by the mean difference of the samples that are most
like it. What is peculiar to one frame averages out, and so stays in the guide.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mosaic.dsp.tracks import smoothed
from mosaic.library.keys import FEATURES
from mosaic.performance.statistics import Statistic
from mosaic.selection.blend import blended
from mosaic.selection.costs import Request, thinning_step
from mosaic.selection.neighbours import nearest_frames
from mosaic.system.arrays import Floats
from mosaic.system.threads import by_blocks

_SAMPLE_FRAMES = 3000  # every frame is compared with each of these, so this bounds the work
_NEIGHBOUR_COUNT = 16  # library frames; their mean is the sound, and not one take of it
_SIMILAR_FRAMES = 115  # of the guide, to average over; more costs likeness, and fewer costs words
_MAX_SIMILAR_SHARE = 0.2  # of a short guide, whose other frames are other sounds
_SMOOTHING_FRAMES = 1.0  # hides the steps where the set of similar frames changes

_DIFFERENCES = Statistic("how a sample of the guide's envelopes differs from their neighbours'")


class _Differences(NamedTuple):
    """Of a sample of the guide's frames."""

    features: Floats
    difference_db: Floats  # from the frame's envelope to that of its library neighbours
    similar_count: int  # how many of them each frame averages


def correction_db(request: Request, keys: Floats, envelope_db: Floats) -> Floats:
    """What to add to the adapted guide's ``envelope_db``, given its joint ``keys``."""
    measure = partial(_measure_differences, request)
    semitones = request.wanted_semitones()
    sample = request.block.statistic(
        _DIFFERENCES, measure, keys, semitones, envelope_db, usual=None
    )
    if sample is None:
        return np.zeros_like(envelope_db)

    def block_db(span: slice) -> Floats:
        similarity = keys[span, FEATURES] @ sample.features.T
        count = sample.similar_count
        most_similar = np.argpartition(similarity, -count)[:, -count:]
        return sample.difference_db[most_similar].mean(axis=1)

    return smoothed(by_blocks(block_db, len(keys)), _SMOOTHING_FRAMES)


def _measure_differences(
    request: Request, keys: Floats, semitones: Floats, envelope_db: Floats
) -> _Differences:
    step = thinning_step(len(keys), _SAMPLE_FRAMES)
    sample_keys = np.ascontiguousarray(keys[::step])
    sample_semitones = np.ascontiguousarray(semitones[::step])

    neighbours, _ = nearest_frames(sample_keys, sample_semitones, request, _NEIGHBOUR_COUNT)
    even_weights = np.full(neighbours.shape, 1 / _NEIGHBOUR_COUNT, np.float32)
    library_envelope_db = blended(request.library.tracks.envelope_db, neighbours, even_weights)

    similar_frames = min(_SIMILAR_FRAMES, _MAX_SIMILAR_SHARE * len(keys))
    return _Differences(
        features=sample_keys[:, FEATURES],
        difference_db=library_envelope_db - envelope_db[::step],
        similar_count=max(1, round(similar_frames / step)),
    )
