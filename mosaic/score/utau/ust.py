"""UTAU's ``.ust``, in versions 1.2 and 2.0."""

import re
from collections.abc import Iterator
from itertools import accumulate, zip_longest
from typing import NamedTuple

from mosaic.score.clock import FASTEST_BPM, NO_TEMPO, SLOWEST_BPM, Clock
from mosaic.score.limits import check_parts
from mosaic.score.record import Easing, Part, PitchPoint, Score, ScoreNote
from mosaic.score.utau.entry import Entry
from mosaic.score.utau.notes import (
    MOST_CENTS,
    MOST_MS,
    MOST_TICKS,
    POINT_STEPS_A_SEMITONE,
    USUAL_TICKS_A_BEAT,
    VIBRATO_VALUES,
    in_order,
    snapped,
    sung_line,
    text_of,
    vibrato_of,
    volume_db,
)
from mosaic.system.encodings import encoding_of, marked_encoding
from mosaic.system.remarks import Remarks

_CHARSET = re.compile(rb"^Charset=([\w-]+)", re.MULTILINE | re.IGNORECASE)
_EASINGS: dict[str, Easing] = {"s": "linear", "j": "in", "r": "out"}
_MODE_1_KEYS = ("pitchbend", "pitches", "piches")  # UTAU itself has written all three
_MODE_1_TICKS = 5  # between two of its values
_MOST_POINTS = 2000  # on one note: two bars of mode 1


class _Placed(NamedTuple):
    start_beat: float
    end_beat: float
    entry: Entry


def read_ust(data: bytes) -> Score:
    remarks = Remarks()
    settings = Entry(1, {}, remarks)
    tracks: list[list[Entry]] = [[]]
    for name, entry in _sections(_decoded(data), remarks):
        if name == "SETTING":
            settings = entry
        elif name == "TRACKEND" and tracks[-1]:
            tracks.append([])
        elif name.isdigit() or name == "INSERT":
            tracks[-1].append(entry)
    check_parts(len(tracks))

    placed = [list(_placed(track)) for track in tracks]
    clock = _clock(settings, [note for track in placed for note in track], remarks)
    prefers_mode_1 = settings.text("mode2").lower() == "false"
    parts = [Part("", sung_line(_notes(track, clock, prefers_mode_1)), True) for track in placed]
    end_s = clock.seconds(max((note.end_beat for track in placed for note in track), default=0))
    return Score(tuple(parts), end_s, remarks.lines(), clock.bars((), end_s))


def _decoded(data: bytes) -> str:
    """The lyrics decide the encoding, since the header's paths may be in another."""
    declared = _CHARSET.search(data)
    lyrics = b"\n".join(line for line in data.splitlines() if line[:6].lower() == b"lyric=")
    encoding = marked_encoding(data) or encoding_of(
        lyrics, declared[1].decode() if declared else ""
    )
    return data.decode(encoding, "replace").lstrip("\ufeff")


def _sections(text: str, remarks: Remarks) -> list[tuple[str, Entry]]:
    sections = list[tuple[str, Entry]]()
    for line, content in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        if content.startswith("[#"):
            sections.append((content.strip("[#]").upper(), Entry(line, {}, remarks)))
        elif sections and "=" in content:
            key, _, value = content.partition("=")
            sections[-1][1].values[key.strip().lower()] = (line, value.strip())
    return sections


def _placed(entries: list[Entry]) -> Iterator[_Placed]:
    """In 1.2 a note follows the last, and rests are notes. In 2.0 it has a distance from it."""
    start_ticks = 0.0
    end_ticks = 0.0
    for entry in entries:
        if entry.text("delta") and entry.text("duration"):
            start_ticks += entry.optional("delta", 0, MOST_TICKS, 0)
            end_ticks = start_ticks + entry.optional("duration", 0, MOST_TICKS, 0)
        else:
            start_ticks = end_ticks
            end_ticks += entry.required("length", 0, MOST_TICKS) or 0
        yield _Placed(start_ticks / USUAL_TICKS_A_BEAT, end_ticks / USUAL_TICKS_A_BEAT, entry)


def _clock(settings: Entry, notes: list[_Placed], remarks: Remarks) -> Clock:
    tempos = {}
    for note in notes:
        if bpm := note.entry.optional("tempo", SLOWEST_BPM, FASTEST_BPM, 0):
            tempos[note.start_beat] = bpm
    # Converters write nonsense in the header when the first note has the tempo.
    if 0 not in tempos and (bpm := settings.optional("tempo", SLOWEST_BPM, FASTEST_BPM, 0)):
        tempos[0] = bpm
    if not tempos:
        remarks.add(NO_TEMPO)
    elif 0 not in tempos:
        tempos[0] = tempos[min(tempos)]
        remarks.add(f"gives no tempo at its start, so it takes the first, {tempos[0]:g}")
    return Clock(tempos.items())


def _notes(track: list[_Placed], clock: Clock, prefers_mode_1: bool) -> Iterator[ScoreNote]:
    last = None
    for start_beat, end_beat, entry in track:
        text = text_of(entry)
        semitones = None if text is None else entry.required("notenum", 0, 127)
        if text is None or semitones is None:
            continue
        start_s = clock.seconds(start_beat)
        end_s = clock.seconds(end_beat)
        vibrato_texts = dict(zip(VIBRATO_VALUES, entry.text("vbr").split(","), strict=False))
        note = ScoreNote(
            start_s,
            end_s,
            semitones,
            text,
            level_db=volume_db(entry.optional("intensity", 0, 1000, 100)),
            place=entry.place,
            pitch_points=_mode_2_points(entry, start_s),
            vibrato=vibrato_of(entry, vibrato_texts, start_s, end_s),
        )
        note = snapped(note, last)
        if prefers_mode_1 or not note.pitch_points:
            drawn = _mode_1_points(entry, start_s, clock.bpm(start_beat))
            note = note._replace(pitch_points=drawn or note.pitch_points)
        last = note
        yield note


def _mode_2_points(entry: Entry, start_s: float) -> tuple[PitchPoint, ...]:
    """PBS is the first point, PBW the gaps in ms, PBY the heights, and PBM the shapes between."""
    if not entry.text("pbw"):
        return ()
    first_ms, first_height, *_ = [*re.split("[;,]", entry.text("pbs")), ""]
    gaps_ms = _numbers(entry, "pbw", MOST_MS)
    times_ms = accumulate(gaps_ms, initial=entry.read_or(first_ms, "pbs", -MOST_MS, MOST_MS, 0))
    heights = [entry.read_or(first_height, "pbs", -MOST_CENTS, MOST_CENTS, 0)]
    heights += _numbers(entry, "pby", MOST_CENTS)[: len(gaps_ms)]
    shapes = entry.text("pbm").split(",")[: len(gaps_ms)]
    return in_order(
        PitchPoint(
            start_s + time_ms / 1000,
            (height or 0) / POINT_STEPS_A_SEMITONE,
            _EASINGS.get(shape or "", "in-out"),
        )
        for time_ms, height, shape in zip_longest(times_ms, heights, shapes)
    )


def _mode_1_points(entry: Entry, start_s: float, bpm: float) -> tuple[PitchPoint, ...]:
    """A line drawn by hand, in cents."""
    key = next((key for key in _MODE_1_KEYS if entry.text(key)), None)
    if key is None:
        return ()
    first_s = start_s + entry.optional("pbstart", -MOST_MS, MOST_MS, 0) / 1000
    step_s = _MODE_1_TICKS / USUAL_TICKS_A_BEAT * 60 / bpm
    return in_order(
        PitchPoint(first_s + number * step_s, cents / 100, "linear")
        for number, cents in enumerate(_numbers(entry, key, MOST_CENTS))
    )


def _numbers(entry: Entry, key: str, most: float) -> list[float]:
    """A list with commas, in which an empty place is 0."""
    texts = entry.text(key).split(",")
    if len(texts) > _MOST_POINTS:
        entry.remarks.add(f"pitch points after a note's {_MOST_POINTS}th are left out", entry.place)
    return [entry.read_or(text.strip(), key, -most, most, 0) for text in texts[:_MOST_POINTS]]
