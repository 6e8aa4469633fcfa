"""Fourier transforms from numpy, since importing scipy's takes a fifth of a short conversion.

numpy works in single precision, and so three times faster, only where it also scales.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mosaic.system.arrays import Complexes, Floats

fft, ifft, fftfreq, rfftfreq = np.fft.fft, np.fft.ifft, np.fft.fftfreq, np.fft.rfftfreq
irfft: Callable[..., Floats] = np.fft.irfft


def rfft(samples: NDArray[Any], size: int | None = None) -> Complexes:
    spectra = np.fft.rfft(samples, size, norm="forward")
    parts = spectra.view(spectra.real.dtype)
    parts *= size or samples.shape[-1]
    return spectra


def fast_size(least: int) -> int:
    """The first size from ``least`` on with no prime factor above 5."""
    odd = (3**threes * 5**fives for threes in range(20) for fives in range(14))
    return min(each << (-(-least // each) - 1).bit_length() for each in odd)
