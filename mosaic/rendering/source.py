"""The voice source: the library's real pulses, noise and all, with their vocal tract taken out."""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import cut_pulses, phasors
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE, to_power
from mosaic.dsp.tracks import between
from mosaic.library.record import Library
from mosaic.rendering.train import Train
from mosaic.system.arrays import Complexes, Floats, float32

# The tract is the mean of the envelopes these many frames away, so that quicker flicker stays in.
_TRACT_LAGS = np.array([[-1.45], [0], [1.45]])
_TYPICAL_HARMONICS = slice(1, 9)
_LARGEST = 8.0  # times the typical harmonic; more is a click, or a valley measured too deep


def source_pulses(train: Train, library: Library, count: int) -> tuple[Floats, Floats]:
    """Sizes, about 1, and phases in radians of ``count`` harmonics; all takes the same way up."""
    tracks, frames = library.tracks, train.source_at / WIDE_HOP
    harmonics = Harmonics(train.source_hz, count)
    around = between(tracks.envelope_db, (frames + _TRACT_LAGS).ravel())
    tract_db = around.reshape(len(_TRACT_LAGS), len(frames), -1).mean(axis=0)
    takes = library.take_of.take(frames.astype(int), mode="clip")

    pulses = cut_pulses(tracks.audio.reshape(-1), train.source_at, train.source_hz)[:, :count]
    pulses *= library.take_signs[takes, None]
    sizes = np.abs(pulses) * to_power(harmonics.read(tract_db) / -2) + np.float32(1e-9)
    sizes /= sizes[:, _TYPICAL_HARMONICS].mean(axis=1, keepdims=True)
    radians = np.angle(pulses) - harmonics.read(minimum_phase(tract_db))
    recorded = harmonics.hz < library.take_bands_hz[takes, None]
    sizes, radians = float32(np.where(recorded, np.minimum(sizes, _LARGEST), 1)), radians * recorded
    if len(fry := np.flatnonzero(train.in_fry)):
        spacing = WIDE_RATE / train.period_after[fry] / train.source_hz[fry]
        short = _unstretched(sizes[fry] * phasors(radians[fry]), spacing)
        sizes[fry], radians[fry] = np.abs(short), np.angle(short)
    return sizes, radians


def _unstretched(pulses: Complexes, spacing: Floats) -> Complexes:
    """The pulses at closer harmonics: each keeps its own length, and a lull fills the period."""
    numbers = np.clip(spacing[:, None] * np.arange(pulses.shape[1]), 1, pulses.shape[1] - 1.001)
    low, high = (np.take_along_axis(pulses, numbers.astype(int) + n, 1) for n in (0, 1))
    return low + numbers % 1 * (high - low)
