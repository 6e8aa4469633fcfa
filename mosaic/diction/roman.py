"""Roman numerals, where the word before one shows that it is a number."""

import re

from mosaic.diction.numerals import cardinal, ordinal

_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}
_WELL_FORMED = re.compile("M{0,3}(CM|CD|D?C{0,3})(XC|XL|L?X{0,3})(IX|IV|V?I{0,3})")
_CANDIDATE = re.compile(r"(?:\b(?P<before>[^\W\d_]{2,20}\.?) )?\b(?P<numeral>[IVXLCDM]{1,15})\b")
_COUNTED = re.compile(
    "war|chapter|part|act|scene|book|volume|section|article|title|appendix|annex|phase|stage|type|"
    "class|level|grade|episode|bowl|psalm|canto|symphony|movement|table|figure|number|mark|vatican"
)
_RULERS = re.compile(
    "Alexander|Alfonso|Benedict|Boniface|Catherine|Charles|Christian|Clement|Constantine|Edward|"
    "Elizabeth|Ferdinand|Francis|Frederick|George|Gregory|Gustav|Henry|Innocent|Isabella|Ivan|James|"
    "John|Joseph|Leo|Leopold|Louis|Ludwig|Mary|Napoleon|Nicholas|Otto|Paul|Peter|Philip|Pius|"
    "Ptolemy|Ramses|Richard|Robert|Wilhelm|William"
)
_TITLE = re.compile(r"\b(King|Queen|Pope|Emperor|Empress|Tsar|Kaiser|Sultan|Prince)( \w+)? $")
_NAME_OR_START = re.compile(r"(^|[.!?]\s+|\b(of|under|by) )$")
_LOOK_BACK = 40  # characters, enough for a title and a name
_LONG_NUMERAL = 5  # letters; from here on it cannot be a word such as MIX or an acronym


def with_roman_named(text: str) -> str:
    """A count for "World War II", and an ordinal for "Henry VIII". The pronoun "I" stays."""
    return _CANDIDATE.sub(_named, text)


def _named(match: re.Match[str]) -> str:
    before = match["before"] or ""
    numeral = match["numeral"]
    if not _WELL_FORMED.fullmatch(numeral):
        return match[0]
    earlier = match.string[max(0, match.start() - _LOOK_BACK) : match.start()]
    following = match.string[match.end() : match.end() + 2]
    is_small = set(numeral) <= set("IVX")
    if numeral == "I" and re.match("['\u2019][a-rt-z]", following):
        return match[0]

    is_titled = before.istitle() and bool(_TITLE.search(earlier))
    if is_small and (is_titled or _RULERS.fullmatch(before)):
        # "I told Henry I would" has a pronoun.
        ends_clause = not re.match(r" \w", following)
        if numeral != "I" or is_titled or ends_clause or _NAME_OR_START.search(earlier):
            return f"{before} the {ordinal(_value(numeral))}"
        return match[0]

    if _COUNTED.fullmatch(before.lower()):
        is_number = len(numeral) > 1 or (is_small and before.istitle())
    else:
        is_number = len(numeral) >= _LONG_NUMERAL or (is_small and numeral.strip("X") != "")
        is_number &= len(numeral) > 1
    return f"{before} {cardinal(_value(numeral))}".lstrip() if is_number else match[0]


def _value(numeral: str) -> int:
    values = [_VALUES[letter] for letter in numeral]
    pairs = zip(values, [*values[1:], 0], strict=True)
    return sum(-value if value < following else value for value, following in pairs)
