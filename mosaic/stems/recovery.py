"""The dry lead, from a stem with echo, reverb or backing."""

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.level import apply_gains, fine_power
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import between, bridged, runs_with, sampled, smoothed, widened
from mosaic.performance.analysing import analyse_cleaned
from mosaic.stems.diagnosis import backing_or_reverb, is_reverberant
from mosaic.stems.echo import without_echoes
from mosaic.stems.reverb import Reverb
from mosaic.stems.survey import CENTRES_HZ, Survey, survey
from mosaic.system.arrays import Complexes, Floats, float32

_WINDOW_S = 0.04
_MOST_PAUSE_FRAMES = 1000
_MEMORY_FADES = 4  # older sound adds under 2% to a tail
# More than the expected power is taken away, since both scatter about it. Within a note that
# would only deepen the reverb's own beating.
_TAIL_FACTOR = 3.0
_NOTE_FACTOR = 1.0
_BACKING_FACTOR = 2.2
_COMPOUND_FACTOR = 1.7  # on top, where a backing and a room hide each other and both measure low
_LEAST_KEPT = 0.04  # of a bin's power; deeper holes would be sung as formants
_STEADY_COLUMNS = 0.8
_UNDER_NOTE = 0.8  # of its pitch
_LEFT_OF_ECHO = 0.02  # of its power; so little is what the subtraction missed, and no voice
_SURVIVING = 0.45  # of a frame's power; a tail or a backing alone keeps less
_NEAR_FRAMES = 40  # a syllable
_HOLD_FRAMES = 2


def dry_lead(samples: Floats, rate: int) -> Floats:
    """Mono samples of the same length and level, cleaned as for analysis."""
    return recovered(cleaned(samples, rate), rate)


def recovered(stem: Floats, rate: int) -> Floats:
    """``dry_lead`` of cleaned samples; the very same array if there is nothing to take out."""
    samples = without_echoes(stem, rate)
    has_echo = samples is not stem
    found = survey(analyse_cleaned(resample(samples, rate, NARROW_RATE), NARROW_RATE))
    if not found.notes.any() or not (has_echo or backing_or_reverb(found)):
        return samples
    has_effects = has_echo or is_reverberant(found)
    is_compound = has_effects and found.tonal
    lead = _without_tail_and_backing(samples, rate, found, _COMPOUND_FACTOR if is_compound else 1)
    heard = found.lead
    if has_effects:
        power = _frame_power(samples, rate, len(heard))
        # The survey's bands are broad. A soft sound under a tail shows better in the bins.
        survives = _frame_power(lead, rate, len(heard)) > _SURVIVING * power
        heard |= runs_with(survives & widened(heard, _NEAR_FRAMES), heard)
        if has_echo:
            heard &= power > _LEFT_OF_ECHO * _frame_power(stem - samples, rate, len(heard))
    apply_gains(lead, smoothed(widened(heard, _HOLD_FRAMES), 0.7), FRAME_RATE / rate)
    return lead


def _frame_power(samples: Floats, rate: int, count: int) -> Floats:
    power = fine_power(resample(samples, rate, NARROW_RATE), np.zeros(count, np.float32))
    return smoothed(power.reshape(count, -1).mean(axis=1), 2.0)


def _without_tail_and_backing(samples: Floats, rate: int, found: Survey, factor: float) -> Floats:
    """Each bin turned down by the power that the reverb and the backing are expected to have."""
    peak = np.abs(samples).max()
    spectrogram = Spectrogram(samples / peak, rate, _WINDOW_S)
    pauses = sampled(found.pauses, _MOST_PAUSE_FRAMES) / FRAME_RATE / spectrogram.hop_s
    columns = np.minimum(pauses.astype(int), len(spectrogram) - 1)
    backing = spectrogram.power(columns).sum(axis=0) / np.float32(max(len(columns), 1))
    backing *= factor * _BACKING_FACTOR
    reverb = Reverb(
        *(float32(np.interp(spectrogram.hz, CENTRES_HZ, each)) for each in found.reverb)
    )
    memory = round(_MEMORY_FADES * float(reverb.fade_s.max()) / spectrogram.hop_s) + 8
    # Whatever lies under the lead's fundamental is the backing's bass, however loud it is.
    bass_hz = _UNDER_NOTE * found.tonal * -widened(-bridged(found.notes_hz), 10) + 1
    tail_factors = smoothed(np.where(found.notes, _NOTE_FACTOR, factor * _TAIL_FACTOR), 1.5)

    def lowered(spectra: Complexes, span: slice) -> Complexes:
        earlier = spectrogram.power(slice(max(0, span.start - memory), span.start))
        power = np.vstack([earlier, spectra.real**2 + spectra.imag**2])
        frames = np.arange(span.start, span.stop) * spectrogram.hop_s * FRAME_RATE
        tail = reverb.tail(power, spectrogram.hop_s)[len(earlier) :]
        unwanted = between(tail_factors, frames)[:, None] * tail + backing
        kept = 1 - unwanted / (smoothed(power, _STEADY_COLUMNS)[len(earlier) :] + np.float32(1e-20))
        spectra *= np.clip(spectrogram.hz / between(bass_hz, frames)[:, None] * 3 - 2, 0, 1)
        return spectra * np.sqrt(np.maximum(kept, _LEAST_KEPT))

    return spectrogram.changed(lowered) * peak
