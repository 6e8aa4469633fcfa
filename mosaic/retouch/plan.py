"""What every engine is asked for: where the output's pulses fall, and which of the guide's they are.

An engine is a module with ``render(audio, plan)``. Audio is shaped (channels, frames * WIDE_HOP).
Times and periods are in samples at ``WIDE_RATE``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, Harmonics
from mosaic.analysis.frames import WIDE_HOP, WIDE_RATE
from mosaic.analysis.pulses import phasors, unit
from mosaic.analysis.tracks import between, smoothed
from mosaic.analysis.voicing import band_shapes
from mosaic.system.arrays import Bools, Complexes, Floats, float32

_BANDS = band_shapes(GRID_HZ)
_CALM_PULSES, _CALM_REACH = 1.5, 4
_MOST_HARMONICS = 1024


class Pulses(NamedTuple):
    """One row a pulse. They go on through unvoiced sound, at the nearest note's rate."""

    at: Floats
    before: Floats  # the period up to it
    after: Floats
    gains: Floats
    pitch_hz: Floats
    source: Floats  # which of the guide's own pulses it plays; a fraction mixes two
    slowing: Floats  # how many times longer than in the guide the sound is here

    def part(self, span: slice) -> "Pulses":
        return Pulses._make(column[span] for column in self)

    @property
    def frames(self) -> Floats:
        return self.at / WIDE_HOP

    def harmonics(self) -> Harmonics:
        count = int(WIDE_RATE / 2 / self.pitch_hz.min()) + 2
        return Harmonics(self.pitch_hz, min(count, _MOST_HARMONICS))


@dataclass(frozen=True)
class Plan:
    own: Pulses  # the guide's, at their onsets
    own_db: Floats  # the envelope of each of the guide's frames
    pulses: Pulses
    calm: float  # from 0 to 1: takes the pulses' noise out
    seed: int
    # One row for each frame of the output:
    when: Floats  # the guide's frame
    pulsed: Bools
    target_db: Floats
    voicing: Floats

    def silence(self, channels: int) -> Floats:
        return np.zeros((channels, len(self.when) * WIDE_HOP), np.float32)

    def source_db(self, pulses: Pulses) -> Floats:
        return between(self.own_db, np.interp(pulses.frames, np.arange(len(self.when)), self.when))

    def source_hz(self, pulses: Pulses) -> Floats:
        return between(self.own.pitch_hz, pulses.source)

    def around(self, pulses: Pulses) -> tuple[Pulses, Floats]:
        """The guide's pulses that these need, and the place of each of these among them."""
        first = max(0, int(pulses.source.min()) - _CALM_REACH)
        stop = int(pulses.source.max()) + 2 + _CALM_REACH
        return self.own.part(slice(first, stop)), pulses.source - first

    def mixed(self, rows: Complexes, places: Floats) -> Complexes:
        """The guide's pulses, as rows of harmonics, at fractional places."""
        if self.calm:
            rows = rows + self.calm * (smoothed(rows, _CALM_PULSES) - rows)
        before = np.minimum(places.astype(int), len(rows) - 2)
        low, high, share = rows[before], rows[before + 1], float32(places - before)[:, None]
        # Sizes apart from phases, or the noise of two pulses would partly cancel.
        return unit(low + share * (high - low)) * (np.abs(low) * (1 - share) + np.abs(high) * share)

    def noisiness(self, pulses: Pulses, harmonics: Harmonics) -> Floats:
        """From 0 to 1, for each harmonic."""
        return harmonics.read((1 - between(self.voicing, pulses.frames)) @ _BANDS)

    def dither(self, pulses: Pulses, harmonics: Harmonics) -> Complexes:
        """Random turns for the harmonics of noisy bands, which would ring if slowed (Macon 3.3)."""
        spread = np.clip(pulses.slowing - 1, 0, 1)[:, None] * self.noisiness(pulses, harmonics)
        random = np.random.default_rng([self.seed, abs(int(pulses.at[0]))])
        return phasors(np.pi * spread * (2 * random.random(spread.shape, np.float32) - 1))
