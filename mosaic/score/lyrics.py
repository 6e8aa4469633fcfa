"""From the text under each note to its syllables. A word is pronounced whole, then shared out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mosaic.diction import japanese
from mosaic.diction.numerals import spelt_out
from mosaic.diction.phones import Language, Setting, language_of
from mosaic.diction.words import BRACKET, LA, WORD, Reader, language_of_latin
from mosaic.errors import about
from mosaic.score.record import NEXT_SYLLABLE, Note, Part

_HYPHENS = "\u2010\u2011\u00ad-"
_LETTER = re.compile(r"[^\W_]")
_HOLD = "_"
_FILLER = ("[l aa]", False)


class _Piece(NamedTuple):
    note: int
    text: str


class Song(NamedTuple):
    """A part with the syllables of each of its notes."""

    part: Part
    setting: Setting
    remarks: list[str]


def set_part(
    part: Part, lyrics: str | None, language: Language | None, guesses: dict[str, str]
) -> Song:
    """With the part's own words, or with ``lyrics``. Words that are guessed go into ``guesses``."""
    written = re.split(f"[\\s{_HYPHENS}]+", lyrics or " ".join(note.text for note in part.notes))
    reader, remarks = Reader(language or language_of_latin(written), guesses), list[str]()
    if lyrics is not None:
        notes, remarks = _with_lyrics(part.notes, lyrics, reader)
        part = replace(part, notes=tuple(notes))
    return Song(part, _setting(part.notes, reader), remarks)


def _setting(notes: Sequence[Note], reader: Reader) -> Setting:
    """Notes before the first word, if there is one, are sung on "la"."""
    setting: Setting = [[] for _ in notes]
    for word in _words(notes):
        first = notes[word[0].note]
        with about(first.place or f"at {first.start_s:.1f} s"):
            spoken = reader.read([piece.text for piece in word])
        for piece, syllables in zip(word, spoken, strict=True):
            setting[piece.note] += syllables
    count = next((number for number, syllables in enumerate(setting) if syllables), len(notes))
    language = language_of(setting[count][0].nucleus) if count < len(notes) else "english"
    return [[LA[language]]] * count + setting[count:]


def _with_lyrics(notes: Sequence[Note], text: str, reader: Reader) -> tuple[list[Note], list[str]]:
    """The notes with a syllable each, and a remark if some are left. Melismas stay as they are."""
    with about("the lyrics"):
        syllables = [each for word in WORD.findall(text) for each in _split(word, reader)]
    places = [n for n, note in enumerate(notes) if note.text] or range(len(notes))
    spare, worded = len(places) - len(syllables), list(notes)
    for place, (letters, joins) in zip(places, syllables + [_FILLER] * spare, strict=False):
        worded[place] = notes[place]._replace(text=letters, joins=joins)
    outcome = 'sung on "la"' if spare > 0 else "left out"
    remark = f"the lyrics have {len(syllables)} syllables for {len(places)} notes"
    return worded, [f"{remark}; the rest are {outcome}"] if spare else []


def _split(word: str, reader: Reader) -> list[tuple[str, bool]]:
    """One word of typed lyrics, as the text and the join of each note that it takes."""
    bare = word.rstrip(_HOLD)
    holds = [("", False)] * (len(word) - len(bare))
    if len(parts := re.split(f"[{_HYPHENS}]", bare)) > 1:
        found = list[tuple[str, bool]]()
        for part in filter(None, parts):
            letters = part.rstrip(_HOLD)
            found += [(letters, True)] + [("", False)] * (len(part) - len(letters))
        ends = [(letters, parts[-1] == "") for letters, _ in found[-1:]] or [("", False)]
        return found[:-1] + ends + holds
    count = sum(len(Reader(reader.latin).read([each])[0]) for each in WORD.findall(_plain(bare)))
    return [(bare, False), *[(NEXT_SYLLABLE, False)] * (count - 1)][:count] + holds


def _plain(text: str) -> str:
    """Numbers in words, where no bracket gives the phones."""
    return text if BRACKET.search(text) else spelt_out(text)


def _words(notes: Sequence[Note]) -> list[list[_Piece]]:
    words, is_open = list[list[_Piece]](), False
    for number, note in enumerate(notes):
        if note.text == NEXT_SYLLABLE and words:
            words[-1].append(_Piece(number, ""))
        elif texts := list(filter(_LETTER.search, WORD.findall(_plain(note.text)))):
            # Kana are read one by one, so nothing is gained by joining them.
            if (is_open or texts[0][0] in _HYPHENS) and words and not japanese.is_kana(texts[0]):
                words[-1].append(_Piece(number, texts.pop(0)))
            words += [[_Piece(number, text)] for text in texts]
            is_open = note.joins or note.text[-1] in _HYPHENS
    return words
