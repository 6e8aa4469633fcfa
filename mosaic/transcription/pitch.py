"""The pitch of one note, anywhere on a piano. The voice's tracker reaches neither end of that."""

from typing import NamedTuple

import librosa
import numpy as np
from scipy import ndimage, signal

from mosaic.system.arrays import Floats

_SEMITONES = np.arange(20, 110, 0.04)
# A stiff string's partial n lies at n * sqrt(1 + B * n**2). These are B at middle C,
_STIFFNESSES = (0, 1e-4, 2e-4, 4e-4, 8e-4)
_STIFFNESS_OCTAVE = 2.6  # and it grows by about this factor with each octave above
_HEARD_S = 1.5
_WINDOW_S = 0.3
_FLOOR_HZ = (200, 1000)  # the width of what a partial must stand over; vibrato smears high ones
_PROMINENCE = 5.0
_MOST_PEAKS = 30
_WEAKEST_SHARE = 0.02
_HIGHEST_PARTIAL = 24


class Pitch(NamedTuple):
    semitones: float  # a MIDI number
    clarity: float  # 1 where every peak is a partial, and about 0 for noise


def note_pitch(samples: Floats, rate: int) -> Pitch:
    """The series of partials that best explains the peaks. Low partials count for more, or the
    octave below would explain them as well."""
    peaks_hz, weights = _peaks(samples[: round(_HEARD_S * rate)], rate)
    ratios = peaks_hz / librosa.midi_to_hz(_SEMITONES)[:, None]
    growth = _STIFFNESS_OCTAVE ** np.maximum((_SEMITONES[:, None] - 60) / 12, -1)
    stiffness = np.array(_STIFFNESSES)[:, None, None] * growth + 1e-9
    numbers = np.sqrt(
        (np.sqrt(1 + 4 * stiffness * (1 + stiffness) * ratios**2) - 1) / 2 / stiffness
    )
    fits = np.cos(2 * np.pi * numbers) * (numbers > 0.25) * (numbers < _HIGHEST_PARTIAL)
    scores = fits / np.sqrt(np.maximum(np.round(numbers), 1)) @ weights
    best = np.unravel_index(scores.argmax(), scores.shape)
    return Pitch(float(_SEMITONES[best[1]]), float(fits[best] @ weights))


def _peaks(samples: Floats, rate: int) -> tuple[Floats, Floats]:
    """Their frequencies, and weights that sum to 1."""
    size = round(_WINDOW_S * rate)
    padded = np.pad(samples, (size // 3, max(0, size - len(samples))))
    hz, power = signal.welch(padded, rate, nperseg=size, nfft=4 * size)
    sizes = np.sqrt(power * hz)[
        hz < 12_000
    ]  # tilted, since a hammer's thump can outweigh a high note
    sizes = np.maximum(sizes - _PROMINENCE * _floor(sizes, hz[: len(sizes)]), 0)
    found, _ = signal.find_peaks(sizes, _WEAKEST_SHARE * sizes.max(), distance=20 / hz[1])
    found = found[np.argsort(-sizes[found])[:_MOST_PEAKS]]
    return hz[found], sizes[found] / (sizes[found].sum() + 1e-30)


def _floor(sizes: Floats, hz: Floats) -> Floats:
    narrow, wide = (
        np.interp(hz, hz[::8], ndimage.median_filter(sizes[::8], round(width_hz / hz[8]) | 1))
        for width_hz in _FLOOR_HZ
    )
    return np.where(hz < _FLOOR_HZ[1], narrow, wide)
