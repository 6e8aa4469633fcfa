"""Keeps a stream under full scale. It cannot turn the whole down afterwards, as a file does."""

import numpy as np

from mosaic.system.arrays import Floats, float32

_KNEE, _CEILING = 0.7, 0.99
_RELEASE_S = 0.3  # long against any period, so that the gain does not shape the waveform


class Limiter:
    """Follows the peaks with no look ahead, and turns those over the knee towards the ceiling."""

    def __init__(self, rate: int) -> None:
        self._rate, self._peak = rate, 0.0

    def process(self, samples: Floats) -> Floats:
        sizes = np.abs(samples)
        if max(self._peak, sizes.max(initial=0)) <= _KNEE or not len(samples):
            return samples
        fading = np.exp(-np.arange(1, len(samples) + 1) / (_RELEASE_S * self._rate))
        peaks = fading * np.maximum.accumulate(np.maximum(sizes / fading, self._peak))
        self._peak, room = float(peaks[-1]), _CEILING - _KNEE
        peaks = np.maximum(peaks, _KNEE)
        return float32(samples * (_KNEE + room * np.tanh((peaks - _KNEE) / room)) / peaks)
