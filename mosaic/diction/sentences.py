"""English text as phrases of pronounced words."""

import re
import unicodedata
from typing import Literal, NamedTuple

from mosaic.diction import english
from mosaic.diction.dictionary import look_up
from mosaic.diction.numerals import spelt_out
from mosaic.diction.phones import Syllable
from mosaic.diction.words import Reader

Tune = Literal["fall", "rise", "level"]

_ABBREVIATIONS = {
    "Mr": "mister", "Mrs": "missus", "Ms": "miz", "Dr": "doctor", "Prof": "professor",
    "vs": "versus", "etc": "et cetera", "e.g": "for example", "i.e": "that is",
    "a.m": "[ey eh m]", "p.m": "[p iy eh m]",
}  # fmt: skip
_ABBREVIATION = re.compile(rf"\b({'|'.join(map(re.escape, _ABBREVIATIONS))})\b(\.(?!\s*$))?")
_SIGNS = str.maketrans({"&": " and ", "+": " plus ", "=": " equals ", "@": " at "})
_TOKEN = re.compile(
    r"(?P<word>(?:[^\W_]|['\u2019])*\[[^\[\]]*\]|[^\W_]+(?:['\u2019][^\W_]+)*)"
    r"|(?P<mark>\n\s*\n|[.?!\u2026]+(?!\w)|[,;:()\u2014\u2013]|\s-+\s)"
)
_PAUSES_S = {"\n": 0.8, ".": 0.45, "?": 0.45, "!": 0.45, "\u2026": 0.55, ";": 0.3, ":": 0.3}
_COMMA_S = 0.18
_LONGEST_PHRASE = 12  # words; a longer one is broken before a conjunction or a preposition

_ASKING = re.compile("who|whom|whose|what|when|where|which|why|how")
_JOINING = re.compile("and|but|or|so|because|that|which|who|when|while|if|before|after|with|from")
_WEAK = re.compile(
    "a|an|the|and|but|or|nor|so|as|if|than|that|of|to|in|on|at|by|for|from|with|into|"
    "am|is|are|was|were|be|been|has|have|had|do|does|did|will|would|shall|should|can|could|may|must|"
    "(i|you|he|she|it|we|they|there)('[a-z]+)?|me|him|her|us|them|my|your|his|its|our|their|some"
)
_REDUCED = frozenset({"to", "and", "than", "was", "can", "of", "from", "some", "them", "an"})


class Word(NamedTuple):
    syllables: list[Syllable]
    is_weak: bool  # a word of grammar, which takes no accent


class Phrase(NamedTuple):
    words: list[Word]
    tune: Tune
    pause_s: float  # after it


def phrases_in(text: str, reader: Reader) -> list[Phrase]:
    text = unicodedata.normalize("NFC", text)  # a loose accent would cut its word in two
    text = _ABBREVIATION.sub(lambda found: _ABBREVIATIONS[found[1]], text)
    phrases, waiting = list[Phrase](), list[str]()
    for token in _TOKEN.finditer(spelt_out(text).translate(_SIGNS) + " ."):
        word, mark = token["word"], token["mark"]
        if word and len(waiting) >= _LONGEST_PHRASE and _JOINING.fullmatch(word.lower()):
            mark = ","
        if mark:
            pause_s = _PAUSES_S.get(mark[0], _COMMA_S)
            if words := _words(waiting, reader):
                phrases.append(Phrase(words, _tune(waiting, mark), pause_s))
            elif phrases:
                phrases[-1] = phrases[-1]._replace(pause_s=max(pause_s, phrases[-1].pause_s))
            waiting = []
        waiting += [word] if word else []
    return phrases


def _tune(words: list[str], mark: str) -> Tune:
    """A question that wants a yes or a no rises; one that asks who or why falls."""
    if "?" in mark:
        return "fall" if _ASKING.fullmatch(english.spelling(words[0]).partition("'")[0]) else "rise"
    return "fall" if mark[0] in "\n.!\u2026;" else "level"


def _words(written: list[str], reader: Reader) -> list[Word]:
    words, following = list[Word](), None
    for text in reversed(written):
        plain = english.spelling(text)
        if text.isupper() and plain.isalpha() and len(plain) <= 5 and not look_up(plain):
            syllables = [s for letter in plain for s in english.syllables(look_up(f"{letter}.")[0])]
            is_weak = False
        else:
            syllables, is_weak = reader.read([text])[0], bool(_WEAK.fullmatch(plain))
        if following and plain == "the" and not following.onset:
            syllables = [syllables[0]._replace(nucleus="IY")]
        elif following and plain in _REDUCED and (following.onset or plain != "to"):
            syllables = [syllables[0]._replace(nucleus="AX")]
        if syllables:
            words.append(Word(syllables, is_weak and following is not None))
            following = syllables[0]
    return words[::-1]
