"""The voice source: the library's real pulses, noise and all, with their vocal tract taken out."""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import cut_pulses, phasors
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE, to_power
from mosaic.dsp.tracks import interpolated_at
from mosaic.library.record import Library
from mosaic.rendering.train import PulseTrain
from mosaic.system.arrays import Complexes, Floats, float32

# The tract is the mean of the envelopes at these offsets, so that quicker flicker stays in the
# source. They and the limit below were tuned on the benchmark recordings.
_TRACT_OFFSETS_FRAMES = np.array([[-1.45], [0], [1.45]])
_MOST_AMPLITUDE = 8.0  # times the typical harmonic; more is a click, or a valley measured too deep
_TYPICAL_HARMONICS = slice(1, 9)  # the lowest eight, which stand clearest of the noise
_TINY_AMPLITUDE = np.float32(1e-9)


def source_pulses(
    train: PulseTrain, library: Library, harmonic_count: int
) -> tuple[Floats, Floats]:
    """Amplitudes of about 1, and phases, both shaped (pulses, harmonics)."""
    frames = train.source_position / WIDE_HOP
    takes = library.take_of.take(frames.astype(int), mode="clip")
    audio = library.tracks.audio.reshape(-1)
    pulses = cut_pulses(audio, train.source_position, train.source_hz)[:, :harmonic_count]
    pulses *= library.take_signs[takes, None]  # gives every take the same polarity

    harmonics = Harmonics(train.source_hz, harmonic_count)
    tract_db = _tract_db(library, frames)
    amplitudes = np.abs(pulses) * to_power(harmonics.read(tract_db) / -2) + _TINY_AMPLITUDE
    amplitudes /= amplitudes[:, _TYPICAL_HARMONICS].mean(axis=1, keepdims=True)
    phases = np.angle(pulses) - harmonics.read(minimum_phase(tract_db))

    # Above a take's band, the source is a plain impulse.
    is_recorded = harmonics.hz < library.take_bands_hz[takes, None]
    amplitudes = float32(np.where(is_recorded, np.minimum(amplitudes, _MOST_AMPLITUDE), 1))
    phases = phases * is_recorded

    fry = np.flatnonzero(train.is_fry)
    if len(fry):
        pitch_ratios = WIDE_RATE / train.period_after[fry] / train.source_hz[fry]
        fry_pulses = _at_own_length(amplitudes[fry] * phasors(phases[fry]), pitch_ratios)
        amplitudes[fry] = np.abs(fry_pulses)
        phases[fry] = np.angle(fry_pulses)
    return amplitudes, phases


def _tract_db(library: Library, frames: Floats) -> Floats:
    nearby_db = interpolated_at(
        library.tracks.envelope_db, (frames + _TRACT_OFFSETS_FRAMES).ravel()
    )
    return nearby_db.reshape(len(_TRACT_OFFSETS_FRAMES), len(frames), -1).mean(axis=0)


def _at_own_length(pulses: Complexes, pitch_ratios: Floats) -> Complexes:
    """The pulses at closer harmonics: each keeps its own length, and a lull fills the period."""
    count = pulses.shape[1]
    numbers = pitch_ratios[:, None] * np.arange(count)
    numbers = np.clip(numbers, 1, count - 1.001)  # so that each has a harmonic on either side
    below = numbers.astype(int)
    low = np.take_along_axis(pulses, below, 1)
    high = np.take_along_axis(pulses, below + 1, 1)
    return low + numbers % 1 * (high - low)
