"""The matcher for voices: frames that say the same thing. A model calls it "phonemes"."""

import numpy as np

from mosaic.selection.adaptation import adapt
from mosaic.selection.costs import CANDIDATES, Match, Request, empty_match
from mosaic.selection.neighbours import nearest_frames


def match_voices(request: Request) -> Match:
    keys, envelope_db, variety = adapt(request.guide, request.library)
    semitones, count = request.wanted_semitones(), max(CANDIDATES, request.settings.blend)
    match = empty_match(request, keys, request.library.index.keys, envelope_db, semitones)
    neighbours, squared = nearest_frames(keys, semitones, request, count)
    # Keys have a variance of about 1, so unrelated ones are the square root of 2 apart.
    return match._replace(variety=variety).with_neighbours(neighbours, np.sqrt(squared / 2))
