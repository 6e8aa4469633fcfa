"""The syllables in a MIDI file's lyric events, or in a karaoke file's text events."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mosaic.diction.brackets import BRACKET, is_direction
from mosaic.score.midi.events import CUE, LYRIC, TEXT, TRACK_NAME, Track
from mosaic.system.encodings import encoding_of
from mosaic.system.remarks import Remarks, listed

# RP-026's tags give a character set, {@JP}, or a fact of the song, {#Title=...}. Some players
# also take a chord from "%Am", and Soft Karaoke takes its headers from "@T...".
_TAG = re.compile(r"\{[@#][^{}]*\}?|^[@%].*", re.DOTALL)
_SAYS_JAPANESE = re.compile(rb"\{@JP\}|\$Lyrc:[\d,:]*JP", re.IGNORECASE)
# Karaoke files part their lines with slashes, and Yamaha's with < and ^ too.
_BREAK = re.compile(r"(?:\\[rnt](?![a-z'])|[\s/\\<>^])+")
_LETTER = re.compile(r"[^\W_]|\ufffd")
_SPACED_SHARE = 0.2  # a file with fewer spaces marks a word that goes on with a hyphen instead
_STRAY_SHARE = 0.5  # lyric events that are so few beside a karaoke text are not the song


class TimedSyllable(NamedTuple):
    time_s: float
    text: str
    joins: bool  # the word goes on in the next syllable


def text_encoding(tracks: Sequence[Track]) -> str:
    """One for the whole file, since a syllable alone is too short to tell it from."""
    events = [event for track in tracks for event in track]
    texts = [event.data for event in events if event.kind in (LYRIC, TEXT, TRACK_NAME, CUE)]
    # A title or a copyright line may be in another encoding than the words.
    lyrics = [event.data for event in events if event.kind == LYRIC and not event.data.isascii()]
    declared = "cp932" if any(map(_SAYS_JAPANESE.match, texts)) else ""
    return encoding_of(b"\n".join([b"", b"", *(lyrics or texts)]), declared)


def decoded_text(data: bytes, encoding: str) -> str:
    if data.startswith((b"\xff\xfe", b"\xfe\xff")) and len(data) % 2 == 0:  # RP-026 allows it
        encoding = "utf-16"
    return data.decode(encoding, "replace").replace("\0", "").lstrip("\ufeff")


def syllables_by_track(
    tracks: Sequence[Track], encoding: str, remarks: Remarks
) -> dict[int, list[TimedSyllable]]:
    """Of the tracks that have any. Karaoke's text is used where there are hardly any lyrics."""
    lyrics, directions = _syllables_of_kind(tracks, LYRIC, encoding)
    texts = (event.data for track in tracks for event in track if event.kind == TEXT)
    if any(text.startswith((b"@", b"\\", b"/")) for text in texts):
        karaoke, karaoke_directions = _syllables_of_kind(tracks, TEXT, encoding)
        if sum(map(len, lyrics.values())) <= _STRAY_SHARE * sum(map(len, karaoke.values())):
            lyrics = karaoke
            directions = karaoke_directions
    if directions:
        remarks.add(f"does not sing {listed(dict.fromkeys(directions))}")
    return lyrics


def _syllables_of_kind(
    tracks: Sequence[Track], kind: int, encoding: str
) -> tuple[dict[int, list[TimedSyllable]], list[str]]:
    """The syllables by track, and the directions in brackets that were left out."""
    directions = list[str]()

    def without_direction(bracket: re.Match[str]) -> str:
        is_after_word = bracket.string[bracket.start() - 1 : bracket.start()].isalpha()
        if is_after_word or not is_direction(bracket[1]):
            return bracket[0]
        directions.append(bracket[0][:40])
        return " "

    by_track = {}
    for number, track in enumerate(tracks):
        events = [event for event in track if event.kind == kind]
        texts = [_TAG.sub("", decoded_text(event.data, encoding)) for event in events]
        texts = [BRACKET.sub(without_direction, text) for text in texts]
        timed = [(event.time_s, text) for event, text in zip(events, texts, strict=True) if text]
        syllables = list(_syllables(timed))
        if any(_LETTER.search(syllable.text) for syllable in syllables):
            by_track[number] = syllables
    return by_track, directions


def _syllables(timed: list[tuple[float, str]]) -> Iterator[TimedSyllable]:
    texts = [_BREAK.sub(" ", text) for _, text in timed]
    has_spaces = sum(" " in text for _, text in timed) > _SPACED_SHARE * len(timed)
    for (time_s, _), text, following in zip(timed, texts, [*texts[1:], " "], strict=False):
        ends_word = text.endswith(" ") or following.startswith(" ")
        if text.strip():
            yield TimedSyllable(time_s, text.strip(), has_spaces and not ends_word)
