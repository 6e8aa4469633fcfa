"""Which language a word is in, and so how it sounds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from mosaic.diction import english, japanese
from mosaic.diction.dictionary import is_vowel, look_up
from mosaic.diction.phones import Language, Setting, Syllable
from mosaic.errors import MosaicError

LA = {"english": Syllable(("L",), "AA", stress=1), "japanese": Syllable(("r",), "a")}
# A word, with any phones in brackets kept whole.
WORD = re.compile(r"(?:\[[^\[\]]*\]|[^\s\u203f\u2014\u2013])+")
BRACKET = re.compile(r"\[([^\[\]]*)\]")

_LONGEST_WORD = 100  # letters
_ROMAJI_SHARE = 0.9
# English words that would be read with as many syllables in romaji.
_PLAIN_ENGLISH = re.compile("a|i|[bhmw]e|she|[dgt]o|in|on|an|hi|mama|baby|ever")
_MOST_LISTED = 20


def language_of_latin(words: Sequence[str]) -> Language:
    """Whether the words in Latin letters are romaji or English."""
    spellings = (english.spelling(BRACKET.sub("", word))[:_LONGEST_WORD] for word in words)
    latin = list(filter(None, spellings))
    if not latin or sum(map(japanese.is_romaji, latin)) < _ROMAJI_SHARE * len(latin):
        return "english"
    tell_tale = {word for word in set(latin) if _is_rather_english(word)}
    return "english" if 2 * sum(word in tell_tale for word in latin) >= len(latin) else "japanese"


def _is_rather_english(word: str) -> bool:
    """Its vowel letters are not each a syllable, as in "home" and "you", or it is very common."""
    letters = len(re.findall("[aiueo]", word))
    has_fewer = any(sum(map(is_vowel, phones)) < letters for phones in look_up(word)[:1])
    return bool(_PLAIN_ENGLISH.fullmatch(word)) or (has_fewer and word.endswith(("e", "ou", "oo")))


@dataclass
class Reader:
    """Pronounces words, and remembers those that it had to guess."""

    latin: Language = "english"
    guesses: dict[str, str] = field(default_factory=dict)

    def read(self, written: Sequence[str]) -> Setting:
        """The syllables for each of the notes that one word is ``written`` on."""
        plain = [BRACKET.sub("", part) for part in written]
        if len(english.spelling("".join(plain))) > _LONGEST_WORD:
            raise MosaicError(f"a word is longer than the limit of {_LONGEST_WORD} letters")
        given = {n: _given(found[1]) for n, w in enumerate(written) if (found := BRACKET.search(w))}
        if len(given) == 1 and len(whole := next(iter(given.values()))) >= len(written):
            return english.shared_out(whole, len(written))
        if len(given) == sum(map(bool, written)):
            return [given.get(n, []) for n in range(len(written))]
        return [given.get(n, spoken) for n, spoken in enumerate(self._spoken(plain))]

    def _spoken(self, parts: list[str]) -> Setting:
        word = "".join(parts)
        has_latin, guessed = bool(english.spelling(word).strip("'")), _has_other_script(word)
        if japanese.is_kana(word) or (self.latin == "japanese" and japanese.is_romaji(word)):
            setting = [japanese.morae(part) for part in parts]
            if not any(parts[1:]):
                setting = english.shared_out(setting[0], len(parts))
        elif has_latin:
            setting, is_guess = english.pronounce(parts)
            guessed |= is_guess
        else:
            setting = [[LA[self.latin]] if guessed else [] for _ in parts]
        if guessed:
            phones = (phone for note in setting for syllable in note for phone in syllable.phones)
            self.guesses[re.sub(r"^\W+|\W+$", "", word).casefold()] = " ".join(phones).lower()
        return setting

    def warnings(self) -> list[str]:
        listed = [f"{word}[{phones}]" for word, phones in self.guesses.items()]
        if not listed:
            return []
        more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
        return [
            f"guessed {', '.join(listed[:_MOST_LISTED])}{more}; phones in brackets correct a word"
        ]


def _given(symbols: str) -> list[Syllable]:
    found = japanese.from_symbols(symbols.split()) or english.from_symbols(symbols.split())
    if not found or not symbols.split():
        raise MosaicError(
            f"[{symbols}] is neither English phones, like [hh ay], nor Japanese, like [k a]"
        )
    return found


def _has_other_script(word: str) -> bool:
    """Kanji, for one, which only a reader of the sentence could pronounce."""
    letters = (each for each in word if unicodedata.category(each) in ("Lo", "Ll", "Lu"))
    return any(not english.spelling(each) and not japanese.is_kana(each) for each in letters)
