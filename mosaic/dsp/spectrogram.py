"""Short spectra of a recording, and the recording again with their bins turned down."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.dsp import fft
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_OVERLAP = 4
_BLOCK_SAMPLES = 1 << 17


class Spectrogram:
    """Hann windows of about ``window_s``, a quarter apart. Column ``i`` is centred at hop ``i``."""

    def __init__(self, samples: Floats, rate: int, window_s: float) -> None:
        self.hop = fft.fast_size(round(window_s * rate / _OVERLAP))
        self.hop_s = self.hop / rate
        self.size = _OVERLAP * self.hop
        self.hz = fft.rfftfreq(self.size, 1 / rate)
        self._samples = samples
        self._window = float32(np.hanning(self.size + 1)[:-1])

    def __len__(self) -> int:
        return len(self._samples) // self.hop + 3

    def spans(self) -> list[slice]:
        return blocks(len(self), max(_BLOCK_SAMPLES // self.hop, 1))

    def spectra(self, columns: Ints | slice, delay: int = 0) -> Complexes:
        """Shaped (columns, bins), of the samples made ``delay`` later."""
        numbers = np.arange(len(self))[columns]
        starts = numbers * self.hop - self.size // 2 - delay
        inside = (starts >= 0) & (starts <= len(self._samples) - self.size)
        pieces = np.zeros((len(starts), self.size), np.float32)
        if inside.any():
            pieces[inside] = sliding_window_view(self._samples, self.size)[starts[inside]]
        for row in np.flatnonzero(~inside):
            start = starts[row]
            piece = self._samples[max(start, 0) : max(start + self.size, 0)]
            pieces[row, max(-start, 0) :][: len(piece)] = piece
        pieces *= self._window
        return fft.rfft(pieces)

    def power(self, columns: Ints | slice) -> Floats:
        spectra = self.spectra(columns)
        return spectra.real**2 + spectra.imag**2

    def mean_square(self, power: Floats) -> Floats:
        """That of the samples under a column, from the sum of the ``power`` in its bins."""
        return 2 * power / (self.size * np.sum(self._window**2))

    def changed(self, change: Callable[[Complexes, slice], Complexes]) -> Floats:
        """The samples, with ``change(spectra, span)`` in the place of each span's spectra."""

        def pieces(span: slice) -> Floats:
            return fft.irfft(change(self.spectra(span), span), self.size) * self._window

        hops = np.zeros((len(self) + _OVERLAP, self.hop), np.float32)
        for span, block in zip(self.spans(), in_parallel(pieces, self.spans()), strict=True):
            for part in range(_OVERLAP):
                hops[span.start + part : span.stop + part] += block[:, part * self.hop :][
                    :, : self.hop
                ]
        hops /= np.sum(self._window**2) / self.hop
        # The first hop lacks the window that would be centred before the start.
        hops[_OVERLAP // 2] /= 1 - self._window[-self.hop :] ** 2 * self.hop / np.sum(
            self._window**2
        )
        return hops.reshape(-1)[self.size // 2 :][: len(self._samples)]
