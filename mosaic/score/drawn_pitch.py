"""The pitch points and vibrato that a UTAU user has drawn on notes, frame by frame."""

from collections.abc import Sequence

import numpy as np

from mosaic.dsp.frames import frames_between
from mosaic.score.record import INSTANT_S, PitchPoint, ScoreNote
from mosaic.system.arrays import Floats

_REACH_S = 1.0  # points that lie further than this outside their note are not followed
_LEAST_FADE_S = 0.01  # one frame


def drawn_semitones(notes: Sequence[ScoreNote], times_s: Floats) -> Floats:
    """How far the pitch points lie from a line that steps from note to note."""
    semitones = np.zeros(len(times_s))
    for last, note in zip([None, *notes], notes, strict=False):
        if not note.pitch_points:
            continue
        first_s = min(note.pitch_points[0].time_s, note.start_s)
        last_s = max(note.pitch_points[-1].time_s, note.end_s)
        span = frames_between(
            max(first_s, note.start_s - _REACH_S, 0), min(last_s, note.end_s + _REACH_S)
        )
        drawn = _through(note.pitch_points, times_s[span])
        if last:
            drawn[times_s[span] < step_s(last, note)] -= last.semitones - note.semitones
        semitones[span] += drawn
    return semitones


def step_s(last: ScoreNote, note: ScoreNote) -> float:
    """When the line steps to a note that has pitch points: as soon as the last is over."""
    return min(last.end_s, note.start_s) - INSTANT_S


def drawn_vibrato_semitones(notes: Sequence[ScoreNote], times_s: Floats) -> Floats:
    semitones = np.zeros(len(times_s))
    for vibrato in filter(None, (note.vibrato for note in notes)):
        span = frames_between(vibrato.start_s, vibrato.end_s)
        since_s = times_s[span] - vibrato.start_s
        rise = since_s / max(vibrato.fade_in_s, _LEAST_FADE_S)
        fall = (vibrato.end_s - times_s[span]) / max(vibrato.fade_out_s, _LEAST_FADE_S)
        wave = np.sin(2 * np.pi * (since_s / vibrato.period_s + vibrato.phase_turns))
        cents = vibrato.depth_cents * wave + vibrato.offset_cents
        semitones[span] = cents / 100 * np.minimum(rise, fall).clip(0, 1)
    return semitones


def _through(points: Sequence[PitchPoint], times_s: Floats) -> Floats:
    """The line through the points, which is level before the first and after the last."""
    position = np.interp(times_s, [point.time_s for point in points], range(len(points)))
    left = np.minimum(position.astype(int), len(points) - 2)
    progress = position - left
    easings = np.array([point.easing for point in points])[left]
    eased = np.select(
        [easings == "in", easings == "out", easings == "in-out"],
        [
            1 - np.cos(np.pi / 2 * progress),
            np.sin(np.pi / 2 * progress),
            (1 - np.cos(np.pi * progress)) / 2,
        ],
        default=progress,
    )
    heights = np.array([point.semitones for point in points])
    return heights[left] + eased * (heights[left + 1] - heights[left])
