"""What is compared: magnitudes in bands a quarter of a semitone apart, a frame every 20 ms."""

import librosa
import numpy as np

from mosaic.system.arrays import Floats, float32

RATE = 16_000
FRAME_RATE = 50
HOP = RATE // FRAME_RATE
LEAD_FRAMES = 3  # a window hears a note this long before its onset

_WINDOW = 2048
_BANDS_A_SEMITONE = 4
_BIN_HZ = RATE / _WINDOW
_WANTED_HZ = librosa.midi_to_hz(np.arange(20, 119, 1 / _BANDS_A_SEMITONE))
_CENTRES = np.unique(np.round(_WANTED_HZ / _BIN_HZ))  # in the bass, a band is one bin
_TRIANGLES = float32(
    np.column_stack(
        [
            np.interp(np.arange(_WINDOW // 2 + 1), edges, (0, 1, 0))
            for edges in np.lib.stride_tricks.sliding_window_view(_CENTRES, 3)
        ]
    )
)

BANDS_HZ = float32(_CENTRES[1:-1] * _BIN_HZ)


def spectrogram(samples: Floats) -> Floats:
    """Shaped (frames, bands), of samples at ``RATE``."""
    padded = np.pad(float32(samples), _WINDOW // 2)
    spectra = librosa.stft(padded, n_fft=_WINDOW, hop_length=HOP, center=False)
    return float32(np.sqrt(np.abs(spectra.T) ** 2 @ _TRIANGLES))
