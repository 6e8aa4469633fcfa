"""What a singer adds to the notes (Bonada 3.4.2, Macon 5.3.4). Every choice is seeded.

``sung_pitch.py`` has the melody and the vibrato. The dynamics and the breaths are here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from mosaic.diction.articulation import articulate
from mosaic.diction.phones import BREATH, Segment
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.tracks import smooth_noise, smoothed
from mosaic.library.record import Library
from mosaic.performance.fit import best_transposition_of
from mosaic.performance.record import Performance
from mosaic.score.phrasing import PHRASE_REST_S, add_hump, add_ramp, split_at_rests
from mosaic.score.record import Part, ScoreNote, Song
from mosaic.score.sung_pitch import microprosody_shares, sung_semitones, vibrato_semitones
from mosaic.score.timing import time_phones
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

_MIDDLE_C = 60.0

# These were tuned on the benchmark's scores. Larger levels are more expressive, but hide the
# written dynamics.
_NOTE_SPREAD_DB = 0.5  # a standard deviation, so that no two notes are exactly alike
_DB_A_SEMITONE = 0.5  # a singer's high notes are louder,
_MOST_SEMITONES = 12  # up to an octave from the part's median
_ARCH_DB = 1.0  # in the middle of a phrase
_ATTACK_DB = 4.0  # a phrase starts this much softer
_ATTACK_S = 0.06
_RELEASE_DB = 7.0  # and it ends this much softer
_RELEASE_S = 0.25
# A dip parts two notes even where no consonant does. It is deepest just before the beat.
_DIP_DB = 3.0
_DIP_S = 0.12
_DIP_LEAD_S = 0.6 * _DIP_S
_LEVEL_LEAD_S = 0.03  # a note's level begins with its consonants, before the last note ends
_NOTE_SMOOTHING_FRAMES = 1.5
_EXPRESSION_SMOOTHING_FRAMES = 2  # a MIDI controller moves in steps
_TREMOLO_DB_A_SEMITONE = 1.5  # a vibrato moves the level with the pitch
_SHIMMER_DB = 0.3  # no voice holds a level exactly
_SHIMMER_FRAMES = 4.0

_SHORTEST_BREATH_S = 0.09  # a shorter one would pass for a consonant
_LONGEST_BREATH_S = 0.32
_BREATH_FACTORS = (0.8, 1)  # the range of an even draw
_BREATH_GAP_S = 0.03  # of silence on each side


def performed(song: Song, end_s: float, library: Library, settings: Settings) -> Performance:
    """The song at its written pitch, from the score's time zero to ``end_s``."""
    part = song.part
    times_s = np.arange(round(end_s * FRAME_RATE) + 1) / FRAME_RATE
    if not part.notes:
        return articulate([], np.full(len(times_s), _MIDDLE_C), np.zeros(len(times_s)), library)

    random = np.random.default_rng(settings.seed)
    vibrato = vibrato_semitones(part, times_s, random)
    semitones = sung_semitones(part, vibrato, times_s, random)
    level_db = _level_db(part, vibrato, times_s, random)
    phones = time_phones(part.notes, song.setting)
    breaths = _breaths(phones, part.breath_notes, random)
    sung = articulate(
        sorted([*phones, *breaths], key=lambda segment: segment.start_s),
        semitones,
        level_db,
        library,
        microprosody_share=microprosody_shares(part.notes, times_s),
        transpose=_transpose_semitones(part, library, settings),
    )
    return replace(sung, level_db=sung.level_db + np.float32(part.fader_db))


def _transpose_semitones(part: Part, library: Library, settings: Settings) -> float:
    if settings.transpose != "auto":
        return float(settings.transpose)
    written = np.array([note.semitones for note in part.notes])
    return float(best_transposition_of(written, library.pitch_range_hz))


def _level_db(part: Part, vibrato: Floats, times_s: Floats, random: Generator) -> Floats:
    level_db = _note_levels_db(part.notes, times_s, random)
    for phrase in split_at_rests(part.notes, PHRASE_REST_S):
        _shape_phrase(level_db, phrase)
    level_db += smoothed(part.expression_db.at(times_s), _EXPRESSION_SMOOTHING_FRAMES)
    level_db += _TREMOLO_DB_A_SEMITONE * vibrato
    level_db += _SHIMMER_DB * smooth_noise(len(times_s), _SHIMMER_FRAMES, random)
    return level_db


def _note_levels_db(notes: Sequence[ScoreNote], times_s: Floats, random: Generator) -> Floats:
    """For each frame, the level of its note."""
    semitones = np.array([note.semitones for note in notes])
    heights = (semitones - np.median(semitones)).clip(-_MOST_SEMITONES, _MOST_SEMITONES)
    written_db = np.array([note.level_db for note in notes])
    notes_db = written_db + _NOTE_SPREAD_DB * random.standard_normal(len(notes))
    notes_db += _DB_A_SEMITONE * heights
    changes_s = [_level_change_s(last, note) for last, note in pairwise(notes)]
    return smoothed(notes_db[np.searchsorted(changes_s, times_s)], _NOTE_SMOOTHING_FRAMES)


def _level_change_s(last: ScoreNote, note: ScoreNote) -> float:
    last_quarter_s = (last.start_s + 3 * last.end_s) / 4
    return max(note.start_s - PHRASE_REST_S, last_quarter_s, last.end_s - _LEVEL_LEAD_S)


def _shape_phrase(level_db: Floats, phrase: Sequence[ScoreNote]) -> None:
    start_s, end_s = phrase[0].start_s, phrase[-1].end_s
    attack_s = min(_ATTACK_S, phrase[0].duration_s / 3)
    release_s = min(_RELEASE_S, phrase[-1].duration_s / 2)
    add_hump(level_db, start_s, end_s - start_s, _ARCH_DB)
    add_ramp(level_db, start_s + attack_s, -attack_s, -_ATTACK_DB)
    add_ramp(level_db, end_s - release_s, release_s, -_RELEASE_DB)
    for last, note in pairwise(phrase):
        if note.text or note.semitones == last.semitones:
            add_hump(level_db, note.start_s - _DIP_LEAD_S, _DIP_S, -_DIP_DB)


def _breaths(
    phones: Sequence[Segment], breath_notes: Sequence[ScoreNote], random: Generator
) -> Iterator[Segment]:
    """One in each rest that has room, just before the singing goes on.

    Before the first note and after the last, there is one only where the score writes it.
    """
    rests_s = [(last.end_s, following.start_s) for last, following in pairwise(phones)]
    if breath_notes:
        first, last = breath_notes[0], breath_notes[-1]
        rests_s.append((first.start_s, min(first.end_s, phones[0].start_s)))
        rests_s.append((max(last.start_s, phones[-1].end_s), last.end_s))
    for rest_start_s, rest_end_s in rests_s:
        end_s = rest_end_s - _BREATH_GAP_S
        room_s = end_s - rest_start_s - _BREATH_GAP_S
        if room_s >= _SHORTEST_BREATH_S:
            duration_s = min(room_s, _LONGEST_BREATH_S * random.uniform(*_BREATH_FACTORS))
            yield Segment(BREATH, end_s - duration_s, end_s)
