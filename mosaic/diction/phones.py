"""The phones of both languages. English ones are ARPAbet, in capitals; Japanese ones are not."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Language = Literal["english", "japanese"]
LANGUAGES = ("english", "japanese")

PAUSE = "sil"
BREATH = "br"

_ROUNDING_S = 1e-6  # a gap this short is none

# Phones of one family do about the same to their neighbours, so one can stand in for another.
_FAMILIES = {
    "front": "IY IH EY Y i e y",
    "open": "EH AE AA AH AX AY AW a",
    "round": "UW UH OW AO OY W L o u w",
    "rhotic": "ER R r",
    "nasal": "M N NG m n nn",
    "lips": "P B F V p b f",
    "tongue": "T D TH DH S Z t d s z ts",
    "palate": "SH ZH CH JH sh ch j",
    "throat": "K G HH k g h",
    "still": f"{PAUSE} {BREATH} cl",
}
FAMILY = {phone: family for family, phones in _FAMILIES.items() for phone in phones.split()}
# A diphthong ends in another family than it begins in.
FAMILY_AT_END = FAMILY | {"AY": "front", "OY": "front", "AW": "round"}

DIPHTHONGS = frozenset({"AY", "AW", "OY", "EY", "OW"})
VOWELS = DIPHTHONGS | {*"aiueo", "IY", "IH", "EH", "AE", "AA", "AH", "AX", "AO", "UH", "UW", "ER"}
VOICELESS = frozenset({"P", "T", "K", "F", "TH", "S", "SH", "CH"})
SONORANTS = VOWELS | {*"MNLRWY", *"mnwy", "NG", "nn"}


class Syllable(NamedTuple):
    onset: tuple[str, ...]
    nucleus: str  # what is held: a vowel, or a hum
    coda: tuple[str, ...] = ()
    stress: int = 0  # 0 for none, 1 for the word's main stress, 2 for a lesser one

    @property
    def phones(self) -> tuple[str, ...]:
        return (*self.onset, self.nucleus, *self.coda)


# The syllables of a word, for each of the notes that it is written on. A note with none holds on.
NoteSyllables = list[list[Syllable]]


class Segment(NamedTuple):
    phone: str
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def language_of(phone: str) -> Language:
    return "english" if phone.isupper() else "japanese"


def with_pauses(segments: Sequence[Segment], end_s: float) -> list[Segment]:
    """The segments with a pause in every gap, from time zero to ``end_s``."""
    filled = []
    reached_s = 0.0
    for segment in (*segments, Segment(PAUSE, end_s, end_s)):
        if segment.start_s > reached_s + _ROUNDING_S:
            filled.append(Segment(PAUSE, reached_s, segment.start_s))
        filled.append(segment)
        reached_s = segment.end_s
    return filled[:-1]


def in_context(segments: Sequence[Segment]) -> list[tuple[str, Segment, str]]:
    """Each segment between the phones before and after it."""
    phones = [PAUSE, *(segment.phone for segment in segments), PAUSE]
    return list(zip(phones, segments, phones[2:], strict=False))
