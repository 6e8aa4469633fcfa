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

MOST_CHARACTERS = 40_000  # about 45 minutes

_SHARE = 0.6  # of the library's spread of pitch; the accents and the ends go beyond it
_SPREAD_SEMITONES = (1.0, 1.8)  # a singer's is far wider than any speaker's


def spoken(text: str, reader: Pronouncer, library: Library, seed: int) -> Performance:
    if len(text) > MOST_CHARACTERS:
        raise MosaicError(f"is longer than the limit of {MOST_CHARACTERS} characters")
    if not (phrases := phrases_in(text, reader)):
        raise MosaicError("has no words to say")
    speech = speak(phrases, np.random.default_rng(seed))

    own = library.semitones[library.usable & library.voiced]
    low, middle, high = (quantile(own, share) for share in (0.16, 0.5, 0.84))
    spread = np.clip(_SHARE * (high - low) / 2, *_SPREAD_SEMITONES)
    # Speech lies low in a singer's range.
    semitones = min(middle, low + spread) + spread * speech.tune
    return articulate(speech.segments, semitones, speech.level_db, library)
