"""An envelope as excitation plus resonances, EpR (Bonada 2.5.1), and moving those one by one.

Bonada gives no way to find the resonances. Here a source curve and five resonators in series are
fitted to the harmonics by Gauss-Newton steps, from several vowels as starts. Weak priors decide
what the harmonics of a high note leave open. Unlike LPC's, this fit is not drawn to a harmonic.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, Harmonics, as_sung, read_at
from mosaic.dsp.tracks import smoothed
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

_COUNT = 5
_TOP_HZ = 5000.0
_FITTED_HZ = float32(np.minimum(GRID_HZ, _TOP_HZ))[None]
_HARMONICS = 40
_LOWEST_SPACING_HZ = 100.0
_ERROR_DB = 1.5  # of a strong, low harmonic
_NOISE_DB = (-70.0, -40.0)  # under the strongest, where a harmonic counts for nothing, and in full

# A fit is the logarithms of the centres and of the widths, then the source's terms in dB.
_CENTRES, _WIDTHS, _SOURCE = slice(_COUNT), slice(_COUNT, 2 * _COUNT), slice(2 * _COUNT, None)
_USUAL = float32(np.r_[np.log([500, 1500, 2700, 3700, 4700, 80, 100, 150, 200, 250]), 0, 0, 6, 10])
_TERMS = len(_USUAL)
_SPREADS = float32(np.r_[0.5, 0.45, 0.22, 0.15, 0.15, [0.5] * _COUNT, 1000, 6, 6, 20])
_LONGEST_STEPS = float32(np.r_[[0.12] * _COUNT, [0.5] * _COUNT, [np.inf] * 4])
_STARTS_HZ = (
    (270, 2250, 3000), (330, 2750, 3300), (500, 1900, 2600), (750, 1850, 2600), (320, 850, 2400),
    (420, 1100, 2400), (530, 850, 2500), (750, 1150, 2600), (950, 1500, 2900), (490, 1350, 1750),
)  # fmt: skip
_STEPS = (6, 6)  # for every start, and then for the best

_STEADY_FRAMES = 1.0
_LEAST_RATIO = 1.08  # of neighbouring centres
_SETTLED_HZ = (3500, 7000)  # a move tilts all that lies above it, which higher formants make good


class Resonances(NamedTuple):
    """One row a frame. Source curve, resonators and residual add up to the envelope."""

    centres_hz: Floats
    widths_hz: Floats
    source_db: Floats
    residual_db: Floats


def find_resonances(envelope_db: Floats, pitch_hz: Floats) -> Resonances:
    """Of voiced frames, whose envelopes were measured at the harmonics of ``pitch_hz``."""
    spacing_hz = np.maximum(pitch_hz, _LOWEST_SPACING_HZ)
    fits = by_blocks(lambda span: _fitted(envelope_db[span], spacing_hz[span]), len(pitch_hz))
    order = np.argsort(fits[:, _CENTRES], axis=1)
    centres_hz, widths_hz = (
        np.exp(np.take_along_axis(fits[:, s], order, 1)) for s in (_CENTRES, _WIDTHS)
    )
    source_db = fits[:, _SOURCE] @ _source_terms(_FITTED_HZ)[0]
    residual_db = envelope_db - as_sung(source_db + _tract_db(centres_hz, widths_hz), spacing_hz)
    return Resonances(centres_hz, widths_hz, source_db, residual_db)


def with_resonances_moved(
    envelope_db: Floats, pitch_hz: Floats, semitones: Sequence[float]
) -> Floats:
    """The first formants moved where there is a pitch. The residual goes with them.

    Bonada keeps each one's height. Here the heights follow from the centres, as in a real tract.
    """
    voiced = pitch_hz > 0
    if not any(semitones) or not voiced.any():
        return envelope_db
    old_hz, widths_hz, source_db, residual_db = find_resonances(
        envelope_db[voiced], pitch_hz[voiced]
    )
    new_hz = float32(_in_order(old_hz, np.append(semitones, np.zeros(_COUNT - len(semitones)))))
    tract_db = _tract_db(new_hz, widths_hz)
    risen_db = tract_db[:, -1:] - _tract_db(old_hz, widths_hz)[:, -1:]
    tract_db -= risen_db * np.interp(GRID_HZ, _SETTLED_HZ, (0, 1))

    end_hz = 1.25 * np.maximum(old_hz, new_hz)[:, -1:] * (1, 100)
    anchors = zip(*(np.hstack([0 * hz[:, :1], hz, end_hz]) for hz in (new_hz, old_hz)), strict=True)
    residual_db = read_at(residual_db, np.array([np.interp(GRID_HZ, *each) for each in anchors]))
    change_db = np.zeros_like(envelope_db)
    change_db[voiced] = source_db + tract_db + residual_db - envelope_db[voiced]
    return envelope_db + smoothed(change_db, _STEADY_FRAMES, voiced)


def _tract_db(centres_hz: Floats, widths_hz: Floats) -> Floats:
    return _gains_db(float32(np.log(np.hstack([centres_hz, widths_hz]))), _FITTED_HZ[0])


def _in_order(centres_hz: Floats, semitones: Floats) -> Floats:
    """The moved centres. One that would pass a neighbour pushes it along."""
    spacing = np.log(_LEAST_RATIO) * np.arange(_COUNT)
    wanted = np.log(centres_hz) + semitones * np.log(2) / 12 - spacing
    raised = np.maximum.accumulate(wanted, axis=1)
    lowered = np.minimum.accumulate(wanted[:, ::-1], axis=1)[:, ::-1]
    return np.exp((raised + lowered) / 2 + spacing)


def _fitted(envelope_db: Floats, spacing_hz: Floats) -> Floats:
    harmonics = Harmonics(spacing_hz, min(_HARMONICS, int(_TOP_HZ / spacing_hz.min())) + 2)
    hz, found_db = harmonics.hz[:, 1:], harmonics.read(envelope_db)[:, 1:]
    trust = np.interp(found_db - found_db.max(axis=1, keepdims=True), _NOISE_DB, (0, 1))
    trust *= np.interp(hz, (_TOP_HZ / 2, _TOP_HZ), (1, 0))
    data = hz, found_db, float32(trust / _ERROR_DB)

    starts = np.tile(_USUAL, (len(_STARTS_HZ), 1))
    starts[:, :3] = np.log(_STARTS_HZ)
    return _best_fits(starts, *map(float32, (*data, _source_terms(hz))))


@kernel
def _best_fits(
    starts: Floats, hz: Floats, found_db: Floats, weights: Floats, terms: Floats
) -> Floats:
    fits, fit = np.zeros((len(hz), _TERMS), np.float32), np.zeros(_TERMS, np.float32)
    for frame in range(len(hz)):
        least, own_hz, own_db, own_weights = np.inf, hz[frame], found_db[frame], weights[frame]
        for start in range(len(starts)):
            for term in range(_TERMS):
                fit[term] = starts[start, term]
            cost = _improve(fit, _STEPS[0], own_hz, own_db, own_weights, terms[frame])
            if cost < least:
                least = cost
                for term in range(_TERMS):
                    fits[frame, term] = fit[term]
        _improve(fits[frame], _STEPS[1], own_hz, own_db, own_weights, terms[frame])
    return fits


@kernel
def _improve(
    fit: Floats, steps: int, hz: Floats, found_db: Floats, weights: Floats, terms: Floats
) -> float:
    """Better ``fit`` in place. Returns what it cost before its last step."""
    # The rows are the slopes by each term, and last the errors.
    table, system = np.zeros((_TERMS + 1, len(hz)), np.float32), np.zeros((_TERMS + 1, _TERMS + 1))
    cost = 0.0
    for step in range(steps):
        _resonators(fit, hz, table)
        for n in range(len(hz)):
            error = found_db[n] - table[_TERMS, n]
            for term in range(len(terms)):
                error -= fit[2 * _COUNT + term] * terms[term, n]
                table[2 * _COUNT + term, n] = terms[term, n]
            for term in range(_TERMS):
                table[term, n] *= weights[n] * _SPREADS[term]
            table[_TERMS, n] = weights[n] * error
        for one in range(_TERMS + 1):
            for other in range(one, _TERMS + 1):
                total = np.float32(0)
                for n in range(len(hz)):
                    total += table[one, n] * table[other, n]
                system[one, other] = total
        cost = system[_TERMS, _TERMS]
        for term in range(_TERMS):
            stray = (_USUAL[term] - fit[term]) / _SPREADS[term]
            # Damping keeps a narrow resonance from leaping over a harmonic.
            system[term, term] += 1 + (20 / (1 + step) ** 2 if term < 2 * _COUNT else 0)
            system[term, _TERMS] += stray
            cost += stray**2
        _solve(system)
        for term in range(_TERMS):
            most = _LONGEST_STEPS[term]
            fit[term] += min(max(system[term, _TERMS] * _SPREADS[term], -most), most)
    return cost


@kernel
def _solve(system: Floats) -> None:
    """The upper triangle of a positive definite system; its last column becomes the solution."""
    for pivot in range(_TERMS):
        for row in range(pivot + 1, _TERMS):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, _TERMS + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(_TERMS - 1, -1, -1):
        for column in range(row + 1, _TERMS):
            system[row, _TERMS] -= system[row, column] * system[column, _TERMS]
        system[row, _TERMS] /= system[row, row]


@kernel
def _resonators(fit: Floats, hz: Floats, table: Floats) -> None:
    """Fill the first rows with the slopes by each centre and width, and the last with their dB."""
    for n in range(len(hz)):
        table[-1, n] = 1
    for number in range(_COUNT):
        centre = np.exp(fit[number])
        damped = np.exp(2 * fit[_COUNT + number]) / 4
        at_0, db = centre**2 + damped, 20 / np.log(10)
        for n in range(len(hz)):
            below, above = centre - hz[n], centre + hz[n]
            near = 1 / (below**2 + damped)
            far = 1 / (above**2 + damped)
            table[number, n] = db * centre * (2 * centre / at_0 - below * near - above * far)
            table[_COUNT + number, n] = db * damped * (2 / at_0 - near - far)
            table[-1, n] *= at_0**2 * near * far
    for n in range(len(hz)):
        table[-1, n] = 10 * np.log10(table[-1, n])


@kernel
def _gains_db(fits: Floats, hz: Floats) -> Floats:
    gains_db = np.zeros((len(fits), len(hz)), np.float32)
    table = np.zeros((_TERMS + 1, len(hz)), np.float32)
    for frame in range(len(fits)):
        _resonators(fits[frame], hz, table)
        for n in range(len(hz)):
            gains_db[frame, n] = table[-1, n]
    return gains_db


def _source_terms(hz: Floats) -> Floats:
    """A gain, Bonada's exponential, the fall from his source resonance, and the higher formants."""
    octaves = np.log2(1 + (hz / 150) ** 2) / 2
    return np.stack([np.ones_like(hz), np.exp(hz / -1000), -octaves, (hz / 4000) ** 2], axis=1)
