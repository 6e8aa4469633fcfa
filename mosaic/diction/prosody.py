"""The timing, intonation and level of spoken English.

Durations follow Klatt's rules (1979) about the table's own. The pitch declines through a phrase,
with a peak on each accent and a boundary tone, in the manner of Fujisaki and Hirose (1984). The
rules are theirs, but the values were tuned on the benchmark's prose.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mosaic.diction.phones import SONORANTS, VOICELESS, Segment, Syllable, language_of
from mosaic.diction.sentences import Phrase, Word
from mosaic.diction.table import table_of
from mosaic.dsp.frames import FRAME_RATE, frames_between
from mosaic.dsp.tracks import smooth_noise, smoothed
from mosaic.errors import MosaicError
from mosaic.system.arrays import Floats

_LONGEST_S = 3600  # as for a score
_LEAD_S = 0.15  # of silence before the speech; twice that follows it, for its decay
_PHRASE_MARGIN_S = 0.05  # a phrase's contours reach this far into its pauses

# Factors of a phone's usual duration.
_PACE = 1.1  # a little slower than the table's speaker, as for a listener who has no text
_BY_STRESS = {0: 0.85, 1: 1.15, 2: 1.0}
_IN_FUNCTION_WORD = 0.8
_PHRASE_FINAL = 1.45
_BEFORE_VOICELESS = 0.88
_IN_CLUSTER = 0.9
_DURATION_SPREAD = 0.05  # a standard deviation, so that no two phones are exactly alike
_UNIFORM_REACH = 1.7  # an even draw within this has a standard deviation of about 1

# Intonation is in units of the speaker's usual spread of pitch. Larger values are livelier, but
# leave the library's range sooner.
_DECLINATION_START = 0.3
_DECLINATION_END = -0.9
_FIRST_ACCENT = 2.0
_LATER_ACCENT = 1.3
_ACCENT_FACTORS = (0.75, 1.25)  # the range of an even draw
_ACCENT_WIDTH_S = 0.11  # a standard deviation: a peak spans about a syllable
# An accent peaks late in its vowel. The last peaks early, to leave room for the boundary tone.
_PEAK_POSITION = 0.8
_LAST_PEAK_POSITION = 0.15
_BOUNDARY_POSITION = 0.25  # of the last accent's vowel, where the boundary tone begins
_SHORTEST_BOUNDARY_S = 0.05
_BOUNDARY_HEIGHTS = {"fall": -1.5, "level": 0.9, "rise": 6.0}
_BOUNDARY_EXPONENTS = {"fall": 0.7, "level": 1.2, "rise": 1.2}  # a fall comes early, a rise late
_FLUTTER = 0.08  # no voice follows a smooth curve
_FLUTTER_FRAMES = 2.5

# The level follows the pitch, as both follow the breath's pressure; but not up a question's rise.
_DB_A_UNIT = 1.2
_HIGHEST_FOLLOWED = 1.5
_UNSTRESSED_DB = -2.0
_RELEASE_DB = 7.0  # is lost at the end of a phrase
_RELEASE_S = 0.25
_LEVEL_SMOOTHING_FRAMES = 2


class Speech(NamedTuple):
    segments: list[Segment]  # pauses are left as gaps
    intonation: Floats  # for each frame; 0 is the speaker's middle, and 1 their usual spread above
    level_db: Floats  # for each frame


class _TimedPhrase(NamedTuple):
    segments: list[Segment]
    accented_vowels: list[Segment]
    unstressed_vowels: list[Segment]

    @property
    def end_s(self) -> float:
        return self.segments[-1].end_s


def speak(phrases: Sequence[Phrase], random: Generator) -> Speech:
    timed_phrases = _timed_phrases(phrases, random)
    frame_count = round((timed_phrases[-1].end_s + 2 * _LEAD_S) * FRAME_RATE)
    intonation = np.zeros(frame_count)
    level_db = np.zeros(frame_count)
    for phrase, timed in zip(phrases, timed_phrases, strict=True):
        end_s = timed.end_s + _PHRASE_MARGIN_S
        span = frames_between(timed.segments[0].start_s - _PHRASE_MARGIN_S, end_s)
        times_s = np.arange(span.start, span.stop) / FRAME_RATE
        intonation[span] = _intonation(phrase, timed, times_s, random)
        level_db[span] = _DB_A_UNIT * np.minimum(intonation[span], _HIGHEST_FOLLOWED)
        level_db[span] -= _RELEASE_DB * np.clip(1 - (end_s - times_s) / _RELEASE_S, 0, 1) ** 2
        for vowel in timed.unstressed_vowels:
            level_db[frames_between(vowel.start_s, vowel.end_s)] += _UNSTRESSED_DB
    intonation -= np.median(intonation[intonation != 0])  # of the phrases, without their pauses
    intonation += _FLUTTER * smooth_noise(frame_count, _FLUTTER_FRAMES, random)
    segments = [segment for timed in timed_phrases for segment in timed.segments]
    return Speech(segments, intonation, smoothed(level_db, _LEVEL_SMOOTHING_FRAMES))


def _timed_phrases(phrases: Sequence[Phrase], random: Generator) -> list[_TimedPhrase]:
    timed_phrases = []
    start_s = _LEAD_S
    for phrase in phrases:
        timed = _timed(phrase, start_s, random)
        timed_phrases.append(timed)
        start_s = timed.end_s + phrase.pause_s
        if start_s > _LONGEST_S:
            raise MosaicError(f"takes longer to say than the limit of {_LONGEST_S // 60} minutes")
    return timed_phrases


def _timed(phrase: Phrase, start_s: float, random: Generator) -> _TimedPhrase:
    timed = _TimedPhrase([], [], [])
    for word in phrase.words:
        for syllable in word.syllables:
            is_last = word is phrase.words[-1] and syllable is word.syllables[-1]
            factors = _duration_factors(syllable, word, is_last)
            for phone, factor in zip(syllable.phones, factors, strict=True):
                duration_s = _PACE * factor * table_of(language_of(phone)).durations_s[phone]
                duration_s *= 1 + _DURATION_SPREAD * random.uniform(-_UNIFORM_REACH, _UNIFORM_REACH)
                timed.segments.append(Segment(phone, start_s, start_s + duration_s))
                start_s = timed.end_s
            vowel = timed.segments[-1 - len(syllable.coda)]
            if word.is_function_word or not syllable.stress:
                timed.unstressed_vowels.append(vowel)
            elif syllable.stress == 1:
                timed.accented_vowels.append(vowel)
    return timed


def _duration_factors(syllable: Syllable, word: Word, is_last: bool) -> Iterator[float]:
    """How much longer than usual each phone of the syllable is."""
    for_stress = _IN_FUNCTION_WORD if word.is_function_word else _BY_STRESS[syllable.stress]
    for_position = _PHRASE_FINAL if is_last else 1
    for_coda = 1 if VOICELESS.isdisjoint(syllable.coda) else _BEFORE_VOICELESS
    for _ in syllable.onset:
        yield for_stress * _IN_CLUSTER ** (len(syllable.onset) - 1)
    # A schwa's usual duration is already an unstressed one's.
    yield (1 if syllable.nucleus == "AX" else for_stress) * for_position * for_coda
    for _ in syllable.coda:
        yield min(for_stress, 1) * for_position * _IN_CLUSTER ** len(syllable.coda)


def _intonation(phrase: Phrase, timed: _TimedPhrase, times_s: Floats, random: Generator) -> Floats:
    contour = np.linspace(_DECLINATION_START, _DECLINATION_END, len(times_s))
    accents = timed.accented_vowels or timed.unstressed_vowels[-1:] or timed.segments[-1:]
    for number, vowel in enumerate(accents):
        height = (_LATER_ACCENT if number else _FIRST_ACCENT) * random.uniform(*_ACCENT_FACTORS)
        is_last = vowel is accents[-1]
        if is_last and phrase.boundary_tone == "rise":  # the rise starts from low, with no peak
            continue
        position = _LAST_PEAK_POSITION if is_last else _PEAK_POSITION
        peak_s = vowel.start_s + position * vowel.duration_s
        contour += height * np.exp(-0.5 * ((times_s - peak_s) / _ACCENT_WIDTH_S) ** 2)
    return contour + _boundary_contour(phrase, timed, accents[-1], times_s)


def _boundary_contour(
    phrase: Phrase, timed: _TimedPhrase, last_accent: Segment, times_s: Floats
) -> Floats:
    """From the last accent to the end of the last phone that can carry a pitch."""
    sonorants = [each for each in timed.segments if each.phone in SONORANTS] or timed.segments
    start_s = last_accent.start_s + _BOUNDARY_POSITION * last_accent.duration_s
    duration_s = max(sonorants[-1].end_s - start_s, _SHORTEST_BOUNDARY_S)
    progress = np.clip((times_s - start_s) / duration_s, 0, 1)
    tone = phrase.boundary_tone
    return _BOUNDARY_HEIGHTS[tone] * progress ** _BOUNDARY_EXPONENTS[tone]
