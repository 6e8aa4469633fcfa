"""The symbols that aligners and corpora write, as our phones. An unknown symbol has none."""

import re
import unicodedata
from collections.abc import Callable, Mapping

from mosaic.diction import japanese
from mosaic.diction.phones import BREATH, FAMILY, PAUSE

Phones = tuple[str, ...]

# Silence, noise and closures: nothing to sing, and nothing to warn of.
_PAUSES = re.compile(r"|sil[BE]?|s?sil|sp|spn|pau|h#|#|epi|brth|<\w+>|<p:>|_+|xx|[bdgptk]cl|ʔ|vf")
_POSITION_IN_WORD = re.compile("_[BIES]$")  # as Kaldi marks it

_OTHER_ARPABET = {
    "AH0": "AX", "AXR": "ER", "IX": "IH", "UX": "UW", "EL": "L", "EM": "M", "EN": "N",
    "ENG": "NG", "DX": "D", "NX": "N", "HV": "HH", "WH": "W", "Q": PAUSE,
}  # fmt: skip

# Each of our phones, and the IPA for it in Montreal Forced Aligner's dictionaries and in eSpeak.
_ENGLISH_IPA = {
    "IY": "i", "IH": "ɪ ɨ ᵻ", "EY": "eɪ ej e", "EH": "ɛ", "AE": "æ a", "AA": "ɑ ɒ", "AH": "ʌ ɐ",
    "AX": "ə", "AO": "ɔ", "UH": "ʊ", "UW": "u ʉ", "ER": "ɝ ɚ ɜ", "AY": "aɪ aj", "AW": "aʊ aw",
    "OY": "ɔɪ ɔj", "OW": "oʊ ow əʊ əw o",
    "P": "p", "B": "b", "T": "t ʈ", "D": "d ɾ ɖ", "K": "k c", "G": "ɡ g ɟ", "CH": "tʃ ʧ",
    "JH": "dʒ ʤ", "F": "f", "V": "v ʋ", "TH": "θ", "DH": "ð", "S": "s", "Z": "z", "SH": "ʃ",
    "ZH": "ʒ", "HH": "h ç", "M": "m ɱ", "N": "n ɲ", "NG": "ŋ", "L": "l ɫ ʎ", "R": "ɹ r",
    "W": "w ʍ", "Y": "j",
}  # fmt: skip
_JAPANESE_IPA = {
    "a": "a", "i": "i", "u": "ɯ u ɨ", "e": "e", "o": "o", "nn": "ɴ ŋ ɰ", "k": "k c", "g": "ɡ g ɟ",
    "s": "s", "sh": "ɕ", "z": "z dz", "j": "ʑ dʑ", "t": "t", "ch": "tɕ", "ts": "ts", "d": "d",
    "n": "n ɲ", "h": "h ç", "f": "ɸ", "b": "b v", "p": "p", "m": "m", "r": "ɾ", "w": "w", "y": "j",
}  # fmt: skip
_IPA_DETAILS = ("Lm", "Mn")  # Unicode's classes of the marks for stress, length and the like


def is_pause(symbol: str) -> bool:
    return bool(_PAUSES.fullmatch(symbol.lower()) or _PAUSES.fullmatch(symbol))


def romaji(symbol: str) -> Phones:
    return japanese.spelt(symbol)


def arpabet(symbol: str) -> Phones:
    name = _POSITION_IN_WORD.sub("", symbol).upper()
    if name in ("BR", "AP"):
        return (BREATH,)
    phone = _OTHER_ARPABET.get(name) or re.sub("[012]$", "", name)
    return (phone,) if phone in FAMILY else ()


def _ipa_reader(spellings: Mapping[str, str]) -> Callable[[str], Phones]:
    phones = {symbol: phone for phone, symbols in spellings.items() for symbol in symbols.split()}

    def read(symbol: str) -> Phones:
        if symbol not in phones:
            parts = unicodedata.normalize("NFD", symbol)
            symbol = "".join(
                each for each in parts if unicodedata.category(each) not in _IPA_DETAILS
            )
        return (phones[symbol],) if symbol in phones else ()

    return read


english_ipa = _ipa_reader(_ENGLISH_IPA)
japanese_ipa = _ipa_reader(_JAPANESE_IPA)
