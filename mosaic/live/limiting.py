"""Keeps a stream under full scale. It cannot turn the whole down afterwards, as a file does."""

import numpy as np

from mosaic.system.arrays import Floats, float32

_KNEE = 0.7  # -3 dBFS; anything under it passes unchanged
_CEILING = 0.99  # just under full scale, so that rounding never clips
_HEADROOM = _CEILING - _KNEE
_RELEASE_S = 0.3  # long against any period, so that the gain does not shape the waveform


class Limiter:
    """Follows the peaks with no look-ahead, and bends those over the knee towards the ceiling."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._last_peak = 0.0

    def process(self, samples: Floats) -> Floats:
        magnitudes = np.abs(samples)
        if not len(samples) or max(self._last_peak, magnitudes.max()) <= _KNEE:
            return samples
        # A peak follower with no loop: with the release divided out, it is a running maximum.
        release = np.exp(-np.arange(1, len(samples) + 1) / (_RELEASE_S * self._rate))
        peaks = release * np.maximum.accumulate(np.maximum(magnitudes / release, self._last_peak))
        self._last_peak = float(peaks[-1])
        peaks = np.maximum(peaks, _KNEE)
        limited_peaks = _KNEE + _HEADROOM * np.tanh((peaks - _KNEE) / _HEADROOM)
        return float32(samples * limited_peaks / peaks)
