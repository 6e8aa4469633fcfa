"""The timing, tune and level of spoken English.

Lengths follow Klatt's rules (1979) about the table's own. The tune is a falling line with a hump on
each accent and a tone at the phrase's end, in the manner of Fujisaki and Hirose (1984).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mosaic.diction.phones import SONORANTS, VOICELESS, Segment, Syllable, language_of
from mosaic.diction.sentences import Phrase, Word
from mosaic.diction.table import table_of
from mosaic.dsp.frames import FRAME_RATE, frames_between
from mosaic.dsp.tracks import smoothed, wander
from mosaic.errors import MosaicError
from mosaic.system.arrays import Floats

_LONGEST_S = 3600
_LEAD_S = 0.15
_PACE = 1.1  # a little slower than the table's speaker, as for a listener who has no text
_ACCENTED = 1.15
_UNSTRESSED = 0.85
_WEAK = 0.8
_FINAL = 1.45
_BEFORE_VOICELESS = 0.88
_IN_CLUSTER = 0.9
_LENGTH_SPREAD = 0.05

# The tune is in units of the speaker's usual spread of pitch.
_LINE = (0.3, -0.9)
_FIRST_ACCENT = 2.0
_LATER_ACCENT = 1.3
_ACCENT_S = 0.11
_ENDS = {"fall": -1.5, "level": 0.9, "rise": 6.0}
_FLUTTER = (0.08, 2.5)

_DB_A_UNIT = 1.2
_UNSTRESSED_DB = -2.0
_RELEASE = (7.0, 0.25)  # dB at the end of a phrase, and the seconds over which it is lost


class Speech(NamedTuple):
    segments: list[Segment]  # pauses are left as gaps
    tune: Floats  # for each frame; 0 is the speaker's middle, and 1 their usual spread above it
    level_db: Floats


class _Timed(NamedTuple):
    segments: list[Segment]
    accents: list[Segment]  # the accented vowels
    weak: list[Segment]  # the unstressed ones


def speak(phrases: Sequence[Phrase], random: Generator) -> Speech:
    timed, now_s = [], _LEAD_S
    for phrase in phrases:
        timed.append(_timed(phrase, now_s, random))
        now_s = timed[-1].segments[-1].end_s + phrase.pause_s
        if now_s > _LONGEST_S:
            raise MosaicError(f"takes longer to say than the limit of {_LONGEST_S // 60} minutes")
    count = round((timed[-1].segments[-1].end_s + 2 * _LEAD_S) * FRAME_RATE)
    tune, level_db = np.zeros(count), np.zeros(count)
    for phrase, each in zip(phrases, timed, strict=True):
        start_s, end_s = each.segments[0].start_s - 0.05, each.segments[-1].end_s + 0.05
        span = frames_between(start_s, end_s)
        times_s = np.arange(span.start, span.stop) / FRAME_RATE
        tune[span] = _tune(phrase, each, times_s, random)
        level_db[span] = _DB_A_UNIT * np.minimum(tune[span], 1.5)
        level_db[span] -= _RELEASE[0] * np.clip(1 - (end_s - times_s) / _RELEASE[1], 0, 1) ** 2
        for vowel in each.weak:
            level_db[frames_between(vowel.start_s, vowel.end_s)] += _UNSTRESSED_DB
    tune -= np.median(tune[tune != 0])
    tune += _FLUTTER[0] * wander(count, _FLUTTER[1], random)
    return Speech([s for each in timed for s in each.segments], tune, smoothed(level_db, 2))


def _timed(phrase: Phrase, now_s: float, random: Generator) -> _Timed:
    timed = _Timed([], [], [])
    for word in phrase.words:
        for syllable in word.syllables:
            is_last = word is phrase.words[-1] and syllable is word.syllables[-1]
            factors = _factors(syllable, word, is_last)
            for phone, factor in zip(syllable.phones, factors, strict=True):
                length_s = _PACE * factor * table_of(language_of(phone)).durations_s[phone]
                length_s *= 1 + _LENGTH_SPREAD * random.uniform(-1.7, 1.7)
                timed.segments.append(Segment(phone, now_s, now_s := now_s + length_s))
            vowel = timed.segments[-1 - len(syllable.coda)]
            if word.is_weak or not syllable.stress:
                timed.weak.append(vowel)
            elif syllable.stress == 1:
                timed.accents.append(vowel)
    return timed


def _factors(syllable: Syllable, word: Word, is_last: bool) -> Iterator[float]:
    """How much longer than usual each phone of the syllable is."""
    stress = _WEAK if word.is_weak else (_UNSTRESSED, _ACCENTED, 1.0)[syllable.stress]
    ending = _FINAL if is_last else 1
    for _ in syllable.onset:
        yield stress * _IN_CLUSTER ** (len(syllable.onset) - 1)
    clipping = 1 if VOICELESS.isdisjoint(syllable.coda) else _BEFORE_VOICELESS
    # A schwa's usual length is already an unstressed one's.
    yield (1 if syllable.nucleus == "AX" else stress) * ending * clipping
    for _ in syllable.coda:
        yield min(stress, 1) * ending * _IN_CLUSTER ** len(syllable.coda)


def _tune(phrase: Phrase, timed: _Timed, times_s: Floats, random: Generator) -> Floats:
    tune = np.linspace(*_LINE, len(times_s))
    accents = timed.accents or timed.weak[-1:] or timed.segments[-1:]
    for number, vowel in enumerate(accents):
        height = (_LATER_ACCENT if number else _FIRST_ACCENT) * random.uniform(0.75, 1.25)
        # An accent peaks late in its vowel; the last peaks early, to leave room for the end.
        is_last = vowel is accents[-1]
        peak_s = vowel.start_s + (0.15 if is_last else 0.8) * vowel.duration_s
        if not (is_last and phrase.tune == "rise"):
            tune += height * np.exp(-0.5 * ((times_s - peak_s) / _ACCENT_S) ** 2)
    voiced = [each for each in timed.segments if each.phone in SONORANTS] or timed.segments
    start_s = accents[-1].start_s + 0.25 * accents[-1].duration_s
    way = np.clip((times_s - start_s) / max(voiced[-1].end_s - start_s, 0.05), 0, 1)
    return tune + _ENDS[phrase.tune] * way ** (0.7 if phrase.tune == "fall" else 1.2)
