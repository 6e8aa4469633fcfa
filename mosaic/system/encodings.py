"""Which encoding a file's text is in, when the file does not say or says it wrongly.

Lyrics are often a few syllables long. General detectors need far more text than that:
charset-normalizer 3.5 reads "café" as UTF-16, and three Chinese characters as three others.
"""

import codecs
import re

UNREADABLE = "\ufffd"  # what a byte becomes if it is no character of its encoding
WESTERN = "cp1252"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 1 << 16  # of the lines that are not plain ASCII; more would not change a guess
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_KANA_WEIGHT = 1.5  # against a decoding error, so that one error alone does not cancel one kana
_KANA = re.compile("[ぁ-ヶ]")
_WESTERN_SIGNS = "€…\u2018\u2019“”•\u2013—\xa0¡£©«\xad®°²\xb4µº»¼½¾¿".encode(WESTERN)
_NO_BREAK_SPACE = 0xA0  # quotes and dashes lie below it; everyday Chinese and Korean do not
_WESTERN_LETTERS = bytes(range(0xC0, 0x100)) + "œŒšŠ".encode(WESTERN)

# The bytes of each encoding's everyday characters. Of two that fit equally well, the first wins.
_EVERYDAY_CHARACTERS = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",  # Hangul
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",  # simplified Chinese
    "big5": rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]",  # traditional Chinese
    "cp932": rb"[\x81\x88-\x98][\x40-\xfc]",  # kanji
    "cp1251": rb"[\xc0-\xff]",  # Cyrillic
}


def decoded(data: bytes, declared: str = "") -> str:
    return data.decode(encoding_of(data, declared), errors="replace").lstrip("\ufeff")


def encoding_of(data: bytes, declared: str = "") -> str:
    """The name of a codec. A stray byte is outvoted by the text around it."""
    if marked := marked_encoding(data):
        return marked
    sample = _sample(data)
    for name in filter(None, ("utf-8", declared)):
        if _is_mostly_valid(sample, name):
            return name
    japanese = max(("euc_jp", "cp932"), key=lambda name: _kana_score(sample, name))
    if _kana_score(sample, japanese) > 0:
        return japanese
    if _looks_western(sample):
        return WESTERN
    return max(_EVERYDAY_CHARACTERS, key=lambda name: _everyday_bytes(sample, name))


def marked_encoding(data: bytes) -> str:
    """What a byte order mark shows, or the zero bytes of UTF-16. Empty if there are neither."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    if b"\0" in data[:2] and data.count(b"\0") > 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return ""


def _sample(data: bytes) -> bytes:
    lines = (line for line in data.splitlines() if not line.isascii())
    return b"\n".join(lines)[:_SAMPLE_BYTES] + b"\n"


def _is_mostly_valid(sample: bytes, name: str) -> bool:
    try:
        text = sample.decode(name, errors="replace")
    except (LookupError, ValueError):
        return False
    if not text.endswith("\n"):  # a wrongly declared UTF-16, or no encoding of text at all
        return False
    error_count = text.count(UNREADABLE)
    valid_count = len(_NOT_ASCII.findall(text)) - error_count
    # Two bytes of Chinese or Korean are often one rare letter of UTF-8, by chance.
    return valid_count > error_count or valid_count == error_count <= 1


def _kana_score(sample: bytes, name: str) -> float:
    """Positive if the kana outweigh the decoding errors."""
    text = sample.decode(name, errors="replace")
    return _KANA_WEIGHT * len(_KANA.findall(text)) - text.count(UNREADABLE)


def _looks_western(sample: bytes) -> bool:
    """Western accents stand alone or among plain letters. Other scripts fill whole words."""
    western_count = 0
    foreign_count = 0
    for run in _HIGH_BYTES.finditer(sample):
        letters = run[0].translate(None, _WESTERN_SIGNS)
        before = sample[max(run.start() - 1, 0) : run.start()]
        after = sample[run.end() : run.end() + 1]
        is_in_word = before.isalpha() or after.isalpha()
        is_punctuation = not letters and min(run[0]) <= _NO_BREAK_SPACE
        is_accent = len(run[0]) == 1 or (len(letters) <= 2 and is_in_word)
        if (is_punctuation or is_accent) and not letters.translate(None, _WESTERN_LETTERS):
            western_count += len(run[0])
        else:
            foreign_count += len(run[0])
    return foreign_count <= western_count + 1


def _everyday_bytes(sample: bytes, name: str) -> int:
    everyday = re.compile(_EVERYDAY_CHARACTERS[name])
    characters = _NOT_ASCII.findall(sample.decode(name, errors="replace"))
    spellings = (character.encode(name, errors="ignore") for character in characters)
    return sum(len(spelling) for spelling in spellings if everyday.fullmatch(spelling))
