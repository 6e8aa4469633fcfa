"""English words as syllables, shared out among the notes that they are written on."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Sequence

from mosaic.diction.dictionary import Phones, aligned, guess, is_vowel, look_up
from mosaic.diction.phones import FAMILY, VOICELESS, VOWELS, Setting, Syllable

# Words of songs that the dictionary lacks, and those whose first entry is not the likelier one.
_PREFERRED = {
    "o'er": "AO1 R", "e'er": "EH1 R", "e'en": "IY1 N", "thro": "TH R UW1", "oo": "UW1",
    "mmm": "M", "aah": "AA1", "ahh": "AA1", "ohh": "OW1", "fa": "F AA1", "ti": "T IY1",
    "live": "L IH1 V", "lives": "L IH1 V Z", "wind": "W IH1 N D", "winds": "W IH1 N D Z",
    "read": "R IY1 D", "lead": "L IY1 D", "tear": "T IH1 R", "tears": "T IH1 R Z",
    "use": "Y UW1 Z", "wound": "W UW1 N D", "dove": "D AH1 V",
}  # fmt: skip
# What an apostrophe may stand for: "heav'n", "lan'", "'twill".
_ELIDED = ("", "e", "d", "o", "i", "v")
_ENDINGS = {
    "'s": "Z", "s": "Z", "es": "Z", "'d": "D", "ed": "D", "eth": "IH0 TH", "est": "IH0 S T",
    "'st": "S T", "ing": "IH0 NG", "ly": "L IY0", "ness": "N AH0 S", "less": "L AH0 S",
}  # fmt: skip
_SHORTEST_PIECE = 3  # of a compound; shorter entries are mostly initials
_MOST_PIECE_PARTS = 5
_CLUSTER = re.compile(r"(S )?[PTKBDGF] R|TH R|SH R|(S )?[PKBGF] L|(S )?[KT] W|S [PTKLMNW]|[^ ]+ Y")
_HUMS = ("M", "N", "NG", "L")


def spelling(text: str) -> str:
    """The plain letters and apostrophes of ``text``, in lower case."""
    folded = unicodedata.normalize("NFKD", re.sub("[\u2018\u2019\u02bc`]", "'", text).casefold())
    return re.sub("[^a-z']", "", folded.replace("æ", "ae").replace("œ", "oe").replace("ø", "o"))


def pronounce(written: Sequence[str]) -> tuple[Setting, bool]:
    """A word's syllables for each of its ``written`` parts, and whether they are a guess.

    A part with no letters takes the next syllable, if one is left.
    """
    parts = [spelling(part) for part in written]
    options, guessed = _options(tuple(parts))
    phones = min(options, key=lambda each: abs(sum(map(is_vowel, each)) - len(parts)))
    whole = syllables(phones)
    by_letter = aligned("".join(parts), phones) if all(parts) else None
    if len(whole) == len(parts) or len(parts) == 1 or not by_letter:
        return shared_out(whole, len(parts)), guessed
    letters = iter(by_letter)
    return [syllables(_voiced(part, [next(letters) for _ in part])) for part in parts], guessed


def shared_out(whole: Sequence[Syllable], count: int) -> Setting:
    """One syllable a note, and whatever is left on the last."""
    return [[*whole[n : n + 1]] for n in range(count - 1)] + [[*whole[count - 1 :]]]


def from_symbols(symbols: Sequence[str]) -> list[Syllable] | None:
    """ARPAbet as a user writes it, in any case and with or without stress. None if it is not."""
    phones = [symbol.upper() for symbol in symbols]
    if not all(
        phone.rstrip("012") in FAMILY and (phone in FAMILY or phone[:-1] in VOWELS)
        for phone in phones
    ):
        return None
    return syllables(tuple(phone + "1" * (phone in VOWELS) for phone in phones))


def syllables(phones: Phones) -> list[Syllable]:
    """Consonants go with the vowel after them, as far as a word could begin so."""
    # The "r" of "a-rose" opens the next syllable.
    phones = tuple(re.sub(r"ER0 (?=\w+\d)", "AH0 R ", " ".join(phones)).split())
    nuclei = [n for n, phone in enumerate(phones) if is_vowel(phone)]
    if not nuclei:
        hum = next((n for n, phone in enumerate(phones) if phone in _HUMS), None)
        if hum is None:
            return [Syllable(phones, "AX")]
        return [Syllable(phones[:hum], phones[hum], phones[hum + 1 :], 1)]
    starts = [0, *(_onset(phones, *pair) for pair in itertools.pairwise(nuclei)), len(phones)]
    return [
        Syllable(phones[start:at], _vowel(phones[at]), phones[at + 1 : end], int(phones[at][-1]))
        for at, (start, end) in zip(nuclei, itertools.pairwise(starts), strict=True)
    ]


def _vowel(phone: str) -> str:
    return "AX" if phone == "AH0" else phone[:-1]


def _onset(phones: Phones, last_vowel: int, vowel: int) -> int:
    for start in range(last_vowel + 1, vowel - 1):
        if _CLUSTER.fullmatch(" ".join(phones[start:vowel])):
            return start
    return vowel - (vowel - last_vowel > 1 and phones[vowel - 1] != "NG")


@functools.lru_cache(maxsize=4096)
def _options(parts: tuple[str, ...]) -> tuple[list[Phones], bool]:
    word = "".join(parts)
    if known := _known(word):
        return known, False
    if inflected := _inflected(word.strip("'")):
        return inflected, False
    if compound := _compound(parts):
        return [compound], False
    return [guess(word.strip("'"))], True


def _inflected(word: str) -> list[Phones]:
    """A known word with an ending, or in its British spelling."""
    if found := _known(re.sub("our(?=s?$)", "or", re.sub("(?<=[bt])re$", "er", word))):
        return found
    for ending, sound in _ENDINGS.items():
        stem = word.removesuffix(ending)
        if stem == word or len(stem) < _SHORTEST_PIECE:
            continue
        lost_its_e = ending[0] in "'ei" and ending != "'s"
        forms = [stem + "e"] * lost_its_e + [stem, re.sub("i$", "y", stem)]
        for found in filter(None, map(_known, forms)):
            return [each + _joined(each[-1], sound) for each in found]
    return []


def _joined(last: str, ending: str) -> Phones:
    """The endings "s" and "ed" take their voicing from the phone before them."""
    if last in {"Z": ("S", "Z", "SH", "ZH", "CH", "JH"), "D": ("T", "D")}.get(ending, ()):
        return "IH0", ending
    if last in VOICELESS:
        ending = {"Z": "S", "D": "T"}.get(ending, ending)
    return tuple(ending.split())


def _known(word: str) -> list[Phones]:
    if word.endswith("in'") and (found := look_up(word[:-1] + "g")):  # and not a surname
        return [(*each[:-1], "N") for each in found]
    for form in dict.fromkeys([word, word.strip("'"), *(word.replace("'", e) for e in _ELIDED)]):
        preferred = [tuple(_PREFERRED[form].split())] if form in _PREFERRED else []
        if form and (found := preferred + look_up(form)):
            return found
    return []


@functools.lru_cache(maxsize=4096)
def _compound(parts: tuple[str, ...]) -> Phones:
    """Words that only a hyphen joins, such as "one-and-twen-ty" or "la-la-la"."""
    for count in range(min(len(parts), _MOST_PIECE_PARTS), 0, -1):
        head, rest = "".join(parts[:count]), parts[count:]
        is_word = len(head) >= _SHORTEST_PIECE or head in ("la", "na", "da", "ha", "oh", "ah")
        if is_word and (found := _known(head)) and (not rest or (tail := _compound(rest))):
            return found[0] + (tail if rest else ())
    return ()


def _voiced(part: str, by_letter: list[Phones]) -> Phones:
    """A written syllable's phones, with a vowel put in where speech has none: "bless-ed"."""
    if not any(is_vowel(phone) for phones in by_letter for phone in phones):
        letter = re.search("[aeiouy']|$", part)
        at = letter.start() if letter else 0
        by_letter.insert(at, ("IH0" if part[at:].startswith(("e", "i", "y")) else "AH0",))
        if part.endswith("ed"):
            by_letter[-1] = ("D",)
    return tuple(itertools.chain(*by_letter))
