"""The short-time Fourier transform of a recording, and its inverse with the spectra changed."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.dsp import fft
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_HOPS_PER_WINDOW = 4  # at which squared Hann windows sum to a constant
_BLOCK_SAMPLES = 1 << 17  # are transformed at a time, so that long recordings need little memory


class Spectrogram:
    """Hann windows of about ``window_s``, a quarter apart. Column ``i`` is centred at hop ``i``.

    ``hop`` and ``size`` are in samples, and ``hz`` holds the bins' frequencies. Columns are
    computed when they are asked for, and are not kept.
    """

    def __init__(self, samples: Floats, rate: int, window_s: float) -> None:
        self.hop = fft.fast_size(round(window_s * rate / _HOPS_PER_WINDOW))
        self.hop_s = self.hop / rate
        self.size = _HOPS_PER_WINDOW * self.hop
        self.hz = fft.rfftfreq(self.size, 1 / rate)
        self._samples = samples
        self._window = float32(np.hanning(self.size + 1)[:-1])
        self._window_energy = np.sum(self._window**2)

    def __len__(self) -> int:
        """The columns, up to the last whose window reaches back into the samples."""
        return len(self._samples) // self.hop + _HOPS_PER_WINDOW // 2 + 1

    def spans(self) -> list[slice]:
        """All the columns, in blocks of a size to work on."""
        return blocks(len(self), max(_BLOCK_SAMPLES // self.hop, 1))

    def spectra(self, columns: Ints | slice, delay: int = 0) -> Complexes:
        """Shaped (columns, bins), of the recording made ``delay`` samples later."""
        centres = np.arange(len(self))[columns] * self.hop
        segments = self._segments(centres - self.size // 2 - delay)
        segments *= self._window
        return fft.rfft(segments)

    def power(self, columns: Ints | slice) -> Floats:
        """The squared magnitudes, shaped (columns, bins)."""
        spectra = self.spectra(columns)
        return spectra.real**2 + spectra.imag**2

    def mean_square(self, summed_power: Floats) -> Floats:
        """That of the samples under a column, from the sum of its bins' power (Parseval)."""
        return 2 * summed_power / (self.size * self._window_energy)

    def changed(self, change: Callable[[Complexes, slice], Complexes]) -> Floats:
        """The samples, with ``change(spectra, span)`` in the place of each span's spectra."""

        def changed_segments(span: slice) -> Floats:
            return fft.irfft(change(self.spectra(span), span), self.size) * self._window

        spans = self.spans()
        hops = np.zeros((len(self) + _HOPS_PER_WINDOW, self.hop), np.float32)
        for span, segments in zip(spans, in_parallel(changed_segments, spans), strict=True):
            for part in range(_HOPS_PER_WINDOW):
                part_samples = slice(part * self.hop, (part + 1) * self.hop)
                hops[span.start + part : span.stop + part] += segments[:, part_samples]
        hops /= self._window_energy / self.hop

        # The first hop lacks the window that would be centred before the start.
        missing_share = self._window[-self.hop :] ** 2 * self.hop / self._window_energy
        hops[_HOPS_PER_WINDOW // 2] /= 1 - missing_share
        start = self.size // 2
        return hops.reshape(-1)[start : start + len(self._samples)]

    def _segments(self, starts: Ints) -> Floats:
        """A window's length from each start, with silence beyond the recording's ends."""
        segments = np.zeros((len(starts), self.size), np.float32)
        is_inside = (starts >= 0) & (starts <= len(self._samples) - self.size)
        if is_inside.any():
            segments[is_inside] = sliding_window_view(self._samples, self.size)[starts[is_inside]]
        for row in np.flatnonzero(~is_inside):
            start = starts[row]
            available = self._samples[max(start, 0) : max(start + self.size, 0)]
            padding = max(-start, 0)
            segments[row, padding : padding + len(available)] = available
        return segments
