"""What an engine is asked for: where the output's pulses fall, and which of the guide's they are.

An engine is a module with ``render(audio, plan)``. Audio is shaped (channels, frames * WIDE_HOP).
Times and periods are in samples at ``WIDE_RATE``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import Harmonics
from mosaic.analysis.pulses import phasors
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import between, smoothed
from mosaic.system.arrays import Bools, Complexes, Floats

_STEADY_PULSES, _STEADY_REACH = 1.5, 4
_NOISY_FROM = 4  # what changes in lower harmonics is mostly the note itself
_DROWNED = (0.25, 1.0)  # the power of the noise against that of the rest
_LEAST_SLOWING = 0.01
_MOST_HARMONICS = 1024


class PulseTable(NamedTuple):
    """One row a pulse. They go on through unvoiced sound, at the nearest note's rate."""

    at: Floats
    before: Floats  # the period up to it
    after: Floats
    gains: Floats
    pitch_hz: Floats
    ratio: Floats  # of its pitch to the guide's
    source: Floats  # which of the guide's own pulses it plays; a fraction mixes two
    slowing: Floats  # how many times longer than in the guide the sound is here

    def part(self, span: slice) -> "PulseTable":
        return PulseTable._make(column[span] for column in self)

    @property
    def frames(self) -> Floats:
        return self.at / WIDE_HOP

    @property
    def periods(self) -> tuple[Floats, Floats]:
        return self.before, self.after

    def harmonics(self) -> Harmonics:
        count = int(WIDE_RATE / 2 / self.pitch_hz.min()) + 2
        return Harmonics(self.pitch_hz, min(count, _MOST_HARMONICS))


@dataclass(frozen=True)
class PulsePlan:
    own: PulseTable  # the guide's, at their onsets
    own_db: Floats  # the envelope of each of the guide's frames
    pulses: PulseTable
    calm: float  # from 0 to 1: takes the pulses' noise out
    seed: int
    # One row for each frame of the output:
    when: Floats  # the guide's frame
    pulsed: Bools
    target_db: Floats

    def silence(self, channels: int) -> Floats:
        return np.zeros((channels, len(self.when) * WIDE_HOP), np.float32)

    def source_db(self, pulses: PulseTable) -> Floats:
        return between(self.own_db, np.interp(pulses.frames, np.arange(len(self.when)), self.when))

    def source_hz(self, pulses: PulseTable) -> Floats:
        return between(self.own.pitch_hz, pulses.source)

    def around(self, pulses: PulseTable) -> PulseTable:
        """The guide's pulses that these are made of."""
        stop = int(pulses.source.max()) + 2 + _STEADY_REACH
        return self.own.part(slice(max(0, int(pulses.source.min()) - _STEADY_REACH), stop))

    def mixed(self, rows: Complexes, own: PulseTable, pulses: PulseTable) -> Complexes:
        """A row of harmonics for each of ``pulses``, from the ``rows`` of the guide's ``own``.

        What changes from pulse to pulse is noise. Slowed, it would ring, so it is dithered.
        """
        places = pulses.source - own.source[0]
        nearest, slowed = np.round(places).astype(int), np.clip(pulses.slowing - 1, 0, 1)[:, None]
        if not self.calm and slowed.max() < _LEAST_SLOWING:
            return rows[nearest]
        steady = smoothed(rows, _STEADY_PULSES)
        noise = rows - steady
        changing, lasting = (smoothed(np.abs(each) ** 2, _STEADY_REACH) for each in (noise, steady))
        # Where noise is all there is, what seems steady in it must go too.
        drowned = np.interp(changing / (lasting + 1e-30), _DROWNED, (0, 1))[nearest]
        spread = slowed * np.minimum(np.arange(rows.shape[1], dtype=np.float32) / _NOISY_FROM, 1)
        tones = between(steady.view(np.float32), places).view(np.complex64)
        tones *= self.dither(pulses, spread * drowned, draw=0)
        return tones + (1 - self.calm) * noise[nearest] * self.dither(pulses, spread, draw=1)

    def dither(self, pulses: PulseTable, spread: Floats, *, draw: int) -> Complexes:
        """Random turns, of up to half a cycle where ``spread`` is 1 (Macon 3.3)."""
        random = np.random.default_rng([self.seed, abs(int(pulses.at[0])), draw])
        return phasors(np.pi * spread * (2 * random.random(spread.shape, np.float32) - 1))
