"""The matcher for voices: frames that say the same thing. A model calls it "phonemes"."""

import numpy as np

from mosaic.library.keys import SOUND_SCALES
from mosaic.selection.adaptation import Adapted, adapt
from mosaic.selection.costs import Match, Request, empty_match
from mosaic.selection.neighbours import CANDIDATE_COUNT, nearest_frames
from mosaic.system.arrays import Floats

_UNRELATED_SQUARED_DISTANCE = 2  # between two keys, since each has a variance of about 1


def match_voices(request: Request) -> Match:
    adapted = adapt(request.block, request.pool)
    return match_adapted(request, adapted, adapted.keys)


def match_adapted(request: Request, adapted: Adapted, keys: Floats) -> Match:
    """Look the guide up by ``keys``, which are of the same kind as those of the pool's index."""
    semitones = request.wanted_semitones()
    match = empty_match(request, keys, request.pool.index.keys, adapted.envelope_db, semitones)
    match = match._replace(
        keys=adapted.keys,
        measured_hz=adapted.measured_hz,
        noise_tone_weights=adapted.noise_tone_weights,
        phonetic_variety=adapted.phonetic_variety,
        blend_scales=SOUND_SCALES,
    )

    fresh = match.lattice.guide
    count = max(CANDIDATE_COUNT, request.settings.blend)
    neighbours, squared_distances = nearest_frames(fresh.keys, fresh.semitones, request, count)
    distances = np.sqrt(squared_distances / _UNRELATED_SQUARED_DISTANCE)
    match = match.with_neighbours(neighbours, distances, CANDIDATE_COUNT)

    # Creak and tails have no pitch but are vowels still, so their blend may hold voiced frames.
    # The lattice has its own copy, so the path still keeps to unvoiced ones.
    unvoiced = np.flatnonzero(fresh.semitones == 0)
    if len(unvoiced):
        match.neighbours[unvoiced], _ = nearest_frames(fresh.keys[unvoiced], None, request, count)
    return match
