"""The log-mel spectrogram that Whisper was trained on (Radford and others 2022, 2.2)."""

import functools

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import sliding_windows
from mosaic.system.arrays import Floats, float32

# These are Whisper's own, and must stay as they were in its training.
_WINDOW_SAMPLES = 400  # 25 ms
_HANN = float32(np.hanning(_WINDOW_SAMPLES + 1)[:-1])
_LEAST_POWER = 1e-10
_RANGE_BELS = 8.0  # under the loudest band of the whole window

# Slaney's mel scale is linear up to 1 kHz, and logarithmic from there on.
_KNEE_HZ = 1000.0
_KNEE_MEL = 15.0
_MELS_PER_NEPER = 27 / np.log(6.4)  # 27 mels from 1 to 6.4 kHz


def log_mel(samples: Floats, band_count: int) -> Floats:
    """From samples at ``NARROW_RATE`` to one row every 10 ms, shaped (frames, band_count)."""
    padded = np.pad(float32(samples), _WINDOW_SAMPLES // 2, "reflect")
    frames = sliding_windows(padded, _WINDOW_SAMPLES)[: len(samples) : NARROW_HOP]
    spectra = fft.rfft(frames * _HANN)
    power = spectra.real**2 + spectra.imag**2
    band_power = power @ _mel_filters(band_count)
    bels = np.log10(np.maximum(band_power, _LEAST_POWER))
    bels = np.maximum(bels, bels.max() - _RANGE_BELS)
    return (bels + 4) / 4  # to about -1 to 1, as in training


@functools.cache
def _mel_filters(band_count: int) -> Floats:
    """Triangles of equal area, shaped (bins, band_count). librosa's take a second to import."""
    top_mel = _KNEE_MEL + _MELS_PER_NEPER * np.log(NARROW_RATE / 2 / _KNEE_HZ)
    edges_mel = np.linspace(0, top_mel, band_count + 2)
    linear_hz = _KNEE_HZ * edges_mel / _KNEE_MEL
    logarithmic_hz = _KNEE_HZ * np.exp((edges_mel - _KNEE_MEL) / _MELS_PER_NEPER)
    edges_hz = np.where(edges_mel < _KNEE_MEL, linear_hz, logarithmic_hz)
    low_hz = edges_hz[:-2]
    centre_hz = edges_hz[1:-1]
    high_hz = edges_hz[2:]

    bin_hz = fft.rfftfreq(_WINDOW_SAMPLES, 1 / NARROW_RATE)[:, None]
    rising = (bin_hz - low_hz) / (centre_hz - low_hz)
    falling = (high_hz - bin_hz) / (high_hz - centre_hz)
    triangles = np.maximum(0, np.minimum(rising, falling))
    return float32(triangles * 2 / (high_hz - low_hz))
