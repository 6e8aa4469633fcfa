"""Weighted overlap-add at ``WIDE_RATE``: sound is cut into grains, filtered, and added up again.

A grain is two hops long, and is centred on its frame.
"""

from collections.abc import Callable

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import BLOCK_FRAMES, blocks, in_parallel

GRAIN_FFT_SIZE = 1024  # of the transform: the first power of two that holds a grain
BIN_HZ = float32(fft.rfftfreq(GRAIN_FFT_SIZE, 1 / WIDE_RATE))

_GRAIN_SAMPLES = 2 * WIDE_HOP
# A sine window, applied before and after filtering. Its overlapping squares sum to one.
_WINDOW = float32(np.sin(np.pi * (np.arange(_GRAIN_SAMPLES) + 0.5) / _GRAIN_SAMPLES))

_SAMPLES_PER_DRAW = 2  # the generator makes two float32 of each 64 bits
_TO_UNIT_VARIANCE = np.float32(12**0.5)  # uniform noise of width 1 has a variance of 1/12


def as_hops(samples: Floats) -> Floats:
    """A view of (..., frames * WIDE_HOP) as (..., frames, WIDE_HOP)."""
    return samples.reshape(*samples.shape[:-1], -1, WIDE_HOP)


def grain_spectra(hops: Floats | Ints, frames: Ints) -> Complexes:
    """The grains centred on ``frames``: from (..., hops, WIDE_HOP) to (..., frames, bins)."""
    halves = hops[..., frames - 1, :], hops[..., frames, :]
    return fft.rfft(np.concatenate(halves, axis=-1) * _WINDOW, GRAIN_FFT_SIZE)


def white_spectra(span: slice, seed: int) -> Complexes:
    """Grains of an endless white noise of unit variance, shaped (frames, bins).

    A frame's grain depends only on the seed, and not on the span that it is asked for in.
    """
    pieces = []
    frame = span.start
    while frame <= span.stop:
        block_number, row = divmod(frame, BLOCK_FRAMES)
        hop_count = min(BLOCK_FRAMES - row, span.stop + 1 - frame)
        bits = np.random.PCG64([seed, block_number]).advance(row * WIDE_HOP // _SAMPLES_PER_DRAW)
        pieces.append(np.random.Generator(bits).random((hop_count, WIDE_HOP), np.float32))
        frame += hop_count
    hops = (np.concatenate(pieces) - np.float32(0.5)) * _TO_UNIT_VARIANCE
    return grain_spectra(hops, np.arange(1, len(hops)))


def as_grains(spectra: Complexes) -> Floats:
    """From (..., bins) to windowed grains, shaped (..., 2 * WIDE_HOP)."""
    return fft.irfft(spectra, GRAIN_FFT_SIZE)[..., :_GRAIN_SAMPLES] * _WINDOW


def overlap_add(output: Floats, grains: Floats, first_frame: int) -> None:
    """Add ``grains`` to ``output``, centred on its frames from ``first_frame`` on.

    They are shaped (..., grains, 2 * WIDE_HOP) and (..., frames * WIDE_HOP).
    """
    hops = as_hops(output)
    stop = first_frame + grains.shape[-2]
    hops[..., first_frame:stop, :] += grains[..., WIDE_HOP:]
    if first_frame > 0:
        hops[..., first_frame - 1 : stop - 1, :] += grains[..., :WIDE_HOP]
    else:  # half of the first grain lies before the start
        hops[..., : max(0, stop - 1), :] += grains[..., 1:, :WIDE_HOP]


def add_grains(output: Floats, spectra_of: Callable[[slice], Complexes]) -> None:
    """Add a grain for each frame to ``output``, shaped (..., frames * WIDE_HOP).

    ``spectra_of`` gives a span's spectra, shaped (..., frames, bins), and runs on several threads.
    """

    def grains_of(span: slice) -> Floats:
        return as_grains(spectra_of(span))

    spans = blocks(output.shape[-1] // WIDE_HOP)
    for span, grains in zip(spans, in_parallel(grains_of, spans), strict=True):
        overlap_add(output, grains, span.start)
