"""Linear prediction of the band up to 5 kHz, and its two distances (Fonseca 4.5.5).

Each distance is prepared as one row a frame, so that comparing frames is a matrix product.
"""

import functools

import numpy as np

from mosaic.analysis.envelope import cosine_basis, interpolation_matrix
from mosaic.dsp.frames import to_db, to_power
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

_TOP_HZ = 5000.0  # as if resampled to 10 kHz
_ORDER = 12  # two poles for each of the five formants in that band, and two for the source
_TAP_COUNT = _ORDER + 1
RESPONSE_TERMS = 24  # enough to give the distance between responses to within a few percent
ITAKURA_TERMS = 2 * _TAP_COUNT
_NOISE_FLOOR = 1e-5  # white noise at -50 dB keeps a pure tone's recursion stable

# The Fourier transform between taps, or lags, and bins: each is shaped (taps, bins).
_BINS = 128
_BIN_RADIANS = np.pi * (np.arange(_BINS) + 0.5) / _BINS
_TAPS = np.arange(_TAP_COUNT)
_FOURIER = np.exp(-1j * np.outer(_TAPS, _BIN_RADIANS))
_FOURIER_REAL = _FOURIER.real.copy()
_FOURIER_IMAG = _FOURIER.imag.copy()

# Sums the products of all pairs of taps by the lag between them: shaped (pairs, lags).
_PAIR_LAGS = np.abs(_TAPS[:, None] - _TAPS).reshape(-1, 1)
_SUM_BY_LAG = (_PAIR_LAGS == _TAPS).astype(np.float64)


def lpc_features(envelope_db: Floats) -> Floats:
    """``log_response`` and then ``itakura_terms``: (frames, RESPONSE_TERMS + ITAKURA_TERMS)."""
    lags = autocorrelation(envelope_db)
    filters, error_power = levinson(lags)
    return np.hstack([log_response(filters), itakura_terms(lags, filters, error_power)])


def autocorrelation(envelope_db: Floats) -> Floats:
    """That of the sound that each envelope describes, at unit power, shaped (frames, lags)."""
    power = to_power(envelope_db @ _grid_to_bins()).astype(np.float64)
    lags = power @ _FOURIER_REAL.T
    lags /= lags[:, :1]
    lags[:, 0] += _NOISE_FLOOR
    return lags


@kernel
def levinson(lags: Floats) -> tuple[Floats, Floats]:
    """Each frame's inverse filter ``[1, a1, ...]`` and the power of its prediction error."""
    filters = np.zeros(lags.shape)
    error_powers = np.zeros(len(lags))
    for frame in range(len(lags)):
        taps = filters[frame]
        taps[0] = 1
        error_power = lags[frame, 0]
        for order in range(1, lags.shape[1]):
            reflection = 0.0
            for n in range(order):
                reflection -= taps[n] * lags[frame, order - n] / error_power
            for n in range(order // 2 + 1):
                low, high = taps[n], taps[order - n]
                taps[n] = low + reflection * high
                taps[order - n] = high + reflection * low
            error_power *= 1 - reflection**2
        error_powers[frame] = error_power
    return filters, error_powers


def log_response(filters: Floats) -> Floats:
    """The all-pole response in dB, as its first cosine terms, shaped (frames, RESPONSE_TERMS).

    The Euclidean distance between two rows is about that between the whole responses.
    """
    inverse_power = (filters @ _FOURIER_REAL) ** 2 + (filters @ _FOURIER_IMAG) ** 2
    response_db = float32(-to_db(inverse_power))
    return response_db @ cosine_basis(_BINS)[:, 1 : RESPONSE_TERMS + 1]


def itakura_terms(lags: Floats, filters: Floats, error_power: Floats) -> Floats:
    """The autocorrelations of each frame's filter and of its sound: (frames, ITAKURA_TERMS).

    Exchange the halves of one row, and its dot product with another applies each frame's filter
    to the other's sound. That is their symmetric Itakura-Saito distance, plus 2.
    """
    tap_products = filters[:, :, None] * filters[:, None, :]
    filter_lags = tap_products.reshape(len(filters), -1) @ _SUM_BY_LAG
    return float32(np.concatenate([filter_lags, lags / error_power[:, None]], axis=1))


def with_halves_swapped(terms: Floats) -> Floats:
    """``itakura_terms`` with the halves of each row exchanged."""
    return np.concatenate([terms[:, _TAP_COUNT:], terms[:, :_TAP_COUNT]], axis=1)


@functools.cache
def _grid_to_bins() -> Floats:
    return interpolation_matrix(_BIN_RADIANS / np.pi * _TOP_HZ)
