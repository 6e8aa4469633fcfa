"""Written English as the words that a reader says aloud (text normalisation)."""

import re
import unicodedata

from mosaic.diction.abbreviations import MONTHS, letter_names, with_abbreviations_named
from mosaic.diction.brackets import BRACKET, with_only_phones
from mosaic.diction.numerals import digit_by_digit, ordinal, spelt_out
from mosaic.diction.roman import with_roman_named
from mosaic.diction.units_of_measure import with_units_named
from mosaic.diction.words import INVISIBLE
from mosaic.system.encodings import UNREADABLE
from mosaic.system.remarks import Remarks

_SIGNS = {
    "&": "and", "+": "plus", "=": "equals", "@": "at", "%": "percent", "\u00d7": "times",
    "÷": "divided by", "±": "plus or minus", "§": "section", "©": "copyright", "²": "squared",
    "³": "cubed", "°": "degrees", "≈": "about", "\u2212": "minus",
}  # fmt: skip
_SIGNS_BEFORE_NUMBER = {"#": "number", "~": "about", "<": "less than", ">": "more than"}
_LINK_SIGNS = {".": "dot", "/": "slash", "-": "dash", "_": "underscore", ":": "colon", "@": "at"}
_SILENT_SIGNS = "`\u00b4|>"  # quotes and layout, which nobody expects to hear

_SPACES = re.compile(r"[^\S\n]+")
_MARKDOWN_LINK = re.compile(r"\[([^\[\]]*)\]\((?:https?:|www\.|[/#])[^()\s]{0,2000}\)")
_LINK = re.compile(
    r"(?<![\w.@-])(?:(?:https?://|www\.)[^\s<>\[\]\"]+"
    r"|[\w.+-]{1,64}@[\w-]{1,64}(?:\.[\w-]{1,64})+"
    r"|(?:[\w-]{1,64}\.){1,5}(?:com|org|net|edu|gov|io|co\.uk)\b(?:/[^\s<>\[\]\"]*)?)"
)
_ISO_DATE = re.compile(r"\b(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])\b")
_TELEPHONE = re.compile(r"(?<![\d-])(?:\d{1,3}-){0,2}\d{3}-(?!\d\d00)\d{4}(?![\d-])")
_RANGE = re.compile(r"(?<![\w.,/-])([$£€]?\d[\d.,:]{0,20})[-\u2013](?=[$£€]?\d[\d.,:]*(?![\d/-]))")
_SIGN_BEFORE_NUMBER = re.compile(r"([#~]|(?<=\w )[<>]) ?(?=[$£€]?\d)")
_SHORTEST_LINK_WORD = 3  # letters; "uk" and "io" are spelt


def as_spoken(text: str, remarks: Remarks) -> str:
    """Only words, punctuation and phones in brackets are left."""
    text = unicodedata.normalize("NFC", text)  # a loose accent would cut its word in two
    text = _SPACES.sub(" ", INVISIBLE.sub("", text))
    lines = enumerate(_MARKDOWN_LINK.sub(r"\1", text).split("\n"), 1)
    text = "\n".join(with_only_phones(line, remarks, f"line {number}") for number, line in lines)

    # Phones have digits and capitals of their own, which must stay as they are.
    pieces = BRACKET.split(text)
    pieces[::2] = map(_in_words, pieces[::2])
    pieces[1::2] = (f"[{phones}]" for phones in pieces[1::2])
    text = "".join(pieces)
    _remark_on_symbols(text, remarks)
    return text


def _in_words(text: str) -> str:
    """In this order, since each step would misread what the earlier ones are for."""
    text = _LINK.sub(_link, text)
    text = _ISO_DATE.sub(_date, text)
    text = _TELEPHONE.sub(lambda match: ", ".join(map(digit_by_digit, match[0].split("-"))), text)
    text = _RANGE.sub(r"\1 to ", text)
    text = _SIGN_BEFORE_NUMBER.sub(lambda match: f" {_SIGNS_BEFORE_NUMBER[match[1]]} ", text)
    text = with_units_named(text)
    text = with_roman_named(text)
    text = with_abbreviations_named(text)
    text = spelt_out(text)
    return text.translate({ord(sign): f" {name} " for sign, name in _SIGNS.items()})


def _link(match: re.Match[str]) -> str:
    """As a person gives one: without its scheme, its query or the punctuation after it."""
    link = match[0].rstrip(".,;:!?)'")
    address = re.sub(r"^https?://|[?#].*", "", link).rstrip("/")
    words = []
    for piece in re.findall(r"[^\W\d_]{1,40}|\d+|\S", address):
        is_spelt = piece.isalpha() and (len(piece) < _SHORTEST_LINK_WORD or piece == "www")
        words.append(letter_names(piece) if is_spelt else _LINK_SIGNS.get(piece, piece))
    return " ".join(words) + match[0][len(link) :]


def _date(match: re.Match[str]) -> str:
    return f"{MONTHS[int(match[2]) - 1]} {ordinal(int(match[3]))} {match[1]}"


def _remark_on_symbols(text: str, remarks: Remarks) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        for symbol in dict.fromkeys(line):
            category = unicodedata.category(symbol)
            is_symbol = category[0] == "S" or category in ("No", "Nl", "Co")
            if is_symbol and symbol not in _SILENT_SIGNS + UNREADABLE:
                remarks.add(f"the symbol {symbol} is not spoken", f"line {number}")
