"""The matcher for voices: frames that say the same thing."""

import numpy as np

from mosaic.selection.adaptation import adapt
from mosaic.selection.costs import CANDIDATES, Match, Request, empty_match
from mosaic.selection.neighbours import nearest_frames


def match_phonemes(request: Request) -> Match:
    keys, envelope_db = adapt(request.guide, request.library)
    semitones = request.wanted_semitones()
    match = empty_match(request, keys, request.library.index.keys, envelope_db, semitones)
    neighbours, squared = nearest_frames(
        keys, semitones, request, max(CANDIDATES, request.settings.blend)
    )
    return match.with_neighbours(neighbours, np.sqrt(squared / 2))
