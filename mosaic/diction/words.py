"""Which language a word is in, and so how it sounds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from mosaic.diction import english, japanese
from mosaic.diction.brackets import BRACKET, given_syllables
from mosaic.diction.dictionary import is_vowel, look_up
from mosaic.diction.phones import Language, NoteSyllables, Syllable
from mosaic.errors import MosaicError
from mosaic.system.encodings import UNREADABLE
from mosaic.system.remarks import Remarks, listed

LA = {"english": Syllable(("L",), "AA", stress=1), "japanese": Syllable(("r",), "a")}
# A word, with any phones in brackets kept whole.
WORD = re.compile(r"(?:\[[^\[\]]*\]|[^\s\u203f\u2014\u2013])+")
# Soft hyphens, joiners and marks of direction, which text from the web is full of.
INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufe0f\ufeff]")

_LONGEST_WORD = 100  # letters
_MOST_GUESSED_LETTERS = 20_000  # about three seconds' work, and more than an oratorio has
_ROMAJI_SHARE = 0.9  # a Japanese song may have a few English words
# English words that would be read with as many syllables in romaji.
_PLAIN_ENGLISH = re.compile("a|i|[bhmw]e|she|[dgt]o|in|on|an|hi|mama|baby|ever")
_PUNCTUATION = ".,;:!?\"'()\u2018\u2019“”«»-、。「」"


def language_of_latin(words: Sequence[str]) -> Language:
    """Whether the words in Latin letters are romaji or English."""
    spellings = (english.spelling(BRACKET.sub("", word))[:_LONGEST_WORD] for word in words)
    latin = list(filter(None, spellings))
    if not latin or sum(map(japanese.is_romaji, latin)) < _ROMAJI_SHARE * len(latin):
        return "english"
    english_words = set(filter(_is_rather_english, set(latin)))
    english_count = sum(word in english_words for word in latin)
    return "english" if 2 * english_count >= len(latin) else "japanese"


def _is_rather_english(word: str) -> bool:
    """Its vowel letters are not each a syllable, as in "home" and "you", or it is very common."""
    if _PLAIN_ENGLISH.fullmatch(word):
        return True
    pronunciations = look_up(word)
    if not pronunciations or not word.endswith(("e", "ou", "oo")):
        return False
    return sum(map(is_vowel, pronunciations[0])) < len(re.findall("[aiueo]", word))


@dataclass
class Doubts:
    """What could not be read for certain, in all the parts of a song or in a text."""

    guesses: dict[str, str] = field(default_factory=dict)  # each word, and the phones it was given
    unknown: dict[str, None] = field(default_factory=dict)  # words in other scripts, in order
    remarks: Remarks = field(default_factory=Remarks)
    guessed_letters: int = 0

    def add_guess(self, word: str, setting: NoteSyllables) -> None:
        if word not in self.guesses:
            self.guessed_letters += len(word)
        if self.guessed_letters > _MOST_GUESSED_LETTERS:
            raise MosaicError(
                f"its unknown words have more than the limit of {_MOST_GUESSED_LETTERS} letters"
            )
        phones = (phone for note in setting for syllable in note for phone in syllable.phones)
        self.guesses[word] = " ".join(phones).lower()

    def warnings(self) -> list[str]:
        lines = list(self.remarks.lines())
        if self.unknown:
            lines.append(
                f"unknown words {listed(word[:40] for word in self.unknown)}: only Latin letters "
                'and kana can be pronounced, so Chinese, Korean and other scripts become "la"'
            )
        if self.guesses:
            guessed = listed(f"{word}[{phones}]" for word, phones in self.guesses.items())
            lines.append(f"guessed {guessed}; phones in brackets correct a word")
        return lines


@dataclass
class Pronouncer:
    """Pronounces words. Any bracket in them must hold phones."""

    latin: Language = "english"
    doubts: Doubts = field(default_factory=Doubts)

    def read(self, written: Sequence[str], place: str = "") -> NoteSyllables:
        """The syllables for each of the notes that one word is ``written`` on."""
        plain = [BRACKET.sub("", part) for part in written]
        if len(english.spelling("".join(plain))) > _LONGEST_WORD:
            raise MosaicError(f"a word is longer than the limit of {_LONGEST_WORD} letters")
        brackets = {number: BRACKET.search(part) for number, part in enumerate(written)}
        given = {number: given_syllables(match[1]) for number, match in brackets.items() if match}
        if len(given) == 1:
            (whole,) = given.values()
            if len(whole) >= len(written):  # one bracket gives the whole word
                return english.shared_out(whole, len(written))
        if len(given) == sum(map(bool, written)):  # every part with text has a bracket
            return [given.get(number, []) for number in range(len(written))]
        spoken = self._spoken(plain, place)
        return [given.get(number, syllables) for number, syllables in enumerate(spoken)]

    def _spoken(self, parts: list[str], place: str) -> NoteSyllables:
        word = "".join(parts)
        shown = word.strip(_PUNCTUATION).casefold()
        if UNREADABLE in word:
            cause = f"{shown[:40]} holds a byte that is no character in the file's encoding"
            self.doubts.remarks.add(cause, place)
        if _has_other_script(word):
            self.doubts.unknown[shown] = None

        if japanese.is_kana(word) or (self.latin == "japanese" and japanese.is_romaji(word)):
            setting = [japanese.morae(part) for part in parts]
            return setting if any(parts[1:]) else english.shared_out(setting[0], len(parts))
        if english.spelling(word).strip("'"):
            setting, is_guess = english.pronounce(parts)
            if is_guess:
                self.doubts.add_guess(shown, setting)
            return setting
        is_sung = UNREADABLE in word or _has_other_script(word)
        return [[LA[self.latin]] if is_sung else [] for _ in parts]


def _has_other_script(word: str) -> bool:
    """Kanji, for one, which only a reader of the sentence could pronounce."""
    if word.isascii():
        return False
    letters = (each for each in word if unicodedata.category(each) in ("Lo", "Ll", "Lu"))
    return any(not english.spelling(each) and not japanese.is_kana(each) for each in letters)
