"""The genetic search: a population for each fragment, and then their frontiers (Fonseca 3.4.2)."""

from collections.abc import Callable

import numpy as np

from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.threads import blocks, check_stop
from mosaic.transcription import breeding
from mosaic.transcription.breeding import DRAWS_A_CHILD, Rules, offspring
from mosaic.transcription.fitness import (
    RELEASE_FRAMES,
    WEIGHTS,
    Memo,
    Scene,
    frame_errors,
    synthesised,
)
from mosaic.transcription.genes import END, ONSET, SHORTEST_FRAMES, in_order, sounding
from mosaic.transcription.guess import Guess
from mosaic.transcription.spectra import FRAME_RATE, LEAD_FRAMES
from mosaic.transcription.timbre import TimbreGenes, evolve_timbres

ROUNDS = 3

_FRAGMENT_FRAMES = round(1.5 * FRAME_RATE)  # his best
_FRONTIER_FRAMES = round(0.25 * FRAME_RATE)
_GROWTH_FRAMES = FRAME_RATE // 2  # by which a note may outlast its fragment, each round
_POPULATION, _CHILDREN, _GENERATIONS = 12, 24, 70
_FRONTIER_GENERATIONS = 12
_SPARE_ROWS = 12
_ALL_MUTATIONS = np.array(
    [
        *(breeding.PITCH, breeding.OCTAVE, breeding.SPLIT, breeding.MERGE),
        *(breeding.COPY, breeding.RANDOM),
        *(breeding.MOVE, breeding.DELETE) * 2,
        *(breeding.LENGTH, breeding.DYNAMICS, breeding.HINT) * 3,
    ]
)
_FRONTIER_MUTATIONS = np.array([breeding.LENGTH, breeding.MERGE])

# More notes always fit better, so each has a price, against the size of the loud notes. It falls
# by e for each half of a sure rise that the guess saw there.
_PRICE = 5.0
_EVIDENCE = 2.0
_RISES = (-0.5, 2.5)
_RENT = 0.2  # a frame, or notes would be held on to stand in for the room


class Search:
    """``genes`` is the best list of notes so far."""

    def __init__(
        self, wanted: Floats, spectra: Floats, keys: range, start: Guess, seed: list[int]
    ) -> None:
        self.genes, self._start, self._keys = start.notes, start, keys
        self._random = np.random.default_rng(seed)
        self._plain, self._timbres = (
            spectra * start.colours[:, None],
            [TimbreGenes.plain()] * len(keys),
        )
        prices = _PRICE * start.loud * np.exp(_EVIDENCE * (1 - start.rises.clip(*_RISES)))
        self._scene = Scene(
            np.sqrt(wanted), start.noise, self._plain.copy(), float32(prices), _RENT * start.loud
        )
        self._mix = self._sound()

    def errors(self) -> Floats:
        """For each frame, and without the notes' prices: the error, and what silence's would be."""
        wanted = self._scene.wanted
        return np.stack([np.abs(wanted - np.sqrt(self._mix)), wanted]) @ WEIGHTS

    def run(self, on_round: Callable[[], None]) -> None:
        count = len(self._mix)
        for number in range(ROUNDS):
            self._evolve_timbres()
            # The cuts fall elsewhere each round, as with his dynamic fragments.
            first = -number * _FRAGMENT_FRAMES // ROUNDS
            fragments = blocks(count, _FRAGMENT_FRAMES, start=first)
            for fragment in fragments:
                onsets = self.genes[:, ONSET]
                self._evolve((onsets >= fragment.start) & (onsets < fragment.stop), fragment)
            for fragment in fragments[1:]:
                self._climb(fragment.start)
            self.genes = in_order(self.genes)
            self._mix = self._sound()
            on_round()

    def _sound(self) -> Floats:
        return self._scene.backdrop + synthesised(
            self.genes, self._scene.spectra, len(self._scene.wanted)
        )

    def _evolve_timbres(self) -> None:
        evolve_timbres(
            self._timbres, self._keys, self.genes, self._plain, self._scene.wanted, self._mix,
            float(self._start.loud.mean()), self._random,
        )  # fmt: skip
        for row, (timbre, key) in enumerate(zip(self._timbres, self._keys, strict=True)):
            self._scene.spectra[row] = timbre.applied(self._plain[row], key)

    def _climb(self, frontier: int) -> None:
        """A hill climb on the notes that start or end near a cut, which were bred apart."""
        is_near = np.abs(self.genes[:, [ONSET, END]] - frontier).min(axis=1) <= _FRONTIER_FRAMES
        if is_near.any():
            onsets = self.genes[is_near, ONSET]
            span = slice(int(onsets.min()), int(onsets.max()) + 1)
            self._evolve(is_near, span, _FRONTIER_MUTATIONS, 1, _FRONTIER_GENERATIONS)

    def _evolve(
        self,
        is_own: Bools,
        onsets: slice,
        mutations: Ints = _ALL_MUTATIONS,
        population: int = _POPULATION,
        generations: int = _GENERATIONS,
    ) -> None:
        """Improve some notes, which start within ``onsets``, while all the others sound on."""
        check_stop()
        whole, own, hints = self._scene, self.genes[is_own], self._start.hints
        hints = hints[(hints[:, ONSET] >= onsets.start) & (hints[:, ONSET] < onsets.stop)]
        first = max(0, onsets.start - 2 * LEAD_FRAMES)
        last_end = max(onsets.stop, own[:, END].max(initial=0)) + _GROWTH_FRAMES
        frames = slice(first, min(last_end + RELEASE_FRAMES, len(self._mix)))
        count, origin = frames.stop - first, np.array([0, first, first, 0], np.int32)

        others = np.maximum(self._mix[frames] - synthesised(own - origin, whole.spectra, count), 0)
        prices, rents = float32(whole.prices[:, frames]), whole.rents[frames]
        scene = Scene(whole.wanted[frames], others, whole.spectra, prices, rents)
        rules = Rules(
            mutations,
            hints - origin,
            key_count=len(self._keys),
            first_onset=max(0, onsets.start - LEAD_FRAMES) - first,
            last_onset=min(onsets.stop + LEAD_FRAMES - first, count - 1),
            last_end=min(int(last_end) - first, count + SHORTEST_FRAMES),
        )
        best = champion(own - origin, scene, rules, population, generations, self._random)
        self._mix[frames] = others + synthesised(best, whole.spectra, count)
        self.genes = np.concatenate([self.genes[~is_own], best + origin])


def champion(
    genes: Ints,
    scene: Scene,
    rules: Rules,
    population: int,
    generations: int,
    random: np.random.Generator,
) -> Ints:
    """The best notes that are bred from ``genes``. Parents compete with their children."""
    memo, genomes = Memo.of(scene), np.pad(genes, ((0, _SPARE_ROWS), (0, 0)))[None]
    errors = frame_errors(genomes, scene, memo)
    for draws in random.random((generations, _CHILDREN, DRAWS_A_CHILD)):
        children = offspring(genomes, errors, rules, draws)
        genomes = np.concatenate([genomes, children])
        errors = np.concatenate([errors, frame_errors(children, scene, memo)])
        # Of equals, one is enough.
        fittest = np.unique(errors.sum(axis=1), return_index=True)[1][:population]
        genomes, errors = genomes[fittest], errors[fittest]
    return sounding(genomes[0])
