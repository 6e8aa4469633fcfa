"""Any score's file as a Score, and the parts of it that are to be sung."""

import re
from dataclasses import replace
from pathlib import Path

from mosaic.audio.finding import is_recording
from mosaic.errors import MosaicError, about
from mosaic.score import limits
from mosaic.score.midi.reading import read_midi
from mosaic.score.musicxml.reading import read_musicxml
from mosaic.score.record import BREATH_NOTE, Part, Score
from mosaic.score.utau.ust import read_ust
from mosaic.score.utau.ustx import read_ustx
from mosaic.system.encodings import decoded
from mosaic.system.score_files import MIDI_SUFFIXES, is_midi_data, is_score
from mosaic.system.text import read_bytes

_HEAD_BYTES = 1024  # enough to tell the formats apart
_BREATH = re.compile(rf"{BREATH_NOTE}\d*|\[{BREATH_NOTE}\]|\(breath\)")


def read_score(path: Path, verse: int | None = None, *, rubato: bool = False) -> Score:
    """With ``rubato``, fermatas, breath marks, "rit." and "accel." take their time."""
    try:
        return _read_file(path, verse, rubato)
    except MosaicError as error:
        if path.is_file() and not is_score(path) and is_recording(path):
            cause = "is a recording, not a score; `mosaic convert` re-sings a recording"
            raise MosaicError(f"{path}: {cause}") from error
        raise


def _read_file(path: Path, verse: int | None, rubato: bool) -> Score:
    data = read_bytes(path, most_bytes=limits.MOST_XML_BYTES)
    with about(path):
        score = _read(data, path.suffix.lower(), verse, rubato)
        parts = tuple(part for part in map(_with_breath_notes, score.parts) if part.notes)
        if max([score.end_s, *(part.end_s for part in parts)]) > limits.LONGEST_S:
            raise MosaicError(f"is longer than the limit of {limits.LONGEST_S // 60} minutes")
        return replace(score, parts=parts) if parts else _silent(score)


def sung_parts(score: Score, wanted: str | int | None) -> list[Part]:
    """A part by its name or its number from 1, "all" that are sung, or the first with lyrics."""
    audible = [part for part in score.parts if not part.is_muted] or list(score.parts)
    worded = [part for part in audible if part.has_lyrics]
    sung = [part for part in audible if part.has_lyrics or part.is_vocal] or audible
    if wanted is None:
        parts = (worded or sung)[:1]
    elif str(wanted).casefold() == "all":
        parts = sung
    else:
        parts = [_named(score, str(wanted))]
    if len(parts) > limits.MOST_SUNG_PARTS:
        raise MosaicError(f"has {len(parts)} sung parts; the limit is {limits.MOST_SUNG_PARTS}")
    if any(len(part.notes) > limits.MOST_SUNG_NOTES for part in parts):
        raise MosaicError(f"has a part of more than the limit of {limits.MOST_SUNG_NOTES} notes")
    return parts


def _named(score: Score, wanted: str) -> Part:
    """A whole name comes before a number, and that before a piece of one part's name."""
    key = wanted.strip().casefold()
    numbered = list(enumerate(score.parts, 1))
    partial = [part for part in score.parts if key in part.name.casefold()]
    exact = [part for part in partial if key == part.name.casefold()]
    exact += [part for number, part in numbered if key == str(number)]
    if exact or len(partial) == 1:
        return (exact or partial)[0]
    first_few = numbered[: limits.MOST_SUNG_PARTS]
    listed = ", ".join(f"{number} {part.name[:40]}".strip() for number, part in first_few)
    raise MosaicError(
        f"has {'more than one' if partial else 'no'} part {wanted!r}; its parts are {listed}"
    )


def _read(data: bytes, suffix: str, verse: int | None, rubato: bool) -> Score:
    """Told by content, since a suffix such as ``.xml`` says little."""
    head = data[:_HEAD_BYTES]
    # Old Macintosh files have a header of their own before MIDI's.
    is_midi = is_midi_data(head) or (suffix in MIDI_SUFFIXES and b"MThd" in head)
    head_text = "" if is_midi else decoded(head).lstrip()
    if head_text.startswith(("PK", "<")):
        return read_musicxml(data, verse, rubato)
    if verse and verse > 1:
        raise MosaicError(f"has no verse {verse}; only MusicXML holds verses")
    most_bytes = limits.MOST_MIDI_BYTES if is_midi else limits.MOST_OTHER_BYTES
    if len(data) > most_bytes:
        raise MosaicError(f"is larger than the limit of {most_bytes >> 20} MB")
    if is_midi:
        return read_midi(data)
    if head_text.startswith("[#") or (suffix == ".ust" and "[#" in head_text):
        return read_ust(data)
    if suffix == ".ustx":
        return read_ustx(data)
    raise MosaicError("is no MusicXML, MIDI or UTAU score" if data else "is empty")


def _with_breath_notes(part: Part) -> Part:
    sung = []
    breaths = []
    is_in_word = False
    for note in part.notes:
        if _BREATH.fullmatch(note.text) and not (is_in_word or note.joins):
            breaths.append(note)
        else:
            sung.append(note)
        is_in_word = note.joins if note.text else is_in_word
    return replace(part, notes=tuple(sung), breath_notes=tuple(breaths))


def _silent(score: Score) -> Score:
    """A score of rests is sung as silence. One whose notes could not be read is refused."""
    remarks = [*(remark for part in score.parts for remark in part.remarks), *score.remarks]
    faults = [remark for remark in remarks if re.match(r"(bar|line|track) \S+:", remark)]
    if faults:
        raise MosaicError(f"has no notes to sing: {faults[0].partition(';')[0]}")
    if not score.end_s:
        raise MosaicError("has no notes to sing")
    return Score((Part("", ()),), score.end_s, ("has only rests, so the output is silent",))
