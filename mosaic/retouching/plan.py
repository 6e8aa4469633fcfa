"""What an engine is asked for: where the output's pulses fall, and which source pulses they play.

An engine is a module with ``render(audio, plan)``. Audio is shaped (channels, frames * WIDE_HOP).
Positions and periods are in samples at ``WIDE_RATE``.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import Harmonics
from mosaic.analysis.pulses import phasors
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import interpolated_at, smoothed
from mosaic.system.arrays import Bools, Complexes, Floats

# These divide each harmonic into tone and noise. They trade ringing in slowed breath against
# roughness in slowed notes, and were tuned on the benchmark recordings.
_TONE_SMOOTHING_PULSES = 1.5  # a Gaussian width
_POWER_SMOOTHING_PULSES = 4  # likewise
_FIRST_NOISY_HARMONIC = 4  # what changes in lower harmonics is mostly the note itself
_TONAL_NOISE_RATIO = 0.25  # of the noise's power to the tone's: up to here, the tone is real,
_NOISY_NOISE_RATIO = 1.0  # and from here on it is only what smoothing left of the noise

_MARGIN_PULSES = 4  # covers the tone's smoothing
_LEAST_DITHER = 0.01  # less is not worth the work
_MOST_HARMONICS = 1024  # bounds the work; it reaches the top of the band from 24 Hz up
_TINY_POWER = 1e-30


class DitherStream(IntEnum):
    """Each use of dither has its own random numbers."""

    TONE = 0
    NOISE = 1
    UNVOICED_PHASE = 2
    UNVOICED_FREQUENCY = 3


class PulseTable(NamedTuple):
    """One row a pulse. They go on through unvoiced sound, at the nearest note's rate."""

    position: Floats
    period_before: Floats
    period_after: Floats
    gain: Floats
    pitch_hz: Floats
    pitch_ratio: Floats  # to the source's pitch
    source_index: Floats  # which of the source's pulses it plays; a fraction mixes two
    stretch: Floats  # how many times longer than in the source the sound is here

    def part(self, span: slice) -> "PulseTable":
        return PulseTable._make(column[span] for column in self)

    @property
    def frames(self) -> Floats:
        return self.position / WIDE_HOP

    @property
    def periods(self) -> tuple[Floats, Floats]:
        return self.period_before, self.period_after

    @property
    def slowed_shares(self) -> Floats:
        """Shaped (pulses, 1): 0 at the source's speed or faster, and 1 from half of it down."""
        return np.clip(self.stretch - 1, 0, 1)[:, None]

    def harmonics(self) -> Harmonics:
        """Enough to fill the band at the lowest pitch."""
        count = int(WIDE_RATE / 2 / self.pitch_hz.min()) + 2
        return Harmonics(self.pitch_hz, min(count, _MOST_HARMONICS))


@dataclass(frozen=True)
class PulsePlan:
    source_pulses: PulseTable  # at their onsets
    source_db: Floats  # the envelope of each of the source's frames
    pulses: PulseTable  # the output's
    smoothing_share: float  # of the pulses' noise that is taken out, from 0 to 1
    seed: int
    # One row for each frame of the output:
    source_frames: Floats
    is_pulsed: Bools
    target_db: Floats  # the wanted envelope

    def silence(self, channel_count: int) -> Floats:
        return np.zeros((channel_count, len(self.source_frames) * WIDE_HOP), np.float32)

    def source_db_at(self, pulses: PulseTable) -> Floats:
        frames = np.interp(pulses.frames, np.arange(len(self.source_frames)), self.source_frames)
        return interpolated_at(self.source_db, frames)

    def target_db_at(self, pulses: PulseTable) -> Floats:
        return interpolated_at(self.target_db, pulses.frames)

    def source_hz_at(self, pulses: PulseTable) -> Floats:
        return interpolated_at(self.source_pulses.pitch_hz, pulses.source_index)

    def sources_of(self, pulses: PulseTable) -> PulseTable:
        """The source's pulses that these are made of, with a margin on each side."""
        start = max(0, int(pulses.source_index.min()) - _MARGIN_PULSES)
        stop = int(pulses.source_index.max()) + 2 + _MARGIN_PULSES
        return self.source_pulses.part(slice(start, stop))

    def retimed(self, spectra: Complexes, sources: PulseTable, pulses: PulseTable) -> Complexes:
        """A row of harmonics for each of ``pulses``, from the ``spectra`` of their ``sources``.

        What changes from pulse to pulse is noise. Slowed, it would ring, so it is dithered.
        """
        rows = pulses.source_index - sources.source_index[0]
        nearest = np.round(rows).astype(int)
        slowed_shares = pulses.slowed_shares
        if not self.smoothing_share and slowed_shares.max() < _LEAST_DITHER:
            return spectra[nearest]

        source_tone = smoothed(spectra, _TONE_SMOOTHING_PULSES)
        source_noise = spectra - source_tone
        harmonic_numbers = np.arange(spectra.shape[1], dtype=np.float32)
        depths = slowed_shares * np.minimum(harmonic_numbers / _FIRST_NOISY_HARMONIC, 1)

        tone = interpolated_at(source_tone.view(np.float32), rows).view(np.complex64)
        # Where noise is all there is, what seems steady in it must be dithered too.
        tone_depths = depths * _noisiness(source_tone, source_noise)[nearest]
        tone *= self.dither(pulses, tone_depths, DitherStream.TONE)
        noise = (1 - self.smoothing_share) * source_noise[nearest]
        noise *= self.dither(pulses, depths, DitherStream.NOISE)
        return tone + noise

    def dither(self, pulses: PulseTable, depths: Floats, stream: DitherStream) -> Complexes:
        """Unit phasors at random, up to half a cycle either way at a depth of 1 (Macon 3.3)."""
        random = np.random.default_rng([self.seed, abs(int(pulses.position[0])), stream.value])
        uniform = 2 * random.random(depths.shape, np.float32) - 1
        return phasors(np.pi * depths * uniform)


def _noisiness(tone: Complexes, noise: Complexes) -> Floats:
    """From 0 to 1, for each harmonic of each pulse."""
    noise_power = smoothed(np.abs(noise) ** 2, _POWER_SMOOTHING_PULSES)
    tone_power = smoothed(np.abs(tone) ** 2, _POWER_SMOOTHING_PULSES)
    noise_ratios = noise_power / (tone_power + _TINY_POWER)
    return np.interp(noise_ratios, (_TONAL_NOISE_RATIO, _NOISY_NOISE_RATIO), (0, 1))
