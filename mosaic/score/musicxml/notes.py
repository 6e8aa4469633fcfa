"""What a ``<note>`` holds: its pitch, its syllables and its articulation."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from mosaic.score.limits import MOST_TURNS
from mosaic.score.musicxml.record import Lyric
from mosaic.score.values import BadValueError, number

BEATS_OF_TYPE = {
    "long": 16, "breve": 8, "whole": 4, "half": 2, "quarter": 1,
    "eighth": 1 / 2, "16th": 1 / 4, "32nd": 1 / 8, "64th": 1 / 16,
}  # fmt: skip

_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
# An accent is about one dynamic mark louder. The shares are those of common notation programs.
_ACCENTS_DB = {
    "accent": 2.5, "strong-accent": 4.0,
    "sf": 4.0, "sfz": 4.0, "sffz": 5.5, "fz": 4.0, "rf": 2.5, "rfz": 2.5,
    "fp": 4.0, "sfp": 4.0, "sfpp": 4.0, "sfzp": 4.0,
}  # fmt: skip
_SOUNDED_SHARES = {"staccato": 0.6, "staccatissimo": 0.4, "breath-mark": 0.8}
_VERSE_NUMBER = re.compile(r"\(?\d{1,2}[.)]\s*(?!\d)")
_NUMBER_OR_RANGE = re.compile(r"(\d{1,9})(?:\.?\s*[-\u2013]\s*(\d{1,9}))?")


def written_semitones(pitch: Element) -> float:
    step = pitch.findtext("step", "").strip().upper()
    if step not in _STEPS:
        raise BadValueError(f"a note's step must be A to G, not {step[:20]!r}")
    octave = number(pitch.findtext("octave"), "an octave", 0, 9)
    alter = number(pitch.findtext("alter") or "0", "an alteration", -12, 12)
    return 12 * (octave + 1) + _STEPS[step] + alter


def accent_db(marks: Iterable[str]) -> float:
    return max((_ACCENTS_DB.get(mark, 0) for mark in marks), default=0)


def sounded_share(marks: Iterable[str]) -> float:
    return min((_SOUNDED_SHARES.get(mark, 1) for mark in marks), default=1)


def dotted(beats: float, dot_count: int) -> float:
    return beats * (2 - 0.5**dot_count)


def turns_in(text: str | None) -> frozenset[int]:
    """The numbers of a list such as "1, 3" or "1.-3."."""
    turns = set[int]()
    for first, last in _NUMBER_OR_RANGE.findall((text or "")[:500]):
        turns.update(range(max(int(first), 1), min(int(last or first), MOST_TURNS) + 1))
    return frozenset(turns)


def lyrics_of(note: Element) -> dict[int, Lyric]:
    """By verse."""
    by_verse = dict[int, Lyric]()
    for lyric in note.findall("lyric"):
        if not (text := _text(lyric)):
            continue
        syllabics = [(each.text or "").strip() for each in lyric.findall("syllabic")] or ["single"]
        numbers = re.findall(r"\d{1,4}", lyric.get("number", "")) or ["1"]
        for verse in turns_in(lyric.get("time-only")) or [min(int(numbers[-1]), MOST_TURNS)]:
            by_verse.setdefault(verse, Lyric(text, syllabics[-1] in ("begin", "middle")))
    return by_verse


def _text(lyric: Element) -> str:
    """Runs of text are one syllable in several fonts, unless an elision parts them."""
    pieces = []
    for element in lyric:
        if element.tag == "text":
            pieces.append(element.text or "")
        elif element.tag in ("elision", "syllabic"):
            pieces.append(" ")
    text = " ".join("".join(pieces).split())
    numbered = _VERSE_NUMBER.match(text)
    return text[numbered.end() :] if numbered else text
