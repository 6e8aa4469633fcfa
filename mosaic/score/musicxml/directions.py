"""What a ``<direction>`` or a ``<sound>`` says: tempo, dynamics, signs and jumps."""

import math
import re
from xml.etree.ElementTree import Element

from mosaic.score.clock import FASTEST_BPM, SLOWEST_BPM
from mosaic.score.musicxml.dynamics import MARKS_DB
from mosaic.score.musicxml.notes import BEATS_OF_TYPE, dotted, turns_in
from mosaic.score.musicxml.record import DynamicMark, Hairpin, Sign, SignKind
from mosaic.score.values import number

_SOUND_ATTRIBUTES: dict[str, SignKind] = {
    "segno": "segno", "coda": "coda", "fine": "fine",
    "tocoda": "to_coda", "dacapo": "da_capo", "dalsegno": "dal_segno",
}  # fmt: skip
# Many programs write a jump only as the words that a singer reads.
_JUMP_WORDS: dict[SignKind, re.Pattern[str]] = {
    "da_capo": re.compile(r"(d\. ?c\b|dc al\b|da capo).*"),
    "dal_segno": re.compile(r"(d\. ?s\b|ds al\b|dal segno).*"),
    "fine": re.compile(r"fine\.?"),
    "to_coda": re.compile(r"(to|al|alla) coda.*"),
    "coda": re.compile(r"coda\.?"),
}
_SYMBOLS: tuple[SignKind, ...] = ("segno", "coda")
_HAIRPINS: tuple[Hairpin, ...] = ("crescendo", "diminuendo", "stop")
_LONGEST_WORDS = 200  # characters; a longer text is a verse or a footnote

_SLOWER = re.compile(r"\b(rit|ritard\w*|riten\w*|rall\w*|allarg\w*|slentando|slower|slowing)\b")
_FASTER = re.compile(r"\b(accel\w*|string|stringendo|affrett\w*|faster)\b")
_IN_TEMPO = re.compile(r"\b(a tempo|in tempo|tempo (i|1|primo)|tempo 1mo)\b")
# The share of the tempo that is left at the end of a ritardando, by convention and not measured.
_SLOWED_SHARES = {"poco": 0.85, "molto": 0.55, "": 0.7}

# <sound dynamics> is a percentage of forte. With these, MuseScore's values meet our marks.
_MEZZO_FORTE_PERCENT = 89
_DB_A_DECADE = 30


def words_of(direction: Element) -> str:
    text = " ".join(each.text or "" for each in direction.iter("words"))
    return " ".join(text[:_LONGEST_WORDS].lower().split())


def tempo_bpm(direction: Element, sound: Element) -> float | None:
    if sound.get("tempo", "0").strip() not in ("0", ""):
        return number(sound.get("tempo"), "the tempo", SLOWEST_BPM, FASTEST_BPM)
    unit = direction.findtext("*/metronome/beat-unit", "").strip()
    count = re.search(r"\d+([.,]\d+)?", direction.findtext("*/metronome/per-minute", ""))
    if not count or unit not in BEATS_OF_TYPE:
        return None
    unit_beats = dotted(BEATS_OF_TYPE[unit], len(direction.findall("*/metronome/beat-unit-dot")))
    return number(count[0], "the tempo", SLOWEST_BPM, FASTEST_BPM) * unit_beats


def speed_share(words: str) -> float | None:
    """The share of the tempo that words such as "rit." lead to."""
    degree = next(word for word in _SLOWED_SHARES if word in words.replace("poco a poco", ""))
    if _SLOWER.search(words):
        return _SLOWED_SHARES[degree]
    if _FASTER.search(words):
        return 2 - _SLOWED_SHARES[degree]
    return 1 if _IN_TEMPO.search(words) else None


def mark_names(element: Element) -> list[str]:
    """Such as "pp" or "sfz", in a direction or on a note."""
    marks = (mark for dynamics in element.iter("dynamics") for mark in dynamics)
    return [
        (mark.text or "").strip() if mark.tag == "other-dynamics" else mark.tag for mark in marks
    ]


def dynamic_marks(direction: Element, sound: Element) -> list[DynamicMark]:
    names = mark_names(direction)
    marks: list[DynamicMark] = [MARKS_DB[name] for name in names if name in MARKS_DB]
    if not names and sound.get("dynamics"):
        percent = number(sound.get("dynamics"), "a dynamic level", 0, 1000)
        level_db = _DB_A_DECADE * math.log10(max(percent, 1) / _MEZZO_FORTE_PERCENT)
        marks.append(min(max(level_db, MARKS_DB["pppp"]), MARKS_DB["ffff"]))
    wedges = [wedge.get("type") for wedge in direction.iter("wedge")]
    return marks + [hairpin for wedge in wedges for hairpin in _HAIRPINS if hairpin == wedge]


def signs_of(direction: Element, sound: Element, words: str) -> dict[SignKind, Sign]:
    """A ``<sound>`` is exact, so it wins over words, and those over a bare symbol."""
    turns = turns_in(sound.get("time-only"))
    stated = {
        kind: Sign(sound.get(attribute, ""), turns, words)
        for attribute, kind in _SOUND_ATTRIBUTES.items()
        if sound.get(attribute, "no") != "no"
    }
    worded = {
        kind: Sign(words=words) for kind, form in _JUMP_WORDS.items() if form.fullmatch(words)
    }
    drawn = {kind: Sign() for kind in _SYMBOLS if direction.find(f"*/{kind}") is not None}
    return stated or worded or drawn
