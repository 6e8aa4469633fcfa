"""The timbre genes: a gain and a shift for each of a key's harmonics (Fonseca 3.3.6).

Without them, the search mends a harmonic that the library has too weak by adding a note on it. He
has one set for all keys. A room and a microphone colour each key apart, so each has its own.
"""

import functools
from typing import NamedTuple

import librosa
import numpy as np

from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import check_stop
from mosaic.transcription.fitness import WEIGHTS, synthesised
from mosaic.transcription.genes import KEY
from mosaic.transcription.spectra import BANDS_HZ

HARMONICS = 20  # the last stands for all above it

_GENERATIONS = 16
_STEP_DB = 2.5
_SHIFT_CHANCE = 0.15
_PRICE_A_DB = 0.06  # against a loud note's size, so that a key that is seldom heard stays as it is
_PRICE_A_SHIFT = 2.0


class TimbreGenes(NamedTuple):
    """For each harmonic of one key."""

    gains_db: Floats
    shifts: Ints  # in bands

    @classmethod
    def plain(cls) -> "TimbreGenes":
        return cls(np.zeros(HARMONICS), np.zeros(HARMONICS, int))

    def applied(self, magnitudes: Floats, key: int) -> Floats:
        harmonics = _harmonic_of_bands(key)
        sources = np.arange(len(BANDS_HZ)) - self.shifts[harmonics]
        gains = float32(10 ** (self.gains_db / 20))[harmonics]
        return magnitudes.take(sources, axis=-1, mode="clip") * gains


def evolve_timbres(
    timbres: list[TimbreGenes],
    keys: range,
    genes: Ints,
    spectra: Floats,
    wanted: Floats,
    mix: Floats,
    unit: float,
    random: np.random.Generator,
) -> None:
    """Improve ``timbres`` in place, key by key, and keep ``mix`` the sound of the notes with them.

    ``spectra`` are without any timbre, and ``unit`` is the size of a loud note.
    """
    for row in np.unique(genes[:, KEY]):
        check_stop()
        own = synthesised(genes[genes[:, KEY] == row], spectra, len(mix))
        frames = np.flatnonzero(own.any(axis=1))
        own, key = own[frames], keys[row]
        others = np.maximum(mix[frames] - timbres[row].applied(own, key), 0)
        timbres[row] = _evolved(timbres[row], key, own, others, wanted[frames], unit, random)
        mix[frames] = others + timbres[row].applied(own, key)


def _evolved(
    best: TimbreGenes,
    key: int,
    own: Floats,
    others: Floats,
    wanted: Floats,
    unit: float,
    random: np.random.Generator,
) -> TimbreGenes:
    """Harmonics share no band, so each gene competes with its mutant alone, and all at once."""

    def errors(timbre: TimbreGenes) -> Floats:
        bands = np.abs(wanted - np.sqrt(others + timbre.applied(own, key))).sum(axis=0) * WEIGHTS
        prices = _PRICE_A_DB * np.abs(timbre.gains_db) + _PRICE_A_SHIFT * np.abs(timbre.shifts)
        return np.bincount(_harmonic_of_bands(key), bands, HARMONICS) + unit * prices

    least = errors(best)
    for _ in range(_GENERATIONS):
        shifts = random.choice((-1, 1), HARMONICS) * (random.random(HARMONICS) < _SHIFT_CHANCE)
        steps_db = random.normal(0, _STEP_DB, HARMONICS) * (shifts == 0)
        mutant = TimbreGenes(best.gains_db + steps_db, best.shifts + shifts)
        wins = (found := errors(mutant)) < least
        best = TimbreGenes._make(
            np.where(wins, new, old) for new, old in zip(mutant, best, strict=True)
        )
        least = np.minimum(found, least)
    return best


@functools.cache
def _harmonic_of_bands(key: int) -> Ints:
    """From 0 for the fundamental."""
    return np.clip(np.round(BANDS_HZ / librosa.midi_to_hz(key)).astype(int), 1, HARMONICS) - 1
