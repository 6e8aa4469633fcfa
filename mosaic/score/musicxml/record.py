"""A MusicXML part as it is written, before its repeats are played. Time is in quarter notes."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Hairpin = Literal["crescendo", "diminuendo", "stop"]
DynamicMark = float | Hairpin  # a number is a level in dB, against mezzo forte

SignKind = Literal["segno", "coda", "fine", "to_coda", "da_capo", "dal_segno"]


class Lyric(NamedTuple):
    text: str
    joins: bool  # the word goes on in the next syllable


@dataclass
class WrittenNote:
    """A note, or the top of a chord."""

    beat: float  # from the start of its bar
    beats: float  # 0 for a grace note
    semitones: float
    voice: str
    lyrics: dict[int, Lyric]  # by verse
    is_tied_on: bool  # to the next note
    accent_db: float
    sounded_share: float
    turns: frozenset[int]  # the only times through its bar that it sounds; with none, all


class Sign(NamedTuple):
    """A jump, or a place to jump to."""

    name: str = ""  # which pairs the two, where a score has several
    turns: frozenset[int] = frozenset()  # the only times through its bar that it counts
    words: str = ""  # as printed, such as "d.c. al fine"


@dataclass
class Signs:
    """What one bar says about the order."""

    opens: bool = False
    closes: bool = False
    turns: int = 0  # of the repeat that it closes, where that is stated
    repeats_after_jump: bool = False
    endings: frozenset[int] = frozenset()
    jumps: dict[SignKind, Sign] = field(default_factory=dict)
    verses: int = 0  # the highest that it has words for

    def add(self, other: "Signs") -> None:
        """Take in what another part says of the same bar."""
        self.opens |= other.opens
        self.closes |= other.closes
        self.turns = max(self.turns, other.turns)
        self.repeats_after_jump |= other.repeats_after_jump
        self.endings = self.endings or other.endings
        self.verses = max(self.verses, other.verses)
        for kind, sign in other.jumps.items():
            self.add_jump(kind, sign)

    def add_jump(self, kind: SignKind, sign: Sign) -> None:
        """One sign is often written twice: as a symbol or words, and as a ``<sound>``."""
        known = self.jumps.get(kind, sign)
        self.jumps[kind] = Sign(
            known.name or sign.name, known.turns or sign.turns, known.words or sign.words
        )


@dataclass
class Bar:
    """Each list but ``notes`` holds pairs that begin with a beat."""

    number: str
    signs: Signs
    beats: float = 0.0  # as far as its notes and rests reach
    signature_beats: float = 4.0
    notes: list[WrittenNote] = field(default_factory=list)
    tempos: list[tuple[float, float]] = field(default_factory=list)
    dynamics: list[tuple[float, DynamicMark]] = field(default_factory=list)
    # The speed that "rit." or "accel." leads to, as a share of the tempo. "A tempo" is 1.
    speeds: list[tuple[float, float]] = field(default_factory=list)
    fermatas: list[tuple[float, float]] = field(default_factory=list)  # to the beat of its end
    pauses: list[tuple[float, float]] = field(default_factory=list)  # of so many beats

    @property
    def place(self) -> str:
        return f"bar {self.number}"

    @property
    def size(self) -> int:
        lists = (self.notes, self.tempos, self.dynamics, self.speeds, self.fermatas, self.pauses)
        return sum(len(each) for each in lists)
