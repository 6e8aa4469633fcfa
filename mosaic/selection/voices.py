"""The matcher for voices: frames that say the same thing. A model calls it "phonemes"."""

import numpy as np

from mosaic.library.keys import SOUND_SCALES
from mosaic.selection.adaptation import Adapted, adapt
from mosaic.selection.costs import CANDIDATES, Match, Request, empty_match
from mosaic.selection.neighbours import nearest_frames
from mosaic.system.arrays import Floats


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
        kinds=adapted.kinds,
        variety=adapted.variety,
        sound_scales=SOUND_SCALES,
    )
    count = max(CANDIDATES, request.settings.blend)
    keys, semitones = match.lattice.guide.keys, match.lattice.guide.semitones
    neighbours, squared = nearest_frames(keys, semitones, request, count)
    # Keys have a variance of about 1, so unrelated ones are the square root of 2 apart.
    match = match.with_neighbours(neighbours, np.sqrt(squared / 2))
    # Creak and tails have no pitch but are vowels still, so their blend may hold voiced frames.
    # The lattice has its own copy, so the path still keeps to unvoiced ones.
    if len(rows := np.flatnonzero(semitones == 0)):
        match.neighbours[rows], _ = nearest_frames(keys[rows], None, request, count)
    return match
