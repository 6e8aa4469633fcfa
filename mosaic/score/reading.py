"""Any score's file as a Score, and the parts of it that are to be sung."""

from dataclasses import replace
from pathlib import Path

from mosaic.errors import MosaicError, about
from mosaic.score.limits import (
    LONGEST_S,
    MOST_MIDI_BYTES,
    MOST_OTHER_BYTES,
    MOST_SUNG_NOTES,
    MOST_SUNG_PARTS,
    MOST_XML_BYTES,
)
from mosaic.score.musicxml import read_musicxml
from mosaic.score.record import Part, Score
from mosaic.score.utau import read_ust, read_ustx
from mosaic.system.text import decoded, read_bytes


def read_score(path: Path, verse: int | None = None) -> Score:
    data = read_bytes(path, most_bytes=MOST_XML_BYTES)
    with about(path):
        score = _read(data, path.suffix.lower(), verse)
        score = replace(score, parts=tuple(part for part in score.parts if part.notes))
        if not score.parts:
            if not score.end_s:
                raise MosaicError("has no notes to sing")
            score = Score(
                (Part("", ()),), score.end_s, ("has only rests, so the output is silent",)
            )
        if max(score.end_s, *(part.end_s for part in score.parts)) > LONGEST_S:
            raise MosaicError(f"is longer than the limit of {LONGEST_S // 60} minutes")
    return score


def sung_parts(score: Score, wanted: str | int | None) -> list[Part]:
    """A part by its name or its number from 1, "all" that are sung, or the first with lyrics."""
    worded = [part for part in score.parts if part.has_lyrics]
    sung = [p for p in score.parts if p.has_lyrics or p.is_vocal] or list(score.parts)
    if wanted is None:
        found = (worded or sung)[:1]
    else:
        found = sung if str(wanted).casefold() == "all" else [_named(score, str(wanted))]
    if len(found) > MOST_SUNG_PARTS:
        raise MosaicError(f"has {len(found)} sung parts; the limit is {MOST_SUNG_PARTS}")
    if any(len(part.notes) > MOST_SUNG_NOTES for part in found):
        raise MosaicError(f"has a part of more than the limit of {MOST_SUNG_NOTES} notes")
    return found


def _named(score: Score, wanted: str) -> Part:
    """A whole name comes before a number, and that before a piece of one part's name."""
    key, numbered = wanted.strip().casefold(), list(enumerate(score.parts, 1))
    pieces = [part for part in score.parts if key in part.name.casefold()]
    found = [part for part in pieces if key == part.name.casefold()]
    found += [part for number, part in numbered if key == str(number)]
    if found or len(pieces) == 1:
        return (found or pieces)[0]
    listed = ", ".join(f"{n} {part.name[:40]}".strip() for n, part in numbered[:MOST_SUNG_PARTS])
    raise MosaicError(
        f"has {'more than one' if pieces else 'no'} part {wanted!r}; its parts are {listed}"
    )


def _read(data: bytes, suffix: str, verse: int | None) -> Score:
    """Told by content, since a suffix such as ``.xml`` says little."""
    head = decoded(data[:1024]).lstrip()
    if head.startswith(("PK", "<")):
        return read_musicxml(data, verse)
    if verse and verse > 1:
        raise MosaicError(f"has no verse {verse}; only MusicXML holds verses")
    most_bytes = MOST_MIDI_BYTES if head.startswith("MThd") else MOST_OTHER_BYTES
    if len(data) > most_bytes:
        raise MosaicError(f"is larger than the limit of {most_bytes >> 20} MB")
    if head.startswith("MThd"):
        from mosaic.score.midi import read_midi  # mido is slow to import

        return read_midi(data)
    if head.startswith("[#"):
        return read_ust(data)
    if suffix == ".ustx":
        return read_ustx(data)
    raise MosaicError("is no MusicXML, MIDI or UTAU score" if data else "is empty")
