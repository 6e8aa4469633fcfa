"""The Score: lines of notes with their syllables, as they are performed, in seconds."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosaic.errors import MosaicError
from mosaic.system.arrays import Floats

NEXT_SYLLABLE = "+"  # as a note's text: the next syllable of the word before it
USUAL_BPM = 120.0
SLOWEST_BPM, FASTEST_BPM = 1, 3000


class Note(NamedTuple):
    start_s: float
    end_s: float
    semitones: float  # a MIDI number
    text: str = ""  # with none, the last syllable is held
    joins: bool = False  # the word goes on in the next syllable
    level_db: float = 0.0  # against mezzo forte
    vibrato_cents: float | None = None  # None leaves it to the performer
    place: str = ""  # its bar or line, for messages


class Curve(NamedTuple):
    """Points joined by straight lines. With no points it is 0."""

    times_s: tuple[float, ...] = ()
    values: tuple[float, ...] = ()

    @classmethod
    def of_steps(cls, changes: Iterable[tuple[float, float]]) -> "Curve":
        """From 0, each value held until the next."""
        times_s, values = list[float](), [0.0]
        for time_s, value in changes:
            times_s += [time_s - 1e-6, time_s]
            values += [values[-1], value]
        return cls(tuple(np.maximum.accumulate(times_s)), tuple(values[1:]))

    def at(self, times_s: Floats) -> Floats:
        return np.interp(times_s, *self) if self.values else np.zeros(len(times_s))


_FLAT = Curve()


@dataclass(frozen=True)
class Part:
    name: str
    notes: tuple[Note, ...]  # in order, and never two at once
    is_vocal: bool = False  # the file names a voice as its instrument
    bend_semitones: Curve = _FLAT
    expression_db: Curve = _FLAT
    vibrato_cents: Curve = _FLAT  # with no points, it is left to the notes

    @property
    def end_s(self) -> float:
        return self.notes[-1].end_s if self.notes else 0.0

    @property
    def has_lyrics(self) -> bool:
        return any(note.text for note in self.notes)


@dataclass(frozen=True)
class Score:
    parts: tuple[Part, ...]
    end_s: float
    remarks: tuple[str, ...] = ()  # what a user should know of how it was read


class Clock:
    """Beats to seconds, through changes of tempo given as (beat, beats a minute)."""

    def __init__(self, changes: Iterable[tuple[float, float]]) -> None:
        tempos = dict(sorted(changes, key=lambda change: change[0]))
        tempos = {0.0: USUAL_BPM} | tempos
        self._beats = np.array(list(tempos))
        self._beat_s = 60 / np.array(list(tempos.values()))
        self._starts_s = np.append(0, np.cumsum(np.diff(self._beats) * self._beat_s[:-1]))

    def seconds(self, beat: float) -> float:
        last = max(0, int(self._beats.searchsorted(beat, "right")) - 1)
        return float(self._starts_s[last] + (beat - self._beats[last]) * self._beat_s[last])


def number(text: str | None, what: str, low: float, high: float) -> float:
    """A number of a score's file, with a decimal point or comma."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = np.nan
    if not low <= value <= high:
        shown = (text or "").strip()[:20]
        raise MosaicError(f"{what} must be a number from {low:.10g} to {high:.10g}, not {shown!r}")
    return value


def one_line(notes: Iterable[Note], together_s: float = 1e-6) -> tuple[Note, ...]:
    """The top note of each chord, with the chord's syllable, each cut off by the next."""
    line = list[Note]()
    for note in sorted((n for n in notes if n.end_s - n.start_s > 1e-4), key=lambda n: n.start_s):
        if line and note.start_s - line[-1].start_s <= together_s:
            low, top = sorted((line.pop(), note), key=lambda each: each.semitones)
            note = top if top.text else top._replace(text=low.text, joins=low.joins)
        elif line and line[-1].end_s > note.start_s:
            line[-1] = line[-1]._replace(end_s=note.start_s)
        line.append(note)
    return tuple(line)
