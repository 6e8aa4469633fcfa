"""What has no pitch, for the engines that play pulses.

Where time runs on, a grain is the source's own, so a plosive stays whole. Where it would repeat and
ring, or skip, only its smoothed spectrum is kept and its phases are random (Macon 3.3).
"""

import numpy as np

from mosaic.analysis.cleaning import RUMBLE_HZ
from mosaic.analysis.filtering import bin_gains
from mosaic.analysis.level import apply_gains
from mosaic.analysis.pulses import phasors
from mosaic.dsp.frames import WIDE_HOP
from mosaic.dsp.grains import BIN_HZ, GRAIN_FFT_SIZE, add_grains, as_hops, grain_spectra
from mosaic.dsp.tracks import interpolated_at, smoothed
from mosaic.retouching.plan import PulsePlan
from mosaic.system.arrays import Complexes, Floats, float32

# A Gaussian width of about 160 Hz, tuned on the benchmark recordings. Less leaves chance peaks that
# ring, and more blurs the formants.
_SMOOTHING_BINS = 3.5
_IS_ABOVE_RUMBLE = BIN_HZ > 2 * RUMBLE_HZ  # smoothing must not spread rumble upwards
_TINY_POWER = 1e-30


def with_unvoiced(voiced: Floats, audio: Floats, plan: PulsePlan) -> Floats:
    """``voiced`` where the plan has pulses, and elsewhere the source at its new time and timbre."""
    unvoiced = _unvoiced(audio, plan)
    # A crossfade, in place.
    voiced -= unvoiced
    for channel in voiced:
        apply_gains(channel, float32(plan.is_pulsed), 1 / WIDE_HOP)
    voiced += unvoiced
    return voiced


def in_target_timbre(sound: Floats, plan: PulsePlan) -> Floats:
    """For sound that is at its new time already."""
    frames = np.arange(len(plan.source_frames))

    def spectra_of(span: slice) -> Complexes:
        return grain_spectra(as_hops(sound), frames[span]) * _timbre_gains(plan, span)

    output = np.zeros_like(sound)
    add_grains(output, spectra_of)
    return output


def _unvoiced(audio: Floats, plan: PulsePlan) -> Floats:
    source_frames = np.round(plan.source_frames).astype(int)
    steps = np.pad(np.diff(source_frames), 1, constant_values=1)
    runs_on = np.minimum(steps[:-1], steps[1:]) == 1

    def spectra_of(span: slice) -> Complexes:
        spectra = grain_spectra(as_hops(audio), source_frames[span])
        rows = np.flatnonzero(~runs_on[span])
        if len(rows):
            random = np.random.default_rng([plan.seed, span.start])
            spectra[:, rows] = _randomised(spectra[:, rows], random)
        return spectra * _timbre_gains(plan, span)

    output = plan.silence(len(audio))
    add_grains(output, spectra_of)
    return output


def _timbre_gains(plan: PulsePlan, span: slice) -> Floats:
    source_db = interpolated_at(plan.source_db, plan.source_frames[span])
    return bin_gains(plan.target_db[span] - source_db)


def _randomised(spectra: Complexes, random: np.random.Generator) -> Complexes:
    """Every channel gets the same filter, so that the noise stays where it was between them."""
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    smooth_power = smoothed(power.T, _SMOOTHING_BINS, _IS_ABOVE_RUMBLE).T
    # Random phases spread a grain's energy over its whole transform.
    wanted_power = smooth_power * (GRAIN_FFT_SIZE / WIDE_HOP)
    rotations = phasors(2 * np.pi * random.random(power.shape, np.float32))
    return spectra / np.sqrt(power + _TINY_POWER) * np.sqrt(wanted_power) * rotations
