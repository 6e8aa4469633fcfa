"""Japanese, in kana or romaji, as morae."""

import re
import unicodedata
from collections.abc import Sequence

from mosaic.diction.phones import BREATH, FAMILY, PAUSE, Syllable

_KANA_ROWS = {
    "": "あいうえお", "k": "かきくけこ", "g": "がぎぐげご", "s": "さしすせそ", "z": "ざじずぜぞ",
    "t": "たちつてと", "d": "だぢづでど", "n": "なにぬねの", "h": "はひふへほ", "b": "ばびぶべぼ",
    "p": "ぱぴぷぺぽ", "m": "まみむめも", "r": "らりるれろ",
}  # fmt: skip
# In Hepburn romaji, with "q" for the small tsu that doubles a consonant.
_KANA = {
    kana: consonant + vowel
    for consonant, row in _KANA_ROWS.items()
    for kana, vowel in zip(row, "aiueo", strict=True)
} | {
    "し": "shi", "じ": "ji", "ち": "chi", "ぢ": "ji", "つ": "tsu", "づ": "zu", "ふ": "fu",
    "や": "ya", "ゆ": "yu", "よ": "yo", "わ": "wa", "ゐ": "i", "ゑ": "e", "を": "o",
    "ゔ": "vu", "ん": "n'", "っ": "q", "ゕ": "ka", "ゖ": "ke",
}  # fmt: skip
_SMALL_KANA = dict(
    zip("ぁぃぅぇぉゃゅょゎ", ("a", "i", "u", "e", "o", "ya", "yu", "yo", "wa"), strict=True)
)
_KATAKANA_OFFSET = ord("ァ") - ord("ぁ")
_TO_HIRAGANA = {code: code - _KATAKANA_OFFSET for code in range(ord("ァ"), ord("ヶ") + 1)}

# Spellings of both romanisations, and labels of sung corpora, that are not one phone of ours.
_SPELLINGS = {
    "sy": "sh", "zy": "j", "jy": "j", "ty": "ch", "v": "b", "N": "nn", "q": "cl", "Q": "cl",
    "pau": PAUSE, "AP": BREATH, "kw": "k w", "gw": "g w",
    **{f"{consonant}y": f"{consonant} y" for consonant in "kgdnhfbpmr"},
}  # fmt: skip
_KUNREI_ONSETS = {"si": "sh", "zi": "j", "hu": "f"}
# A vowel with any onset, the moraic nasal, or the closure of a doubled consonant.
_MORA = re.compile(
    r"(?P<onset>ch|sh|ts|[kgsztdnhfbpmrj]y|[kg]w|[kgsztdnhfbpmrjvwy]?)(?P<vowel>[aiueo])"
    r"|(?P<nasal>n'|n(?!n[aiueoy])n|n|m(?=[bpm]))|(?P<closure>q|t(?=ch)|([kgsztdhfbp])(?=\5))"
)


def is_kana(text: str) -> bool:
    return any(letter in _KANA or letter in _SMALL_KANA for letter in _hiragana(text))


def is_romaji(text: str) -> bool:
    letters = _romaji(text)
    return bool(letters) and "q" not in letters and not _MORA.sub("", letters)


def morae(text: str) -> list[Syllable]:
    """Kana or romaji. A long vowel is one mora held, and a small tsu closes the one before it."""
    syllables = list[Syllable]()
    is_in_kana = is_kana(text)
    for mora in _MORA.finditer(_romaji(text)):
        if mora["vowel"]:
            onset = mora["onset"] if is_in_kana else _KUNREI_ONSETS.get(mora[0], mora["onset"])
            syllables.append(Syllable(spelt(onset) if onset else (), mora["vowel"]))
        elif mora["nasal"]:
            syllables.append(Syllable((), "nn"))
        elif syllables:
            syllables[-1] = syllables[-1]._replace(coda=("cl",))
        else:
            syllables.append(Syllable((), "cl"))
    if len(syllables) > 1 and syllables[0].nucleus == "cl":  # with nothing to close, it opens
        _, first, *rest = syllables
        return [first._replace(onset=("cl", *first.onset)), *rest]
    return syllables


def spelt(symbol: str) -> tuple[str, ...]:
    """Our phones for one symbol of a label file or a bracket; none if it is not Japanese."""
    phones = tuple(_SPELLINGS.get(symbol, symbol.lower()).split())
    return phones if all(phone in FAMILY for phone in phones) else ()


def from_symbols(symbols: Sequence[str]) -> list[Syllable] | None:
    """Phones as a user writes them, such as "k a N". None if they are not Japanese."""
    syllables = list[Syllable]()
    consonants = tuple[str, ...]()  # since the last nucleus
    for phones in map(spelt, symbols):
        if not phones or PAUSE in phones:
            return None
        if phones[0] in (*"aiueo", "nn"):
            syllables.append(Syllable(consonants, phones[0]))
            consonants = ()
        else:
            consonants += phones
    if not syllables:
        return None
    syllables[-1] = syllables[-1]._replace(coda=consonants)
    return syllables


def _hiragana(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_TO_HIRAGANA)


def _romaji(text: str) -> str:
    spelling = ""
    for letter in _hiragana(text):
        if letter in _SMALL_KANA:
            spelling = _with_small(spelling, _SMALL_KANA[letter])
        else:
            spelling += _KANA.get(letter, letter)
    # Without its macron a long vowel is still one mora, held.
    decomposed = unicodedata.normalize("NFKD", spelling.casefold())
    return re.sub("[^a-z']|(?<!n)'", "", decomposed)


def _with_small(spelling: str, small: str) -> str:
    """A small kana takes the place of the vowel before it, which may be left as a glide."""
    stem, vowel = spelling[:-1], spelling[-1:]
    if vowel == small:  # きぃ is a long "ki"
        return spelling
    is_replaced = vowel in ("i", "u") or (vowel in ("e", "o") and stem.endswith(("t", "d")))
    if not is_replaced:  # かぃ is "kai"
        return spelling + small
    if stem.endswith(("sh", "ch", "j")):  # しゃ is "sha"
        return stem + small.lstrip("y")
    is_small_vowel = len(small) == 1
    if is_small_vowel and vowel == "i":  # きぇ is "kye"
        return f"{stem}y{small}"
    has_onset = re.search("[^aiueo'q]$", stem)
    if is_small_vowel and vowel == "u" and (not has_onset or stem.endswith(("k", "g"))):
        return f"{stem}w{small}"  # うぃ is "wi", and くぁ is "kwa"
    return stem + small  # ふぁ is "fa", and きゃ is "kya"
