"""Phones against notes: the vowel on the beat, its consonants before it (Bonada 3.4.1)."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from mosaic.diction.phones import Segment, Setting, Syllable, language_of
from mosaic.diction.table import table_of
from mosaic.score.record import Note

TOUCHING_S = 0.04  # a shorter rest is none

_VOWEL_LEAD_S = 0.01
_CONSONANT_SHARE = 0.55  # of the note before them, at most
_CONSONANT_LENGTHS = {"english": 1.1, "japanese": 0.8}  # against the table's
_CLUSTER_SHORTENING = 0.2  # the power of their count by which consonants in a row are shortened
_FINAL_LENGTH = 1.2
_PASSING_S = 0.14  # of a weak syllable that shares its note with another
_SHORTEST_PAUSE_S = 0.03


class _Held(NamedTuple):
    """One syllable, and the time from its beat to the end of its last note."""

    syllable: Syllable
    start_s: float
    end_s: float


def time_phones(notes: Sequence[Note], setting: Setting) -> list[Segment]:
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

    for this, coming in pairwise([*held, None]):
        assert this
        onset = coming.syllable.onset if coming else ()
        next_vowel_s = (
            max(coming.start_s - _VOWEL_LEAD_S, (vowel_s + this.end_s) / 2)
            if coming
            else float("inf")
        )
        spare_s = _CONSONANT_SHARE * (min(this.end_s, next_vowel_s) - vowel_s)
        coda, onset_s = this.syllable.coda, _lengths_s(onset)
        if next_vowel_s - sum(onset_s) - this.end_s >= _SHORTEST_PAUSE_S:
            coda_s = _squeezed([_FINAL_LENGTH * each for each in _lengths_s(coda)], spare_s)
            between = _in_a_row(coda, coda_s, end_s=this.end_s)
            vowel_end_s = this.end_s - sum(coda_s)
            between += _in_a_row(onset, onset_s, end_s=next_vowel_s)
        else:
            both_s = _squeezed(
                _lengths_s(coda + onset), spare_s + max(next_vowel_s - this.end_s, 0)
            )
            between = _in_a_row(coda + onset, both_s, end_s=next_vowel_s)
            vowel_end_s = next_vowel_s - sum(both_s)
        segments += [Segment(this.syllable.nucleus, vowel_s, vowel_end_s), *between]
        vowel_s = next_vowel_s
    return segments


def _held_syllables(notes: Sequence[Note], setting: Setting) -> Iterator[_Held]:
    """A melisma is one syllable. After a rest it takes up its vowel again, and closes at its end."""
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


def _sharing(syllables: list[Syllable], notes: Sequence[Note]) -> Iterator[_Held]:
    """One syllable a note if there are enough. Otherwise the stressed ones take the time."""
    start_s, end_s = notes[0].start_s, notes[-1].end_s
    if len(syllables) <= len(notes):
        edges_s = [note.start_s for note in notes[: len(syllables)]] + [end_s]
    else:
        even_s = (end_s - start_s) / len(syllables)
        weak = [
            each.nucleus == "nn" or (not each.stress and any(other.stress for other in syllables))
            for each in syllables
        ]
        weak_s = min(even_s, _PASSING_S)
        strong_s = (end_s - start_s - weak_s * sum(weak)) / max(1, weak.count(False))
        lengths_s = [weak_s if is_weak else strong_s for is_weak in weak]
        edges_s = [*accumulate(lengths_s[:-1], initial=start_s), end_s]
    return (_Held(each, *span) for each, span in zip(syllables, pairwise(edges_s), strict=True))


def _lengths_s(consonants: Sequence[str]) -> list[float]:
    crowding = max(1, len(consonants)) ** -_CLUSTER_SHORTENING
    return [
        crowding * _CONSONANT_LENGTHS[language] * table_of(language).durations_s[phone]
        for phone, language in zip(consonants, map(language_of, consonants), strict=True)
    ]


def _squeezed(lengths_s: list[float], room_s: float) -> list[float]:
    return [each * min(1, room_s / sum(lengths_s)) for each in lengths_s]


def _in_a_row(phones: Sequence[str], lengths_s: Sequence[float], *, end_s: float) -> list[Segment]:
    edges_s = list(accumulate(lengths_s, initial=end_s - sum(lengths_s)))
    return [Segment(phone, *span) for phone, span in zip(phones, pairwise(edges_s), strict=True)]
