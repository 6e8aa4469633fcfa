"""Fourier transforms from numpy, since importing scipy's takes a fifth of a short conversion."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mosaic.system.arrays import Complexes, Floats

fft = np.fft.fft
ifft = np.fft.ifft
irfft: Callable[..., Floats] = np.fft.irfft
fftfreq = np.fft.fftfreq
rfftfreq = np.fft.rfftfreq


def rfft(samples: NDArray[Any], size: int | None = None) -> Complexes:
    """Unscaled, along the last axis: from (..., samples) to (..., size // 2 + 1)."""
    # numpy stays in single precision, which is three times faster, only where it also scales.
    # So it is asked to scale, and the scaling is undone.
    spectra = np.fft.rfft(samples, size, norm="forward")
    real_and_imaginary = spectra.view(spectra.real.dtype)
    real_and_imaginary *= size or samples.shape[-1]
    return spectra


def fast_size(least: int) -> int:
    """The first size from ``least`` on with no prime factor above 5."""
    odd_sizes = (3**threes * 5**fives for threes in range(20) for fives in range(14))
    # Each is doubled as often as it takes to reach ``least``.
    return min(size << ((least - 1) // size).bit_length() for size in odd_sizes)
