"""What a singer adds to the notes (Bonada 3.4.2, Macon 5.3.4). Every choice is seeded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from mosaic.diction.articulation import articulate
from mosaic.diction.phones import BREATH, Segment
from mosaic.dsp.frames import FRAME_RATE, frames_between
from mosaic.dsp.tracks import smoothed, wander
from mosaic.library.record import Library
from mosaic.performance.fit import best_move_of
from mosaic.performance.record import Performance
from mosaic.score.drawn_pitch import drawn_semitones, drawn_vibrato_semitones, step_s
from mosaic.score.record import INSTANT_S, Part, ScoreNote, Song
from mosaic.score.timing import time_phones
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

_PHRASE_REST_S = 0.2

_TUNING_CENTS = 4.0
_DRIFT = (6.0, 10.0)  # cents, and the frames over which it changes
_FLUTTER = (3.0, 2.0)
_GLIDE_S = 0.1
_GLIDE_S_A_SEMITONE = 0.008
_GLIDE_SHARE = 0.6  # of the shorter note, at most
_GLIDE_TIMES = np.linspace(-0.5, 0.5, 7)
_GLIDE_SHAPE = (1 + np.sin(np.pi * _GLIDE_TIMES)) / 2
_GLIDE_LEAD_S = 0.015  # the middle of a glide comes before the beat
_OVERSHOOT_SHARE = 0.09  # of the interval,
_MOST_OVERSHOOT_CENTS = 35.0  # which does not grow with a wide one (Bonada, figure 3.22)
_OVERSHOOT_S = 0.16
_SCOOP = (90.0, 0.06)  # cents under a phrase's first note, and the seconds that it takes
_FALL = (40.0, 0.08)
_SWAYED_NOTE_S = 0.25  # a shorter one would be lost, if consonants pulled at it as in speech

_VIBRATO_CENTS = 65.0
_VIBRATO_HZ = 5.6
_VIBRATO_NOTE_S = 0.35
_VIBRATO_DELAY_S = 0.22
_VIBRATO_RISE_S = 0.3
_VIBRATO_FALL_S = 0.08
_BENT_SEMITONES = 0.3  # a note that is bent further has its vibrato drawn in

_NOTE_SPREAD_DB = 0.5
_DB_A_SEMITONE = 0.5
_ARCH_DB = 1.0
_RELEASE = (7.0, 0.25)  # dB at the end of a phrase, and the seconds over which it is lost
_ATTACK = (4.0, 0.06)
_RENEWAL = (3.0, 0.06)  # the dip that parts two notes with no consonant between them
_TREMOLO_DB_A_SEMITONE = 1.5
_SHIMMER = (0.3, 4.0)

_BREATH_S = (0.09, 0.32)
_BREATH_GAP_S = 0.03


def performed(song: Song, end_s: float, library: Library, settings: Settings) -> Performance:
    """The song at its written pitch, from the score's time zero to ``end_s``."""
    part, random = song.part, np.random.default_rng(settings.seed)
    times_s = np.arange(round(end_s * FRAME_RATE) + 1) / FRAME_RATE
    if not part.notes:
        return articulate([], np.full(len(times_s), 60.0), np.zeros(len(times_s)), library)
    vibrato = _vibrato(part, times_s, random)
    semitones = _melody(part.notes, times_s, random) + vibrato + part.bend_semitones.at(times_s)
    semitones += drawn_semitones(part.notes, times_s)
    for cents, frames in (_DRIFT, _FLUTTER):
        semitones += cents / 100 * wander(len(times_s), frames, random)
    level_db = _phrasing_db(part.notes, times_s, random)
    level_db += smoothed(part.expression_db.at(times_s), 2)
    level_db += _TREMOLO_DB_A_SEMITONE * vibrato
    level_db += _SHIMMER[0] * wander(len(times_s), _SHIMMER[1], random)

    segments = time_phones(part.notes, song.setting)
    breaths = _breaths(segments, part.breath_notes, random)
    segments = sorted([*segments, *breaths], key=lambda each: each.start_s)
    move = settings.transpose
    if move == "auto":
        written = np.array([note.semitones for note in part.notes])
        move = best_move_of(written, library.pitch_range_hz)
    sway = _sway(part.notes, times_s)
    sung = articulate(segments, semitones, level_db, library, sway=sway, transpose=float(move))
    return replace(sung, level_db=sung.level_db + np.float32(part.fader_db))


def _phrases(notes: Sequence[ScoreNote]) -> list[Sequence[ScoreNote]]:
    rests_s = (note.start_s - last.end_s for last, note in pairwise(notes))
    starts = [number for number, rest_s in enumerate(rests_s, 1) if rest_s > _PHRASE_REST_S]
    return [notes[start:stop] for start, stop in pairwise([0, *starts, len(notes)])]


def _breaths(
    segments: Sequence[Segment], breath_notes: Sequence[ScoreNote], random: Generator
) -> Iterator[Segment]:
    """One in each rest that has room, just before the singing goes on.

    Before the first note and after the last, there is one only where the score writes it.
    """
    rests = [(last.end_s, coming.start_s) for last, coming in pairwise(segments)]
    for note in breath_notes[:1]:
        rests.append((note.start_s, min(note.end_s, segments[0].start_s)))
    for note in breath_notes[-1:]:
        rests.append((max(note.start_s, segments[-1].end_s), note.end_s))
    for rest_start_s, rest_end_s in rests:
        end_s = rest_end_s - _BREATH_GAP_S
        if (room_s := end_s - rest_start_s - _BREATH_GAP_S) >= _BREATH_S[0]:
            yield Segment(BREATH, end_s - min(room_s, _BREATH_S[1] * random.uniform(0.8, 1)), end_s)


def _melody(notes: Sequence[ScoreNote], times_s: Floats, random: Generator) -> Floats:
    """The notes, with a glide and an overshoot between them, and a scoop and a fall to a phrase."""
    aims = np.array([note.semitones for note in notes])
    aims = aims + _TUNING_CENTS / 100 * random.standard_normal(len(notes)).clip(-2, 2)
    knots = [(0.0, aims[0])]
    extra = np.zeros(len(times_s))
    for (last, note), (low, high) in zip(pairwise(notes), pairwise(aims), strict=True):
        step, shortest_s = high - low, min(last.duration_s, note.duration_s)
        if note.pitch_points:  # they draw the way from the last note themselves
            knots += [(step_s(last, note), low), (step_s(last, note) + INSTANT_S / 2, high)]
            continue
        if note.start_s - last.end_s > _PHRASE_REST_S:  # done in silence, before any consonant
            knots += [(last.end_s + 0.02, low), (last.end_s + 0.03, high)]
            continue
        usual_s = (_GLIDE_S + _GLIDE_S_A_SEMITONE * abs(step)) * random.uniform(0.8, 1.2)
        glide_s = min(usual_s, _GLIDE_SHARE * shortest_s)
        middle_s = note.start_s - min(_GLIDE_LEAD_S, 0.15 * shortest_s)
        knots += zip(middle_s + glide_s * _GLIDE_TIMES, low + step * _GLIDE_SHAPE, strict=True)
        most = _MOST_OVERSHOOT_CENTS / 100 * min(1, note.duration_s / (2 * _OVERSHOOT_S))
        overshoot = np.clip(_OVERSHOOT_SHARE * step, -most, most) * random.uniform(0.5, 1.2)
        _add_hump(extra, middle_s + glide_s / 4, min(_OVERSHOOT_S, note.duration_s), overshoot)
    for phrase in _phrases(notes):
        first, last = phrase[0], phrase[-1]
        scoop_s, fall_s = min(_SCOOP[1], first.duration_s / 4), min(_FALL[1], last.duration_s / 4)
        scoop, fall = (cents / 100 * random.uniform(0.4, 1.2) for cents in (_SCOOP[0], _FALL[0]))
        if not first.pitch_points:
            _add_ramp(extra, first.start_s + scoop_s, -2 * scoop_s, -scoop)
        _add_ramp(extra, last.end_s - fall_s, fall_s, -fall)
    return np.interp(times_s, *zip(*knots, strict=True)) + extra


def _sway(notes: Sequence[ScoreNote], times_s: Floats) -> Floats:
    shares = np.minimum([note.duration_s / _SWAYED_NOTE_S for note in notes], 1) ** 2
    return smoothed(shares[np.searchsorted([note.end_s for note in notes[:-1]], times_s)], 1.5)


def _vibrato(part: Part, times_s: Floats, random: Generator) -> Floats:
    """It grows on each long note, unless a modulation wheel or the user's own tuning sets it."""
    # Every UTAU note has two points that lead into it; more were drawn by hand.
    if any(note.vibrato or len(note.pitch_points) > 2 for note in part.notes):
        return drawn_vibrato_semitones(part.notes, times_s)
    cents = smoothed(part.vibrato_cents.at(times_s), 3)
    bend = part.bend_semitones.at(times_s)
    for note in () if part.vibrato_cents.values else part.notes:
        span = frames_between(note.start_s, note.end_s)
        if note.duration_s < _VIBRATO_NOTE_S or np.ptp(bend[span]) >= _BENT_SEMITONES:
            continue
        depth = _VIBRATO_CENTS * random.uniform(0.8, 1.2)
        delay_s = min(_VIBRATO_DELAY_S, 0.4 * note.duration_s)
        rise = (times_s[span] - note.start_s - delay_s) / min(_VIBRATO_RISE_S, delay_s * 1.5)
        fall = (note.end_s - times_s[span]) / _VIBRATO_FALL_S
        cents[span] = depth * np.minimum(rise, fall).clip(0, 1)
    rate_hz = _VIBRATO_HZ * (1 + 0.04 * wander(len(times_s), 25, random))
    unsteady = 1 + 0.12 * wander(len(times_s), 10, random)
    return cents / 100 * unsteady * np.sin(2 * np.pi * np.cumsum(rate_hz) / FRAME_RATE)


def _phrasing_db(notes: Sequence[ScoreNote], times_s: Floats, random: Generator) -> Floats:
    """Each note's own level, in an arch over its phrase. High notes are a little louder."""
    semitones = np.array([note.semitones for note in notes])
    own_db = np.array([note.level_db for note in notes])
    own_db = own_db + _NOTE_SPREAD_DB * random.standard_normal(len(notes))
    own_db += _DB_A_SEMITONE * (semitones - np.median(semitones)).clip(-12, 12)
    # A note's level begins with its consonants.
    changes_s = [
        max(note.start_s - _PHRASE_REST_S, (last.start_s + 3 * last.end_s) / 4, last.end_s - 0.03)
        for last, note in pairwise(notes)
    ]
    level_db = smoothed(own_db[np.searchsorted(changes_s, times_s)], 1.5)
    for phrase in _phrases(notes):
        start_s, end_s = phrase[0].start_s, phrase[-1].end_s
        _add_hump(level_db, start_s, end_s - start_s, _ARCH_DB)
        attack_s = min(_ATTACK[1], phrase[0].duration_s / 3)
        release_s = min(_RELEASE[1], phrase[-1].duration_s / 2)
        _add_ramp(level_db, start_s + attack_s, -attack_s, -_ATTACK[0])
        _add_ramp(level_db, end_s - release_s, release_s, -_RELEASE[0])
        for last, note in pairwise(phrase):
            if note.text or note.semitones == last.semitones:
                _add_hump(level_db, note.start_s - _RENEWAL[1] * 1.2, 2 * _RENEWAL[1], -_RENEWAL[0])
    return level_db


def _add_hump(track: Floats, start_s: float, length_s: float, height: float) -> None:
    part = track[frames_between(start_s, start_s + length_s)]
    part += height * np.hanning(len(part) + 2)[1:-1]


def _add_ramp(track: Floats, from_s: float, length_s: float, height: float) -> None:
    """It curves away from ``from_s``, forwards or back, and stays for half the shortest rest."""
    far_s = from_s + length_s + np.copysign(_PHRASE_REST_S / 2, length_s)
    span = frames_between(min(from_s, far_s), max(from_s, far_s))
    times_s = (span.start + np.arange(len(track[span]))) / FRAME_RATE
    track[span] += height * np.clip((times_s - from_s) / length_s, 0, 1) ** 2
