"""Laying pulses: the guide's own at their onsets, and the output's at the wanted pitch.

Both count cycles as the sum of a pitch, plus the same slow correction that puts whole numbers on
the guide's onsets. So the correction bends no pitch, and with no edit the two are the same.
"""

import numpy as np

from mosaic.analysis.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.analysis.onsets import find_onsets
from mosaic.analysis.tracks import bridged, smoothed
from mosaic.performance.record import Performance
from mosaic.rendering.roughness import irregularities
from mosaic.retouch.plan import Pulses
from mosaic.system.arrays import Floats, float32

_STEPS = 8  # a frame, at which pitch is summed into cycles
_ONSET_FRAMES = 3.0  # an onset's place in the cycle moves no faster than a vowel changes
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
            missing = np.unwrap((-offsets * self._pitch_hz / WIDE_RATE - summed)[voiced], period=1)
            missing = np.interp(self._frames, self._frames[voiced], missing)
            self._correction = smoothed(missing, _ONSET_FRAMES)
        self._onsets = self._laid(self._pitch_hz, self._frames)
        self.own = self.pulses(self._pitch_hz, self._frames, 0 * self._frames, 0)

    def pulses(self, pitch_hz: Floats, when: Floats, roughness: Floats, seed: int) -> Pulses:
        """For an output with this pitch, frame of the guide and roughness at each of its frames."""
        frames = self._laid(pitch_hz, when)
        whole = np.arange(len(when))
        hz = np.interp(frames, whole, pitch_hz)
        slowing = np.interp(frames, whole, 1 / np.gradient(when).clip(0.2))
        moments = np.interp(frames, whole, when) + frames - frames.clip(0, len(when) - 1)
        source = np.interp(moments, self._onsets, np.arange(len(self._onsets)))
        # A whole pulse keeps its own noise. But slowed sound would move in steps, so it mixes two.
        source += (np.round(source) - source) * np.clip(3 - 2 * slowing, 0, 1)
        late, gains = irregularities(np.interp(frames, whole, roughness), seed)
        at = (frames + late * np.gradient(frames)) * WIDE_HOP
        gaps = np.pad(np.diff(at), 1, "edge")
        return Pulses(
            at, gaps[:-1], gaps[1:], float32(gains), float32(hz), source, float32(slowing)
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
