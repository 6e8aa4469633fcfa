"""How well one list of notes matches another (Fonseca 3.5.2), and the F-measure of MIREX."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.transcription.notes import PlayedNote

_SLACK_S = 0.025
_FURTHEST_S = 0.2
_OCTAVE_SHARE = 0.3
_UNCHOSEN_WEIGHT = 0.5
_ONSET_S = 0.1
_ROUNDING_S = 1e-6


class Share(NamedTuple):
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


class Scores(NamedTuple):
    decay: Share  # by pitches and onsets, as for a piano
    sustain: Share  # by the time that notes share, as for an organ
    onsets: Share  # the notes that pair off within 100 ms

    @property
    def final(self) -> float:
        """Equation 3.19."""
        return (self.decay.accuracy + self.sustain.accuracy) / 2


def scores(original: Sequence[PlayedNote], found: Sequence[PlayedNote]) -> Scores:
    if not (original and found):
        same = float(len(original) == len(found))
        return Scores(*[Share(same, same)] * 3)
    tables = _table(original), _table(found)
    return Scores(_decay(*tables), _sustain(*tables), _onsets(*tables))


class _Table(NamedTuple):
    starts_s: Floats
    ends_s: Floats
    keys: Ints


def _table(notes: Sequence[PlayedNote]) -> _Table:
    starts_s, ends_s, keys, _ = zip(*sorted(notes), strict=True)
    return _Table(np.array(starts_s, float), np.array(ends_s, float), np.array(keys))


def _near(one: _Table, other: _Table, reach_s: float) -> Iterator[tuple[Ints, Floats, Ints]]:
    """For each note of ``one``: those of ``other`` that start near it, and how far off they are."""
    for start_s, key in zip(one.starts_s, one.keys, strict=True):
        edges_s = start_s - reach_s - _ROUNDING_S, start_s + reach_s + _ROUNDING_S
        near = np.arange(*other.starts_s.searchsorted(edges_s))
        yield near, np.abs(other.starts_s[near] - start_s), np.abs(other.keys[near] - key)


def _decay(original: _Table, found: _Table) -> Share:
    """Equations 3.11 to 3.13. A note that no other chose as its best match counts half."""
    (own, chosen) = _best_matches(original, found)
    (theirs, choosing) = _best_matches(found, original)
    recall = np.mean(own * np.where(choosing, 1, _UNCHOSEN_WEIGHT))
    precision = np.mean(theirs * np.where(chosen, 1, _UNCHOSEN_WEIGHT))
    return Share(float(recall), float(precision))


def _best_matches(one: _Table, other: _Table) -> tuple[Floats, Bools]:
    """Each note's best score, and which of ``other`` gave one. Equal matches are all chosen."""
    best, chosen = np.zeros(len(one.keys)), np.zeros(len(other.keys), bool)
    for number, (near, apart_s, semitones) in enumerate(_near(one, other, _FURTHEST_S)):
        timing = np.interp(apart_s, (_SLACK_S, _FURTHEST_S), (1, 0))
        found = timing * ((semitones == 0) + _OCTAVE_SHARE * (semitones == 12))
        best[number] = found.max(initial=0)
        chosen[near[(found > 0) & (found > best[number] - _ROUNDING_S)]] = True
    return best, chosen


def _onsets(original: _Table, found: _Table) -> Share:
    partners = [near[semitones == 0] for near, _, semitones in _near(original, found, _ONSET_S)]
    columns, rows = np.concatenate(partners), np.cumsum([0, *map(len, partners)])
    indices = (columns.astype(np.int32), rows.astype(np.int32))  # as scipy before 1.15 needs
    graph = csr_array((np.ones(len(columns)), *indices), (len(partners), len(found.keys)))
    pairs = int(np.sum(maximum_bipartite_matching(graph) >= 0))
    return Share(pairs / len(original.keys), pairs / len(found.keys))


def _sustain(original: _Table, found: _Table) -> Share:
    """Equations 3.16 and 3.17. What is left unshared may still meet its octave."""
    shared_s, lengths_s = 0.0, np.zeros(2)
    for octaves in _by_pitch_class(original, found):
        edges_s = np.unique(np.concatenate([spans.ravel() for pair in octaves for spans in pair]))
        middles_s, widths_s = (edges_s[1:] + edges_s[:-1]) / 2, np.diff(edges_s)
        one, other = np.array([[_held(s, middles_s) for s in pair] for pair in octaves]).swapaxes(
            0, 1
        )
        lengths_s += one.sum(axis=0) @ widths_s, other.sum(axis=0) @ widths_s
        shared_s += (one & other).sum(axis=0) @ widths_s
        one, other = one & ~other, other & ~one
        for low in range(len(octaves) - 1):
            for below, above in (one, other), (other, one):
                meets = below[low] & above[low + 1]
                above[low + 1] &= ~meets
                shared_s += _OCTAVE_SHARE * meets @ widths_s
    return Share(*(float(shared_s / each) if each else 0.0 for each in lengths_s))


def _by_pitch_class(original: _Table, found: _Table) -> Iterator[list[tuple[Floats, Floats]]]:
    """For each octave of a pitch class, the two lists' spans, each widened to meet the other."""
    keys = np.append(original.keys, found.keys)
    for pitch_class in np.unique(keys % 12):
        octaves, own = [], keys[keys % 12 == pitch_class]
        for key in range(own.min(), own.max() + 1, 12):
            one, other = (
                np.column_stack([each.starts_s, each.ends_s])[each.keys == key]
                for each in (original, found)
            )
            octaves.append((_widened(one, other), _widened(other, one)))
        yield octaves


def _widened(spans: Floats, others: Floats) -> Floats:
    """Each end moves out by up to 25 ms, as far as one of ``others`` is held beyond it."""
    if not len(others):
        return spans
    (starts_s, ends_s), reach_s = spans.T, np.maximum.accumulate(others[:, 1])
    # The first of the others that is held at a start; the last end of those begun by an end.
    first = reach_s.searchsorted(starts_s, "right").clip(max=len(others) - 1)
    earlier_s = np.where(reach_s[first] > starts_s, others[first, 0], np.inf)
    last = others[:, 0].searchsorted(ends_s, "left") - 1
    later_s = np.where(last >= 0, reach_s[last], -np.inf)
    return np.column_stack(
        [earlier_s.clip(starts_s - _SLACK_S, starts_s), later_s.clip(ends_s, ends_s + _SLACK_S)]
    )


def _held(spans: Floats, times_s: Floats) -> Bools:
    starts_s, ends_s = np.sort(spans, axis=0).T
    return starts_s.searchsorted(times_s) > ends_s.searchsorted(times_s)
