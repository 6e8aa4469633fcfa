"""Abbreviations and initials as words, with a full stop only where a sentence ends."""

import re

from mosaic.diction.numerals import clock_time, ordinal

MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip

# These lead on to another word, so their stop never ends a sentence.
_LEADING = {
    "Mr": "mister", "Mrs": "missus", "Ms": "miz", "Prof": "professor", "Mt": "mount",
    "vs": "versus", "e.g": "for example", "i.e": "that is",
}  # fmt: skip
# These are words or names too, so they count only with their stop.
_LEADING_WITH_STOP = {
    "Rev": "reverend", "Gen": "general", "Capt": "captain", "Sgt": "sergeant", "Lt": "lieutenant",
    "Col": "colonel", "Sen": "senator", "Gov": "governor", "approx": "approximately",
    "cf": "compare", "Vol": "volume", "vol": "volume",
}  # fmt: skip
_BEFORE_NUMBER = {
    "No": "number", "no": "number", "Op": "opus", "op": "opus", "p": "page", "pp": "pages",
    "Fig": "figure", "fig": "figure", "Ch": "chapter", "ch": "chapter", "c": "circa", "ca": "circa",
} | {month[:3]: month for month in MONTHS if month != "May"} | {"Sept": "September"}  # fmt: skip
_CLOSING = {
    "etc": "et cetera", "Jr": "junior", "Sr": "senior", "Inc": "incorporated", "Ltd": "limited",
    "Corp": "corporation", "Ave": "avenue", "Rd": "road", "Blvd": "boulevard", "Ph.D": "P H D",
}  # fmt: skip
_BEFORE_OR_AFTER_NAME = {"St": ("saint", "street"), "Dr": ("doctor", "drive")}

# A capital word of these kinds is no name, so the stop before it ends a sentence.
_OPENER = (
    "The|A|An|I|He|She|It|We|They|You|This|That|These|Those|There|Then|But|And|So|In|On|At|If|As|"
    "When|What|Who|Why|How|Where|My|His|Her|Our|Their|Its|Now|Yet|After|Before|Is|Are|Do|Did|Please"
)
_SENTENCE_FOLLOWS = re.compile(rf"[\"”')]*(\s*$|\s*\n\s*\n|\s+[\"“(]?({_OPENER})\b(?!\.))")
_NAME_FOLLOWS = re.compile(rf"\.? +(?!({_OPENER})\b(?!\.))[A-Z]")
_NAME_PRECEDES = re.compile(r"([a-z,] [A-Z]\w+|\d(st|nd|rd|th)|\d [A-Z]\w+) $")
_LOOK_AROUND = 40  # characters


def _any_of(table: dict[str, str]) -> str:
    return "|".join(map(re.escape, table))


_LEADING_FORM = re.compile(rf"\b({_any_of(_LEADING)})\b\.?|\b({_any_of(_LEADING_WITH_STOP)})\.")
_BEFORE_NUMBER_FORM = re.compile(rf"(?<![\w.'\u2019])({_any_of(_BEFORE_NUMBER)})\. ?(?=\d)")
_CLOSING_FORM = re.compile(rf"\b({_any_of(_CLOSING)})(?:\.|(?<!Ave)\b)")
_STREET_FORM = re.compile(r"\b(St|Dr)\b\.?")
_DAY_HALF = re.compile(r"\b(\d{1,2})(?:[:.]([0-5]\d))? ?([AaPp])\.? ?[Mm]\b\.?")
_DOTTED_LETTERS = re.compile(r"(?<![\w.])(?:[A-Za-z]\.){1,9}[A-Za-z]\b\.?")
_INITIAL = re.compile(r"(?<![\w.'\u2019°])([A-Z])\.(?= +[A-Z])")
_DAY_OF_MONTH = re.compile(rf"\b({'|'.join(MONTHS)}) ([12]?\d|3[01])\b(?![.:,]\d)")


def with_abbreviations_named(text: str) -> str:
    text = _DAY_HALF.sub(_time_of_day, text)
    text = _LEADING_FORM.sub(_leading, text)
    text = _BEFORE_NUMBER_FORM.sub(lambda match: f"{_BEFORE_NUMBER[match[1]]} ", text)
    text = _DAY_OF_MONTH.sub(lambda match: f"{match[1]} {ordinal(int(match[2]))}", text)
    text = _CLOSING_FORM.sub(lambda match: _CLOSING[match[1]] + _stop_after(match), text)
    text = _STREET_FORM.sub(_saint_or_street, text)
    text = _DOTTED_LETTERS.sub(lambda match: letter_names(match[0]) + _stop_after(match), text)
    return _INITIAL.sub(_initial, text)


def letter_names(letters: str) -> str:
    """The dictionary says any other single letter by its name, but "A" as the article."""
    return " ".join("[ey]" if each == "A" else each for each in letters.upper() if each.isalpha())


def _following(match: re.Match[str]) -> str:
    return match.string[match.end() : match.end() + _LOOK_AROUND]


def _stop_after(match: re.Match[str]) -> str:
    return "." if match[0].endswith(".") and _SENTENCE_FOLLOWS.match(_following(match)) else ""


def _leading(match: re.Match[str]) -> str:
    return (_LEADING[match[1]] if match[1] else _LEADING_WITH_STOP[match[2]]) + " "


def _time_of_day(match: re.Match[str]) -> str:
    time = clock_time(int(match[1]), int(match[2] or 0), "")
    is_plain_stop = match[0].endswith(".") and match[0][-3].lower() == match[3].lower()
    return f"{time} {letter_names(match[3])} M{'.' if is_plain_stop else _stop_after(match)}"


def _saint_or_street(match: re.Match[str]) -> str:
    before_name, after_name = _BEFORE_OR_AFTER_NAME[match[1]]
    earlier = match.string[max(0, match.start() - _LOOK_AROUND) : match.start()]
    has_name_after = _NAME_FOLLOWS.match(_following(match))
    has_name_before = _NAME_PRECEDES.search(earlier)
    if match[1] == "Dr" and (has_name_after or not has_name_before):
        return before_name + (" " if has_name_after else _stop_after(match))
    if has_name_after and not has_name_before:
        return before_name
    return after_name + _stop_after(match)


def _initial(match: re.Match[str]) -> str:
    """As in "J. Smith". In "plan B. Then" and "so do I. Mary", a sentence ends."""
    earlier = match.string[max(0, match.start() - _LOOK_AROUND) : match.start()]
    is_pronoun = match[1] == "I" and re.search(r"\b[a-z]+ $", earlier)
    if is_pronoun or _SENTENCE_FOLLOWS.match(_following(match)):
        return match[0]
    return letter_names(match[1])
