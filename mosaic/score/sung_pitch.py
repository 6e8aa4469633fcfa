"""The pitch that a singer makes of written notes (Bonada 3.4.2, Macon 5.3.4).

The values were tuned on the benchmark's scores. Larger ones are less mechanical, but leave less
of each note in tune. Each pair of ``_FACTORS`` is the range of an even draw.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from mosaic.dsp.frames import FRAME_RATE, frames_between
from mosaic.dsp.tracks import smooth_noise, smoothed
from mosaic.score.drawn_pitch import drawn_semitones, drawn_vibrato_semitones, step_s
from mosaic.score.phrasing import PHRASE_REST_S, add_hump, add_ramp, split_at_rests
from mosaic.score.record import INSTANT_S, Part, ScoreNote
from mosaic.system.arrays import Floats

_Knot = tuple[float, float]  # (time_s, semitones) of the melody

# No voice holds a pitch exactly. These are standard deviations, and the frames that a change takes.
_MISTUNING_CENTS = 4.0  # of a whole note
_MOST_DEVIATIONS = 2
_DRIFT_CENTS = 6.0
_DRIFT_FRAMES = 10.0
_FLUTTER_CENTS = 3.0
_FLUTTER_FRAMES = 2.0

_GLIDE_S = 0.1
_GLIDE_S_A_SEMITONE = 0.008  # a leap takes a little longer than a step
_GLIDE_FACTORS = (0.8, 1.2)
_GLIDE_SHARE = 0.6  # of the shorter note, at most, so that a quick one is still reached
_GLIDE_LEAD_S = 0.015  # the middle of a glide comes before the beat,
_GLIDE_LEAD_SHARE = 0.15  # by at most this much of the shorter note
_GLIDE_POSITIONS = np.linspace(-0.5, 0.5, 7)
_GLIDE_SHAPE = (1 + np.sin(np.pi * _GLIDE_POSITIONS)) / 2
# Between phrases the pitch moves in silence, this long after a note and before any consonant.
_SILENT_MOVE_START_S = 0.02
_SILENT_MOVE_END_S = 0.03

_OVERSHOOT_SHARE = 0.09  # of the interval,
_MOST_OVERSHOOT_CENTS = 35.0  # but it does not grow with a wide one (Bonada, figure 3.22)
_OVERSHOOT_S = 0.16
_OVERSHOOT_FACTORS = (0.5, 1.2)

_SCOOP_CENTS = 90.0  # a phrase starts from under its first note
_SCOOP_S = 0.06
_FALL_CENTS = 40.0  # and it sags at its end
_FALL_S = 0.08
_SCOOP_AND_FALL_FACTORS = (0.4, 1.2)

_FULL_MICROPROSODY_S = 0.25  # a shorter note would be lost, if consonants pulled at it as in speech
_MICROPROSODY_SMOOTHING_FRAMES = 1.5

# The vibrato of ``performance.edits`` is a control: one depth and rate, and a fixed delay and rise.
# This one imitates a singer, so its depth and rate wander, and it sets in sooner on a short note.
_VIBRATO_CENTS = 65.0
_VIBRATO_FACTORS = (0.8, 1.2)
_VIBRATO_HZ = 5.6
_SHORTEST_VIBRATO_NOTE_S = 0.35  # two cycles
_VIBRATO_DELAY_S = 0.22
_VIBRATO_DELAY_SHARE = 0.4  # of the note, at most
_VIBRATO_RISE_S = 0.3
_VIBRATO_RISE_DELAYS = 1.5  # at most, so that the rise is over by the note's end
_VIBRATO_FALL_S = 0.08
_RATE_SPREAD = 0.04
_RATE_FRAMES = 25
_DEPTH_SPREAD = 0.12
_DEPTH_FRAMES = 10
_WHEEL_SMOOTHING_FRAMES = 3  # a modulation wheel moves in steps
_BENT_SEMITONES = 0.3  # a note that is bent further has its vibrato drawn in
_LEAD_IN_POINTS = 2  # every UTAU note has so many pitch points; more were drawn by hand


def sung_semitones(part: Part, vibrato: Floats, times_s: Floats, random: Generator) -> Floats:
    """A MIDI number for each frame. ``vibrato`` is in semitones."""
    semitones = _melody(part.notes, times_s, random) + vibrato + part.bend_semitones.at(times_s)
    semitones += drawn_semitones(part.notes, times_s)
    semitones += _DRIFT_CENTS / 100 * smooth_noise(len(times_s), _DRIFT_FRAMES, random)
    semitones += _FLUTTER_CENTS / 100 * smooth_noise(len(times_s), _FLUTTER_FRAMES, random)
    return semitones


def vibrato_semitones(part: Part, times_s: Floats, random: Generator) -> Floats:
    """It grows on each long note, unless a modulation wheel or the user's own tuning sets it."""
    if any(note.vibrato or len(note.pitch_points) > _LEAD_IN_POINTS for note in part.notes):
        return drawn_vibrato_semitones(part.notes, times_s)
    depth_cents = _vibrato_depth_cents(part, times_s, random)
    rate_hz = _VIBRATO_HZ * (1 + _RATE_SPREAD * smooth_noise(len(times_s), _RATE_FRAMES, random))
    depth_factors = 1 + _DEPTH_SPREAD * smooth_noise(len(times_s), _DEPTH_FRAMES, random)
    phases = 2 * np.pi * np.cumsum(rate_hz) / FRAME_RATE
    return depth_cents / 100 * depth_factors * np.sin(phases)


def microprosody_shares(notes: Sequence[ScoreNote], times_s: Floats) -> Floats:
    """For each frame, how much of the consonants' pull on the pitch is kept."""
    shares = np.minimum([note.duration_s / _FULL_MICROPROSODY_S for note in notes], 1) ** 2
    note_numbers = np.searchsorted([note.end_s for note in notes[:-1]], times_s)
    return smoothed(shares[note_numbers], _MICROPROSODY_SMOOTHING_FRAMES)


def _vibrato_depth_cents(part: Part, times_s: Floats, random: Generator) -> Floats:
    depth_cents = smoothed(part.vibrato_cents.at(times_s), _WHEEL_SMOOTHING_FRAMES)
    if part.vibrato_cents.values:
        return depth_cents
    bend_semitones = part.bend_semitones.at(times_s)
    for note in part.notes:
        if note.duration_s < _SHORTEST_VIBRATO_NOTE_S:
            continue
        span = frames_between(note.start_s, note.end_s)
        if np.ptp(bend_semitones[span]) < _BENT_SEMITONES:
            full_cents = _VIBRATO_CENTS * random.uniform(*_VIBRATO_FACTORS)
            depth_cents[span] = full_cents * _vibrato_envelope(note, times_s[span])
    return depth_cents


def _vibrato_envelope(note: ScoreNote, times_s: Floats) -> Floats:
    delay_s = min(_VIBRATO_DELAY_S, _VIBRATO_DELAY_SHARE * note.duration_s)
    rise_s = min(_VIBRATO_RISE_S, _VIBRATO_RISE_DELAYS * delay_s)
    rise = (times_s - note.start_s - delay_s) / rise_s
    fall = (note.end_s - times_s) / _VIBRATO_FALL_S
    return np.minimum(rise, fall).clip(0, 1)


def _melody(notes: Sequence[ScoreNote], times_s: Floats, random: Generator) -> Floats:
    """The notes, with a glide and an overshoot between them, and a scoop and a fall to a phrase."""
    deviations = random.standard_normal(len(notes)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    targets = np.array([note.semitones for note in notes]) + _MISTUNING_CENTS / 100 * deviations
    knots: list[_Knot] = [(0.0, targets[0])]
    ornaments = np.zeros(len(times_s))
    for (last, note), (source, target) in zip(pairwise(notes), pairwise(targets), strict=True):
        if note.pitch_points:  # they draw the way from the last note themselves
            time_s = step_s(last, note)
            knots += [(time_s, source), (time_s + INSTANT_S / 2, target)]
        elif note.start_s - last.end_s > PHRASE_REST_S:
            knots.append((last.end_s + _SILENT_MOVE_START_S, source))
            knots.append((last.end_s + _SILENT_MOVE_END_S, target))
        else:
            interval = target - source
            middle_s, glide_s = _glide_timing_s(last, note, interval, random)
            glide_times_s = middle_s + glide_s * _GLIDE_POSITIONS
            knots += zip(glide_times_s, source + interval * _GLIDE_SHAPE, strict=True)
            _add_overshoot(ornaments, note, middle_s + glide_s / 4, interval, random)
    for phrase in split_at_rests(notes, PHRASE_REST_S):
        _add_scoop_and_fall(ornaments, phrase[0], phrase[-1], random)
    knot_times_s, knot_semitones = zip(*knots, strict=True)
    return np.interp(times_s, knot_times_s, knot_semitones) + ornaments


def _glide_timing_s(
    last: ScoreNote, note: ScoreNote, interval: float, random: Generator
) -> tuple[float, float]:
    """The time of its middle, and its duration."""
    shorter_s = min(last.duration_s, note.duration_s)
    usual_s = (_GLIDE_S + _GLIDE_S_A_SEMITONE * abs(interval)) * random.uniform(*_GLIDE_FACTORS)
    middle_s = note.start_s - min(_GLIDE_LEAD_S, _GLIDE_LEAD_SHARE * shorter_s)
    return middle_s, min(usual_s, _GLIDE_SHARE * shorter_s)


def _add_overshoot(
    semitones: Floats, note: ScoreNote, start_s: float, interval: float, random: Generator
) -> None:
    """A short note has less, since it has no time to settle."""
    limit = _MOST_OVERSHOOT_CENTS / 100 * min(1, note.duration_s / (2 * _OVERSHOOT_S))
    height = np.clip(_OVERSHOOT_SHARE * interval, -limit, limit)
    height *= random.uniform(*_OVERSHOOT_FACTORS)
    add_hump(semitones, start_s, min(_OVERSHOOT_S, note.duration_s), height)


def _add_scoop_and_fall(
    semitones: Floats, first: ScoreNote, last: ScoreNote, random: Generator
) -> None:
    """Each takes at most a quarter of its note. The scoop starts as long before the beat."""
    scoop = _SCOOP_CENTS / 100 * random.uniform(*_SCOOP_AND_FALL_FACTORS)
    fall = _FALL_CENTS / 100 * random.uniform(*_SCOOP_AND_FALL_FACTORS)
    if not first.pitch_points:
        scoop_s = min(_SCOOP_S, first.duration_s / 4)
        add_ramp(semitones, first.start_s + scoop_s, -2 * scoop_s, -scoop)
    fall_s = min(_FALL_S, last.duration_s / 4)
    add_ramp(semitones, last.end_s - fall_s, fall_s, -fall)
