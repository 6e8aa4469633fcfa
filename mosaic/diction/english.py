"""English words as syllables, shared out among the notes that they are written on."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Sequence

from mosaic.diction.dictionary import Phones, aligned, guess, is_vowel, look_up
from mosaic.diction.phones import FAMILY, VOICELESS, VOWELS, NoteSyllables, Syllable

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
_SIBILANTS = ("S", "Z", "SH", "ZH", "CH", "JH")
_NEED_VOWEL_BEFORE = {"Z": _SIBILANTS, "D": ("T", "D")}  # as in "roses" and "wanted"
_DEVOICED = {"Z": "S", "D": "T"}

_SHORTEST_STEM = 3  # letters, also of a word in a compound; shorter entries are mostly initials
_SHORT_VOCABLES = ("la", "na", "da", "ha", "oh", "ah")
_MOST_PARTS_A_WORD = 5  # in a compound; few words have more syllables, and it bounds the search
# The runs of consonants with which an English word can begin.
_ONSET_CLUSTER = re.compile(
    r"(S )?[PTKBDGF] R|TH R|SH R|(S )?[PKBGF] L|(S )?[KT] W|S [PTKLMNW]|[^ ]+ Y"
)
_HUMS = ("M", "N", "NG", "L")  # can be held in place of a vowel


def spelling(text: str) -> str:
    """The plain letters and apostrophes of ``text``, in lower case."""
    text = re.sub("[\u2018\u2019\u02bc`]", "'", text)
    text = unicodedata.normalize("NFKD", text.casefold())
    text = text.replace("æ", "ae").replace("œ", "oe").replace("ø", "o")
    return re.sub("[^a-z']", "", text)


def pronounce(written: Sequence[str]) -> tuple[NoteSyllables, bool]:
    """A word's syllables for each of its ``written`` parts, and whether they are a guess.

    A part with no letters takes the next syllable, if one is left.
    """
    parts = [spelling(part) for part in written]
    pronunciations, is_guess = _pronunciations(tuple(parts))
    phones = min(pronunciations, key=lambda each: abs(sum(map(is_vowel, each)) - len(parts)))
    whole = syllables(phones)
    by_letter = aligned("".join(parts), phones) if all(parts) else None
    if len(whole) == len(parts) or len(parts) == 1 or not by_letter:
        return shared_out(whole, len(parts)), is_guess

    # The score divides the word otherwise than speech does, so each part takes its letters' phones.
    setting = []
    start = 0
    for part in parts:
        setting.append(syllables(_with_vowel(part, by_letter[start : start + len(part)])))
        start += len(part)
    return setting, is_guess


def shared_out(whole: Sequence[Syllable], note_count: int) -> NoteSyllables:
    """One syllable a note, and whatever is left on the last."""
    last = note_count - 1
    return [list(whole[note : note + 1]) for note in range(last)] + [list(whole[last:])]


def from_symbols(symbols: Sequence[str]) -> list[Syllable] | None:
    """ARPAbet as a user writes it, in any case and with or without stress. None if it is not."""
    phones = [symbol.upper() for symbol in symbols]
    if not all(map(_is_arpabet, phones)):
        return None
    return syllables(tuple(f"{phone}1" if phone in VOWELS else phone for phone in phones))


def syllables(phones: Phones) -> list[Syllable]:
    """Consonants go with the vowel after them, as far as a word could begin so (maximal onset)."""
    # The "r" of "a-rose" opens the next syllable.
    phones = tuple(re.sub(r"ER0 (?=\w+\d)", "AH0 R ", " ".join(phones)).split())
    nuclei = [number for number, phone in enumerate(phones) if is_vowel(phone)]
    if not nuclei:
        return [_without_vowel(phones)]
    onsets = [_onset_start(phones, *pair) for pair in itertools.pairwise(nuclei)]
    spans = itertools.pairwise([0, *onsets, len(phones)])
    return [
        _syllable(phones[start:nucleus], phones[nucleus], phones[nucleus + 1 : stop])
        for nucleus, (start, stop) in zip(nuclei, spans, strict=True)
    ]


def _is_arpabet(phone: str) -> bool:
    is_stressed_vowel = phone[:-1] in VOWELS and phone.endswith(("0", "1", "2"))
    return phone in FAMILY or is_stressed_vowel


def _syllable(onset: Phones, vowel: str, coda: Phones) -> Syllable:
    """The dictionary writes a schwa as an unstressed "AH"."""
    nucleus = "AX" if vowel == "AH0" else vowel[:-1]
    return Syllable(onset, nucleus, coda, stress=int(vowel[-1]))


def _without_vowel(phones: Phones) -> Syllable:
    for number, phone in enumerate(phones):
        if phone in _HUMS:
            return Syllable(phones[:number], phone, phones[number + 1 :], stress=1)
    return Syllable(phones, "AX")


def _onset_start(phones: Phones, last_vowel: int, vowel: int) -> int:
    for start in range(last_vowel + 1, vowel - 1):
        if _ONSET_CLUSTER.fullmatch(" ".join(phones[start:vowel])):
            return start
    has_onset = vowel - last_vowel > 1 and phones[vowel - 1] != "NG"
    return vowel - 1 if has_onset else vowel


@functools.lru_cache(maxsize=4096)
def _pronunciations(parts: tuple[str, ...]) -> tuple[list[Phones], bool]:
    """And whether they are a guess."""
    word = "".join(parts)
    if known := _known(word):
        return known, False
    if inflected := _inflected(word.strip("'")):
        return inflected, False
    if compound := _compound(parts):
        return [compound], False
    return [guess(word.strip("'"))], True


def _known(word: str) -> list[Phones]:
    # "Lovin'" is "loving", and not a surname.
    if word.endswith("in'") and (with_g := look_up(word[:-1] + "g")):
        return [(*phones[:-1], "N") for phones in with_g]
    restored = [word.replace("'", letter) for letter in _ELIDED]
    for form in dict.fromkeys([word, word.strip("'"), *restored]):
        if form in _PREFERRED:
            return [tuple(_PREFERRED[form].split()), *look_up(form)]
        if form and (listed := look_up(form)):
            return listed
    return []


def _inflected(word: str) -> list[Phones]:
    """A known word with an ending, or in its British spelling."""
    american = re.sub("(?<=[bt])re$", "er", word)
    american = re.sub("our(?=s?$)", "or", american)
    if known := _known(american):
        return known
    for ending, sound in _ENDINGS.items():
        stem = word.removesuffix(ending)
        if stem == word or len(stem) < _SHORTEST_STEM:
            continue
        forms = [stem, re.sub("i$", "y", stem)]
        if ending[0] in "'ei" and ending != "'s":  # these take the place of a silent "e"
            forms.insert(0, stem + "e")
        for form in forms:
            if known := _known(form):
                return [phones + _ending_after(phones[-1], sound) for phones in known]
    return []


def _ending_after(last_phone: str, ending: str) -> Phones:
    """The endings "s" and "ed" take their voicing from the phone before them."""
    if last_phone in _NEED_VOWEL_BEFORE.get(ending, ()):
        return "IH0", ending
    if last_phone in VOICELESS:
        ending = _DEVOICED.get(ending, ending)
    return tuple(ending.split())


@functools.lru_cache(maxsize=4096)
def _compound(parts: tuple[str, ...]) -> Phones:
    """Words that only a hyphen joins, such as "one-and-twen-ty" or "la-la-la"."""
    for count in range(min(len(parts), _MOST_PARTS_A_WORD), 0, -1):
        head = "".join(parts[:count])
        is_word = len(head) >= _SHORTEST_STEM or head in _SHORT_VOCABLES
        known = _known(head) if is_word else []
        if not known:
            continue
        if count == len(parts):
            return known[0]
        if tail := _compound(parts[count:]):
            return known[0] + tail
    return ()


def _with_vowel(part: str, letter_sounds: Sequence[Phones]) -> Phones:
    """A written syllable's phones, with a vowel put in where speech has none: "bless-ed"."""
    sounds = list(letter_sounds)
    if not any(is_vowel(phone) for phones in sounds for phone in phones):
        vowel_letter = re.search("[aeiouy']", part)
        position = vowel_letter.start() if vowel_letter else len(part)
        vowel = "IH0" if part[position:].startswith(("e", "i", "y")) else "AH0"
        sounds.insert(position, (vowel,))
        if part.endswith("ed"):
            sounds[-1] = ("D",)
    return tuple(itertools.chain(*sounds))
