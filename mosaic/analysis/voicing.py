"""Voicing by degree and by band: how far each band repeats itself one period later."""

import numpy as np

from mosaic.analysis.level import normalise_peak
from mosaic.analysis.pulses import phasors
from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import gaps_filled, quantile, sliding_windows, smoothed
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

# Few and wide, since coherence over a handful of bins is high by chance.
_BAND_CENTRES_HZ = (300, 1200, 2500, 4200, 6500)
_WINDOW_SAMPLES = 320  # 20 ms, which is the longest period
_WINDOW = float32(np.hanning(_WINDOW_SAMPLES + 2)[1:-1])
_BIN_HZ = float32(fft.rfftfreq(_WINDOW_SAMPLES, 1 / NARROW_RATE))

# These were tuned on the benchmark recordings.
_SMOOTHING_SIGMA_FRAMES = 0.7  # more would steady the estimate, but blur consonants
_NOISE_COHERENCE = 0.3  # what noise reaches by chance, in so short a window
# A voice's own breathiness is its timbre and must not carry over. So whatever three quarters of
# its voiced frames reach counts as fully voiced.
_FULLY_VOICED_QUANTILE = 0.25
_LEAST_COHERENCE_RANGE = 0.3  # or a band that is always breathy would flicker between 0 and 1


def band_shapes(hz: Floats) -> Floats:
    """The matrix (bands, len(hz)) that spreads bands over frequencies: ``voicing @ shapes``."""
    one_band_each = np.eye(len(_BAND_CENTRES_HZ))
    return float32(np.array([np.interp(hz, _BAND_CENTRES_HZ, band) for band in one_band_each]))


_BIN_WEIGHTS = band_shapes(_BIN_HZ).T  # (bins, bands)


def band_voicing(narrow: Floats, pitch_hz: Floats) -> Floats:
    """From 0 for noise to 1 for voice, shaped (frames, bands), of audio at ``NARROW_RATE``.

    An unvoiced frame is tried at the nearest note's period, which finds onsets and tails.
    """
    margin_samples = _WINDOW_SAMPLES + _WINDOW_SAMPLES // 2
    padded = np.pad(narrow, (margin_samples, 2 * margin_samples))
    normalise_peak(padded)
    centres = margin_samples + NARROW_HOP * np.arange(len(pitch_hz))
    coherence = smoothed_coherence(band_coherence(padded, centres, gaps_filled(pitch_hz)))
    if not pitch_hz.any():
        return voicing_degrees(coherence, np.ones(1, np.float32))
    return voicing_degrees(coherence, fully_voiced_coherence(coherence[pitch_hz > 0]))


def band_coherence(padded: Floats, centres: Ints, tried_hz: Floats) -> Floats:
    """From 0 to 1, shaped (frames, bands), between two windows one period of ``tried_hz`` apart.

    They lie around the samples ``centres`` of audio at ``NARROW_RATE``.
    """
    pieces = sliding_windows(padded, _WINDOW_SAMPLES)
    periods = NARROW_RATE / tried_hz

    def block_coherence(span: slice) -> Floats:
        lags = np.round(periods[span]).astype(int)
        centred_starts = centres[span] - _WINDOW_SAMPLES // 2 - lags // 2
        starts = np.minimum(centred_starts, len(pieces) - 1 - lags)
        early, late = fft.rfft(pieces[np.array([starts, starts + lags])] * _WINDOW)
        fractional_lags = float32(periods[span] - lags)
        late *= phasors(fractional_lags[:, None] * _BIN_HZ * (2 * np.pi / NARROW_RATE))
        early_norms = np.sqrt(np.abs(early) ** 2 @ _BIN_WEIGHTS)
        late_norms = np.sqrt(np.abs(late) ** 2 @ _BIN_WEIGHTS)
        # The magnitude, so that a period that is slightly off is no noise.
        return np.abs(late * early.conj() @ _BIN_WEIGHTS) / (early_norms * late_norms + 1e-20)

    return by_blocks(block_coherence, len(centres))


def smoothed_coherence(coherence: Floats) -> Floats:
    return smoothed(coherence, _SMOOTHING_SIGMA_FRAMES)


def fully_voiced_coherence(voiced_coherence: Floats) -> Floats:
    """What counts as fully voiced for a singer, shaped (bands,), from their voiced frames."""
    return quantile(voiced_coherence, _FULLY_VOICED_QUANTILE)


def voicing_degrees(coherence: Floats, fully_voiced: Floats) -> Floats:
    """Coherence (frames, bands) on a scale from 0 for noise's to 1 for ``fully_voiced``."""
    ranges = np.maximum(fully_voiced - _NOISE_COHERENCE, _LEAST_COHERENCE_RANGE)
    return 1 - np.clip((fully_voiced - coherence) / ranges, 0, 1)
