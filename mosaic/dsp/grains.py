"""Sound as grains of two frames, filtered as spectra and added up again."""

from collections.abc import Callable

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import BLOCK_FRAMES, blocks, in_parallel

SIZE = 1024
BIN_HZ = float32(fft.rfftfreq(SIZE, 1 / WIDE_RATE))

# Applied before and after filtering; its squares sum to one.
_WINDOW = float32(np.sin(np.pi * (np.arange(2 * WIDE_HOP) + 0.5) / (2 * WIDE_HOP)))


def grain_spectra(hops: Floats | Ints, frames: Ints) -> Complexes:
    """Of the grains centred on ``frames``, in sound shaped (..., frames, WIDE_HOP)."""
    halves = hops[..., frames - 1, :], hops[..., frames, :]
    return fft.rfft(np.concatenate(halves, axis=-1) * _WINDOW, SIZE)


def white_spectra(span: slice, seed: int) -> Complexes:
    """Grains of one endless white noise, which is the same however it is asked for."""
    hops, frame = [], span.start
    while frame <= span.stop:
        number, row = divmod(frame, BLOCK_FRAMES)
        count = min(BLOCK_FRAMES - row, span.stop + 1 - frame)
        bits = np.random.PCG64([seed, number]).advance(row * WIDE_HOP // 2)  # two samples a draw
        hops.append(np.random.Generator(bits).random((count, WIDE_HOP), np.float32))
        frame += count
    white = (np.concatenate(hops) - np.float32(0.5)) * np.float32(12**0.5)
    return grain_spectra(white, np.arange(1, len(white)))


def add_grains(output: Floats, spectra_of: Callable[[slice], Complexes]) -> None:
    """Add a grain for each frame to ``output``, shaped (..., frames * WIDE_HOP)."""
    spans = blocks(output.shape[-1] // WIDE_HOP)
    for span, grains in zip(
        spans, in_parallel(lambda s: as_grains(spectra_of(s)), spans), strict=True
    ):
        overlap(output, grains, span.start)


def as_grains(spectra: Complexes) -> Floats:
    return fft.irfft(spectra, SIZE)[..., : 2 * WIDE_HOP] * _WINDOW


def overlap(output: Floats, grains: Floats, first: int) -> None:
    """Add ``grains`` to ``output``, centred on its frames from ``first`` on."""
    hops, stop = as_hops(output), first + grains.shape[-2]
    hops[..., first:stop, :] += grains[..., WIDE_HOP:]
    hops[..., max(0, first - 1) : max(0, stop - 1), :] += grains[..., first == 0 :, :WIDE_HOP]


def as_hops(samples: Floats) -> Floats:
    return samples.reshape(*samples.shape[:-1], -1, WIDE_HOP)
