"""Phones against notes: the vowel on the beat, its consonants before it (Bonada 3.4.1)."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, zip_longest
from typing import NamedTuple

from mosaic.diction.phones import Segment, Setting, Syllable, language_of
from mosaic.diction.table import table_of
from mosaic.score.record import ScoreNote

TOUCHING_S = 0.04  # a shorter rest is none

_VOWEL_LEAD_S = 0.03
_CONSONANT_SHARE = 0.55  # of the note before them, at most
_LEAST_VOWEL_S = 0.08  # in less, no pitch is heard; so a quick note gives less,
_LEAST_SHARE = 0.3  # but never under this
_CLUSTER_SHORTENING = 0.2  # the power of their count by which consonants in a row are shortened
_FINAL_LENGTH = 1.2
_PASSING_S = 0.14  # of a weak syllable that shares its note with another
_SHORTEST_PAUSE_S = 0.03


class _Held(NamedTuple):
    """One syllable, and the time from its beat to the end of its last note."""

    syllable: Syllable
    start_s: float
    end_s: float


def time_phones(notes: Sequence[ScoreNote], setting: Setting) -> list[Segment]:
    """Every phone of the line, in order. Rests are left as gaps."""
    held = list(_held_syllables(notes, setting))
    if not held:
        return []
    # Nothing sounds before time zero, so a first note there has to wait for its consonants.
    onset_s = _lengths_s(held[0].syllable.onset)
    room_s = held[0].start_s + _CONSONANT_SHARE * (held[0].end_s - held[0].start_s) / 2
    onset_s = _squeezed(onset_s, room_s)
    vowel_s = max(held[0].start_s - _VOWEL_LEAD_S, sum(onset_s))
    segments = _in_a_row(held[0].syllable.onset, onset_s, end_s=vowel_s)

    for this, coming in zip_longest(held, held[1:]):
        onset, next_vowel_s = tuple[str, ...](), math.inf
        if coming:
            onset = coming.syllable.onset
            next_vowel_s = max(coming.start_s - _VOWEL_LEAD_S, (vowel_s + this.end_s) / 2)
        between = _consonants(this, onset, vowel_s, next_vowel_s)
        vowel_end_s = between[0].start_s if between else next_vowel_s
        if _has_pause(this, onset, next_vowel_s):
            vowel_end_s = min(vowel_end_s, this.end_s)
        segments += [Segment(this.syllable.nucleus, vowel_s, vowel_end_s), *between]
        vowel_s = next_vowel_s
    return segments


def _has_pause(this: _Held, onset: tuple[str, ...], next_vowel_s: float) -> bool:
    return next_vowel_s - sum(_lengths_s(onset)) - this.end_s >= _SHORTEST_PAUSE_S


def _consonants(
    this: _Held, onset: tuple[str, ...], vowel_s: float, next_vowel_s: float
) -> list[Segment]:
    """Those between two vowels. They take their time from the first, and from any rest."""
    coda, note_s = this.syllable.coda, min(this.end_s, next_vowel_s) - vowel_s
    spare_s = min(_CONSONANT_SHARE * note_s, max(note_s - _LEAST_VOWEL_S, _LEAST_SHARE * note_s))
    if _has_pause(this, onset, next_vowel_s):
        coda_s = _squeezed([_FINAL_LENGTH * each for each in _lengths_s(coda)], spare_s)
        closing = _in_a_row(coda, coda_s, end_s=this.end_s)
        return closing + _in_a_row(onset, _lengths_s(onset), end_s=next_vowel_s)
    both_s = _squeezed(_lengths_s(coda + onset), spare_s + max(next_vowel_s - this.end_s, 0))
    return _in_a_row(coda + onset, both_s, end_s=next_vowel_s)


def _held_syllables(notes: Sequence[ScoreNote], setting: Setting) -> Iterator[_Held]:
    """A melisma is one syllable. After a rest it takes up its vowel again, and closes once."""
    firsts = [number for number, syllables in enumerate(setting) if syllables]
    for first, stop in pairwise([*firsts, len(notes)]):
        own = notes[first:stop]
        breaks = [n for n in range(1, len(own)) if own[n].start_s - own[n - 1].end_s > TOUCHING_S]
        runs = [own[start:end] for start, end in pairwise([0, *breaks, len(own)])]
        *early, last = setting[first]
        for run in runs:
            closing = last if run is runs[-1] else last._replace(coda=())
            yield from _sharing([*early, closing], run)
            early, last = [], last._replace(onset=())


def _sharing(syllables: list[Syllable], notes: Sequence[ScoreNote]) -> Iterator[_Held]:
    """One syllable a note if there are enough. Otherwise the stressed ones take the time."""
    start_s, end_s = notes[0].start_s, notes[-1].end_s
    if len(syllables) <= len(notes):
        edges_s = [note.start_s for note in notes[: len(syllables)]] + [end_s]
    else:
        even_s = (end_s - start_s) / len(syllables)
        has_stress = any(each.stress for each in syllables)
        weak = [each.nucleus == "nn" or (has_stress and not each.stress) for each in syllables]
        weak_s = min(even_s, _PASSING_S)
        strong_s = (end_s - start_s - weak_s * sum(weak)) / max(1, weak.count(False))
        lengths_s = [weak_s if is_weak else strong_s for is_weak in weak]
        edges_s = [*accumulate(lengths_s[:-1], initial=start_s), end_s]
    return (_Held(each, *span) for each, span in zip(syllables, pairwise(edges_s), strict=True))


def _lengths_s(consonants: Sequence[str]) -> list[float]:
    crowding = max(1, len(consonants)) ** -_CLUSTER_SHORTENING
    return [crowding * table_of(language_of(phone)).durations_s[phone] for phone in consonants]


def _squeezed(lengths_s: list[float], room_s: float) -> list[float]:
    return [each * min(1, room_s / sum(lengths_s)) for each in lengths_s]


def _in_a_row(phones: Sequence[str], lengths_s: Sequence[float], *, end_s: float) -> list[Segment]:
    edges_s = list(accumulate(lengths_s, initial=end_s - sum(lengths_s)))
    return [Segment(phone, *span) for phone, span in zip(phones, pairwise(edges_s), strict=True)]
