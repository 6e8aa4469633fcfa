"""The pitch of one note, anywhere on a piano. The voice's tracker reaches neither end of that."""

from typing import NamedTuple

import librosa
import numpy as np
from scipy import ndimage, signal

from mosaic.system.arrays import Floats

_TRIED_SEMITONES = np.arange(20, 110, 0.04)  # a little beyond a piano's keys, in steps of 4 cents
# A stiff string's partial n lies at n * sqrt(1 + B * n**2) times its fundamental. These values of
# the inharmonicity B are tried at middle C, and it grows by about this factor with each octave.
_INHARMONICITIES = (0, 1e-4, 2e-4, 4e-4, 8e-4)
_INHARMONICITY_GROWTH = 2.6
_LOWEST_PARTIAL = 0.25  # a peak further under the fundamental counts neither for nor against it
_HIGHEST_PARTIAL = 24  # higher ones lie so close that any peak is near one

_ANALYSED_S = 1.5  # a high piano note has died away by then
_WINDOW_S = 0.3  # parts the partials of the lowest key, which lie 27.5 Hz apart
_PEAK_SPACING_HZ = 20  # just under that
_ZERO_PADDING = 4
_HIGHEST_HZ = 12_000  # about the third partial of the highest key

# A partial must stand over the median of the spectrum around it. Vibrato smears high ones, so the
# median is wider from _WIDE_FLOOR_HZ up. These were tuned: stricter values keep noise out of the
# peaks, and lose weak partials.
_NARROW_FLOOR_HZ = 200
_WIDE_FLOOR_HZ = 1000
_PROMINENCE = 5.0
_WEAKEST_SHARE = 0.02  # of the highest peak
_MOST_PEAKS = 30
_FLOOR_STEP_BINS = 8  # the floor is smooth, so most bins can be skipped


class NotePitch(NamedTuple):
    semitones: float  # a MIDI number
    clarity: float  # 1 where every peak is a partial, and about 0 for noise


def note_pitch(samples: Floats, rate: int) -> NotePitch:
    """The series of partials that best explains the peaks of mono samples, from the attack on."""
    peaks_hz, weights = _peaks(samples[: round(_ANALYSED_S * rate)], rate)
    numbers = _partial_numbers(peaks_hz)
    is_counted = (numbers > _LOWEST_PARTIAL) & (numbers < _HIGHEST_PARTIAL)
    fits = np.cos(2 * np.pi * numbers) * is_counted
    # Low partials count for more, or the octave below would explain the peaks as well.
    scores = fits / np.sqrt(np.maximum(np.round(numbers), 1)) @ weights
    inharmonicity, pitch = np.unravel_index(scores.argmax(), scores.shape)
    return NotePitch(float(_TRIED_SEMITONES[pitch]), float(fits[inharmonicity, pitch] @ weights))


def _partial_numbers(peaks_hz: Floats) -> Floats:
    """The stiff string's formula solved for n. Shaped (inharmonicities, pitches, peaks)."""
    ratios = peaks_hz / librosa.midi_to_hz(_TRIED_SEMITONES)[:, None]  # to the first partial
    octaves = np.maximum((_TRIED_SEMITONES[:, None] - 60) / 12, -1)  # B stops falling in the bass
    b = np.array(_INHARMONICITIES)[:, None, None] * _INHARMONICITY_GROWTH**octaves + 1e-9
    discriminant = 1 + 4 * b * (1 + b) * ratios**2
    return np.sqrt((np.sqrt(discriminant) - 1) / 2 / b)


def _peaks(samples: Floats, rate: int) -> tuple[Floats, Floats]:
    """Their frequencies in Hz, and weights that sum to 1."""
    window = round(_WINDOW_S * rate)
    # With silence before it, the attack is not lost at the first window's edge.
    padded = np.pad(samples, (window // 3, max(0, window - len(samples))))
    bins_hz, power = signal.welch(padded, rate, nperseg=window, nfft=_ZERO_PADDING * window)
    # Tilted up, since a hammer's thump can outweigh a high note.
    magnitudes = np.sqrt(power * bins_hz)[bins_hz < _HIGHEST_HZ]
    floor = _noise_floor(magnitudes, bins_hz[: len(magnitudes)])
    heights = np.maximum(magnitudes - _PROMINENCE * floor, 0)
    spacing_bins = _PEAK_SPACING_HZ / bins_hz[1]
    peaks, _ = signal.find_peaks(heights, _WEAKEST_SHARE * heights.max(), distance=spacing_bins)
    peaks = peaks[np.argsort(-heights[peaks])[:_MOST_PEAKS]]
    return bins_hz[peaks], heights[peaks] / (heights[peaks].sum() + 1e-30)


def _noise_floor(magnitudes: Floats, bins_hz: Floats) -> Floats:
    def running_median(width_hz: float) -> Floats:
        odd_width = round(width_hz / bins_hz[_FLOOR_STEP_BINS]) | 1
        medians = ndimage.median_filter(magnitudes[::_FLOOR_STEP_BINS], odd_width)
        return np.interp(bins_hz, bins_hz[::_FLOOR_STEP_BINS], medians)

    narrow = running_median(_NARROW_FLOOR_HZ)
    wide = running_median(_WIDE_FLOOR_HZ)
    return np.where(bins_hz < _WIDE_FLOOR_HZ, narrow, wide)
