"""Laying pulses: the guide's own at their onsets, and the output's at the wanted pitch.

Both count cycles as the sum of a pitch, plus the same slow correction that puts whole numbers on
the guide's onsets. So the correction bends no pitch, and with no edit the two are the same.
"""

import numpy as np

from mosaic.analysis.onsets import find_onsets
from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import between, bridged, smoothed
from mosaic.performance.record import Performance
from mosaic.rendering.roughness import irregularities
from mosaic.retouching.plan import PulseTable
from mosaic.system.arrays import Floats, float32

_STEPS = 8  # a frame, at which pitch is summed into cycles
_AGREE_FRAMES = 5.0  # a breathy voice has several places that might be its onset
_ONSET_FRAMES = 3.0  # an onset's place in the cycle moves no faster than a vowel changes
_SLACK = (0.8, 1.25)  # of the pulses' rate against the pitch
_SLOWEST = 0.2  # of the guide's speed; at its very end it stands still
_MARGIN_FRAMES = 12  # holds two pulses at the lowest pitch


class Marks:
    """The onsets of one recording, given as mono at ``WIDE_RATE``."""

    def __init__(self, guide: Performance, mono: Floats) -> None:
        self._pitch_hz, self._frames = bridged(guide.pitch_hz), np.arange(len(guide), dtype=float)
        self._correction = np.zeros(len(guide))
        if (voiced := guide.voiced).any():
            loud = float32(mono / (np.abs(mono).max() + 1e-30))
            offsets, _ = find_onsets(loud, guide.pitch_hz, guide.envelope_db)
            summed = np.interp(self._frames, *_summed(self._pitch_hz))
            missing = np.exp(-2j * np.pi * (offsets * self._pitch_hz / WIDE_RATE + summed))
            agreed = np.angle(smoothed(missing, _AGREE_FRAMES, voiced)[voiced]) / (2 * np.pi)
            joined = np.interp(self._frames, self._frames[voiced], np.unwrap(agreed, period=1))
            self._correction = smoothed(joined, _ONSET_FRAMES)
        self._onsets = self._laid(self._pitch_hz, self._frames)
        self.own = self.pulses(np.ones(len(guide)), self._frames, np.zeros(len(guide)), 0)

    def pulses(self, ratios: Floats, when: Floats, roughness: Floats, seed: int) -> PulseTable:
        """For an output with, at each frame, this ratio of pitch and this frame of the guide."""
        pitch_hz = ratios * between(self._pitch_hz, when)
        frames = self._laid(pitch_hz, when)

        def at_pulses(track: Floats) -> Floats:
            return np.interp(frames, np.arange(len(when)), track)

        periods = np.gradient(frames)
        slowing = at_pulses(1 / np.gradient(when).clip(_SLOWEST))
        moments = at_pulses(when) + frames - frames.clip(0, len(when) - 1)
        source = np.interp(moments, self._onsets, np.arange(len(self._onsets)))
        # A whole pulse keeps its own noise. But slowed sound would move in steps, so it mixes two.
        source += (np.round(source) - source) * np.clip(3 - 2 * slowing, 0, 1)
        late, gains = irregularities(at_pulses(roughness), seed)
        at = (frames + late * periods) * WIDE_HOP
        gaps = np.pad(np.diff(at), 1, "edge")
        return PulseTable(
            at=at,
            before=gaps[:-1],
            after=gaps[1:],
            gains=float32(gains),
            pitch_hz=float32(np.clip(FRAME_RATE / periods, *np.outer(_SLACK, at_pulses(pitch_hz)))),
            ratio=float32(at_pulses(ratios)),
            source=source,
            slowing=float32(slowing),
        )

    def _laid(self, pitch_hz: Floats, when: Floats) -> Floats:
        """The fractional frame of each whole cycle."""
        steps, cycles = _summed(pitch_hz)
        correction = np.interp(when, self._frames, self._correction)
        cycles = np.maximum.accumulate(cycles + np.interp(steps, np.arange(len(when)), correction))
        return np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, steps)


def _summed(pitch_hz: Floats) -> tuple[Floats, Floats]:
    """Fine steps, in frames, from before the start to past the end; and the cycles up to each."""
    steps = np.arange(-_MARGIN_FRAMES, len(pitch_hz) + _MARGIN_FRAMES, 1 / _STEPS)
    hz = np.interp(steps, np.arange(len(pitch_hz)), pitch_hz)
    return steps, (np.cumsum(hz) - hz / 2) / (_STEPS * FRAME_RATE)
