"""Voicing by degree and by band: how far each band repeats itself one period later."""

import numpy as np

from mosaic.analysis.pulses import phasors
from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import bridged, quantile, smoothed, windows
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

_CENTRES_HZ = (300, 1200, 2500, 4200, 6500)
_SIZE = 320  # 20 ms, which is the longest period
_WINDOW = float32(np.hanning(_SIZE + 2)[1:-1])
_BIN_HZ = float32(fft.rfftfreq(_SIZE, 1 / NARROW_RATE))
_STEADY_FRAMES = 0.7
_CHANCE = 0.3  # the coherence of noise, in so short a window
# A voice's own breathiness is its timbre and must not carry over. So whatever three quarters of
# its voiced frames reach counts as fully voiced.
_USUAL = 0.25
_NARROWEST_RANGE = 0.3


def band_shapes(hz: Floats) -> Floats:
    """The matrix that spreads the bands over frequencies: ``voicing @ band_shapes(hz)``."""
    return float32(np.array([np.interp(hz, _CENTRES_HZ, row) for row in np.eye(len(_CENTRES_HZ))]))


_BANDS = band_shapes(_BIN_HZ).T


def band_voicing(narrow: Floats, pitch_hz: Floats) -> Floats:
    """From 0 for noise to 1 for voice, shaped (frames, bands), of audio at ``NARROW_RATE``.

    An unvoiced frame is tried at the nearest note's period, which finds onsets and tails.
    """
    padded = np.pad(narrow, (_SIZE + _SIZE // 2, 3 * _SIZE))
    padded /= max(float(padded.max()), -float(padded.min()), 1e-30)
    centres = _SIZE + _SIZE // 2 + NARROW_HOP * np.arange(len(pitch_hz))
    found = steadied(band_coherence(padded, centres, bridged(pitch_hz)))
    return degrees(
        found, usual_coherence(found[pitch_hz > 0]) if pitch_hz.any() else np.ones(1, np.float32)
    )


def band_coherence(padded: Floats, centres: Ints, tried_hz: Floats) -> Floats:
    pieces, periods = windows(padded, _SIZE), NARROW_RATE / tried_hz

    def block(span: slice) -> Floats:
        lags = np.round(periods[span]).astype(int)
        starts = np.minimum(centres[span] - _SIZE // 2 - lags // 2, len(pieces) - 1 - lags)
        early, late = fft.rfft(pieces[np.array([starts, starts + lags])] * _WINDOW)
        late *= phasors(
            float32(periods[span] - lags)[:, None] * _BIN_HZ * (2 * np.pi / NARROW_RATE)
        )
        early_size, late_size = (np.sqrt(np.abs(side) ** 2 @ _BANDS) for side in (early, late))
        # The magnitude, so that a period that is slightly off is no noise.
        return np.abs(late * early.conj() @ _BANDS) / (early_size * late_size + 1e-20)

    return by_blocks(block, len(centres))


def steadied(coherence: Floats) -> Floats:
    return smoothed(coherence, _STEADY_FRAMES)


def usual_coherence(voiced: Floats) -> Floats:
    return quantile(voiced, _USUAL)


def degrees(found: Floats, usual: Floats) -> Floats:
    return 1 - np.clip((usual - found) / np.maximum(usual - _CHANCE, _NARROWEST_RANGE), 0, 1)
