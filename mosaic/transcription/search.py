"""The genetic search: a population for each fragment, and then their frontiers (Fonseca 3.4.2)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.threads import blocks, check_stop
from mosaic.transcription import breeding
from mosaic.transcription.breeding import DRAWS_A_CHILD, SearchSpace, offspring
from mosaic.transcription.fitness import (
    BAND_WEIGHTS,
    RELEASE_FRAMES,
    ErrorCache,
    Excerpt,
    frame_errors,
    synthesised,
)
from mosaic.transcription.genes import (
    END,
    ONSET,
    SHORTEST_FRAMES,
    delayed,
    in_order,
    sounding,
    starts_within,
)
from mosaic.transcription.guess import Guess
from mosaic.transcription.spectra import FRAME_RATE, LEAD_FRAMES
from mosaic.transcription.timbre import TimbreGenes, evolve_timbres


class _Phase(NamedTuple):
    mutations: Ints
    population_size: int
    generations: int


# The numbers of rounds, individuals and generations trade time against fit. They, the odds of the
# mutations and the penalties were tuned on six MAPS piano pieces.
ROUNDS = 3
_CHILDREN = 24  # in each generation
_FRAGMENT_PHASE = _Phase(
    mutations=np.array(
        [
            *(breeding.PITCH_SHIFT, breeding.OCTAVE_SHIFT, breeding.SPLIT, breeding.MERGE),
            *(breeding.ADD_COPY, breeding.ADD_RANDOM),
            *(breeding.ONSET_SHIFT, breeding.DELETE) * 2,
            *(breeding.DURATION, breeding.DYNAMICS, breeding.ADD_CANDIDATE) * 3,
        ]
    ),
    population_size=12,
    generations=70,
)
_FRONTIER_PHASE = _Phase(  # a population of one is a hill climb
    mutations=np.array([breeding.DURATION, breeding.MERGE]), population_size=1, generations=12
)

_FRAGMENT_FRAMES = round(1.5 * FRAME_RATE)  # the best in Fonseca's table 3.7
_FRONTIER_REACH_FRAMES = round(0.25 * FRAME_RATE)  # as Fonseca's
_GROWTH_FRAMES = FRAME_RATE // 2  # by which a note may outlast its fragment, each round
_SPARE_ROWS = 12  # of a genome, for the notes that mutations add

# More notes always fit better, so each note adds a fixed penalty, and another for each frame that
# it lasts. Both are in units of the loud notes' size.
_NOTE_PENALTY = 5.0  # where the guess's onset strength is 1
_FRAME_PENALTY = 0.2  # without it, notes would be held on to stand in for the room
# The fixed penalty falls by a factor of e for each half unit of onset strength, within limits.
_PENALTY_SLOPE = 2.0
_LEAST_ONSET_STRENGTH = -0.5
_MOST_ONSET_STRENGTH = 2.5


class Search:
    """Improves a guess. ``genome`` is the best list of notes so far.

    ``target`` and ``key_spectra`` are magnitudes, as for ``guess``.
    """

    def __init__(
        self, target: Floats, key_spectra: Floats, keys: range, guess: Guess, seed: list[int]
    ) -> None:
        self.genome = guess.notes
        self._guess = guess
        self._keys = keys
        self._random = np.random.default_rng(seed)
        self._plain_spectra = key_spectra * guess.timbre_gains[:, None]  # before any timbre genes
        self._timbres = [TimbreGenes.plain()] * len(keys)
        self._whole = Excerpt(
            target_roots=np.sqrt(target),
            background=guess.noise,
            key_spectra=self._plain_spectra.copy(),
            note_penalties=_note_penalties(guess),
            frame_penalties=_FRAME_PENALTY * guess.loud_sizes,
        )
        self._mix = self._synthesised_mix()

    def errors(self) -> Floats:
        """Shaped (2, frames): the spectral error with no penalties, and what silence's would be."""
        target_roots = self._whole.target_roots
        return np.stack([np.abs(target_roots - np.sqrt(self._mix)), target_roots]) @ BAND_WEIGHTS

    def run(self, on_round: Callable[[], None]) -> None:
        for number in range(ROUNDS):
            self._evolve_timbres()
            # The frontiers fall elsewhere each round, as with Fonseca's dynamic fragments.
            first_frame = -number * _FRAGMENT_FRAMES // ROUNDS
            fragments = blocks(len(self._mix), _FRAGMENT_FRAMES, start=first_frame)
            for fragment in fragments:
                self._evolve(starts_within(self.genome, fragment), fragment, _FRAGMENT_PHASE)
            for fragment in fragments[1:]:
                self._evolve_frontier(fragment.start)
            self.genome = in_order(self.genome)
            self._mix = self._synthesised_mix()
            on_round()

    def _synthesised_mix(self) -> Floats:
        whole = self._whole
        return whole.background + synthesised(self.genome, whole.key_spectra, len(whole.background))

    def _evolve_timbres(self) -> None:
        evolve_timbres(
            self._timbres,
            self._keys,
            self.genome,
            self._plain_spectra,
            self._whole.target_roots,
            self._mix,
            float(self._guess.loud_sizes.mean()),
            self._random,
        )
        for row, (timbre, key) in enumerate(zip(self._timbres, self._keys, strict=True)):
            self._whole.key_spectra[row] = timbre.applied(self._plain_spectra[row], key)

    def _evolve_frontier(self, frontier: int) -> None:
        """Improve the notes that start or end near it, which evolved in separate populations."""
        distances = np.abs(self.genome[:, [ONSET, END]] - frontier).min(axis=1)
        is_near = distances <= _FRONTIER_REACH_FRAMES
        if is_near.any():
            onsets = self.genome[is_near, ONSET]
            self._evolve(is_near, slice(int(onsets.min()), int(onsets.max()) + 1), _FRONTIER_PHASE)

    def _evolve(self, is_evolving: Bools, onsets: slice, phase: _Phase) -> None:
        """Improve some notes, which start within ``onsets``, while all the others sound on."""
        check_stop()
        notes = self.genome[is_evolving]
        # An onset may move LEAD_FRAMES earlier, and is heard as many before that.
        first = max(0, onsets.start - 2 * LEAD_FRAMES)
        last_end = max(onsets.stop, notes[:, END].max(initial=0)) + _GROWTH_FRAMES
        frames = slice(first, min(last_end + RELEASE_FRAMES, len(self._mix)))
        frame_count = frames.stop - first

        notes = delayed(notes, -first)
        candidates = self._guess.candidates[starts_within(self._guess.candidates, onsets)]
        excerpt = self._excerpt(frames, notes)
        space = SearchSpace(
            phase.mutations,
            delayed(candidates, -first),
            key_count=len(self._keys),
            first_onset=max(0, onsets.start - LEAD_FRAMES) - first,
            last_onset=min(onsets.stop + LEAD_FRAMES - first, frame_count - 1),
            last_end=min(int(last_end) - first, frame_count + SHORTEST_FRAMES),
        )
        best = champion(
            notes, excerpt, space, phase.population_size, phase.generations, self._random
        )
        self._mix[frames] = excerpt.background + synthesised(best, excerpt.key_spectra, frame_count)
        self.genome = np.concatenate([self.genome[~is_evolving], delayed(best, first)])

    def _excerpt(self, frames: slice, notes: Ints) -> Excerpt:
        """Its background is the mix without ``notes``, whose times count from its start."""
        whole = self._whole
        notes_mix = synthesised(notes, whole.key_spectra, frames.stop - frames.start)
        return Excerpt(
            target_roots=whole.target_roots[frames],
            background=np.maximum(self._mix[frames] - notes_mix, 0),
            key_spectra=whole.key_spectra,
            note_penalties=float32(whole.note_penalties[:, frames]),
            frame_penalties=whole.frame_penalties[frames],
        )


def champion(
    genome: Ints,
    excerpt: Excerpt,
    space: SearchSpace,
    population_size: int,
    generations: int,
    random: np.random.Generator,
) -> Ints:
    """The fittest genome that evolves from this one. Parents compete with their children."""
    cache = ErrorCache.of(excerpt)
    population = np.pad(genome, ((0, _SPARE_ROWS), (0, 0)))[None]
    errors = frame_errors(population, excerpt, cache)
    for draws in random.random((generations, _CHILDREN, DRAWS_A_CHILD)):
        children = offspring(population, errors, space, draws)
        population = np.concatenate([population, children])
        errors = np.concatenate([errors, frame_errors(children, excerpt, cache)])
        # Of individuals with equal fitness one survives, so that clones cannot take over.
        _, ranking = np.unique(errors.sum(axis=1), return_index=True)
        survivors = ranking[:population_size]
        population = population[survivors]
        errors = errors[survivors]
    return sounding(population[0])


def _note_penalties(guess: Guess) -> Floats:
    strengths = guess.onset_strengths.clip(_LEAST_ONSET_STRENGTH, _MOST_ONSET_STRENGTH)
    return float32(_NOTE_PENALTY * guess.loud_sizes * np.exp(_PENALTY_SLOPE * (1 - strengths)))
