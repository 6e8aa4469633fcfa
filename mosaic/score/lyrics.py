"""From the text under each note to its syllables. A word is pronounced whole, then shared out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import NamedTuple

from mosaic.diction import japanese
from mosaic.diction.brackets import BRACKET, with_only_phones
from mosaic.diction.numerals import spelt_out
from mosaic.diction.phones import Language, NoteSyllables, language_of
from mosaic.diction.words import INVISIBLE, LA, WORD, Doubts, Pronouncer, language_of_latin
from mosaic.errors import MosaicError, about
from mosaic.performance.notes_file import NoteEdit, NoteEdits
from mosaic.score.limits import LETTER_ALLOWANCE, MOST_LETTERS_A_SECOND, MOST_TYPED_LETTERS
from mosaic.score.note_editing import with_edited_notes
from mosaic.score.record import NEXT_SYLLABLE, Part, ScoreNote, Song

_HYPHENS = "\u2010\u2011-"
_SOFT_HYPHEN = "\u00ad"
_LETTER = re.compile(r"[^\W_]|\ufffd")
_HOLD = "_"  # in typed lyrics: the syllable before it lasts one more note


class _WordPart(NamedTuple):
    note: int  # its number in the line
    text: str


class _NoteText(NamedTuple):
    text: str
    joins: bool = False  # the word goes on in the next syllable


_MELISMA = _NoteText("")
_LA = _NoteText("[l aa]")


def song_of(
    part: Part, lyrics: str | None, language: Language | None, doubts: Doubts, edits: NoteEdits = ()
) -> Song:
    """With the part's own words, or with ``lyrics``, and then with any syllables of ``edits``.

    What is uncertain goes into ``doubts``.
    """
    if lyrics is None:
        _check_length(part.notes)
        notes = [note._replace(text=_plain(note.text, doubts, _place(note))) for note in part.notes]
        pronouncer = _pronouncer(" ".join(note.text for note in notes), language, doubts)
    else:
        if len(lyrics) > MOST_TYPED_LETTERS:
            raise MosaicError(f"the lyrics are over the limit of {MOST_TYPED_LETTERS} characters")
        lyrics = _plain(lyrics, doubts, "the lyrics")
        pronouncer = _pronouncer(lyrics, language, doubts)
        notes = _with_lyrics(part.notes, lyrics, pronouncer)
        _check_length(notes)
    plain_edits = [_with_plain_text(edit, doubts) for edit in edits]
    part = with_edited_notes(replace(part, notes=tuple(notes)), plain_edits)
    return Song(part, _setting(part.notes, pronouncer))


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


def _pronouncer(text: str, language: Language | None, doubts: Doubts) -> Pronouncer:
    words = re.split(f"[\\s{_HYPHENS}]+", BRACKET.sub("", text))
    return Pronouncer(language or language_of_latin(words), doubts)


def _setting(notes: Sequence[ScoreNote], pronouncer: Pronouncer) -> NoteSyllables:
    """Notes before the first word, if there is one, are sung on "la"."""
    setting: NoteSyllables = [[] for _ in notes]
    for word in _words(notes):
        place = _place(notes[word[0].note])
        with about(place):
            word_setting = pronouncer.read([part.text for part in word], place)
        for part, syllables in zip(word, word_setting, strict=True):
            setting[part.note] += syllables
    for number, syllables in enumerate(setting):
        if syllables:
            la = LA[language_of(syllables[0].nucleus)]
            return [[la]] * number + setting[number:]
    return [[LA["english"]]] * len(notes)


def _words(notes: Sequence[ScoreNote]) -> list[list[_WordPart]]:
    words = list[list[_WordPart]]()
    is_open = False  # the last word goes on
    for number, note in enumerate(notes):
        if note.text == NEXT_SYLLABLE and words:
            words[-1].append(_WordPart(number, ""))
            continue
        texts = [
            text for text in WORD.findall(_without_numerals(note.text)) if _LETTER.search(text)
        ]
        if not texts:
            continue
        continues_word = is_open or texts[0][0] in _HYPHENS
        # Kana are read one by one, so nothing is gained by joining them.
        if continues_word and words and not japanese.is_kana(texts[0]):
            words[-1].append(_WordPart(number, texts.pop(0)))
        words += [[_WordPart(number, text)] for text in texts]
        is_open = note.joins or note.text[-1] in _HYPHENS
    return words


def _with_lyrics(
    notes: Sequence[ScoreNote], lyrics: str, pronouncer: Pronouncer
) -> list[ScoreNote]:
    """The notes with a syllable each. Melismas stay as they are."""
    # This one only counts syllables. Its doubts are dropped, since some words may be left out.
    counter = Pronouncer(pronouncer.latin)
    with about("the lyrics"):
        texts = [text for word in WORD.findall(lyrics) for text in _note_texts(word, counter)]
    numbers = [number for number, note in enumerate(notes) if note.text] or range(len(notes))
    spare_count = len(numbers) - len(texts)
    if spare_count:
        outcome = 'sung on "la"' if spare_count > 0 else "left out"
        counts = f"{len(texts)} syllables for {len(numbers)} notes"
        pronouncer.doubts.remarks.add(f"the lyrics have {counts}; the rest are {outcome}")
    worded = list(notes)
    for number, (text, joins) in zip(numbers, chain(texts, repeat(_LA)), strict=False):
        worded[number] = notes[number]._replace(text=text, joins=joins)
    return worded


def _note_texts(word: str, counter: Pronouncer) -> list[_NoteText]:
    """One word of typed lyrics, for each note that it takes."""
    bare, holds = _without_holds(word)
    parts = re.split(f"[{_HYPHENS}]", bare)
    if len(parts) > 1:
        return _hyphenated_texts(parts) + holds
    spoken_words = WORD.findall(_without_numerals(bare))
    syllable_count = sum(len(counter.read([each])[0]) for each in spoken_words)
    if not syllable_count:
        return holds
    return [_NoteText(bare)] + [_NoteText(NEXT_SYLLABLE)] * (syllable_count - 1) + holds


def _hyphenated_texts(parts: list[str]) -> list[_NoteText]:
    """A hyphen alone takes a note, as a hold does."""
    texts = list[_NoteText]()
    for part in filter(None, parts):
        bare, holds = _without_holds(part)
        texts += [_NoteText(bare, joins=True), *holds]
    if not texts:
        return [_MELISMA]
    ends_in_hyphen = not parts[-1]
    texts[-1] = texts[-1]._replace(joins=ends_in_hyphen)
    return texts


def _without_holds(text: str) -> tuple[str, list[_NoteText]]:
    """The text before any underscores at its end, and a note for each of them."""
    bare = text.rstrip(_HOLD)
    return bare, [_MELISMA] * (len(text) - len(bare))


def _without_numerals(text: str) -> str:
    """Numbers in words, where no bracket gives the phones."""
    return text if BRACKET.search(text) else spelt_out(text)
