"""Japanese, in kana or romaji, as morae."""

import re
import unicodedata
from collections.abc import Sequence

from mosaic.diction.phones import BREATH, FAMILY, PAUSE, Syllable

_ROWS = {
    "": "あいうえお", "k": "かきくけこ", "g": "がぎぐげご", "s": "さしすせそ", "z": "ざじずぜぞ",
    "t": "たちつてと", "d": "だぢづでど", "n": "なにぬねの", "h": "はひふへほ", "b": "ばびぶべぼ",
    "p": "ぱぴぷぺぽ", "m": "まみむめも", "r": "らりるれろ",
}  # fmt: skip
_KANA = {
    kana: consonant + vowel
    for consonant, row in _ROWS.items()
    for kana, vowel in zip(row, "aiueo", strict=True)
} | {
    "し": "shi", "じ": "ji", "ち": "chi", "ぢ": "ji", "つ": "tsu", "づ": "zu", "ふ": "fu",
    "や": "ya", "ゆ": "yu", "よ": "yo", "わ": "wa", "ゐ": "i", "ゑ": "e", "を": "o",
    "ゔ": "vu", "ん": "n'", "っ": "q", "ゕ": "ka", "ゖ": "ke",
}  # fmt: skip
_SMALL = dict(
    zip("ぁぃぅぇぉゃゅょゎ", ("a", "i", "u", "e", "o", "ya", "yu", "yo", "wa"), strict=True)
)
_TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)}

# Spellings of both romanisations, and labels of sung corpora, that are not one phone of ours.
_SPELLINGS = {
    "sy": "sh", "zy": "j", "jy": "j", "ty": "ch", "v": "b", "N": "nn", "q": "cl", "Q": "cl",
    "pau": PAUSE, "AP": BREATH, "kw": "k w", "gw": "g w",
    **{f"{c}y": f"{c} y" for c in "kgdnhfbpmr"},
}  # fmt: skip
_KUNREI = {"si": "sh", "zi": "j", "hu": "f"}
_MORA = re.compile(
    r"(?P<onset>ch|sh|ts|[kgsztdnhfbpmrj]y|[kg]w|[kgsztdnhfbpmrjvwy]?)(?P<vowel>[aiueo])"
    r"|(?P<hum>n'|n(?!n[aiueoy])n|n|m(?=[bpm]))|(?P<stop>q|t(?=ch)|([kgsztdhfbp])(?=\5))"
)


def is_kana(text: str) -> bool:
    return any(letter in _KANA or letter in _SMALL for letter in _hiragana(text))


def is_romaji(text: str) -> bool:
    letters = _romaji(text)
    return bool(letters) and "q" not in letters and not _MORA.sub("", letters)


def morae(text: str) -> list[Syllable]:
    """Kana or romaji. A long vowel is one mora held, and a small tsu closes the one before it."""
    found, kana = list[Syllable](), is_kana(text)
    for mora in _MORA.finditer(_romaji(text)):
        if mora["vowel"]:
            onset = mora["onset"] if kana else _KUNREI.get(mora[0], mora["onset"])
            found.append(Syllable(spelt(onset) if onset else (), mora["vowel"]))
        elif mora["hum"]:
            found.append(Syllable((), "nn"))
        elif found:
            found[-1] = found[-1]._replace(coda=("cl",))
        else:
            found.append(Syllable((), "cl"))
    if len(found) > 1 and found[0].nucleus == "cl":
        return [found[1]._replace(onset=("cl", *found[1].onset)), *found[2:]]
    return found


def spelt(symbol: str) -> tuple[str, ...]:
    """Our phones for one symbol of a label file or a bracket; none if it is not Japanese."""
    phones = tuple(_SPELLINGS.get(symbol, symbol.lower()).split())
    return phones if all(phone in FAMILY for phone in phones) else ()


def from_symbols(symbols: Sequence[str]) -> list[Syllable] | None:
    """Phones as a user writes them, such as "k a N". None if they are not Japanese."""
    found, waiting = list[Syllable](), tuple[str, ...]()
    for phones in map(spelt, symbols):
        if not phones or PAUSE in phones:
            return None
        if phones[0] in (*"aiueo", "nn"):
            found.append(Syllable(waiting, phones[0]))
            waiting = ()
        else:
            waiting += phones
    return [*found[:-1], found[-1]._replace(coda=waiting)] if found else None


def _hiragana(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_TO_HIRAGANA)


def _romaji(text: str) -> str:
    spelling = ""
    for letter in _hiragana(text):
        if letter in _SMALL:
            spelling = _with_small(spelling, _SMALL[letter])
        else:
            spelling += _KANA.get(letter, letter)
    # Without its macron a long vowel is still one mora, held.
    return re.sub("[^a-z']|(?<!n)'", "", unicodedata.normalize("NFKD", spelling.casefold()))


def _with_small(spelling: str, small: str) -> str:
    """A small kana takes the place of the vowel before it, which may be left as a glide."""
    stem, vowel = spelling[:-1], spelling[-1:]
    if vowel == small:
        return spelling
    if vowel not in ("i", "u", "e", "o") or (vowel in "eo" and not stem.endswith(("t", "d"))):
        return spelling + small
    if stem.endswith(("sh", "ch", "j")):
        return stem + small.lstrip("y")
    is_bare = not re.search("[^aiueo'q]$", stem)
    if len(small) == 1 and vowel == "i":
        return f"{stem}y{small}"
    if len(small) == 1 and vowel == "u" and (is_bare or stem.endswith(("k", "g"))):
        return f"{stem}w{small}"
    return stem + small
