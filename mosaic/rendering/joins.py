"""Joining pulses that were not sung together, so that no harmonic steps (Bonada 3.5.1)."""

import numpy as np

from mosaic.dsp.tracks import smoothed
from mosaic.rendering.train import Train
from mosaic.system.arrays import Bools, Floats

MARGIN_PULSES = 16  # covers the spreading, so that blocks leave no seam

_SPREAD_PULSES = 6.0
_SIZE_PULSES = 1.5
_ALIGNED_HARMONICS = 28


def spread_phases(
    radians: Floats, power: Floats, calm: Floats, train: Train
) -> tuple[Floats, Floats]:
    """The phases with each join's step shared among the pulses around it, and the slips.

    Within a run the steps are the singer's own noise, and only the share ``calm`` of them goes.
    A slip is the cycles by which a pulse runs ahead of the last; left in, it would bend the pitch.
    """
    steps = np.diff(radians, axis=0, prepend=radians[:1])
    steps[train.starts_note] = 0
    numbers = np.arange(radians.shape[1], dtype=np.float32)
    low = slice(_ALIGNED_HARMONICS)
    # Not weighted by the harmonic's number too, or the fundamental would waver at each join.
    weights = power[:, low]
    slips = np.sum(weights * _wrapped(steps[:, low]), axis=1) / (weights @ numbers[low] + 1e-30)

    steps = _wrapped(steps - slips[:, None] * numbers)
    stairs = np.cumsum(steps * np.maximum(train.joined[:, None], calm), axis=0)
    ramps = smoothed(stairs, _SPREAD_PULSES, notes(train))
    return radians + (ramps - stairs), slips.astype(np.float64) / (2 * np.pi)


def catching_up(played: Floats, wanted: Floats, count: int) -> Floats:
    """What to add to the next ``count`` pulses' phases, where the last was not played as wanted.

    A stream sees a join only when the pulses before it, which should share its step, are gone.
    """
    missed, shared = np.zeros_like(wanted), min(len(played), len(wanted))
    missed[:shared] = _wrapped(played[:shared] - wanted[:shared])
    return np.exp(np.arange(1, count + 1, dtype=np.float32) / -_SPREAD_PULSES)[:, None] * missed


def steadied_sizes(sizes: Floats, calm: Floats, train: Train) -> Floats:
    """The sizes without the share ``calm`` of their change from pulse to pulse."""
    return sizes + calm * (smoothed(sizes, _SIZE_PULSES, notes(train)) - sizes)


def notes(train: Train) -> Bools:
    """A track that flips at each note, to keep ``smoothed`` within it."""
    return np.cumsum(train.starts_note) % 2 == 1


def _wrapped(radians: Floats) -> Floats:
    return radians - np.rint(radians * (0.5 / np.pi)) * (2 * np.pi)
