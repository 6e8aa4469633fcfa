import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosaic.transcription import breeding, fitness, search
from mosaic.transcription.breeding import DRAWS_A_CHILD, SearchSpace, mutate, offspring
from mosaic.transcription.fitness import (
    BAND_WEIGHTS,
    ErrorCache,
    Excerpt,
    frame_errors,
    synthesised,
)
from mosaic.transcription.genes import in_order, sounding
from mosaic.transcription.guess import guess
from mosaic.transcription.spectra import BANDS_HZ, HOP, spectrogram
from mosaic.transcription.timbre import TimbreGenes, evolve_timbres
from tests.piano import struck

KEYS = range(55, 80)
COUNT = 100
NOTES = np.array([(5, 10, 40, 0), (9, 10, 30, -3), (12, 50, 85, -6)], np.int32)


@pytest.fixture(scope="module")
def spectra():
    return np.stack([spectrogram(np.pad(struck(key, 3), (3 * HOP, 0))) for key in KEYS])


@pytest.fixture(scope="module")
def excerpt(spectra):
    wanted = np.sqrt(synthesised(NOTES, spectra, COUNT))
    penalties, frame_penalties = (
        np.full((len(KEYS), COUNT), 2, np.float32),
        np.full(COUNT, 0.5, np.float32),
    )
    return Excerpt(wanted, np.zeros_like(wanted), spectra, penalties, frame_penalties)


def rules(*mutations, candidates=NOTES[:0]):
    return SearchSpace(np.array(mutations or range(11)), candidates, len(KEYS), 0, COUNT - 5, COUNT)


def plain_errors(genes, excerpt):
    mix, penalties = np.zeros((COUNT + 20, len(BANDS_HZ))), np.zeros(COUNT)
    for key, onset, end, level_db in sounding(genes):
        frames = np.arange(max(0, onset - 3), end + 12)
        gains = 10 ** (level_db / 20) * 0.75 ** np.maximum(frames - end + 1, 0)
        mix[frames] += gains[:, None] * excerpt.key_spectra[key, frames - onset + 3]
        penalties[onset] += 2
        penalties[onset:end] += 0.5
    return np.abs(excerpt.target_roots - np.sqrt(mix[:COUNT])) @ BAND_WEIGHTS + penalties


@given(st.integers(0, 2**32))
def test_children_keep_the_rules_and_remembered_errors_are_right(excerpt, seed):
    random, cache = np.random.default_rng(seed), ErrorCache.of(excerpt)
    genomes = np.pad(NOTES, ((0, 3), (0, 0)))[None]
    for _ in range(6):
        errors = frame_errors(genomes, excerpt, cache)
        genomes = offspring(
            genomes, errors, rules(candidates=NOTES), random.random((8, DRAWS_A_CHILD))
        )
    for genes, errors in zip(genomes, frame_errors(genomes, excerpt, cache), strict=True):
        notes = sounding(genes)
        assert sorted(in_order(notes).tolist()) == sorted(notes.tolist())
        assert ((notes[:, :3] >= 0) & (notes[:, :3] <= (len(KEYS) - 1, COUNT - 5, COUNT))).all()
        assert errors == pytest.approx(plain_errors(genes, excerpt), rel=1e-3, abs=1e-3)


def test_only_what_a_mutation_touches_is_computed_again(excerpt):
    cache, longer = ErrorCache.of(excerpt), NOTES.copy()
    frame_errors(NOTES[None].copy(), excerpt, cache)
    before, longer[1, 2] = cache.hashes.copy(), 35
    frame_errors(longer[None], excerpt, cache)
    computed = np.flatnonzero((cache.hashes != before).any(axis=1))
    assert computed.tolist() == list(range(30, 35 + fitness.RELEASE_FRAMES))


@pytest.mark.parametrize(
    ("kind", "first", "more"),
    [
        (breeding.PITCH_SHIFT, (6, 10, 40, 0), []),
        (breeding.OCTAVE_SHIFT, (17, 10, 40, 0), []),
        (breeding.ONSET_SHIFT, (5, 11, 40, 0), []),
        (breeding.DURATION, (5, 10, 45, 0), []),
        (breeding.DYNAMICS, (5, 10, 40, 1), []),
        (breeding.SPLIT, (5, 10, 24, 0), [(5, 24, 40, 0)]),
        (breeding.ADD_COPY, (5, 10, 40, 0), [(17, 10, 40, -4)]),
        (breeding.ADD_RANDOM, (5, 10, 40, 0), [(10, 0, 30, 0)]),
        (breeding.ADD_CANDIDATE, (5, 10, 40, 0), [(12, 50, 85, -7)]),
    ],
)
def test_a_mutation_by_hand(kind, first, more):
    genes = np.pad(NOTES[:1], ((0, 1), (0, 0)))
    mutate(genes, rules(kind, candidates=NOTES[2:]), np.array([0, 0, 0.4, 0]))
    assert list(map(tuple, sounding(genes))) == [first, *more]


def test_merging_and_deleting_by_hand():
    genes = np.array([(5, 0, 10, 0), (5, 40, 50, 0), (5, 20, 30, -1)], np.int32)
    mutate(genes, rules(breeding.MERGE), np.zeros(4))
    assert sounding(genes).tolist() == [[5, 0, 30, 0], [5, 40, 50, 0]]
    mutate(genes, rules(breeding.DELETE), np.zeros(4))
    assert sounding(genes).tolist() == [[5, 40, 50, 0]]


def test_a_child_takes_the_better_fragment_of_each_parent(excerpt):
    parents = np.stack([NOTES, NOTES])
    parents[0, 2, 0] = parents[1, 0, 0] = 20
    errors = frame_errors(parents, excerpt, ErrorCache.of(excerpt))
    draws = np.array([[0.0] * 5 + [0.9] * 5 + [0.5, 0.9] + [0.0] * 8])
    (child,) = offspring(parents, errors, rules(breeding.MERGE), draws)
    assert sorted(child.tolist()) == NOTES.tolist()


def test_the_search_mends_a_wrong_start(excerpt):
    wrong = np.array([(6, 12, 30, 3), (21, 10, 30, -3), (12, 50, 85, -6), (2, 70, 80, 0)], np.int32)
    best = search.champion(wrong, excerpt, rules(), 12, 300, np.random.default_rng(0))
    assert in_order(best).tolist() == NOTES.tolist()


def test_a_note_that_is_cut_at_a_frontier_is_made_whole(spectra):
    whole = np.array([(5, 40, 100, 0)], np.int32)
    wanted = synthesised(whole, spectra, 130)
    halves = np.array([(5, 40, 73, 0), (5, 76, 100, -9)], np.int32)
    found = search.Search(wanted, spectra, KEYS, guess(wanted, spectra)._replace(notes=halves), [0])
    found._evolve_frontier(75)
    assert found.genome[:, :3] == pytest.approx(whole[:, :3], abs=3)


def test_the_timbre_genes_find_a_harmonics_gain_and_shift(spectra):
    theirs, notes = TimbreGenes.plain(), NOTES[:1].copy()
    theirs.gains_db[1], theirs.shifts[3] = 9, 1
    mix, timbres = synthesised(notes, spectra, COUNT), [TimbreGenes.plain()] * len(KEYS)
    wanted, random = np.sqrt(theirs.applied(mix, 60)), np.random.default_rng(0)
    for _ in range(4):
        evolve_timbres(timbres, KEYS, notes, spectra, wanted, mix, 0.1, random)
    assert timbres[5].gains_db == pytest.approx(theirs.gains_db, abs=0.7)
    assert timbres[5].shifts.tolist() == theirs.shifts.tolist()
    assert np.abs(np.sqrt(mix) - wanted).sum() < 0.02 * wanted.sum()
