"""The spectral envelope: a curve through the power of the harmonics (Bonada 2.5.1).

Window and bands follow the pitch, so the curve shows neither the pulses nor the harmonics.
"""

import functools

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE, WIDE_RATE, to_db, to_power
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

POINTS = 128
_MEL_KNEE_HZ = 700.0
_MEL_STEP = np.log1p(WIDE_RATE / 2 / _MEL_KNEE_HZ) / (POINTS - 1)
# Mel-spaced: 20 Hz apart at the bottom, 48 Hz at 1 kHz, 700 Hz at the top.
GRID_HZ = _MEL_KNEE_HZ * np.expm1(_MEL_STEP * np.arange(POINTS))
_WIDTH_HZ = np.gradient(GRID_HZ)
_LEVEL_WIDTH_HZ = float32(_WIDTH_HZ * (GRID_HZ < NARROW_RATE / 2))
# It levels off outside the band that effort changes.
_TILT = float32(np.log(GRID_HZ.clip(100, 8000) / 500) / np.log(3000 / 500))

_PERIODS = 3.0
_SHORTEST_WINDOW_S = 0.018
_UNVOICED_BAND_HZ = 170.0
_RANGE_DB = 100.0  # deeper valleys are rounding noise
_PAST_BAND_DB_PER_OCTAVE = -12.0


def usable_band_hz(rate: int) -> float:
    """How far up a recording can be trusted; its anti-alias filter takes the rest."""
    return 0.475 * min(rate, WIDE_RATE)


def spectral_envelope(
    samples: Floats, rate: int, pitch_hz: Floats, centres: Ints | None = None
) -> Floats:
    """The envelope of each frame in dB, shaped (frames, POINTS).

    Past the recording's band it goes on as a plain slope, so that takes of different rates blend.
    ``centres`` are given where the samples are a stream's, whose end is no silence.
    """
    band_hz = float32(np.where(pitch_hz > 0, pitch_hz, _UNVOICED_BAND_HZ))
    widths = float32(rate * np.maximum(_PERIODS / band_hz, _SHORTEST_WINDOW_S))
    sizes = 2 ** np.ceil(np.log2(widths + 2)).astype(int)
    if centres is None:
        middles = np.arange(len(pitch_hz)) * rate // FRAME_RATE
    else:
        middles = np.minimum(centres, len(samples) - (widths / 2).astype(int))
    top_hz = usable_band_hz(rate)
    slope_db = float32(_PAST_BAND_DB_PER_OCTAVE * np.log2(np.maximum(GRID_HZ / top_hz, 1)))

    def block(span: slice) -> Floats:
        envelope_db = np.empty((span.stop - span.start, POINTS), np.float32)
        for size in set(sizes[span].tolist()):
            rows = np.flatnonzero(sizes[span] == size)
            frames = span.start + rows
            spectra = fft.rfft(_windowed(samples, middles[frames], widths[frames], size))
            power = spectra.real**2 + spectra.imag**2
            envelope_db[rows] = _through_bands(power, rate / size, band_hz[frames], top_hz)
        floor_db = envelope_db.max(axis=1, keepdims=True) - _RANGE_DB
        return levelled(np.maximum(envelope_db, floor_db) + slope_db)

    return by_blocks(block, len(pitch_hz))


def levelled(envelope_db: Floats) -> Floats:
    """The same shapes, each with unit power in the band where level is measured."""
    lowered_db = envelope_db - envelope_db.max(axis=-1, keepdims=True)
    return lowered_db - to_db(to_power(lowered_db) @ _LEVEL_WIDTH_HZ)[..., None]


def grid_position(hz: Floats) -> Floats:
    """Where frequencies fall on the grid, as fractional indices."""
    return np.minimum(np.log1p(hz * (1 / _MEL_KNEE_HZ)) * float(1 / _MEL_STEP), POINTS - 1)


def sampler(hz: Floats) -> Floats:
    """The matrix that reads curves at ``hz``: ``curves @ sampler(hz)``."""
    return float32(np.maximum(0, 1 - np.abs(np.arange(POINTS)[:, None] - grid_position(hz))))


def warped(envelope_db: Floats, factor: float) -> Floats:
    """Every formant moved up by ``factor``, as by a shorter vocal tract (Macon 5.3.4)."""
    return envelope_db @ _warp_matrix(float(factor))


@functools.lru_cache(maxsize=32)
def _warp_matrix(factor: float) -> Floats:
    return sampler(GRID_HZ / factor)


def tilted(envelope_db: Floats, effort_db: Floats) -> Floats:
    """As with more vocal effort: each frame's 3 kHz raised against its 500 Hz (Macon 5.3.4)."""
    return envelope_db + effort_db[..., None] * _TILT


class Harmonics:
    """Harmonics 0 to ``count - 1`` of each row's pitch, at which that row's curve can be read."""

    def __init__(self, pitch_hz: Floats, count: int) -> None:
        self.hz = float32(pitch_hz)[:, None] * np.arange(count, dtype=np.float32)
        self._positions = grid_position(self.hz)

    def read(self, curves: Floats) -> Floats:
        return _read_rows(float32(curves), self._positions)


def read_at(curves: Floats, hz: Floats) -> Floats:
    """Each curve at its own row of frequencies."""
    return _read_rows(float32(curves), float32(grid_position(hz)))


def as_sung(envelope_db: Floats, pitch_hz: Floats) -> Floats:
    """What analysis finds of envelopes sung at this pitch: straight lines between harmonics."""
    band_hz = float32(np.where(pitch_hz > 0, pitch_hz, _UNVOICED_BAND_HZ))[:, None]
    numbers = np.maximum(float32(GRID_HZ) / band_hz, 1)
    below = np.floor(numbers)
    low, high = (read_at(envelope_db, n * band_hz) for n in (below, below + 1))
    return low + (numbers - below) * (high - low)


def minimum_phase(envelope_db: Floats) -> Floats:
    """The phase in radians that goes with each envelope (Bonada 2.5.2), on the grid."""
    return envelope_db @ _minimum_phase_matrix()


@functools.cache
def cosine_basis(size: int) -> Floats:
    """The orthonormal DCT-II: ``curves @ basis`` are cepstra, and ``cepstra @ basis.T`` curves."""
    basis = np.cos(np.pi / size * np.outer(np.arange(size) + 0.5, np.arange(size)))
    return float32(basis / np.linalg.norm(basis, axis=0))


@functools.cache
def _minimum_phase_matrix() -> Floats:
    size = 4096
    cepstra = fft.irfft(sampler(fft.rfftfreq(size, 1 / WIDE_RATE)) * (np.log(10) / 20))
    cepstra[:, size // 2 :] = 0
    phase = 2 * fft.rfft(cepstra).imag
    return float32(phase[:, np.round(GRID_HZ * size / WIDE_RATE).astype(int)])


@kernel
def _windowed(samples: Floats, centres: Ints, widths: Floats, size: int) -> Floats:
    frames = np.zeros((len(centres), size), np.float32)
    for row in range(len(centres)):
        half = int(widths[row] / 2)
        start = max(0, centres[row] - half)
        piece, frame = samples[start : centres[row] + half + 1], frames[row]
        offset, scale = np.float32(start - centres[row]), np.float32(np.pi / widths[row])
        for n in range(len(piece)):
            # A Hann window as a squared cosine, by a series that vectorises.
            u = ((np.float32(n) + offset) * scale) ** 2
            cosine = np.float32(1) + u * (
                np.float32(-0.4999356) + u * (np.float32(0.0415070) - u * np.float32(0.0012758))
            )
            frame[n] = piece[n] * cosine * cosine
    return frames


@kernel
def _through_bands(power: Floats, bin_hz: float, band_hz: Floats, top_hz: float) -> Floats:
    """Mean power in the band around each harmonic, in dB, joined by straight lines."""
    envelope_db = np.empty((len(power), POINTS), np.float32)
    above = np.zeros(power.shape[1] + 1)  # summed from the top, where the quiet bins are
    for row in range(len(power)):
        for index in range(power.shape[1] - 1, -1, -1):
            above[index] = above[index + 1] + power[row, index]
        spacing = np.float64(band_hz[row])
        last = max(1, int(top_hz / spacing - 0.5))
        low_hz, low_db, high_hz, high_db, reached = 0.0, 0.0, -1.0, 0.0, 0
        for point in range(POINTS):
            while high_hz < GRID_HZ[point] and reached < last:
                group = min(max(1, int(_WIDTH_HZ[point] / spacing)), last - reached)
                total = 0.0
                for edge, sign in ((reached + 0.5, 1.0), (reached + group + 0.5, -1.0)):
                    at = min(edge * spacing / bin_hz + 0.5, power.shape[1] - 1.0)
                    total += sign * (above[int(at)] - (at - int(at)) * power[row, int(at)])
                low_hz, low_db = high_hz, high_db
                high_hz = (reached + (group + 1) / 2) * spacing
                high_db = 10 * np.log10(max(total, 1e-30) / group)
                low_db = high_db if reached == 0 else low_db
                reached += group
            share = min(1.0, (GRID_HZ[point] - low_hz) / (high_hz - low_hz))
            envelope_db[row, point] = low_db + share * (high_db - low_db)
    return envelope_db


@kernel
def _read_rows(curves: Floats, positions: Floats) -> Floats:
    values = np.empty(positions.shape, np.float32)
    for row in range(len(positions)):
        for column in range(positions.shape[1]):
            below = min(max(int(positions[row, column]), 0), POINTS - 2)
            low, high = curves[row, below], curves[row, below + 1]
            values[row, column] = low + (positions[row, column] - np.float32(below)) * (high - low)
    return values
