"""Joining pulses that were not sung together, so that no harmonic steps (Bonada 3.5.1).

Phases, amplitudes, powers and smoothing shares are all shaped (pulses, harmonics).
"""

import numpy as np

from mosaic.dsp.tracks import smoothed
from mosaic.rendering.train import PulseTrain
from mosaic.system.arrays import Bools, Floats

MARGIN_PULSES = 16  # covers the spreading, so that blocks leave no seam

# Gaussian widths, tuned on the benchmark recordings. Wider ones hide a join better, but take out
# more of the singer's own movement.
_PHASE_SPREAD_PULSES = 6.0
_AMPLITUDE_SPREAD_PULSES = 1.5
_ALIGNED_HARMONICS = 28  # also tuned; the phases of higher ones are too noisy to tell a delay
_TINY_POWER = 1e-30


def spread_phases(
    phases: Floats, power: Floats, smoothing_shares: Floats, train: PulseTrain
) -> tuple[Floats, Floats]:
    """The phases with each join's step shared among the pulses around it, and the slips.

    Within a run the steps are the singer's own noise, and only ``smoothing_shares`` of them go.
    A slip is the cycles by which a pulse runs ahead of the last; left in, it would bend the pitch.
    """
    steps = np.diff(phases, axis=0, prepend=phases[:1])
    steps[train.starts_note] = 0
    harmonic_numbers = np.arange(phases.shape[1], dtype=np.float32)
    slip_radians = _slip_radians(steps, power, harmonic_numbers)
    steps = _wrapped(steps - slip_radians[:, None] * harmonic_numbers)

    spread_shares = np.maximum(train.is_join[:, None], smoothing_shares)
    stepped = np.cumsum(steps * spread_shares, axis=0)
    ramped = smoothed(stepped, _PHASE_SPREAD_PULSES, note_parity(train))
    return phases + (ramped - stepped), slip_radians.astype(np.float64) / (2 * np.pi)


def phase_corrections(played: Floats, wanted: Floats, pulse_count: int) -> Floats:
    """What to add to the next pulses' phases, where the last pulse's were not those now wanted.

    A stream sees a join only when the pulses before it, which should share its step, are gone.
    """
    shared = slice(min(len(played), len(wanted)))
    errors = np.zeros_like(wanted)
    errors[shared] = _wrapped(played[shared] - wanted[shared])
    decay = np.exp(np.arange(1, pulse_count + 1, dtype=np.float32) / -_PHASE_SPREAD_PULSES)
    return decay[:, None] * errors


def smoothed_amplitudes(amplitudes: Floats, smoothing_shares: Floats, train: PulseTrain) -> Floats:
    """The amplitudes without those shares of their change from pulse to pulse."""
    steady = smoothed(amplitudes, _AMPLITUDE_SPREAD_PULSES, note_parity(train))
    return amplitudes + smoothing_shares * (steady - amplitudes)


def note_parity(train: PulseTrain) -> Bools:
    """A track that flips at each note, to keep ``smoothed`` within it."""
    return np.cumsum(train.starts_note) % 2 == 1


def _slip_radians(steps: Floats, power: Floats, harmonic_numbers: Floats) -> Floats:
    """The slope of each pulse's phase steps against harmonic number, which is a shift in time."""
    aligned = slice(_ALIGNED_HARMONICS)
    # Not weighted by the harmonic's number too, or the fundamental would waver at each join.
    weights = power[:, aligned]
    weighted_steps = np.sum(weights * _wrapped(steps[:, aligned]), axis=1)
    return weighted_steps / (weights @ harmonic_numbers[aligned] + _TINY_POWER)


def _wrapped(radians: Floats) -> Floats:
    return radians - np.rint(radians * (0.5 / np.pi)) * (2 * np.pi)
