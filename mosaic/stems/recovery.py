"""The dry lead, from a stem with echo, reverb or backing.

Echoes are subtracted, the tail and the backing go by spectral subtraction, and a gate silences
what is left between the lead's phrases.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.level import apply_gains, fine_power
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import (
    dilated,
    gaps_filled,
    interpolated_at,
    runs_with,
    smoothed,
    spread_indices,
)
from mosaic.performance.analysing import analyse_cleaned
from mosaic.performance.record import Performance
from mosaic.stems.diagnosis import backing_or_reverb, is_reverberant
from mosaic.stems.echo_removal import without_echoes
from mosaic.stems.reverb import Reverb
from mosaic.stems.survey import BAND_CENTRES_HZ, Survey, survey_of
from mosaic.system.arrays import Bools, Complexes, Floats, float32

# Spectral subtraction.
_WINDOW_S = 0.04  # resolves a man's harmonics, and is shorter than most consonants
_MOST_PAUSE_FRAMES = 1000  # bounds the time taken to measure the backing
_HISTORY_TIME_CONSTANTS = 4  # older sound adds under 2% to a tail
_HISTORY_MARGIN_COLUMNS = 8  # for the tail's delay and the smoothing
_POWER_SIGMA_COLUMNS = 0.8  # steadies the gains, which would otherwise leave musical noise
_SPECTRAL_FLOOR = 0.04  # of a bin's power; deeper holes would be sung as formants

# Over-subtraction: more than the expected power is taken away, since both scatter about it. Within
# a note that would only deepen the reverb's own beating.
_TAIL_FACTOR = 3.0
_TAIL_FACTOR_IN_NOTES = 1.0
_BACKING_FACTOR = 2.2
_COMPOUND_FACTOR = 1.7  # on top, where a backing and a room hide each other and both measure low
_FACTOR_SIGMA_FRAMES = 1.5

# Whatever lies under the lead's fundamental is the backing's bass, however loud it is.
_BASS_CUTOFF_SHARE = 0.8  # of the lowest pitch nearby, which leaves room for the fundamental's lobe
_BASS_CUTOFF_REACH_FRAMES = 10

# The gate.
_POWER_SIGMA_FRAMES = 2.0
_ECHO_RESIDUE = 0.02  # of the echo's power; so little is what the subtraction missed, and no voice
_LEAST_SURVIVING_SHARE = 0.45  # of a frame's power; a tail or a backing alone keeps less
_SYLLABLE_FRAMES = 40
_GATE_HOLD_FRAMES = 2  # so that its ramps lie outside the lead's sounds
_GATE_SIGMA_FRAMES = 0.7  # so that it does not click


class Recovery(NamedTuple):
    samples: Floats
    # Only if there was nothing to take out: the analysis at NARROW_RATE that showed it.
    untouched_analysis: Performance | None = None


def dry_lead(samples: Floats, rate: int) -> Floats:
    """Mono samples of the same length and level, cleaned as for analysis."""
    return recover_lead(cleaned(samples, rate), rate).samples


def recover_lead(stem: Floats, rate: int) -> Recovery:
    """``dry_lead`` of samples that are cleaned already."""
    echo_free = without_echoes(stem, rate)
    has_echo = echo_free is not stem
    analysis = analyse_cleaned(resample(echo_free, rate, NARROW_RATE), NARROW_RATE)
    survey = survey_of(analysis)
    if not survey.is_note.any() or not (has_echo or backing_or_reverb(survey)):
        return Recovery(echo_free, None if has_echo else analysis)
    del analysis  # the subtraction needs the memory

    has_effects = has_echo or is_reverberant(survey)
    extra_factor = _COMPOUND_FACTOR if has_effects and survey.has_music else 1
    lead = _without_tail_and_backing(echo_free, rate, survey, extra_factor)
    is_lead = survey.is_lead
    if has_effects:
        frame_count = len(is_lead)
        power = _frame_power(echo_free, rate, frame_count)
        is_lead |= _soft_lead_frames(is_lead, power, _frame_power(lead, rate, frame_count))
        if has_echo:
            is_lead &= power > _ECHO_RESIDUE * _frame_power(stem - echo_free, rate, frame_count)
    gate = smoothed(dilated(is_lead, _GATE_HOLD_FRAMES), _GATE_SIGMA_FRAMES)
    apply_gains(lead, gate, FRAME_RATE / rate)
    return Recovery(lead)


def _frame_power(samples: Floats, rate: int, frame_count: int) -> Floats:
    unpitched_hz = np.zeros(frame_count, np.float32)
    power = fine_power(resample(samples, rate, NARROW_RATE), unpitched_hz)
    return smoothed(power.reshape(frame_count, -1).mean(axis=1), _POWER_SIGMA_FRAMES)


def _soft_lead_frames(is_lead: Bools, power_before: Floats, power_after: Floats) -> Bools:
    """The survey's bands are broad. A soft sound under a tail shows in what subtraction leaves."""
    survives = power_after > _LEAST_SURVIVING_SHARE * power_before
    return runs_with(survives & dilated(is_lead, _SYLLABLE_FRAMES), is_lead)


def _without_tail_and_backing(
    samples: Floats, rate: int, survey: Survey, extra_factor: float
) -> Floats:
    """Each bin turned down by the power that the reverb and the backing are expected to have."""
    peak = np.abs(samples).max()
    spectrogram = Spectrogram(samples / peak, rate, _WINDOW_S)
    backing = _mean_power(spectrogram, survey.is_pause)
    backing *= extra_factor * _BACKING_FACTOR
    reverb = _reverb_by_bin(survey.reverb, spectrogram.hz)
    history_s = _HISTORY_TIME_CONSTANTS * float(reverb.time_constant_s.max())
    history_columns = round(history_s / spectrogram.hop_s) + _HISTORY_MARGIN_COLUMNS
    tail_factors = np.where(survey.is_note, _TAIL_FACTOR_IN_NOTES, extra_factor * _TAIL_FACTOR)
    tail_factors = smoothed(tail_factors, _FACTOR_SIGMA_FRAMES)
    cutoff_hz = _bass_cutoff_hz(survey)

    def subtracted(spectra: Complexes, span: slice) -> Complexes:
        history = spectrogram.power(slice(max(0, span.start - history_columns), span.start))
        power = np.vstack([history, spectra.real**2 + spectra.imag**2])
        tail = reverb.tail(power, spectrogram.hop_s)[len(history) :]
        steady_power = smoothed(power, _POWER_SIGMA_COLUMNS)[len(history) :]
        frames = np.arange(span.start, span.stop) * spectrogram.hop_s * FRAME_RATE
        unwanted = interpolated_at(tail_factors, frames)[:, None] * tail + backing
        kept_share = 1 - unwanted / (steady_power + np.float32(1e-20))
        spectra *= _high_pass_gains(spectrogram.hz, interpolated_at(cutoff_hz, frames))
        return spectra * np.sqrt(np.maximum(kept_share, _SPECTRAL_FLOOR))

    return spectrogram.changed(subtracted) * peak


def _mean_power(spectrogram: Spectrogram, is_pause: Bools) -> Floats:
    positions = spread_indices(is_pause, _MOST_PAUSE_FRAMES) / FRAME_RATE / spectrogram.hop_s
    columns = np.minimum(positions.astype(int), len(spectrogram) - 1)
    return spectrogram.power(columns).sum(axis=0) / np.float32(max(len(columns), 1))


def _reverb_by_bin(by_band: Reverb, bins_hz: Floats) -> Reverb:
    return Reverb(
        share=float32(np.interp(bins_hz, BAND_CENTRES_HZ, by_band.share)),
        time_constant_s=float32(np.interp(bins_hz, BAND_CENTRES_HZ, by_band.time_constant_s)),
    )


def _bass_cutoff_hz(survey: Survey) -> Floats:
    """For each frame. It is at least 1 Hz, which removes only DC."""
    if not survey.has_music:
        return np.ones_like(survey.notes_hz)
    lowest_hz = -dilated(-gaps_filled(survey.notes_hz), _BASS_CUTOFF_REACH_FRAMES)
    return _BASS_CUTOFF_SHARE * lowest_hz + 1


def _high_pass_gains(bins_hz: Floats, cutoffs_hz: Floats) -> Floats:
    """Shaped (cutoffs, bins): a ramp from 0 at two thirds of the cutoff to 1 at the cutoff."""
    return np.clip(bins_hz / cutoffs_hz[:, None] * 3 - 2, 0, 1)
