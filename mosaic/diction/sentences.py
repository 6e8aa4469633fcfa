"""English text as phrases of pronounced words."""

import re
from typing import Literal, NamedTuple

from mosaic.diction import english
from mosaic.diction.dictionary import look_up
from mosaic.diction.phones import Syllable
from mosaic.diction.words import Pronouncer
from mosaic.diction.written import as_spoken

BoundaryTone = Literal["fall", "rise", "level"]

_LETTERS = r"(?:[^\W_]|\ufffd)++"  # with any byte that could not be read, so that it is reported
_PHONES = r"\[[^\[\]]*\]"
_TOKEN = re.compile(
    rf"(?P<word>{_PHONES}|{_LETTERS}(?:['\u2019]{_LETTERS})*+(?:['\u2019]?{_PHONES})?)"
    r"|(?P<mark>\n[^\S\n]*+\n|(?<![.?!\u2026])[.?!\u2026]++(?!\w)"
    r"|[,;:()\u2014\u2013。、]|\s-++\s)"
)
# A stronger mark has a longer pause. These are conventions of reading aloud, and not measured.
_PAUSES_S = {"\n": 0.8, ".": 0.45, "?": 0.45, "!": 0.45, "\u2026": 0.55, ";": 0.3, ":": 0.3}
_COMMA_PAUSE_S = 0.18
_LONGEST_ACRONYM_LETTERS = 5  # a longer word in capitals is guessed, not spelt
_LONG_PHRASE_WORDS = 12  # a longer one is broken before a conjunction or a preposition
_MOST_WORDS_A_BREATH = 40  # about twelve seconds; after so many, any word may begin a phrase

_QUESTION_WORD = re.compile("who|whom|whose|what|when|where|which|why|how")
_LINKING_WORD = re.compile(
    "and|but|or|so|because|that|which|who|when|while|if|before|after|with|from"
)
_FUNCTION_WORD = re.compile(
    "a|an|the|and|but|or|nor|so|as|if|than|that|of|to|in|on|at|by|for|from|with|into|"
    "am|is|are|was|were|be|been|has|have|had|do|does|did|will|would|shall|should|can|could|may|must|"
    "(i|you|he|she|it|we|they|there)('[a-z]+)?|me|him|her|us|them|my|your|his|its|our|their|some"
)
_REDUCED_TO_SCHWA = frozenset(
    {"to", "and", "than", "was", "can", "of", "from", "some", "them", "an"}
)


class Word(NamedTuple):
    syllables: list[Syllable]
    is_function_word: bool  # such as "of" or "the", which takes no accent


class Phrase(NamedTuple):
    words: list[Word]
    boundary_tone: BoundaryTone
    pause_s: float  # after it


def phrases_in(text: str, pronouncer: Pronouncer) -> list[Phrase]:
    phrases = list[Phrase]()
    written = list[str]()  # the words since the last mark
    for token in _TOKEN.finditer(as_spoken(text, pronouncer.doubts.remarks) + " ."):
        word, mark = token["word"], token["mark"]
        if word and _needs_break(len(written), word):
            mark = ","
        if mark:
            pause_s = _PAUSES_S.get(mark[0], _COMMA_PAUSE_S)
            if words := _words(written, pronouncer):
                phrases.append(Phrase(words, _boundary_tone(written[0], mark), pause_s))
            elif phrases:  # of several marks in a row, the strongest counts
                phrases[-1] = phrases[-1]._replace(pause_s=max(pause_s, phrases[-1].pause_s))
            written = []
        if word:
            written.append(word)
    return phrases


def _needs_break(word_count: int, next_word: str) -> bool:
    if word_count >= _MOST_WORDS_A_BREATH:
        return True
    return word_count >= _LONG_PHRASE_WORDS and bool(_LINKING_WORD.fullmatch(next_word.lower()))


def _boundary_tone(first_word: str, mark: str) -> BoundaryTone:
    """A question that wants a yes or a no rises; one that asks who or why falls."""
    if "?" in mark:
        stem, _, _ = english.spelling(first_word).partition("'")
        return "fall" if _QUESTION_WORD.fullmatch(stem) else "rise"
    return "fall" if mark[0] in "\n.!\u2026;" else "level"


def _words(written: list[str], pronouncer: Pronouncer) -> list[Word]:
    """From the last to the first, since a word's weak form depends on the sound after it."""
    pronounced = [(english.spelling(text), _syllables(text, pronouncer)) for text in written]
    words = list[Word]()
    for spelling, syllables in reversed(pronounced):
        is_function_word = False  # a phrase's last word keeps its strong form
        if words:
            syllables = _weak_form(spelling, syllables, following=words[-1].syllables[0])
            is_function_word = bool(_FUNCTION_WORD.fullmatch(spelling))
        if syllables:
            words.append(Word(syllables, is_function_word))
    return words[::-1]


def _syllables(text: str, pronouncer: Pronouncer) -> list[Syllable]:
    """A short word in capitals that the dictionary lacks is spelt."""
    is_capitals = text.isascii() and text.isupper() and text.isalpha()
    if not is_capitals or len(text) > _LONGEST_ACRONYM_LETTERS or look_up(text.lower()):
        return pronouncer.read([text])[0]
    letter_names = (look_up(f"{letter}.")[0] for letter in text.lower())
    return [syllable for name in letter_names for syllable in english.syllables(name)]


def _weak_form(spelling: str, syllables: list[Syllable], following: Syllable) -> list[Syllable]:
    """Before a vowel, "the" and "to" have no schwa."""
    is_before_vowel = not following.onset
    if spelling == "the" and is_before_vowel:
        return [syllables[0]._replace(nucleus="IY")]
    if spelling in _REDUCED_TO_SCHWA and not (spelling == "to" and is_before_vowel):
        return [syllables[0]._replace(nucleus="AX")]
    return syllables
