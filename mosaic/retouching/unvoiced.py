"""What has no pitch, for the engines that play pulses.

Where time runs on, a grain is the guide's own, so a plosive stays whole. Where it would repeat and
ring, or skip, only its smoothed spectrum is kept and its phases are random (Macon 3.3).
"""

import numpy as np

from mosaic.analysis.cleaning import RUMBLE_HZ
from mosaic.analysis.filtering import bin_gains
from mosaic.analysis.level import apply_gains
from mosaic.analysis.pulses import phasors
from mosaic.dsp.frames import WIDE_HOP
from mosaic.dsp.grains import BIN_HZ, SIZE, add_grains, as_hops, grain_spectra
from mosaic.dsp.tracks import between, smoothed
from mosaic.retouching.plan import PulsePlan
from mosaic.system.arrays import Complexes, Floats, float32

_SMOOTH_BINS = 3.5


def with_unvoiced(voiced: Floats, audio: Floats, plan: PulsePlan) -> Floats:
    """``voiced`` where the plan has pulses, and elsewhere the guide at its new time and timbre."""
    frames = np.round(plan.when).astype(int)
    steps = np.pad(np.diff(frames), 1, constant_values=1)
    is_whole = np.minimum(steps[:-1], steps[1:]) == 1

    def spectra(span: slice) -> Complexes:
        found = grain_spectra(as_hops(audio), frames[span])
        if len(rows := np.flatnonzero(~is_whole[span])):
            found[:, rows] = _renewed(
                found[:, rows], np.random.default_rng([plan.seed, span.start])
            )
        return found * _change(plan, span)

    unvoiced = plan.silence(len(audio))
    add_grains(unvoiced, spectra)
    voiced -= unvoiced
    for channel in voiced:
        apply_gains(channel, float32(plan.pulsed), 1 / WIDE_HOP)
    voiced += unvoiced
    return voiced


def filtered(sound: Floats, plan: PulsePlan) -> Floats:
    """Sound that is at its new time already, in the new timbre."""
    output, frames = np.zeros_like(sound), np.arange(len(plan.when))
    add_grains(
        output, lambda span: grain_spectra(as_hops(sound), frames[span]) * _change(plan, span)
    )
    return output


def _change(plan: PulsePlan, span: slice) -> Floats:
    return bin_gains(plan.target_db[span] - between(plan.own_db, plan.when[span]))


def _renewed(spectra: Complexes, random: np.random.Generator) -> Complexes:
    """Every channel gets the same filter, so that the noise stays where it was between them."""
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    # Random phases spread a grain's energy over its whole transform.
    wanted = smoothed(power.T, _SMOOTH_BINS, BIN_HZ > 2 * RUMBLE_HZ).T * (SIZE / WIDE_HOP)
    turns = phasors(2 * np.pi * random.random(power.shape, np.float32))
    return spectra / np.sqrt(power + 1e-30) * np.sqrt(wanted) * turns
