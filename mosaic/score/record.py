"""The Score: lines of notes with their syllables, as they are performed, in seconds."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mosaic.diction.phones import NoteSyllables
from mosaic.system.arrays import Floats

NEXT_SYLLABLE = "+"  # as a note's text: the next syllable of the word before it
BREATH_NOTE = "br"  # as a note's text: a breath in place of the note, as Sinsy writes one
INSTANT_S = 1e-6  # times that are this close are the same time

_SHORTEST_NOTE_S = 1e-4  # a shorter one is a rounding error, or a key released as it is struck

Easing = Literal["linear", "in", "out", "in-out"]


class PitchPoint(NamedTuple):
    """A point of the pitch line that a UTAU user draws on a note."""

    time_s: float
    semitones: float  # above the note
    easing: Easing  # of the way to the next point


class Vibrato(NamedTuple):
    start_s: float
    end_s: float
    period_s: float
    depth_cents: float
    fade_in_s: float
    fade_out_s: float
    phase_turns: float
    offset_cents: float  # of its middle, above the note


class ScoreNote(NamedTuple):
    start_s: float
    end_s: float
    semitones: float  # a MIDI number
    text: str = ""  # with none, the last syllable is held
    joins: bool = False  # the word goes on in the next syllable
    level_db: float = 0.0  # against mezzo forte
    place: str = ""  # its bar or line, for messages
    pitch_points: tuple[PitchPoint, ...] = ()  # with none, the performer glides into the note
    vibrato: Vibrato | None = None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


class Curve(NamedTuple):
    """Points joined by straight lines. With no points it is 0."""

    times_s: tuple[float, ...] = ()
    values: tuple[float, ...] = ()

    @classmethod
    def of_points(cls, points: Iterable[tuple[float, float]]) -> "Curve":
        return cls(*zip(*points, strict=True))

    @classmethod
    def of_steps(cls, changes: Iterable[tuple[float, float]]) -> "Curve":
        """From 0, each value held until the next."""
        times_s = list[float]()
        values = [0.0]
        for time_s, value in changes:
            times_s += [time_s - INSTANT_S, time_s]
            values += [values[-1], value]
        return cls(tuple(np.maximum.accumulate(times_s).tolist()), tuple(values[1:]))

    def at(self, times_s: Floats) -> Floats:
        return np.interp(times_s, *self) if self.values else np.zeros(len(times_s))


_FLAT = Curve()


@dataclass(frozen=True)
class Part:
    name: str
    notes: tuple[ScoreNote, ...]  # in order, and never two at once
    is_vocal: bool = False  # the file names a voice as its instrument
    bend_semitones: Curve = _FLAT
    expression_db: Curve = _FLAT
    vibrato_cents: Curve = _FLAT  # with no points, it is left to the notes
    fader_db: float = 0.0  # unlike the expression, it leaves the timbre as it is
    is_muted: bool = False  # then it is sung only when asked for by name or number
    breath_notes: tuple[ScoreNote, ...] = ()
    remarks: tuple[str, ...] = ()  # which matter only if this part is sung

    @property
    def end_s(self) -> float:
        return self.notes[-1].end_s if self.notes else 0.0

    @property
    def has_lyrics(self) -> bool:
        return any(note.text for note in self.notes)


class Song(NamedTuple):
    """A part with the syllables of each of its notes."""

    part: Part
    setting: NoteSyllables


@dataclass(frozen=True)
class Score:
    parts: tuple[Part, ...]
    end_s: float
    remarks: tuple[str, ...] = ()  # what a user should know of how it was read
    bars: tuple[tuple[float, str], ...] = ()  # the second at which each starts, and its number


def one_line(notes: Iterable[ScoreNote], together_s: float = INSTANT_S) -> tuple[ScoreNote, ...]:
    """The top note of each chord, with the chord's syllable, each cut off by the next."""
    sounding = (note for note in notes if note.duration_s > _SHORTEST_NOTE_S)
    line = list[ScoreNote]()
    for note in sorted(sounding, key=lambda each: each.start_s):
        if line and note.start_s - line[-1].start_s <= together_s:
            low, top = sorted((line.pop(), note), key=lambda each: each.semitones)
            note = top if top.text else top._replace(text=low.text, joins=low.joins)
        elif line and line[-1].end_s > note.start_s:
            line[-1] = line[-1]._replace(end_s=note.start_s)
        line.append(note)
    return tuple(line)
