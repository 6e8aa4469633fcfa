"""The CMU Pronouncing Dictionary, and a guess by analogy for the words that it lacks.

A pronunciation is a tuple of ARPAbet phones, and each vowel ends in its stress: 0, 1 or 2.
"""

import functools
import gzip
import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mosaic.system.arrays import Ints
from mosaic.system.folders import shipped

Phones = tuple[str, ...]

# What each letter may stand for, besides nothing. A plus joins two phones, and V is any vowel.
_LETTER_SOUNDS = {
    "a": "V W+V", "b": "B", "c": "K S CH SH", "d": "D T JH", "e": "V Y Y+V", "f": "F V",
    "g": "G JH ZH F K", "h": "HH", "i": "V Y V+V", "j": "JH Y HH ZH", "k": "K", "l": "L V+L",
    "m": "M V+M", "n": "N NG V+N", "o": "V W W+V", "p": "P F", "q": "K", "r": "R ER",
    "s": "S Z SH ZH V+Z", "t": "T TH DH SH CH", "u": "V W Y+V V+W", "v": "V F", "w": "W V",
    "x": "K+S G+Z K+SH Z", "y": "V Y", "z": "Z S ZH T+S", "'": "V",
}  # fmt: skip
_WIDEST_CONTEXT = 9
_VOTERS = 9


@functools.lru_cache(maxsize=1 << 16)
def look_up(word: str) -> list[Phones]:
    """The pronunciations of a word in lower case, the most usual first."""
    text = _text()
    found = list[Phones]()
    places = _places(f"\n{word} ")
    at = int(places[0]) if len(places) else -1
    while at >= 0 and text.startswith((f"\n{word} ", f"\n{word}("), at):
        found.append(_entry_at(at + 1)[1])
        at = text.find("\n", at + 1)
    return found


def is_vowel(phone: str) -> bool:
    return phone[-1].isdigit()


@functools.lru_cache(maxsize=4096)
def guess(word: str) -> Phones:
    """Each letter as it sounds in the words that share most of the letters around it."""
    padded, phones = f"\n{word} ", list[str]()
    for position in range(1, len(word) + 1):
        for width in range(min(_WIDEST_CONTEXT, len(padded)), 0, -1):
            starts = range(max(0, position - width + 1), min(position, len(padded) - width) + 1)
            votes = Counter[Phones]()
            for start in starts:
                before = position - start
                # A letter in the middle of what matched is better attested than one at its edge.
                weight = (1 + min(before, width - 1 - before)) ** 2
                for sound in _attested(padded[start : start + width], before, word):
                    votes[sound] += weight
            if votes:
                phones += votes.most_common(1)[0][0]
                break
    return tuple(phone for phone, _ in itertools.groupby(phones))


@functools.lru_cache(maxsize=1 << 16)
def aligned(word: str, phones: Phones) -> tuple[Phones, ...] | None:
    """The phones of each letter, or None for a word that is not said as it is spelt."""
    if not word:
        return None if phones else ()
    kinds = ["V" if is_vowel(phone) else phone for phone in phones[:2]]
    sounds = _LETTER_SOUNDS.get(word[0], "").split()
    # Any "ER" belongs to its "r", so that the vowel letters before it vote alike.
    is_er = bool(phones) and phones[0].startswith("ER")
    fits = ["ER" in sounds if is_er else "+".join(kinds[:1]) in sounds, "+".join(kinds) in sounds]
    for count in (*itertools.compress((1, min(2, len(phones))), fits), 0):
        if (rest := aligned(word[1:], phones[count:])) is not None:
            return (phones[:count], *rest)
    return None


def _attested(letters: str, offset: int, unknown: str) -> Iterator[Phones]:
    """How the letter at ``offset`` sounds in some of the words that hold these ``letters``."""
    text = _text()
    places = _places(letters)
    for at in places[:: len(places) // _VOTERS + 1].tolist():
        line = text.rfind("\n", 0, at + offset) + 1
        word, phones = _entry_at(line)
        if word != unknown and (by_letter := aligned(word, phones)):
            yield from by_letter[at + offset - line :][:1]


@functools.lru_cache(maxsize=1 << 16)
def _places(letters: str) -> Ints:
    """Where the text holds ``letters``: among the places that hold all but the last of them."""
    if len(letters) == 1:
        return np.flatnonzero(_codes() == ord(letters))
    places = _places(letters[:-1])
    if not len(places):
        return places
    following = _codes().take(places + len(letters) - 1, mode="clip")
    return places[following == ord(letters[-1])]


@functools.cache
def _codes() -> NDArray[np.uint8]:
    return np.frombuffer(_text().encode("ascii", errors="replace"), np.uint8)


def _entry_at(line: int) -> tuple[str, Phones]:
    text = _text()
    word, *phones = text[line : text.index("\n", line)].partition("#")[0].split()
    return word.partition("(")[0], tuple(phones)


@functools.cache
def _text() -> str:
    """Searched as it is: to split it into entries would take longer than most songs do."""
    packed = (shipped("models") / "diction" / "cmudict.txt.gz").read_bytes()
    return "\n" + gzip.decompress(packed).decode()
