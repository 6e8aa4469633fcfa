"""How well one list of notes matches another (Fonseca 3.5.2), and the F-measure of MIREX."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.transcription.notes import PlayedNote

# Fonseca's values.
_TOLERANCE_S = 0.025  # an onset or an end that is this near is right
_FURTHEST_S = 0.2  # an onset that is this far off scores nothing
_OCTAVE_SHARE = 0.3  # of its score, for a note in the next octave
_UNCHOSEN_WEIGHT = 0.5

_ONSET_TOLERANCE_S = 0.1  # for the F-measure
_ROUNDING = 1e-6  # so that floating-point error never decides a match


class RecallPrecision(NamedTuple):
    """Each from 0 to 1."""

    recall: float
    precision: float

    @property
    def accuracy(self) -> float:
        """Equation 3.14."""
        return 1 / (1 / self.recall + 1 / self.precision - 1) if all(self) else 0.0

    @property
    def f_measure(self) -> float:
        return 2 / (1 / self.recall + 1 / self.precision) if all(self) else 0.0


class NoteScores(NamedTuple):
    decay: RecallPrecision  # by pitches and onsets, as for a piano
    sustain: RecallPrecision  # by the time that notes share, as for an organ
    onsets: RecallPrecision  # the notes that pair off within 100 ms

    @property
    def final(self) -> float:
        """Equation 3.19."""
        return (self.decay.accuracy + self.sustain.accuracy) / 2


def scores(original: Sequence[PlayedNote], transcribed: Sequence[PlayedNote]) -> NoteScores:
    """Recall is of the ``original`` notes, and precision of the ``transcribed`` ones."""
    if not (original and transcribed):
        score = 0.0 if original or transcribed else 1.0
        both = RecallPrecision(score, score)
        return NoteScores(both, both, both)
    pair = (_columns(original), _columns(transcribed))
    return NoteScores(_decay(*pair), _sustain(*pair), _onsets(*pair))


class _Columns(NamedTuple):
    """Notes in order of onset."""

    starts_s: Floats
    ends_s: Floats
    keys: Ints

    def spans_s(self, key: int) -> Floats:
        """The start and end of each note of that key, shaped (notes, 2)."""
        return np.column_stack([self.starts_s, self.ends_s])[self.keys == key]


class _Neighbours(NamedTuple):
    """The notes of one list that start near a note of the other, and how far off they are."""

    numbers: Ints
    apart_s: Floats
    apart_semitones: Ints


def _columns(notes: Sequence[PlayedNote]) -> _Columns:
    starts_s, ends_s, keys, _ = zip(*sorted(notes), strict=True)
    return _Columns(np.array(starts_s, float), np.array(ends_s, float), np.array(keys))


def _neighbours(notes: _Columns, others: _Columns, reach_s: float) -> Iterator[_Neighbours]:
    for start_s, key in zip(notes.starts_s, notes.keys, strict=True):
        edges_s = (start_s - reach_s - _ROUNDING, start_s + reach_s + _ROUNDING)
        numbers = np.arange(*others.starts_s.searchsorted(edges_s))
        apart_s = np.abs(others.starts_s[numbers] - start_s)
        yield _Neighbours(numbers, apart_s, np.abs(others.keys[numbers] - key))


def _decay(original: _Columns, transcribed: _Columns) -> RecallPrecision:
    """Equations 3.11 to 3.13. A note that no other chose as its best match counts half."""
    original_scores, is_transcribed_chosen = _best_matches(original, transcribed)
    transcribed_scores, is_original_chosen = _best_matches(transcribed, original)
    recall = np.mean(original_scores * np.where(is_original_chosen, 1, _UNCHOSEN_WEIGHT))
    precision = np.mean(transcribed_scores * np.where(is_transcribed_chosen, 1, _UNCHOSEN_WEIGHT))
    return RecallPrecision(float(recall), float(precision))


def _best_matches(notes: _Columns, others: _Columns) -> tuple[Floats, Bools]:
    """Each note's best score, and which of ``others`` gave one. Equal matches are all chosen."""
    best_scores = np.zeros(len(notes.keys))
    is_chosen = np.zeros(len(others.keys), bool)
    for number, near in enumerate(_neighbours(notes, others, _FURTHEST_S)):
        timing_scores = np.interp(near.apart_s, (_TOLERANCE_S, _FURTHEST_S), (1, 0))
        pitch_scores = (near.apart_semitones == 0) + _OCTAVE_SHARE * (near.apart_semitones == 12)
        note_scores = timing_scores * pitch_scores
        best_scores[number] = note_scores.max(initial=0)
        is_best = (note_scores > 0) & (note_scores > best_scores[number] - _ROUNDING)
        is_chosen[near.numbers[is_best]] = True
    return best_scores, is_chosen


def _onsets(original: _Columns, transcribed: _Columns) -> RecallPrecision:
    """By the most pairs of one key that can be made, with no note in two of them."""
    partners = [
        near.numbers[near.apart_semitones == 0]
        for near in _neighbours(original, transcribed, _ONSET_TOLERANCE_S)
    ]
    # scipy before 1.15 needs 32-bit indices.
    columns = np.concatenate(partners).astype(np.int32)
    row_starts = np.cumsum([0, *map(len, partners)]).astype(np.int32)
    shape = (len(original.keys), len(transcribed.keys))
    graph = csr_array((np.ones(len(columns)), columns, row_starts), shape)
    pair_count = int(np.sum(maximum_bipartite_matching(graph) >= 0))
    return RecallPrecision(pair_count / len(original.keys), pair_count / len(transcribed.keys))


def _sustain(original: _Columns, transcribed: _Columns) -> RecallPrecision:
    """Equations 3.16 and 3.17. What is left unshared may still meet its octave."""
    shared_s = 0.0
    original_s = 0.0
    transcribed_s = 0.0
    for octaves in _spans_by_pitch_class(original, transcribed):
        original_roll, transcribed_roll, widths_s = _piano_rolls(octaves)
        original_s += original_roll.sum(axis=0) @ widths_s
        transcribed_s += transcribed_roll.sum(axis=0) @ widths_s
        shared_s += (original_roll & transcribed_roll).sum(axis=0) @ widths_s

        missed = original_roll & ~transcribed_roll
        spurious = transcribed_roll & ~original_roll
        for octave in range(len(octaves) - 1):
            for lower, upper in ((missed, spurious), (spurious, missed)):
                is_octave_error = lower[octave] & upper[octave + 1]
                upper[octave + 1] &= ~is_octave_error  # so that it counts only once
                shared_s += _OCTAVE_SHARE * is_octave_error @ widths_s
    return RecallPrecision(
        recall=float(shared_s / original_s) if original_s else 0.0,
        precision=float(shared_s / transcribed_s) if transcribed_s else 0.0,
    )


def _spans_by_pitch_class(
    original: _Columns, transcribed: _Columns
) -> Iterator[list[tuple[Floats, Floats]]]:
    """For each octave of a pitch class, the two lists' spans, each widened to meet the other."""
    keys = np.append(original.keys, transcribed.keys)
    for pitch_class in np.unique(keys % 12):
        class_keys = keys[keys % 12 == pitch_class]
        octaves = []
        for key in range(class_keys.min(), class_keys.max() + 1, 12):
            one = original.spans_s(key)
            other = transcribed.spans_s(key)
            octaves.append((_widened(one, other), _widened(other, one)))
        yield octaves


def _widened(spans_s: Floats, others_s: Floats) -> Floats:
    """Each end moves out by up to 25 ms, as far as one of the others is held beyond it."""
    if not len(others_s):
        return spans_s
    starts_s, ends_s = spans_s.T
    other_starts_s, other_ends_s = others_s.T
    held_until_s = np.maximum.accumulate(other_ends_s)

    first_held = held_until_s.searchsorted(starts_s, "right").clip(max=len(others_s) - 1)
    earlier_s = np.where(held_until_s[first_held] > starts_s, other_starts_s[first_held], np.inf)
    earlier_s = earlier_s.clip(starts_s - _TOLERANCE_S, starts_s)

    last_begun = other_starts_s.searchsorted(ends_s, "left") - 1
    later_s = np.where(last_begun >= 0, held_until_s[last_begun], -np.inf)
    later_s = later_s.clip(ends_s, ends_s + _TOLERANCE_S)
    return np.column_stack([earlier_s, later_s])


def _piano_rolls(octaves: list[tuple[Floats, Floats]]) -> tuple[Bools, Bools, Floats]:
    """Both lists' rolls, shaped (octaves, intervals between any two edges), and those lengths."""
    edges_s = np.unique(np.concatenate([spans_s.ravel() for pair in octaves for spans_s in pair]))
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    original_roll = np.array([_is_held(spans_s, middles_s) for spans_s, _ in octaves])
    transcribed_roll = np.array([_is_held(spans_s, middles_s) for _, spans_s in octaves])
    return original_roll, transcribed_roll, np.diff(edges_s)


def _is_held(spans_s: Floats, times_s: Floats) -> Bools:
    starts_s, ends_s = np.sort(spans_s, axis=0).T
    return starts_s.searchsorted(times_s) > ends_s.searchsorted(times_s)
