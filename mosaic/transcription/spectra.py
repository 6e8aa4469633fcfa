"""What is compared: magnitudes in bands a quarter of a semitone apart, a frame every 20 ms."""

import librosa
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.system.arrays import Floats, float32

RATE = 16_000  # holds a piano's highest fundamental, at 4186 Hz, with room to spare
FRAME_RATE = 50  # finer than the 25 ms within which Fonseca counts an onset as right
HOP = RATE // FRAME_RATE
LEAD_FRAMES = 3  # half a window: a note shows this long before its onset

_WINDOW_SAMPLES = 2048  # 128 ms; a longer one parts low notes better, and blurs onsets more
_BIN_HZ = RATE / _WINDOW_SAMPLES
_BANDS_A_SEMITONE = 4  # so that a timbre gene can shift a partial by less than a key
_SEMITONES = np.arange(20, 119, 1 / _BANDS_A_SEMITONE)  # from under A0 to nearly half the rate
# In the bass several of these fall in one bin, which is then one band.
_CENTRE_BINS = np.unique(np.round(librosa.midi_to_hz(_SEMITONES) / _BIN_HZ))

BANDS_HZ = float32(_CENTRE_BINS[1:-1] * _BIN_HZ)


def _triangular_filters() -> Floats:
    """Shaped (bins, bands). Each reaches to the centres of its neighbours."""
    bins = np.arange(_WINDOW_SAMPLES // 2 + 1)
    corners = sliding_window_view(_CENTRE_BINS, 3)
    return float32(np.column_stack([np.interp(bins, each, (0, 1, 0)) for each in corners]))


_FILTERS = _triangular_filters()


def spectrogram(samples: Floats) -> Floats:
    """Magnitudes, shaped (frames, bands), of mono samples at ``RATE``."""
    padded = np.pad(float32(samples), _WINDOW_SAMPLES // 2)
    spectra = librosa.stft(padded, n_fft=_WINDOW_SAMPLES, hop_length=HOP, center=False)
    return float32(np.sqrt(np.abs(spectra.T) ** 2 @ _FILTERS))
