"""What square brackets in a lyric or a text hold: phones, a reading, a direction, or just words."""

import re

from mosaic.diction import english, japanese
from mosaic.diction.phones import Syllable
from mosaic.system.remarks import Remarks

BRACKET = re.compile(r"\[([^\[\]]*)\]")

_SECTION = re.compile(
    r"(?:pre|post)?[- ]?(?:chorus|verse|refrain|bridge|intro|outro|interlude|instrumental|hook"
    r"|coda|(?:\w+ )?solo|repeat|fade(?: out)?)\W*(?:x? ?\d+ ?x?)?\W*|x ?\d+|\d+ ?x",
    re.IGNORECASE,
)
_CITATION = re.compile(r"\d+(?:\s*[-,\u2013]\s*\d+)*|(?:note|nb) \d+|\w+ needed")
_ONE_LETTER_WORDS = ("A", "I", "O")
# Kana in brackets are how the word before them is read, as karaoke files write ruby.
_RUBY = re.compile(r"[^\W\d_ぁ-ヿ]{0,20}\[[ぁ-ヿ ]+\]")


def given_syllables(symbols: str) -> list[Syllable]:
    """The phones inside a bracket. None, if it holds anything else."""
    each = symbols.split()
    if not each or symbols.strip() in _ONE_LETTER_WORDS:
        return []
    return japanese.from_symbols(each) or english.from_symbols(each) or []


def is_direction(inside: str) -> bool:
    """Whether a karaoke file's bracket is for the reader: "[Chorus]", "[Duet]" or a chord."""
    is_sung = len(inside.split()) > 1 and bool(given_syllables(inside))
    is_capitalised = inside[:1].isupper() and inside not in ("I", "O")
    return bool(_SECTION.fullmatch(inside[:40])) or (is_capitalised and not is_sung)


def with_only_phones(text: str, remarks: Remarks, place: str) -> str:
    """``text`` with no bracket left but those that give a word's phones.

    An editor's words or letters stay, without their brackets. A section's name or a citation goes.
    """
    if "[" not in text:
        return text
    text = _RUBY.sub(lambda ruby: ruby[0].partition("[")[2].rstrip("]"), text)
    return BRACKET.sub(lambda bracket: _resolved(bracket, remarks, place), text)


def _resolved(bracket: re.Match[str], remarks: Remarks, place: str) -> str:
    inside = bracket[1].strip()
    shown = f"[{inside[:40]}]"
    follows_letter = bracket.string[bracket.start() - 1 : bracket.start()].isalpha()
    precedes_letter = bracket.string[bracket.end() : bracket.end() + 1].isalpha()
    is_one_symbol = len(inside.split()) == 1
    syllables = given_syllables(inside)

    # "heav[e]n" and "Lord[s]" are spellings, though "e" and "s" are phones too.
    is_consonant = len(syllables) == 1 and syllables[0].nucleus == "AX" and inside.upper() != "AX"
    is_spelling = is_one_symbol and (precedes_letter or (follows_letter and is_consonant))
    if syllables and not is_spelling:
        return bracket[0]
    if _CITATION.fullmatch(inside):
        remarks.add("a citation in brackets is left out", place)
        return " "
    if _SECTION.fullmatch(inside[:40]) or not inside:
        remarks.add(f"{shown} is left out", place)
        return " "
    if not is_one_symbol and (follows_letter or _is_mostly_phones(inside)):
        outcome = "left out" if follows_letter else "read as words"
        remarks.add(
            f"{shown} is neither English phones, like [hh ay], nor Japanese, like [k a]; "
            f"it is {outcome}",
            place,
        )
        return "" if follows_letter else inside
    return inside


def _is_mostly_phones(inside: str) -> bool:
    symbols = inside.split()
    return 2 * sum(bool(given_syllables(symbol)) for symbol in symbols) > len(symbols)
