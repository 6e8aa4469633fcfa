"""A better adapted guide: its own movement, with the library singer's version of each sound.

``adapt`` moves every frame alike. Here a sample of the guide's frames is compared with their
nearest library frames, and each frame is moved by the mean difference of the samples that are most
like it. What is peculiar to one frame averages out, and so stays in the guide.
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp.tracks import smoothed
from mosaic.library.keys import FEATURES
from mosaic.performance.statistics import Statistic
from mosaic.selection.blend import blended
from mosaic.selection.costs import Request
from mosaic.selection.neighbours import nearest_frames
from mosaic.system.arrays import Floats
from mosaic.system.threads import by_blocks

_SAMPLE_FRAMES = 3000
_LIBRARY_NEIGHBOURS = 16
_ALIKE_FRAMES = 115  # of the guide, to average over; more costs likeness, and fewer costs words
_MOST_ALIKE_SHARE = 0.2  # of a short guide, whose other frames are other sounds
_SMOOTHING_FRAMES = 1.0

_CORRECTIONS = Statistic("how some of the guide's frames differ from the library's")


class _Differences(NamedTuple):
    """Of a sample of the guide's frames."""

    features: Floats
    difference_db: Floats  # from the frame's envelope to that of its library neighbours
    alike_count: int  # how many of them each frame averages


def correction_db(request: Request, keys: Floats, envelope_db: Floats) -> Floats:
    """What to add to the adapted guide's ``envelope_db``, given its joint ``keys``."""

    def measure(keys: Floats, semitones: Floats, envelope_db: Floats) -> _Differences:
        step = -(-len(keys) // _SAMPLE_FRAMES)
        sample_keys = np.ascontiguousarray(keys[::step])
        sample_semitones = np.ascontiguousarray(semitones[::step])
        frames, _ = nearest_frames(sample_keys, sample_semitones, request, _LIBRARY_NEIGHBOURS)
        even_weights = np.full(frames.shape, 1 / _LIBRARY_NEIGHBOURS, np.float32)
        their_db = blended(request.library.tracks.envelope_db, frames, even_weights)
        alike_count = min(_ALIKE_FRAMES, _MOST_ALIKE_SHARE * len(keys)) / step
        difference_db = their_db - envelope_db[::step]
        return _Differences(sample_keys[:, FEATURES], difference_db, max(1, round(alike_count)))

    semitones = request.wanted_semitones()
    sample = request.block.statistic(
        _CORRECTIONS, measure, keys, semitones, envelope_db, usual=None
    )
    if sample is None:
        return np.zeros_like(envelope_db)

    def block(span: slice) -> Floats:
        likeness = keys[span, FEATURES] @ sample.features.T
        most_alike = np.argpartition(likeness, -sample.alike_count)[:, -sample.alike_count :]
        return sample.difference_db[most_alike].mean(axis=1)

    return smoothed(by_blocks(block, len(keys)), _SMOOTHING_FRAMES)
