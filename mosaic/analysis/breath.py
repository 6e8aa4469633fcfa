"""How much of a voiced sound is noise, band by band, from how its pulses differ."""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, POINTS, at_harmonics, grid_position
from mosaic.analysis.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE, to_db, to_power
from mosaic.analysis.pulses import HARMONICS, cut_pulses
from mosaic.analysis.tracks import bridged, smoothed
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

BANDS = 12
_CENTRES = np.linspace(0, POINTS - 1, BANDS)
# ``breath_db @ TO_GRID`` is a curve on the envelope's grid.
TO_GRID = float32(np.maximum(0, 1 - np.abs(_CENTRES[:, None] - np.arange(POINTS)) / _CENTRES[1]))

_CLEANEST_DB = -45.0
_DIFFERENCE_GAIN = 0.875  # what the overlapping windows and the second difference do to noise
_STEADY_HZ = 4000.0


def measure_breath(audio: Ints, pitch_hz: Floats, envelope_db: Floats) -> Floats:
    """Noise as a share of all power, in dB, shaped (frames, BANDS); 0 where unvoiced."""
    voiced = np.flatnonzero(pitch_hz > 0)
    slope_hz = np.gradient(bridged(pitch_hz))
    numbers = np.arange(HARMONICS, dtype=np.float32)

    def noise_share(span: slice) -> Floats:
        frames = voiced[span]
        hz = pitch_hz[frames]
        glide_hz = np.clip(slope_hz[frames] * FRAME_RATE / hz, -0.03 * hz, 0.03 * hz)  # a period
        harmonic_hz = numbers * hz[:, None]
        heard = (numbers > 0) & (harmonic_hz < GRID_HZ[-1])
        flatten = to_power(-at_harmonics(envelope_db[frames], hz, HARMONICS) / 2) * heard
        before, pulse, after = (
            flatten
            * cut_pulses(
                audio,
                frames * WIDE_HOP + lag * WIDE_RATE / (hz + lag * glide_hz / 2),
                hz + lag * glide_hz,
            )
            for lag in (-1, 0, 1)
        )
        # A swell or a slide is not noise, so each neighbour is first fitted to the pulse.
        steady = pulse.conj() * (harmonic_hz < _STEADY_HZ)
        power = np.abs(pulse * steady) + 1e-9
        noise = pulse.copy()
        for neighbour in (before, after):
            change = neighbour * steady
            delay = (change.imag @ numbers) / (power @ numbers**2)
            gain = np.sqrt(power.sum(axis=1) / (np.abs(neighbour**2) * (steady != 0) + 1e-9).sum(1))
            noise -= 0.5 * gain[:, None] * neighbour * np.exp(-1j * delay[:, None] * numbers)
        # Below the first harmonic there is nothing to measure, so it stands in for those bands.
        position = grid_position(harmonic_hz) / np.float32(_CENTRES[1])
        shares = np.empty((len(frames), BANDS), np.float32)
        noise_power, all_power = np.abs(noise) ** 2 / _DIFFERENCE_GAIN, np.abs(pulse) ** 2
        for band in range(BANDS):
            weight = np.maximum(0, 1 - np.abs(position - band))
            weight[:, 1] += 1e-3
            total = np.einsum("ij,ij->i", all_power, weight) + 1e-9
            shares[:, band] = np.einsum("ij,ij->i", noise_power, weight) / total
        return np.minimum(shares, 1)

    share = np.ones((len(pitch_hz), BANDS), np.float32)
    share[voiced] = by_blocks(noise_share, len(voiced))
    return smoothed(np.maximum(to_db(share), _CLEANEST_DB), 1.0, pitch_hz > 0)
