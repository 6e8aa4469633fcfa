"""From the text under each note to its syllables. A word is pronounced whole, then shared out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mosaic.diction import japanese
from mosaic.diction.brackets import BRACKET, with_only_phones
from mosaic.diction.numerals import spelt_out
from mosaic.diction.phones import Language, Setting, language_of
from mosaic.diction.words import INVISIBLE, LA, WORD, Doubts, Pronouncer, language_of_latin
from mosaic.errors import MosaicError, about
from mosaic.performance.notes_file import NoteEdit, NoteEdits
from mosaic.score.limits import LETTER_ALLOWANCE, MOST_LETTERS_A_SECOND, MOST_TYPED_LETTERS
from mosaic.score.note_editing import with_edited_notes
from mosaic.score.record import NEXT_SYLLABLE, Part, ScoreNote, Song

_HYPHENS = "\u2010\u2011-"
_SOFT_HYPHEN = "\u00ad"
_LETTER = re.compile(r"[^\W_]|\ufffd")
_HOLD = "_"
_FILLER = ("[l aa]", False)


class _Piece(NamedTuple):
    note: int
    text: str


def set_part(
    part: Part, lyrics: str | None, language: Language | None, doubts: Doubts, edits: NoteEdits = ()
) -> Song:
    """With the part's own words, or with ``lyrics``, and then with any syllables of ``edits``.

    What is uncertain goes into ``doubts``.
    """
    if lyrics is None:
        _check_length(part.notes)
        notes = [note._replace(text=_plain(note.text, doubts, _place(note))) for note in part.notes]
        reader = _reader(" ".join(note.text for note in notes), language, doubts)
    else:
        if len(lyrics) > MOST_TYPED_LETTERS:
            raise MosaicError(f"the lyrics are over the limit of {MOST_TYPED_LETTERS} characters")
        lyrics = _plain(lyrics, doubts, "the lyrics")
        reader = _reader(lyrics, language, doubts)
        notes = _with_lyrics(part.notes, lyrics, reader)
        _check_length(notes)
    plain_edits = [_with_plain_text(edit, doubts) for edit in edits]
    part = with_edited_notes(replace(part, notes=tuple(notes)), plain_edits)
    return Song(part, _setting(part.notes, reader))


def _with_plain_text(edit: NoteEdit, doubts: Doubts) -> NoteEdit:
    if edit.text is None:
        return edit
    return replace(edit, text=_plain(edit.text, doubts, f"at {edit.start_s:.1f} s"))


def _check_length(notes: Sequence[ScoreNote]) -> None:
    sung_s = sum(note.duration_s for note in notes)
    if sum(len(note.text) for note in notes) > LETTER_ALLOWANCE + MOST_LETTERS_A_SECOND * sung_s:
        raise MosaicError(
            f"its lyrics have more than the limit of {MOST_LETTERS_A_SECOND} letters a second"
        )


def _place(note: ScoreNote) -> str:
    return note.place or f"at {note.start_s:.1f} s"


def _plain(text: str, doubts: Doubts, place: str) -> str:
    """Without what is not sung. Some programs end a syllable with a soft hyphen."""
    if text.endswith(_SOFT_HYPHEN):
        text += "-"
    text = INVISIBLE.sub("", text).replace("&", " and ")
    return with_only_phones(text, doubts.remarks, place).strip()


def _reader(text: str, language: Language | None, doubts: Doubts) -> Pronouncer:
    words = re.split(f"[\\s{_HYPHENS}]+", BRACKET.sub("", text))
    return Pronouncer(language or language_of_latin(words), doubts)


def _setting(notes: Sequence[ScoreNote], reader: Pronouncer) -> Setting:
    """Notes before the first word, if there is one, are sung on "la"."""
    setting: Setting = [[] for _ in notes]
    for word in _words(notes):
        place = _place(notes[word[0].note])
        with about(place):
            spoken = reader.read([piece.text for piece in word], place)
        for piece, syllables in zip(word, spoken, strict=True):
            setting[piece.note] += syllables
    count = next((number for number, syllables in enumerate(setting) if syllables), len(notes))
    language = language_of(setting[count][0].nucleus) if count < len(notes) else "english"
    return [[LA[language]]] * count + setting[count:]


def _with_lyrics(notes: Sequence[ScoreNote], text: str, reader: Pronouncer) -> list[ScoreNote]:
    """The notes with a syllable each. Melismas stay as they are."""
    counter = Pronouncer(reader.latin)  # its doubts are dropped, since some words may be left out
    with about("the lyrics"):
        syllables = [each for word in WORD.findall(text) for each in _split(word, counter)]
    places = [number for number, note in enumerate(notes) if note.text] or range(len(notes))
    spare_count = len(places) - len(syllables)
    if spare_count:
        outcome = 'sung on "la"' if spare_count > 0 else "left out"
        counts = f"{len(syllables)} syllables for {len(places)} notes"
        reader.doubts.remarks.add(f"the lyrics have {counts}; the rest are {outcome}")
    worded = list(notes)
    for place, (letters, joins) in zip(places, syllables + [_FILLER] * spare_count, strict=False):
        worded[place] = notes[place]._replace(text=letters, joins=joins)
    return worded


def _split(word: str, counter: Pronouncer) -> list[tuple[str, bool]]:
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
    count = sum(len(counter.read([each])[0]) for each in WORD.findall(_without_numerals(bare)))
    return [(bare, False), *[(NEXT_SYLLABLE, False)] * (count - 1)][:count] + holds


def _without_numerals(text: str) -> str:
    """Numbers in words, where no bracket gives the phones."""
    return text if BRACKET.search(text) else spelt_out(text)


def _words(notes: Sequence[ScoreNote]) -> list[list[_Piece]]:
    words = list[list[_Piece]]()
    is_open = False  # the last word goes on
    for number, note in enumerate(notes):
        if note.text == NEXT_SYLLABLE and words:
            words[-1].append(_Piece(number, ""))
        elif texts := list(filter(_LETTER.search, WORD.findall(_without_numerals(note.text)))):
            # Kana are read one by one, so nothing is gained by joining them.
            if (is_open or texts[0][0] in _HYPHENS) and words and not japanese.is_kana(texts[0]):
                words[-1].append(_Piece(number, texts.pop(0)))
            words += [[_Piece(number, text)] for text in texts]
            is_open = note.joins or note.text[-1] in _HYPHENS
    return words
