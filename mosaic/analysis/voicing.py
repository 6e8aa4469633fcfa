"""Voicing by degree and by band: how far each band repeats itself one period later."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.frames import NARROW_HOP, NARROW_RATE
from mosaic.analysis.pulses import phasors
from mosaic.analysis.tracks import bridged, quantile, smoothed
from mosaic.system import fft
from mosaic.system.arrays import Floats, float32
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


def band_voicing(narrow: Floats, pitch_hz: Floats) -> Floats:
    """From 0 for noise to 1 for voice, shaped (frames, bands), of audio at ``NARROW_RATE``.

    An unvoiced frame is tried at the nearest note's period, which finds onsets and tails.
    """
    padded = np.pad(narrow, (_SIZE + _SIZE // 2, 3 * _SIZE))
    padded /= max(float(padded.max()), -float(padded.min()), 1e-30)
    windows, bands = sliding_window_view(padded, _SIZE), band_shapes(_BIN_HZ).T
    periods = NARROW_RATE / bridged(pitch_hz)

    def coherence(span: slice) -> Floats:
        lags = np.round(periods[span]).astype(int)
        starts = _SIZE + np.arange(span.start, span.stop) * NARROW_HOP - lags // 2
        early, late = (fft.rfft(windows[at] * _WINDOW) for at in (starts, starts + lags))
        late *= phasors(
            float32(periods[span] - lags)[:, None] * _BIN_HZ * (2 * np.pi / NARROW_RATE)
        )
        early_size, late_size = (np.sqrt(np.abs(side) ** 2 @ bands) for side in (early, late))
        # The magnitude, so that a period that is slightly off is no noise.
        return np.abs(late * early.conj() @ bands) / (early_size * late_size + 1e-20)

    found = smoothed(by_blocks(coherence, len(pitch_hz)), _STEADY_FRAMES)
    voiced = found[pitch_hz > 0]
    usual = quantile(voiced, _USUAL) if len(voiced) else np.float32(1)
    return 1 - np.clip((usual - found) / np.maximum(usual - _CHANCE, _NARROWEST_RANGE), 0, 1)
