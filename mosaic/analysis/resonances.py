"""An envelope as excitation plus resonances, EpR (Bonada 2.5.1), and moving those one by one.

Bonada gives no way to find the resonances. Here a source curve and five resonators in series are
fitted to the harmonics by Gauss-Newton steps, from several vowels as starts. Weak priors decide
what the harmonics of a high note leave open. Unlike LPC's, this fit is not drawn to a harmonic.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, Harmonics, as_sung, read_at
from mosaic.analysis.tracks import smoothed
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, by_blocks, in_parallel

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
_SPREADS = float32(np.r_[0.5, 0.45, 0.22, 0.15, 0.15, [0.5] * _COUNT, 1000, 6, 6, 20])
_LONGEST_STEPS = float32(np.r_[[0.12] * _COUNT, [0.5] * _COUNT, [np.inf] * 4])
_STARTS_HZ = (
    (270, 2250, 3000), (330, 2750, 3300), (500, 1900, 2600), (750, 1850, 2600), (320, 850, 2400),
    (420, 1100, 2400), (530, 850, 2500), (750, 1150, 2600), (950, 1500, 2900), (490, 1350, 1750),
)  # fmt: skip
_STEPS = (6, 6)  # for every start, and then for the best

_FITTED_FRAMES = 64  # at once, from every start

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
    spans = blocks(len(pitch_hz), _FITTED_FRAMES)
    fits = np.vstack([*in_parallel(lambda s: _fitted(envelope_db[s], spacing_hz[s]), spans)])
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
    new_hz = float32(_in_order(old_hz, np.pad(semitones, (0, _COUNT - len(semitones)))))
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
    fits = np.log(np.hstack([centres_hz, widths_hz]))
    return by_blocks(lambda span: _resonators(fits[span], _FITTED_HZ)[0], len(fits))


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
    each_start = (np.tile(track, (len(starts), 1)) for track in data)
    fits, costs = _improved(starts.repeat(len(hz), 0), _STEPS[0], *each_start)
    best = costs.reshape(len(starts), -1).argmin(axis=0) * len(hz) + np.arange(len(hz))
    return _improved(fits[best], _STEPS[1], *data)[0]


def _improved(
    fits: Floats, steps: int, hz: Floats, found_db: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Better fits, and what each cost before its last step."""
    terms = _source_terms(hz)
    for step in range(steps):
        tract_db, slopes = _resonators(fits, hz)
        errors = weights * (found_db - tract_db - (fits[:, None, _SOURCE] @ terms)[:, 0])
        strays = (_USUAL - fits) / _SPREADS
        jacobian = np.concatenate([slopes, terms], axis=1) * weights[:, None] * _SPREADS[:, None]
        # Damping keeps a narrow resonance from leaping over a harmonic.
        damping = np.where(np.isfinite(_LONGEST_STEPS), 1 + 20 / (1 + step) ** 2, 1)
        normal = jacobian @ jacobian.transpose(0, 2, 1) + np.diag(damping)
        change = np.linalg.solve(normal, jacobian @ errors[..., None] + strays[..., None])[..., 0]
        fits = float32(fits + np.clip(change * _SPREADS, -_LONGEST_STEPS, _LONGEST_STEPS))
    return fits, np.sum(errors**2, axis=1) + np.sum(strays**2, axis=1)


def _resonators(fits: Floats, hz: Floats) -> tuple[Floats, Floats]:
    """Their joint gain in dB, (frames, hz); and its slopes by each centre and width."""
    centre, damped = np.exp(fits[:, _CENTRES, None]), np.exp(2 * fits[:, _WIDTHS, None]) / 4
    below, above = centre - hz[:, None], centre + hz[:, None]
    at_0, near, far = centre**2 + damped, below**2 + damped, above**2 + damped
    by_centre = 2 * centre * (2 * centre / at_0 - below / near - above / far)
    by_width = 2 * damped * (2 / at_0 - 1 / near - 1 / far)
    gain_db = 10 * np.log10(at_0**2 / (near * far)).sum(axis=1)
    return gain_db, np.concatenate([by_centre, by_width], axis=1) * np.float32(10 / np.log(10))


def _source_terms(hz: Floats) -> Floats:
    """A gain, Bonada's exponential, the fall from his source resonance, and the higher formants."""
    octaves = np.log2(1 + (hz / 150) ** 2) / 2
    return np.stack([np.ones_like(hz), np.exp(hz / -1000), -octaves, (hz / 4000) ** 2], axis=1)
