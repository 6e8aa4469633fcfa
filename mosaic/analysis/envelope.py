"""The spectral envelope: a curve through the power of the harmonics (Bonada 2.5.1).

Window and bands follow the pitch, so the curve shows neither the pulses nor the harmonics.
A curve is anything with a value at each of ``GRID_HZ``, along its last axis.
"""

import functools

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE, WIDE_RATE, to_db, to_power
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

GRID_POINTS = 128
_MEL_KNEE_HZ = 700.0  # of the usual mel scale
_MEL_STEP = np.log1p(WIDE_RATE / 2 / _MEL_KNEE_HZ) / (GRID_POINTS - 1)
# Mel-spaced: 20 Hz apart at the bottom, 48 Hz at 1 kHz, 700 Hz at the top.
GRID_HZ = _MEL_KNEE_HZ * np.expm1(_MEL_STEP * np.arange(GRID_POINTS))
_GRID_SPACING_HZ = np.gradient(GRID_HZ)
# Integrates a power density over the band in which level is measured.
_LEVEL_WEIGHTS_HZ = float32(np.where(GRID_HZ < NARROW_RATE / 2, _GRID_SPACING_HZ, 0))

# 0 at 500 Hz and 1 at 3 kHz. It levels off outside the band that vocal effort changes.
_UNIT_TILT = float32(np.log(GRID_HZ.clip(100, 8000) / 500) / np.log(3000 / 500))

_WINDOW_PERIODS = 3.0  # the fewest whole periods over which a squared Hann window's sum is steady
# These two trade a steady estimate against detail, and were tuned on the benchmark recordings.
_SHORTEST_WINDOW_S = 0.018
_UNVOICED_SPACING_HZ = 170.0  # stands for the pitch, and gives about the shortest window

_RANGE_DB = 100.0  # deeper valleys are rounding noise
_USABLE_SHARE_OF_RATE = 0.475  # 95% of the Nyquist frequency
_PAST_BAND_DB_PER_OCTAVE = -12.0  # a glottal source's usual slope
_CEPSTRUM_SIZE = 4096  # its bins, 12 Hz apart, are finer than the grid

# cos(x) as a polynomial in x squared, from -pi/2 to pi/2. Unlike a cosine, it is vectorised.
_COSINE_X2 = np.float32(-0.4999356)
_COSINE_X4 = np.float32(0.0415070)
_COSINE_X6 = np.float32(-0.0012758)


def usable_band_hz(rate: int) -> float:
    """How far up a recording can be trusted; its anti-alias filter takes the rest."""
    return _USABLE_SHARE_OF_RATE * min(rate, WIDE_RATE)


def spectral_envelope(
    samples: Floats, rate: int, pitch_hz: Floats, centres: Ints | None = None
) -> Floats:
    """The envelope of each frame in dB, at unit level, shaped (frames, POINTS).

    Past the recording's band it goes on as a plain slope, so that takes of different rates blend.
    A stream gives its frames' ``centres``, in samples. Its end is no silence, so a window that
    would pass the end is moved back.
    """
    spacing_hz = _harmonic_spacing_hz(pitch_hz)
    window_samples = float32(rate * np.maximum(_WINDOW_PERIODS / spacing_hz, _SHORTEST_WINDOW_S))
    fft_sizes = 2 ** np.ceil(np.log2(window_samples + 2)).astype(int)
    if centres is None:
        window_centres = np.arange(len(pitch_hz)) * rate // FRAME_RATE
    else:
        window_centres = np.minimum(centres, len(samples) - (window_samples / 2).astype(int))
    top_hz = usable_band_hz(rate)
    octaves_past_band = np.log2(np.maximum(GRID_HZ / top_hz, 1))
    roll_off_db = float32(_PAST_BAND_DB_PER_OCTAVE * octaves_past_band)

    def envelopes_of(span: slice) -> Floats:
        envelope_db = np.empty((span.stop - span.start, GRID_POINTS), np.float32)
        for size in set(fft_sizes[span].tolist()):
            rows = np.flatnonzero(fft_sizes[span] == size)
            frames = span.start + rows
            segments = _windowed(samples, window_centres[frames], window_samples[frames], size)
            spectra = fft.rfft(segments)
            power = spectra.real**2 + spectra.imag**2
            envelope_db[rows] = _harmonic_envelope_db(
                power, rate / size, spacing_hz[frames], top_hz
            )
        floor_db = envelope_db.max(axis=1, keepdims=True) - _RANGE_DB
        return levelled(np.maximum(envelope_db, floor_db) + roll_off_db)

    return by_blocks(envelopes_of, len(pitch_hz))


def levelled(envelope_db: Floats) -> Floats:
    """The same shapes, each with unit power in the band where level is measured."""
    under_peak_db = envelope_db - envelope_db.max(axis=-1, keepdims=True)  # cannot overflow
    level_db = to_db(to_power(under_peak_db) @ _LEVEL_WEIGHTS_HZ)
    return under_peak_db - level_db[..., None]


def grid_position(hz: Floats) -> Floats:
    """Where frequencies fall on the grid, as fractional indices."""
    return np.minimum(np.log1p(hz * (1 / _MEL_KNEE_HZ)) * float(1 / _MEL_STEP), GRID_POINTS - 1)


def interpolation_matrix(hz: Floats) -> Floats:
    """The matrix that interpolates curves linearly at ``hz``, shaped (POINTS, len(hz))."""
    distances = np.abs(np.arange(GRID_POINTS)[:, None] - grid_position(hz))
    return float32(np.maximum(0, 1 - distances))


def warped(envelope_db: Floats, factor: float) -> Floats:
    """Every formant moved up by ``factor``, as by a shorter vocal tract (Macon 5.3.4)."""
    return envelope_db @ _warp_matrix(float(factor))


def tilted(envelope_db: Floats, effort_db: Floats) -> Floats:
    """As with more vocal effort: each frame's 3 kHz raised against its 500 Hz (Macon 5.3.4)."""
    return envelope_db + effort_db[..., None] * _UNIT_TILT


class Harmonics:
    """Harmonics 0 to ``count - 1`` of each row's pitch. ``hz`` is shaped (rows, count)."""

    def __init__(self, pitch_hz: Floats, count: int) -> None:
        self.hz = float32(pitch_hz)[:, None] * np.arange(count, dtype=np.float32)
        self._positions = grid_position(self.hz)

    def read(self, curves: Floats) -> Floats:
        """Each row's curve at that row's harmonics: from (rows, POINTS) to (rows, count)."""
        return _interpolated_rows(float32(curves), self._positions)


def read_at(curves: Floats, hz: Floats) -> Floats:
    """Each curve, of (rows, POINTS), at its own row of ``hz``. The result is shaped like ``hz``."""
    return _interpolated_rows(float32(curves), float32(grid_position(hz)))


def sampled_at_harmonics(envelope_db: Floats, pitch_hz: Floats) -> Floats:
    """What analysis finds of envelopes sung at this pitch: straight lines between harmonics."""
    spacing_hz = _harmonic_spacing_hz(pitch_hz)[:, None]
    harmonic_numbers = np.maximum(float32(GRID_HZ) / spacing_hz, 1)
    number_below = np.floor(harmonic_numbers)
    low_db = read_at(envelope_db, number_below * spacing_hz)
    high_db = read_at(envelope_db, (number_below + 1) * spacing_hz)
    return low_db + (harmonic_numbers - number_below) * (high_db - low_db)


def minimum_phase(envelope_db: Floats) -> Floats:
    """The phase in radians that goes with each envelope (Bonada 2.5.2), on the grid."""
    return envelope_db @ _minimum_phase_matrix()


@functools.cache
def cosine_basis(size: int) -> Floats:
    """The orthonormal DCT-II: ``curves @ basis`` are cepstra, and ``cepstra @ basis.T`` curves."""
    basis = np.cos(np.pi / size * np.outer(np.arange(size) + 0.5, np.arange(size)))
    return float32(basis / np.linalg.norm(basis, axis=0))


def _harmonic_spacing_hz(pitch_hz: Floats) -> Floats:
    return float32(np.where(pitch_hz > 0, pitch_hz, _UNVOICED_SPACING_HZ))


@functools.lru_cache(maxsize=32)
def _warp_matrix(factor: float) -> Floats:
    return interpolation_matrix(GRID_HZ / factor)


@functools.cache
def _minimum_phase_matrix() -> Floats:
    """Minimum phase is linear in the dB, so the cepstral method is run once for each grid point."""
    bin_hz = fft.rfftfreq(_CEPSTRUM_SIZE, 1 / WIDE_RATE)
    nepers_per_db = np.log(10) / 20
    cepstra = fft.irfft(interpolation_matrix(bin_hz) * nepers_per_db)
    cepstra[:, _CEPSTRUM_SIZE // 2 :] = 0
    radians = 2 * fft.rfft(cepstra).imag
    grid_bins = np.round(GRID_HZ * _CEPSTRUM_SIZE / WIDE_RATE).astype(int)
    return float32(radians[:, grid_bins])


@kernel
def _windowed(samples: Floats, centres: Ints, window_samples: Floats, size: int) -> Floats:
    """Each centre's samples under a Hann window of its own length, padded to ``size``."""
    segments = np.zeros((len(centres), size), np.float32)
    for row in range(len(centres)):
        half = int(window_samples[row] / 2)
        start = max(0, centres[row] - half)
        source = samples[start : centres[row] + half + 1]
        segment = segments[row]
        first_offset = np.float32(start - centres[row])
        radians_per_sample = np.float32(np.pi / window_samples[row])
        for n in range(len(source)):
            x2 = ((np.float32(n) + first_offset) * radians_per_sample) ** 2
            cosine = np.float32(1) + x2 * (_COSINE_X2 + x2 * (_COSINE_X4 + x2 * _COSINE_X6))
            segment[n] = source[n] * cosine * cosine
    return segments


@kernel
def _harmonic_envelope_db(
    power: Floats, bin_hz: float, spacings_hz: Floats, top_hz: float
) -> Floats:
    """The power in the band around each harmonic, in dB, interpolated onto the grid.

    Where the grid is coarser than the harmonics, a band is the mean of several.
    """
    envelope_db = np.empty((len(power), GRID_POINTS), np.float32)
    # Summed from the top, so that the quiet bins there are not lost to rounding.
    power_above = np.zeros(power.shape[1] + 1)
    for row in range(len(power)):
        for index in range(power.shape[1] - 1, -1, -1):
            power_above[index] = power_above[index + 1] + power[row, index]
        spacing_hz = np.float64(spacings_hz[row])
        harmonic_count = max(1, int(top_hz / spacing_hz - 0.5))

        # The bands on either side of the grid point, and how many harmonics have been used.
        low_hz, low_db = 0.0, 0.0
        high_hz, high_db = -1.0, 0.0
        used = 0
        for point in range(GRID_POINTS):
            while high_hz < GRID_HZ[point] and used < harmonic_count:
                in_band = max(1, int(_GRID_SPACING_HZ[point] / spacing_hz))
                in_band = min(in_band, harmonic_count - used)
                band_power = 0.0  # all above its lower edge, less all above its upper edge
                for edge, sign in ((used + 0.5, 1.0), (used + in_band + 0.5, -1.0)):
                    position = min(edge * spacing_hz / bin_hz + 0.5, power.shape[1] - 1.0)
                    edge_bin = int(position)
                    under_edge = (position - edge_bin) * power[row, edge_bin]
                    band_power += sign * (power_above[edge_bin] - under_edge)
                low_hz, low_db = high_hz, high_db
                high_hz = (used + (in_band + 1) / 2) * spacing_hz
                high_db = 10 * np.log10(max(band_power, 1e-30) / in_band)
                if used == 0:  # flat under the fundamental
                    low_db = high_db
                used += in_band
            fraction = min(1.0, (GRID_HZ[point] - low_hz) / (high_hz - low_hz))
            envelope_db[row, point] = low_db + fraction * (high_db - low_db)
    return envelope_db


@kernel
def _interpolated_rows(curves: Floats, positions: Floats) -> Floats:
    values = np.empty(positions.shape, np.float32)
    for row in range(len(positions)):
        for column in range(positions.shape[1]):
            position = positions[row, column]
            below = min(max(int(position), 0), GRID_POINTS - 2)
            low, high = curves[row, below], curves[row, below + 1]
            values[row, column] = low + (position - np.float32(below)) * (high - low)
    return values
