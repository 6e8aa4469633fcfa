"""Pitch marks: the source's pulses at their onsets, and the output's at the wanted pitch.

Both count cycles as the integral of a pitch, plus the same slow correction that puts whole numbers
on the source's onsets. So the correction bends no pitch, and with no edit the two are the same.
"""

import numpy as np

from mosaic.analysis.onsets import find_onsets
from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import gaps_filled, interpolated_at, smoothed
from mosaic.performance.record import Performance
from mosaic.rendering.roughness import jitter_and_shimmer
from mosaic.retouching.plan import PulseTable
from mosaic.system.arrays import Floats, float32

_INTEGRATION_STEPS = 8  # a frame, so that the pulses follow a glide closely
_MARGIN_FRAMES = 12  # holds two pulses at the lowest pitch

# Gaussian widths, tuned on the benchmark recordings. Wider ones give steadier marks, which follow
# the onsets less closely.
_ONSET_AVERAGE_FRAMES = 5.0  # a breathy voice has several places that might be its onset
_CORRECTION_FRAMES = 3.0  # an onset's place in the cycle moves no faster than a vowel changes

# The correction may speed the pulses up or slow them down. Their pitch is trusted this far.
_LEAST_RATE_RATIO = 0.8
_MOST_RATE_RATIO = 1.25
_LEAST_SPEED = 0.2  # of the time map, which stands still at the source's very end
_TINY_PEAK = 1e-30


class PitchMarks:
    """The pulse onsets of one recording, given as mono at ``WIDE_RATE``."""

    def __init__(self, guide: Performance, mono: Floats) -> None:
        self._pitch_hz = gaps_filled(guide.pitch_hz)
        self._frames = np.arange(len(guide), dtype=float)
        self._correction_cycles = self._find_correction_cycles(guide, mono)
        self._onset_frames = self._pulse_frames(self._pitch_hz, self._frames)
        self.source_pulses = self.pulses(
            pitch_ratios=np.ones(len(guide)),
            source_frames=self._frames,
            roughness=np.zeros(len(guide)),
            seed=0,
        )

    def pulses(
        self, pitch_ratios: Floats, source_frames: Floats, roughness: Floats, seed: int
    ) -> PulseTable:
        """The pulses of an output. Each track has a row for each of its frames."""
        pitch_hz = pitch_ratios * interpolated_at(self._pitch_hz, source_frames)
        pulse_frames = self._pulse_frames(pitch_hz, source_frames)

        def at_pulses(track: Floats) -> Floats:
            return np.interp(pulse_frames, np.arange(len(source_frames)), track)

        period_frames = np.gradient(pulse_frames)
        delay_periods, gains = jitter_and_shimmer(at_pulses(roughness), seed)
        positions = (pulse_frames + delay_periods * period_frames) * WIDE_HOP
        periods = np.pad(np.diff(positions), 1, "edge")

        wanted_hz = at_pulses(pitch_hz)
        pulse_hz = np.clip(
            FRAME_RATE / period_frames, _LEAST_RATE_RATIO * wanted_hz, _MOST_RATE_RATIO * wanted_hz
        )

        stretch = at_pulses(1 / np.gradient(source_frames).clip(_LEAST_SPEED))
        # Beyond the output's ends, the source runs on at its own speed.
        inside_frames = pulse_frames.clip(0, len(source_frames) - 1)
        played_frames = at_pulses(source_frames) + pulse_frames - inside_frames
        return PulseTable(
            position=positions,
            period_before=periods[:-1],
            period_after=periods[1:],
            gain=float32(gains),
            pitch_hz=float32(pulse_hz),
            pitch_ratio=float32(at_pulses(pitch_ratios)),
            source_index=self._source_indices(played_frames, stretch),
            stretch=float32(stretch),
        )

    def _find_correction_cycles(self, guide: Performance, mono: Floats) -> Floats:
        """At each frame, what to add to the pitch's integral to make it whole at the onsets."""
        voiced = guide.voiced
        if not voiced.any():
            return np.zeros(len(guide))
        normalised = float32(mono / (np.abs(mono).max() + _TINY_PEAK))
        onset_offsets, _ = find_onsets(normalised, guide.pitch_hz, guide.envelope_db)
        step_frames, step_cycles = _integrated(self._pitch_hz)
        frame_cycles = np.interp(self._frames, step_frames, step_cycles)
        onset_cycles = onset_offsets * self._pitch_hz / WIDE_RATE + frame_cycles

        # Only the fraction of a cycle matters, so the average is taken on the unit circle.
        errors = np.exp(-2j * np.pi * onset_cycles)
        mean_errors = smoothed(errors, _ONSET_AVERAGE_FRAMES, voiced)[voiced]
        voiced_cycles = np.unwrap(np.angle(mean_errors) / (2 * np.pi), period=1)
        cycles = np.interp(self._frames, self._frames[voiced], voiced_cycles)
        return smoothed(cycles, _CORRECTION_FRAMES)

    def _pulse_frames(self, pitch_hz: Floats, source_frames: Floats) -> Floats:
        """The fractional frame of each whole cycle."""
        step_frames, cycles = _integrated(pitch_hz)
        correction = np.interp(source_frames, self._frames, self._correction_cycles)
        cycles = cycles + np.interp(step_frames, np.arange(len(source_frames)), correction)
        cycles = np.maximum.accumulate(cycles)  # the correction must not turn time back
        whole_cycles = np.arange(np.ceil(cycles[0]), cycles[-1])
        return np.interp(whole_cycles, cycles, step_frames)

    def _source_indices(self, played_frames: Floats, stretch: Floats) -> Floats:
        """A whole pulse keeps its own noise. But slowed sound would move in steps, so mixes two."""
        indices = np.interp(played_frames, self._onset_frames, np.arange(len(self._onset_frames)))
        rounding_share = np.clip(3 - 2 * stretch, 0, 1)  # 1 at a stretch of 1, and 0 from 1.5 on
        return indices + (np.round(indices) - indices) * rounding_share


def _integrated(pitch_hz: Floats) -> tuple[Floats, Floats]:
    """Fine steps, in frames, from before the start to past the end; and the cycles up to each."""
    step_frames = np.arange(-_MARGIN_FRAMES, len(pitch_hz) + _MARGIN_FRAMES, 1 / _INTEGRATION_STEPS)
    step_hz = np.interp(step_frames, np.arange(len(pitch_hz)), pitch_hz)
    cycles = (np.cumsum(step_hz) - step_hz / 2) / (_INTEGRATION_STEPS * FRAME_RATE)
    return step_frames, cycles
