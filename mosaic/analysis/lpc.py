"""Linear prediction of the band up to 5 kHz, and its two distances (Fonseca 4.5.5)."""

import functools

import numpy as np

from mosaic.analysis.envelope import cosine_basis, sampler
from mosaic.dsp.frames import to_db, to_power
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

ORDER = 12
RESPONSE_TERMS = 24
ITAKURA_TERMS = 2 * (ORDER + 1)

_BINS = 128
_TOP_HZ = 5000.0  # as if resampled to 10 kHz
_ANGLES = np.pi * (np.arange(_BINS) + 0.5) / _BINS
_WAVES = np.exp(-1j * np.outer(np.arange(ORDER + 1), _ANGLES))
_COSINES, _SINES = _WAVES.real.copy(), _WAVES.imag.copy()
_TAPS = np.arange(ORDER + 1)
_BY_LAG = 1.0 * (np.abs(_TAPS[:, None] - _TAPS).reshape(-1, 1) == _TAPS)  # sums pairs of taps
_WHITE_FLOOR = 1e-5  # keeps a pure tone's recursion stable


def autocorrelation(envelope_db: Floats) -> Floats:
    """Lags 0 to ``ORDER`` of the sound that each envelope describes."""
    lags = to_power(envelope_db @ _band_sampler()).astype(np.float64) @ _COSINES.T
    lags /= lags[:, :1]
    lags[:, 0] += _WHITE_FLOOR
    return lags


@kernel
def levinson(lags: Floats) -> tuple[Floats, Floats]:
    """Each frame's inverse filter ``[1, a1, ...]`` and the power of its prediction error."""
    filters, errors = np.zeros(lags.shape), np.zeros(len(lags))
    for frame in range(len(lags)):
        taps, error = filters[frame], lags[frame, 0]
        taps[0] = 1
        for order in range(1, lags.shape[1]):
            reflection = 0.0
            for n in range(order):
                reflection -= taps[n] * lags[frame, order - n] / error
            for n in range(order // 2 + 1):
                low, high = taps[n], taps[order - n]
                taps[n], taps[order - n] = low + reflection * high, high + reflection * low
            error *= 1 - reflection**2
        errors[frame] = error
    return filters, errors


def log_response(filters: Floats) -> Floats:
    """The 128-bin response in dB, kept as the first terms of its cosine series.

    Distances between these equal distances between the responses, to within a few percent.
    """
    response_db = -to_db((filters @ _COSINES) ** 2 + (filters @ _SINES) ** 2)
    return float32(response_db) @ cosine_basis(_BINS)[:, 1 : RESPONSE_TERMS + 1]


def itakura_terms(lags: Floats, filters: Floats, error: Floats) -> Floats:
    """Rows whose dot product, one of them ``swapped``, is the symmetric Itakura-Saito
    distance plus 2: each frame's filter applied to the other frame's sound."""
    own = (filters[:, :, None] * filters[:, None, :]).reshape(len(filters), -1) @ _BY_LAG
    return float32(np.concatenate([own, lags / error[:, None]], axis=1))


def swapped(terms: Floats) -> Floats:
    return np.concatenate([terms[:, ORDER + 1 :], terms[:, : ORDER + 1]], axis=1)


def lpc_features(envelope_db: Floats) -> Floats:
    """``log_response`` and then ``itakura_terms``, side by side."""
    lags = autocorrelation(envelope_db)
    filters, error = levinson(lags)
    return np.hstack([log_response(filters), itakura_terms(lags, filters, error)])


@functools.cache
def _band_sampler() -> Floats:
    return sampler(_ANGLES / np.pi * _TOP_HZ)
