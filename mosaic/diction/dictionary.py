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

# What each letter may stand for, besides nothing. A plus joins two phones, and V is any vowel
# or the consonant V. That is loose, but the table only has to line letters up with phones.
_LETTER_SOUNDS = {
    "a": "V W+V", "b": "B", "c": "K S CH SH", "d": "D T JH", "e": "V Y Y+V", "f": "F V",
    "g": "G JH ZH F K", "h": "HH", "i": "V Y V+V", "j": "JH Y HH ZH", "k": "K", "l": "L V+L",
    "m": "M V+M", "n": "N NG V+N", "o": "V W W+V", "p": "P F", "q": "K", "r": "R ER",
    "s": "S Z SH ZH V+Z", "t": "T TH DH SH CH", "u": "V W Y+V V+W", "v": "V F", "w": "W V",
    "x": "K+S G+Z K+SH Z", "y": "V Y", "z": "Z S ZH T+S", "'": "V",
}  # fmt: skip
# More letters of context and more voters guess better, and take longer.
_WIDEST_CONTEXT_LETTERS = 9
_MOST_VOTERS = 9  # words, for each context


@functools.lru_cache(maxsize=1 << 16)
def look_up(word: str) -> list[Phones]:
    """The pronunciations of a word in lower case, the most usual first."""
    positions = _positions_of(f"\n{word} ")
    if not len(positions):
        return []
    text = _text()
    pronunciations = list[Phones]()
    newline = int(positions[0])
    # Other pronunciations follow the first, under "word(2)" and so on.
    while newline >= 0 and text.startswith((f"\n{word} ", f"\n{word}("), newline):
        _, phones = _entry_at(newline + 1)
        pronunciations.append(phones)
        newline = text.find("\n", newline + 1)
    return pronunciations


def is_vowel(phone: str) -> bool:
    return phone[-1].isdigit()


@functools.lru_cache(maxsize=4096)
def guess(word: str) -> Phones:
    """Each letter as it sounds in the words that share most of the letters around it."""
    phones = [phone for letter in range(len(word)) for phone in _likeliest_sound(word, letter)]
    return tuple(phone for phone, _ in itertools.groupby(phones))  # a doubled letter sounds once


@functools.lru_cache(maxsize=1 << 16)
def aligned(word: str, phones: Phones) -> tuple[Phones, ...] | None:
    """The phones of each letter, or None for a word that is not said as it is spelt."""
    if not word:
        return None if phones else ()
    for count in _phone_counts(word[0], phones):
        rest = aligned(word[1:], phones[count:])
        if rest is not None:
            return (phones[:count], *rest)
    return None


def _phone_counts(letter: str, phones: Phones) -> list[int]:
    """How many of the first phones a letter may stand for, in the order to try them."""
    if not phones:
        return [0]
    sounds = _LETTER_SOUNDS.get(letter, "").split()
    symbols = ["V" if is_vowel(phone) else phone for phone in phones[:2]]
    # Any "ER" belongs to its "r", so that the vowel letters before it vote alike.
    first_symbol = "ER" if phones[0].startswith("ER") else symbols[0]
    counts = []
    if first_symbol in sounds:
        counts.append(1)
    if "+".join(symbols) in sounds:
        counts.append(len(symbols))
    return [*counts, 0]


def _likeliest_sound(word: str, letter: int) -> Phones:
    """By the votes of the widest contexts of that letter which the dictionary has."""
    padded = f"\n{word} "  # as in the text, so that a context can hold the word's edges
    position = letter + 1
    for width in range(min(_WIDEST_CONTEXT_LETTERS, len(padded)), 0, -1):
        first_start = max(0, position - width + 1)
        last_start = min(position, len(padded) - width)
        votes = Counter[Phones]()
        for start in range(first_start, last_start + 1):
            offset = position - start
            # A letter in the middle of what matched is better attested than one at its edge.
            weight = (1 + min(offset, width - 1 - offset)) ** 2
            for sound in _attested_sounds(padded[start : start + width], offset, word):
                votes[sound] += weight
        if votes:
            return votes.most_common(1)[0][0]
    return ()


def _attested_sounds(context: str, offset: int, excluded_word: str) -> Iterator[Phones]:
    """How the letter at ``offset`` sounds in some of the words that hold this ``context``."""
    text = _text()
    positions = _positions_of(context)
    stride = len(positions) // _MOST_VOTERS + 1
    for position in positions[::stride].tolist():
        line_start = text.rfind("\n", 0, position + offset) + 1
        letter = position + offset - line_start
        word, phones = _entry_at(line_start)
        if word == excluded_word:
            continue
        sounds = aligned(word, phones)
        if sounds and letter < len(sounds):  # or else the match was in a line's comment
            yield sounds[letter]


@functools.lru_cache(maxsize=1 << 16)
def _positions_of(letters: str) -> Ints:
    """Where the text holds ``letters``: among the positions that hold all but the last of them."""
    if len(letters) == 1:
        return np.flatnonzero(_text_codes() == ord(letters))
    positions = _positions_of(letters[:-1])
    if not len(positions):
        return positions
    following = _text_codes().take(positions + len(letters) - 1, mode="clip")
    return positions[following == ord(letters[-1])]


def _entry_at(line_start: int) -> tuple[str, Phones]:
    text = _text()
    line = text[line_start : text.index("\n", line_start)]
    headword, *phones = line.partition("#")[0].split()
    return headword.partition("(")[0], tuple(phones)


@functools.cache
def _text_codes() -> NDArray[np.uint8]:
    return np.frombuffer(_text().encode("ascii", errors="replace"), np.uint8)


@functools.cache
def _text() -> str:
    """Searched as it is: to split it into entries would take longer than most songs do."""
    packed = (shipped("models") / "diction" / "cmudict.txt.gz").read_bytes()
    return "\n" + gzip.decompress(packed).decode()
