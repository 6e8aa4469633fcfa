"""Text as a spoken Performance, in a library's own range."""

import numpy as np

from mosaic.diction.articulation import articulate
from mosaic.diction.prosody import speak
from mosaic.diction.sentences import phrases_in
from mosaic.diction.words import Pronouncer
from mosaic.dsp.tracks import quantile
from mosaic.errors import MosaicError
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats

MOST_CHARACTERS = 40_000  # about 45 minutes

# The speaker's spread of pitch is a share of the library's, since the accents and the boundary
# tones go beyond it. It has limits, since a singer's is far wider than any speaker's. All three
# were tuned on the benchmark's prose.
_SPREAD_SHARE = 0.6
_LEAST_SPREAD_SEMITONES = 1.0
_MOST_SPREAD_SEMITONES = 1.8
_QUANTILES = (0.16, 0.5, 0.84)  # the median, and a standard deviation to each side


def spoken(text: str, pronouncer: Pronouncer, library: Library, seed: int) -> Performance:
    """English text as a guide. What could not be read for certain goes to ``pronouncer.doubts``."""
    if len(text) > MOST_CHARACTERS:
        raise MosaicError(f"is longer than the limit of {MOST_CHARACTERS} characters")
    phrases = phrases_in(text, pronouncer)
    if not phrases:
        raise MosaicError("has no words to say")
    speech = speak(phrases, np.random.default_rng(seed))
    semitones = _in_range_of(library, speech.intonation)
    return articulate(speech.segments, semitones, speech.level_db, library)


def _in_range_of(library: Library, intonation: Floats) -> Floats:
    sung_semitones = library.semitones[library.usable & library.voiced]
    low, median, high = (quantile(sung_semitones, share) for share in _QUANTILES)
    spread = _SPREAD_SHARE * (high - low) / 2
    spread = np.clip(spread, _LEAST_SPREAD_SEMITONES, _MOST_SPREAD_SEMITONES)
    centre = min(median, low + spread)  # speech lies low in a singer's range
    return centre + spread * intonation
