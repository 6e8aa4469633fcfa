"""MIDI and karaoke files as a Score: a part for each channel of each track."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mosaic.errors import MosaicError
from mosaic.score.limits import MOST_PLAYED, MOST_SUNG_PARTS, check_parts
from mosaic.score.midi.channel import part_of
from mosaic.score.midi.events import (
    DRUM_CHANNEL,
    NO_CHANNEL,
    NOTE_OFF,
    NOTE_ON,
    PORT,
    TRACK_NAME,
    Event,
    Track,
    read_events,
)
from mosaic.score.midi.karaoke import (
    TimedSyllable,
    decoded_text,
    syllables_by_track,
    text_encoding,
)
from mosaic.score.record import Part, Score, ScoreNote
from mosaic.system.arrays import Floats, Ints
from mosaic.system.remarks import Remarks

_ON_NOTE_S = 0.08  # a syllable this near to a note's start was written for it
_INTERLUDE_S = 0.3  # after such a rest, notes with no syllable are not the singer's
_VOCAL_BONUS = 0.01  # decides between two parts that fit the words equally well


class _TrackPart(NamedTuple):
    track: int
    part: Part
    starts_s: Floats  # of its notes


def read_midi(data: bytes) -> Score:
    remarks = Remarks()
    file = read_events(data, remarks)
    encoding = text_encoding(file.tracks)
    parts = list(_parts(file.tracks, encoding))
    worded = _with_lyrics(parts, syllables_by_track(file.tracks, encoding, remarks), remarks)
    end_s = max((track[-1].time_s for track in file.tracks if track), default=0)
    return Score(tuple(worded), end_s, remarks.lines(), file.clock.bars(file.signatures, end_s))


def _parts(tracks: Sequence[Track], encoding: str) -> Iterator[_TrackPart]:
    """A track with no notes on a channel, such as a set-up track, controls those that have."""
    played = []
    shared_controls = defaultdict[tuple[bytes, int], list[Event]](list)
    for number, track in enumerate(tracks):
        for output, events in _by_output(track):
            if any(event.starts_note for event in events):
                played.append((number, output, events))
            else:
                shared_controls[output] += [e for e in events if e.kind not in (NOTE_ON, NOTE_OFF)]
    check_parts(len(played))
    if sum(len(shared_controls[output]) for _, output, _ in played) > MOST_PLAYED:
        raise MosaicError(f"its parts share more than the limit of {MOST_PLAYED} control changes")

    for number, output, events in played:
        names = (event.data for event in tracks[number] if event.kind == TRACK_NAME)
        name = decoded_text(next(names, b""), encoding).strip()
        controls = sorted(shared_controls[output], key=lambda event: event.time_s)
        merged = heapq.merge(controls, events, key=lambda event: event.time_s)
        part = part_of(name, merged, tracks[number][-1].time_s)
        if part.notes:
            yield _TrackPart(number, part, np.array([note.start_s for note in part.notes]))


def _by_output(track: Track) -> list[tuple[tuple[bytes, int], list[Event]]]:
    """The events of each port and channel, but for the drums'."""
    port = next((event.data for event in track if event.kind == PORT), b"\0")
    by_output = defaultdict[tuple[bytes, int], list[Event]](list)
    for event in track:
        if event.channel not in (NO_CHANNEL, DRUM_CHANNEL):
            by_output[port, event.channel].append(event)
    return sorted(by_output.items())


def _with_lyrics(
    parts: list[_TrackPart], lyrics: dict[int, list[TimedSyllable]], remarks: Remarks
) -> list[Part]:
    """Words go to a part of their own track, or else to the wordless part that fits them best."""
    worded = dict[int, Part]()
    with_notes = {each.track for each in parts}
    alone = [track for track in lyrics if track not in with_notes]
    for track in [*(track for track in lyrics if track in with_notes), *alone[:MOST_SUNG_PARTS]]:
        choices = [number for number, each in enumerate(parts) if each.track == track]
        choices = choices or [number for number in range(len(parts)) if number not in worded]
        if choices:
            times_s = np.array([syllable.time_s for syllable in lyrics[track]])
            fits = {number: _fit(parts[number], times_s) for number in choices}
            best = max(fits, key=fits.__getitem__)
            worded[best] = _with_words(parts[best], lyrics[track], has_interludes=len(fits) > 1)
    if parts and len(worded) < len(lyrics):
        remarks.add("has more tracks of words than tunes for them; the rest are left out")
    return [worded.get(number, each.part) for number, each in enumerate(parts)]


def _nearest_notes(starts_s: Floats, times_s: Floats) -> Ints:
    return np.searchsorted((starts_s[1:] + starts_s[:-1]) / 2, times_s)


def _fit(tune: _TrackPart, times_s: Floats) -> float:
    """A melody has a note for each syllable, and few others while the words last."""
    nearest = _nearest_notes(tune.starts_s, times_s)
    is_on_note = np.abs(tune.starts_s[nearest] - times_s) < _ON_NOTE_S
    matched_count = len(np.unique(nearest[is_on_note]))
    spanned_count = nearest[-1] - nearest[0] + 1
    fit = matched_count / (2 * len(times_s) + spanned_count)
    return fit + _VOCAL_BONUS if tune.part.is_vocal else fit


def _with_words(
    tune: _TrackPart, syllables: Sequence[TimedSyllable], *, has_interludes: bool
) -> Part:
    nearest = _nearest_notes(tune.starts_s, np.array([each.time_s for each in syllables]))
    by_note = defaultdict[int, list[TimedSyllable]](list)
    for number, syllable in zip(nearest.tolist(), syllables, strict=True):
        by_note[number].append(syllable)

    sung = list[ScoreNote]()
    for number, note in enumerate(tune.part.notes):
        if on_note := by_note.get(number):
            text = "".join(each.text if each.joins else f"{each.text} " for each in on_note)
            sung.append(note._replace(text=text.strip(), joins=on_note[-1].joins))
        elif not has_interludes or (sung and note.start_s - sung[-1].end_s < _INTERLUDE_S):
            sung.append(note)
    return replace(tune.part, notes=tuple(sung))
