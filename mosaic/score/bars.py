"""The bars of one MusicXML part as they are written. Time is in quarter notes, called beats."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mosaic.errors import MosaicError, about
from mosaic.score.dynamics import MARKS_DB, Mark
from mosaic.score.limits import MOST_TURNS
from mosaic.score.record import FASTEST_BPM, SLOWEST_BPM, number
from mosaic.score.repeats import Signs

_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_BEATS = {"long": 16, "breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
_MOST_DIVISIONS = 10**9
_ACCENTS_DB = {"accent": 2.5, "strong-accent": 4.0}
_SOUNDED_SHARES = {"staccato": 0.6, "staccatissimo": 0.4, "breath-mark": 0.8}
_JUMP_SOUNDS = {
    "segno": "segno", "coda": "coda", "fine": "fine",
    "tocoda": "to_coda", "dacapo": "da_capo", "dalsegno": "dal_segno",
}  # fmt: skip
# Many programs write a jump only as the words that a singer reads.
_JUMP_WORDS = {
    "da_capo": r"(d\. ?c\b|da capo).*", "dal_segno": r"(d\. ?s\b|dal segno).*",
    "fine": r"fine\.?", "to_coda": r"(to|al) coda.*", "coda": "coda",
}  # fmt: skip


class Lyric(NamedTuple):
    text: str
    joins: bool


@dataclass
class Written:
    """A note, or the top of a chord."""

    beat: float  # from the start of its bar
    beats: float  # 0 for a grace note
    semitones: float
    voice: str
    lyrics: dict[int, Lyric]  # by verse
    is_tied_on: bool  # to the next note
    accent_db: float
    sounded_share: float


@dataclass
class Bar:
    name: str
    signs: Signs
    beats: float = 0.0  # as far as its notes and rests reach
    signature_beats: float = 4.0
    notes: list[Written] = field(default_factory=list)
    tempos: list[tuple[float, float]] = field(default_factory=list)
    marks: list[tuple[float, Mark]] = field(default_factory=list)


def read_bars(measures: list[Element]) -> list[Bar]:
    reader, bars = _Reader(), []
    for count, measure in enumerate(measures, 1):
        name = f"bar {measure.get('number', str(count))[:12]}"
        with about(name):
            bars.append(reader.read(measure, name))
    return bars


class _Reader:
    """Carries from bar to bar what a part states only once."""

    def __init__(self) -> None:
        self._divisions, self._transpose, self._signature_beats = 1.0, 0.0, 4.0
        self._ending = frozenset[int]()

    def read(self, measure: Element, name: str) -> Bar:
        bar, beat, chord_beat = Bar(name, Signs(endings=self._ending)), 0.0, 0.0
        for element in measure:
            match element.tag:
                case "attributes":
                    self._attributes(element)
                case "note":
                    beats = 0 if element.find("grace") is not None else self._beats(element)
                    if element.find("chord") is None:
                        chord_beat, beat = beat, beat + beats
                    self._note(element, bar, chord_beat, beats)
                case "backup":
                    beat = max(0, beat - self._beats(element))
                case "forward":
                    beat += self._beats(element)
                case "direction" | "sound":
                    _direction(element, bar, beat)
                case "barline":
                    self._barline(element, bar.signs)
            bar.beats = max(bar.beats, beat)
        bar.signature_beats = self._signature_beats
        return bar

    def _beats(self, element: Element) -> float:
        duration = number(element.findtext("duration"), "a duration", 0, _MOST_DIVISIONS)
        return duration / self._divisions

    def _attributes(self, element: Element) -> None:
        if (divisions := element.findtext("divisions")) is not None:
            self._divisions = number(divisions, "the divisions", 0.001, _MOST_DIVISIONS)
        if (transpose := element.find("transpose")) is not None:
            semitones = number(transpose.findtext("chromatic", "0"), "a transposition", -48, 48)
            octaves = number(transpose.findtext("octave-change", "0"), "an octave", -4, 4)
            self._transpose = semitones + 12 * octaves
        if counts := element.findtext("time/beats"):
            unit = number(element.findtext("time/beat-type"), "a time signature", 1, 1024)
            count = sum(number(each, "a time signature", 0, 1024) for each in counts.split("+"))
            self._signature_beats = 4 * count / unit

    def _note(self, element: Element, bar: Bar, beat: float, beats: float) -> None:
        pitch, lyrics = element.find("pitch"), _lyrics(element)
        if pitch is None or (element.find("cue") is not None and not lyrics):
            return
        if (step := pitch.findtext("step", "").strip().upper()) not in _STEPS:
            raise MosaicError(f"a note's step must be A to G, not {step[:20]!r}")
        octave = number(pitch.findtext("octave"), "an octave", 0, 9)
        alter = number(pitch.findtext("alter") or "0", "an alteration", -12, 12)
        semitones = 12 * (octave + 1) + _STEPS[step] + alter + self._transpose
        marks = [mark.tag for mark in element.iterfind("notations/articulations/*")]
        ties = (*element.iterfind("tie"), *element.iterfind("notations/tied"))
        note = Written(
            beat,
            beats,
            semitones,
            element.findtext("voice", "1").strip(),
            lyrics,
            any(tie.get("type") in ("start", "continue") for tie in ties),
            max((_ACCENTS_DB.get(mark, 0) for mark in marks), default=0),
            min((_SOUNDED_SHARES.get(mark, 1) for mark in marks), default=1),
        )
        if element.find("chord") is not None and bar.notes and bar.notes[-1].beat == beat:
            other = bar.notes.pop()
            note.voice = other.voice
            note, lyrics = max(other, note, key=lambda each: each.semitones), lyrics | other.lyrics
            note.lyrics = lyrics
        bar.notes.append(note)

    def _barline(self, element: Element, signs: Signs) -> None:
        for repeat in element.iterfind("repeat"):
            if repeat.get("direction") == "forward":
                signs.opens = True
            else:
                turns = number(repeat.get("times", "0"), "a repeat's count", 0, MOST_TURNS)
                signs.closes, signs.turns = True, int(turns)
        for ending in element.iterfind("ending"):
            if ending.get("type") == "start":
                listed = re.findall(r"\d+", ending.get("number") or ending.text or "")
                which = (int(number(each, "an ending", 1, MOST_TURNS)) for each in listed)
                signs.endings = self._ending = frozenset(which)
            else:
                self._ending = frozenset()
        if signs.closes:
            self._ending = frozenset()
        signs.jumps |= {tag for tag in ("segno", "coda") if element.find(tag) is not None}


def _lyrics(note: Element) -> dict[int, Lyric]:
    found = dict[int, Lyric]()
    for lyric in note.iterfind("lyric"):
        if text := " ".join(each.text or "" for each in lyric.iterfind("text")).strip():
            verse = re.findall(r"\d{1,4}", lyric.get("number", "")) or ["1"]
            kinds = [each.text for each in lyric.iterfind("syllabic")] or [None]
            found.setdefault(int(verse[-1]), Lyric(text, kinds[-1] in ("begin", "middle")))
    return found


def _direction(element: Element, bar: Bar, beat: float) -> None:
    sound = next(element.iter("sound"), Element("sound"))
    if (bpm := _tempo(element, sound)) is not None:
        bar.tempos.append((beat, bpm))

    levels_db = [MARKS_DB[m.tag] for m in element.iterfind("*/dynamics/*") if m.tag in MARKS_DB]
    bar.marks += [(beat, level_db) for level_db in levels_db]
    bar.marks += [(beat, wedge.get("type", "")) for wedge in element.iterfind("*/wedge")]

    jumps = {name for key, name in _JUMP_SOUNDS.items() if sound.get(key, "no") != "no"}
    words = " ".join(" ".join(each.text or "" for each in element.iter("words")).lower().split())
    jumps = jumps or {name for name, form in _JUMP_WORDS.items() if re.fullmatch(form, words)}
    bar.signs.jumps |= jumps or {t for t in ("segno", "coda") if element.find(f"*/{t}") is not None}


def _tempo(direction: Element, sound: Element) -> float | None:
    if sound.get("tempo", "0") != "0":
        return number(sound.get("tempo"), "the tempo", SLOWEST_BPM, FASTEST_BPM)
    unit = direction.findtext("*/metronome/beat-unit")
    count = re.search(r"\d+(\.\d+)?", direction.findtext("*/metronome/per-minute", ""))
    if not count or unit not in _BEATS:
        return None
    dots = len(direction.findall("*/metronome/beat-unit-dot"))
    return number(count[0], "the tempo", SLOWEST_BPM, FASTEST_BPM) * _BEATS[unit] * (2 - 0.5**dots)
