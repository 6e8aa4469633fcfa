"""Sound as grains of two frames, filtered as spectra and added up again."""

from collections.abc import Callable

import numpy as np

from mosaic.analysis.envelope import sampler
from mosaic.analysis.frames import WIDE_HOP, WIDE_RATE, to_power
from mosaic.system import fft
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import BLOCK_FRAMES, blocks, in_parallel

SIZE = 1024
BIN_HZ = float32(fft.rfftfreq(SIZE, 1 / WIDE_RATE))

_TO_BINS = sampler(BIN_HZ)
# Applied before and after filtering; its squares sum to one.
_WINDOW = float32(np.sin(np.pi * (np.arange(2 * WIDE_HOP) + 0.5) / (2 * WIDE_HOP)))


def grain_spectra(hops: Floats | Ints, frames: Ints) -> Complexes:
    """Of the grains centred on ``frames``, in sound shaped (..., frames, WIDE_HOP)."""
    halves = hops[..., frames - 1, :], hops[..., frames, :]
    return fft.rfft(np.concatenate(halves, axis=-1) * _WINDOW, SIZE)


def white_spectra(span: slice, seed: int) -> Complexes:
    """Grains of one endless white noise. Each block also draws the start of the next one's."""
    count, block = span.stop - span.start, span.start // BLOCK_FRAMES
    hops = np.random.default_rng([seed, block]).random((count + 1, WIDE_HOP), np.float32)
    hops[-1] = np.random.default_rng([seed, block + 1]).random(WIDE_HOP, np.float32)
    return grain_spectra((hops - np.float32(0.5)) * np.float32(12**0.5), np.arange(1, count + 1))


def bin_gains(curves_db: Floats) -> Floats:
    """Curves on the envelope's grid, as factors for each bin."""
    return to_power(curves_db / 2 @ _TO_BINS)


def add_grains(output: Floats, spectra_of: Callable[[slice], Complexes]) -> None:
    """Add a grain for each frame to ``output``, shaped (..., frames * WIDE_HOP)."""

    def grains(span: slice) -> Floats:
        return fft.irfft(spectra_of(span), SIZE)[..., : 2 * WIDE_HOP] * _WINDOW

    hops = as_hops(output)
    spans = blocks(hops.shape[-2])
    for span, block in zip(spans, in_parallel(grains, spans), strict=True):
        hops[..., span, :] += block[..., WIDE_HOP:]
        earlier = slice(max(0, span.start - 1), span.stop - 1)
        hops[..., earlier, :] += block[..., span.start == 0 :, :WIDE_HOP]


def as_hops(samples: Floats) -> Floats:
    return samples.reshape(*samples.shape[:-1], -1, WIDE_HOP)
