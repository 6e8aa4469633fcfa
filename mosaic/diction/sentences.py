"""English text as phrases of pronounced words."""

import re
from typing import Literal, NamedTuple

from mosaic.diction import english
from mosaic.diction.dictionary import look_up
from mosaic.diction.phones import Syllable
from mosaic.diction.words import Pronouncer
from mosaic.diction.written import as_spoken

Tune = Literal["fall", "rise", "level"]

_LETTERS = r"(?:[^\W_]|\ufffd)++"  # with any byte that could not be read, so that it is reported
_PHONES = r"\[[^\[\]]*\]"
_TOKEN = re.compile(
    rf"(?P<word>{_PHONES}|{_LETTERS}(?:['\u2019]{_LETTERS})*+(?:['\u2019]?{_PHONES})?)"
    r"|(?P<mark>\n[^\S\n]*+\n|(?<![.?!\u2026])[.?!\u2026]++(?!\w)"
    r"|[,;:()\u2014\u2013。、]|\s-++\s)"
)
_PAUSES_S = {"\n": 0.8, ".": 0.45, "?": 0.45, "!": 0.45, "\u2026": 0.55, ";": 0.3, ":": 0.3}
_COMMA_S = 0.18
_LONGEST_ACRONYM = 5  # letters; a longer word in capitals is guessed, not spelt
_LONGEST_PHRASE = 12  # words; a longer one is broken before a conjunction or a preposition
_MOST_WORDS_A_BREATH = 40  # about twelve seconds; after so many, any word may begin a phrase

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


def phrases_in(text: str, reader: Pronouncer) -> list[Phrase]:
    phrases, waiting = list[Phrase](), list[str]()
    for token in _TOKEN.finditer(as_spoken(text, reader.doubts.remarks) + " ."):
        word, mark = token["word"], token["mark"]
        if word and _needs_break(len(waiting), word):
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


def _needs_break(word_count: int, coming: str) -> bool:
    if word_count >= _MOST_WORDS_A_BREATH:
        return True
    return word_count >= _LONGEST_PHRASE and bool(_JOINING.fullmatch(coming.lower()))


def _tune(words: list[str], mark: str) -> Tune:
    """A question that wants a yes or a no rises; one that asks who or why falls."""
    if "?" in mark:
        return "fall" if _ASKING.fullmatch(english.spelling(words[0]).partition("'")[0]) else "rise"
    return "fall" if mark[0] in "\n.!\u2026;" else "level"


def _syllables(text: str, reader: Pronouncer) -> list[Syllable]:
    """A short word in capitals that the dictionary lacks is spelt."""
    is_capitals = text.isascii() and text.isupper() and text.isalpha()
    if not is_capitals or len(text) > _LONGEST_ACRONYM or look_up(text.lower()):
        return reader.read([text])[0]
    names = (look_up(f"{letter}.")[0] for letter in text.lower())
    return [syllable for name in names for syllable in english.syllables(name)]


def _words(written: list[str], reader: Pronouncer) -> list[Word]:
    words, following = list[Word](), None
    pronounced = [(english.spelling(text), _syllables(text, reader)) for text in written]
    for plain, syllables in reversed(pronounced):
        is_weak = bool(_WEAK.fullmatch(plain))
        if following and plain == "the" and not following.onset:
            syllables = [syllables[0]._replace(nucleus="IY")]
        elif following and plain in _REDUCED and (following.onset or plain != "to"):
            syllables = [syllables[0]._replace(nucleus="AX")]
        if syllables:
            words.append(Word(syllables, is_weak and following is not None))
            following = syllables[0]
    return words[::-1]
