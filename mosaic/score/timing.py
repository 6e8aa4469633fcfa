"""Phones against notes: the vowel on the beat, its consonants before it (Bonada 3.4.1)."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, zip_longest
from typing import NamedTuple

from mosaic.diction.phones import NoteSyllables, Segment, Syllable, language_of
from mosaic.diction.table import table_of
from mosaic.score.phrasing import split_at_rests
from mosaic.score.record import ScoreNote

_VOWEL_LEAD_S = 0.03  # singers start a vowel a little before its beat
_SHORTEST_REST_S = 0.04  # a shorter gap in a melisma is only a player's detached touch
_SHORTEST_PAUSE_S = 0.03  # a shorter silence is filled by the phones around it

# These were tuned on the benchmark's scores. Longer consonants are clearer, but leave less of the
# note. They take a share of the note before them, which is smaller where the vowel would be too
# short to have a pitch.
_MOST_CONSONANT_SHARE = 0.55
_LEAST_CONSONANT_SHARE = 0.3
_SHORTEST_VOWEL_S = 0.08
_CLUSTER_EXPONENT = -0.2  # consonants in a row are each shortened by this power of their count
_FINAL_LENGTHENING = 1.2  # of consonants before a pause
_UNSTRESSED_S = 0.14  # of a weak syllable that shares its note with another


class _TimedSyllable(NamedTuple):
    """From its beat to the end of its last note."""

    syllable: Syllable
    start_s: float
    end_s: float


def time_phones(notes: Sequence[ScoreNote], setting: NoteSyllables) -> list[Segment]:
    """Every phone of the line, in order. ``setting`` has each note's syllables. Rests are gaps."""
    syllables = list(_timed_syllables(notes, setting))
    if not syllables:
        return []
    segments, vowel_start_s = _first_onset(syllables[0])
    for current, following in zip_longest(syllables, syllables[1:]):
        next_onset = tuple[str, ...]()
        next_vowel_s = math.inf
        if following:
            next_onset = following.syllable.onset
            halfway_s = (vowel_start_s + current.end_s) / 2
            next_vowel_s = max(following.start_s - _VOWEL_LEAD_S, halfway_s)
        segments += _up_to_next_vowel(current, vowel_start_s, next_onset, next_vowel_s)
        vowel_start_s = next_vowel_s
    return segments


def _first_onset(first: _TimedSyllable) -> tuple[list[Segment], float]:
    """The opening consonants, and when their vowel starts.

    Nothing sounds before time zero, so a first note there has to wait for its consonants.
    """
    onset = first.syllable.onset
    room_s = first.start_s + _MOST_CONSONANT_SHARE * (first.end_s - first.start_s) / 2
    durations_s = _squeezed(_usual_durations_s(onset), room_s)
    vowel_start_s = max(first.start_s - _VOWEL_LEAD_S, sum(durations_s))
    return _in_a_row(onset, durations_s, end_s=vowel_start_s), vowel_start_s


def _up_to_next_vowel(
    current: _TimedSyllable, vowel_start_s: float, next_onset: tuple[str, ...], next_vowel_s: float
) -> list[Segment]:
    """A vowel and the consonants after it, which take their time from it and from any rest."""
    coda = current.syllable.coda
    spare_s = _spare_s(min(current.end_s, next_vowel_s) - vowel_start_s)
    onset_s = _usual_durations_s(next_onset)
    pause_s = next_vowel_s - sum(onset_s) - current.end_s
    if pause_s >= _SHORTEST_PAUSE_S:
        coda_s = [_FINAL_LENGTHENING * each for each in _usual_durations_s(coda)]
        consonants = _in_a_row(coda, _squeezed(coda_s, spare_s), end_s=current.end_s)
        consonants += _in_a_row(next_onset, onset_s, end_s=next_vowel_s)
        vowel_end_s = current.end_s
        if consonants:
            vowel_end_s = min(consonants[0].start_s, vowel_end_s)
    else:
        cluster = coda + next_onset
        rest_s = max(next_vowel_s - current.end_s, 0)
        cluster_s = _squeezed(_usual_durations_s(cluster), spare_s + rest_s)
        consonants = _in_a_row(cluster, cluster_s, end_s=next_vowel_s)
        vowel_end_s = consonants[0].start_s if consonants else next_vowel_s
    return [Segment(current.syllable.nucleus, vowel_start_s, vowel_end_s), *consonants]


def _spare_s(note_s: float) -> float:
    """The most that a note of this duration gives to consonants."""
    beyond_vowel_s = max(note_s - _SHORTEST_VOWEL_S, _LEAST_CONSONANT_SHARE * note_s)
    return min(_MOST_CONSONANT_SHARE * note_s, beyond_vowel_s)


def _timed_syllables(
    notes: Sequence[ScoreNote], setting: NoteSyllables
) -> Iterator[_TimedSyllable]:
    """A melisma is one syllable. After a rest it takes up its vowel again, and closes once."""
    starts = [number for number, syllables in enumerate(setting) if syllables]
    for start, stop in pairwise([*starts, len(notes)]):
        *syllables, held = setting[start]
        *early_runs, last_run = split_at_rests(notes[start:stop], _SHORTEST_REST_S)
        for run in early_runs:
            yield from _shared_out([*syllables, held._replace(coda=())], run)
            syllables = []
            held = held._replace(onset=())
        yield from _shared_out([*syllables, held], last_run)


def _shared_out(syllables: list[Syllable], notes: Sequence[ScoreNote]) -> Iterator[_TimedSyllable]:
    """One syllable a note, if there are enough."""
    start_s, end_s = notes[0].start_s, notes[-1].end_s
    if len(syllables) <= len(notes):
        starts_s = [note.start_s for note in notes[: len(syllables)]]
    else:
        durations_s = _durations_by_stress_s(syllables, end_s - start_s)
        starts_s = list(accumulate(durations_s[:-1], initial=start_s))
    for syllable, span_s in zip(syllables, pairwise([*starts_s, end_s]), strict=True):
        yield _TimedSyllable(syllable, *span_s)


def _durations_by_stress_s(syllables: list[Syllable], total_s: float) -> list[float]:
    """Unstressed syllables and the moraic nasal pass quickly, and the others share the rest."""
    has_stress = any(each.stress for each in syllables)
    are_weak = [each.nucleus == "nn" or (has_stress and not each.stress) for each in syllables]
    weak_s = min(total_s / len(syllables), _UNSTRESSED_S)
    strong_s = (total_s - weak_s * are_weak.count(True)) / max(1, are_weak.count(False))
    return [weak_s if is_weak else strong_s for is_weak in are_weak]


def _usual_durations_s(consonants: Sequence[str]) -> list[float]:
    factor = max(1, len(consonants)) ** _CLUSTER_EXPONENT
    return [factor * table_of(language_of(phone)).durations_s[phone] for phone in consonants]


def _squeezed(durations_s: list[float], room_s: float) -> list[float]:
    return [each * min(1, room_s / sum(durations_s)) for each in durations_s]


def _in_a_row(
    phones: Sequence[str], durations_s: Sequence[float], *, end_s: float
) -> list[Segment]:
    edges_s = accumulate(durations_s, initial=end_s - sum(durations_s))
    return [Segment(phone, *span) for phone, span in zip(phones, pairwise(edges_s), strict=True)]
