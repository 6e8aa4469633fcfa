"""The timbre genes: a gain and a shift for each of a key's harmonics (Fonseca 3.3.6).

Without them, the search mends a harmonic that the library has too weak by adding a note on it.
Fonseca has one set for all keys. A room and a microphone colour each key differently, so here each
has its own.
"""

import functools
from typing import NamedTuple

import librosa
import numpy as np

from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import check_stop
from mosaic.transcription.fitness import BAND_WEIGHTS, synthesised
from mosaic.transcription.genes import KEY
from mosaic.transcription.spectra import BANDS_HZ

_HARMONICS = 20  # as Fonseca's; the last stands for all above it

# Tuned on six MAPS piano pieces. Freer genes fit another piano better, but also hide wrong notes.
_GENERATIONS = 16
_GAIN_STEP_DB = 2.5  # the standard deviation of a mutation
_SHIFT_CHANCE = 0.15  # that a mutation changes the shift, and not the gain
# In units of a loud note's size, so that a key that is seldom heard stays as it is.
_PENALTY_A_DB = 0.06
_PENALTY_A_BAND = 2.0


class TimbreGenes(NamedTuple):
    """For each harmonic of one key."""

    gains_db: Floats
    shifts: Ints  # in bands

    @classmethod
    def plain(cls) -> "TimbreGenes":
        return cls(np.zeros(_HARMONICS), np.zeros(_HARMONICS, int))

    def applied(self, magnitudes: Floats, key: int) -> Floats:
        """``magnitudes`` of that key, whose last axis is the bands, with this timbre."""
        harmonics = _harmonic_of_bands(key)
        source_bands = np.arange(len(BANDS_HZ)) - self.shifts[harmonics]
        gains = float32(10 ** (self.gains_db / 20))[harmonics]
        return magnitudes.take(source_bands, axis=-1, mode="clip") * gains


def evolve_timbres(
    timbres: list[TimbreGenes],
    keys: range,
    genome: Ints,
    plain_spectra: Floats,
    target_roots: Floats,
    mix: Floats,
    loud_size: float,
    random: np.random.Generator,
) -> None:
    """Improve ``timbres`` in place, key by key, and keep ``mix`` the sound of the notes with them.

    ``plain_spectra`` are the keys' spectra without any timbre genes.
    """
    for row in np.unique(genome[:, KEY]):
        check_stop()
        key = keys[row]
        plain = synthesised(genome[genome[:, KEY] == row], plain_spectra, len(mix))
        frames = np.flatnonzero(plain.any(axis=1))
        plain = plain[frames]
        background = np.maximum(mix[frames] - timbres[row].applied(plain, key), 0)
        timbres[row] = _evolved(
            timbres[row], key, plain, background, target_roots[frames], loud_size, random
        )
        mix[frames] = background + timbres[row].applied(plain, key)


def _evolved(
    best: TimbreGenes,
    key: int,
    plain: Floats,
    background: Floats,
    target_roots: Floats,
    loud_size: float,
    random: np.random.Generator,
) -> TimbreGenes:
    """Harmonics share no band, so each gene competes with its mutant alone, and all at once."""

    def harmonic_errors(timbre: TimbreGenes) -> Floats:
        roots = np.sqrt(background + timbre.applied(plain, key))
        band_errors = np.abs(target_roots - roots).sum(axis=0) * BAND_WEIGHTS
        errors = np.bincount(_harmonic_of_bands(key), band_errors, _HARMONICS)
        gain_penalties = _PENALTY_A_DB * np.abs(timbre.gains_db)
        shift_penalties = _PENALTY_A_BAND * np.abs(timbre.shifts)
        return errors + loud_size * (gain_penalties + shift_penalties)

    best_errors = harmonic_errors(best)
    for _ in range(_GENERATIONS):
        mutant = _mutated(best, random)
        mutant_errors = harmonic_errors(mutant)
        is_fitter = mutant_errors < best_errors
        best = TimbreGenes(
            np.where(is_fitter, mutant.gains_db, best.gains_db),
            np.where(is_fitter, mutant.shifts, best.shifts),
        )
        best_errors = np.minimum(mutant_errors, best_errors)
    return best


def _mutated(timbre: TimbreGenes, random: np.random.Generator) -> TimbreGenes:
    directions = random.choice((-1, 1), _HARMONICS)
    is_shifted = random.random(_HARMONICS) < _SHIFT_CHANCE
    steps_db = random.normal(0, _GAIN_STEP_DB, _HARMONICS)
    return TimbreGenes(
        np.where(is_shifted, timbre.gains_db, timbre.gains_db + steps_db),
        np.where(is_shifted, timbre.shifts + directions, timbre.shifts),
    )


@functools.cache
def _harmonic_of_bands(key: int) -> Ints:
    """The nearest harmonic to each band, from 0 for the fundamental."""
    numbers = np.round(BANDS_HZ / librosa.midi_to_hz(key)).astype(int)
    return np.clip(numbers, 1, _HARMONICS) - 1
