"""OpenUtau's ``.ustx``. Its "voice part" is a clip here, since our Part is a whole track."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosaic.score.clock import FASTEST_BPM, NO_TEMPO, SLOWEST_BPM, Clock
from mosaic.score.limits import check_parts
from mosaic.score.record import INSTANT_S, Curve, Easing, Part, PitchPoint, Score, ScoreNote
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
from mosaic.score.utau.yaml_file import read_yaml
from mosaic.system.encodings import decoded
from mosaic.system.remarks import Remarks

_EASINGS: dict[str, Easing] = {"l": "linear", "i": "in", "o": "out"}
_SILENT_DYNAMICS = -240  # the bottom of the curve, which OpenUtau plays as silence
_SILENCE_DB = -60.0  # well under the level at which a frame counts as a pause
_LEAD_S = 0.5  # a clip's curves also act on the consonants before its first note


@dataclass(frozen=True)
class _TickClock:
    clock: Clock
    ticks_a_beat: float

    def seconds(self, ticks: float) -> float:
        return self.clock.seconds(ticks / self.ticks_a_beat)


class _Clip(NamedTuple):
    entry: Entry
    ticks: float  # at which it starts
    notes: list[ScoreNote]


def read_ustx(data: bytes) -> Score:
    remarks = Remarks()
    project = read_yaml(decoded(data), remarks)
    timeline = _timeline(project)
    clips = defaultdict[int, list[Entry]](list)
    for clip in project.entries("voice_parts"):
        clips[int(clip.optional("track_no", 0, 10_000, 0))].append(clip)
    check_parts(len(clips))

    tracks = dict(enumerate(project.entries("tracks")))
    has_solo = any(track.is_true("solo") for track in tracks.values())
    parts = [
        _part(tracks.get(number, Entry(1, {}, remarks)), track_clips, timeline, has_solo)
        for number, track_clips in sorted(clips.items())
    ]
    if parts and all(part.is_muted for part in parts):
        remarks.add("all its tracks are muted; it is sung as if none were")
    end_s = max((part.end_s for part in parts), default=0)
    bars = timeline.clock.bars(_signatures(project), end_s)
    return Score(tuple(parts), end_s, remarks.lines(), bars)


def _timeline(project: Entry) -> _TickClock:
    ticks_a_beat = project.optional("resolution", 1, MOST_TICKS, USUAL_TICKS_A_BEAT)
    tempos = []
    for change in project.entries("tempos") or [project]:  # early versions have one tempo
        if bpm := change.optional("bpm", SLOWEST_BPM, FASTEST_BPM, 0):
            tempos.append((change.optional("position", 0, MOST_TICKS, 0) / ticks_a_beat, bpm))
    if not tempos:
        project.remarks.add(NO_TEMPO)
    return _TickClock(Clock(tempos), ticks_a_beat)


def _signatures(project: Entry) -> Iterator[tuple[float, float]]:
    """As (beat, beats a bar)."""
    beat = 0.0
    bar = 0.0
    bar_beats = 4.0
    for change in project.entries("time_signatures") or [project]:
        next_bar = change.optional("bar_position", 0, MOST_TICKS, 0)
        beat += (next_bar - bar) * bar_beats
        bar = next_bar
        count = change.optional("beat_per_bar", 1, 1024, 4)
        bar_beats = 4 * count / change.optional("beat_unit", 1, 1024, 4)
        yield beat, bar_beats


def _part(track: Entry, entries: list[Entry], timeline: _TickClock, has_solo: bool) -> Part:
    usual_volume = _volume(track.entries("track_expressions"), 100)
    clips = []
    for entry in entries:
        ticks = entry.optional("position", -MOST_TICKS, MOST_TICKS, 0)
        if notes := list(_notes(entry, ticks, timeline, usual_volume)):
            clips.append(_Clip(entry, ticks, notes))
    clips.sort(key=lambda clip: clip.notes[0].start_s)
    return Part(
        track.text("track_name"),
        sung_line(note for clip in clips for note in clip.notes),
        is_vocal=True,
        bend_semitones=_curve(clips, "pitd", lambda cents: cents / 100, timeline),
        expression_db=_curve(clips, "dyn", _dynamics_db, timeline),
        fader_db=track.optional("volume", -120, 24, 0),
        is_muted=not track.is_true("solo") and (has_solo or track.is_true("mute")),
    )


def _notes(
    clip: Entry, clip_ticks: float, timeline: _TickClock, usual_volume: float
) -> Iterator[ScoreNote]:
    last = None
    for entry in clip.entries("notes"):
        text = text_of(entry)
        if text is None:
            continue
        position = entry.required("position", -clip_ticks, MOST_TICKS)
        duration = entry.required("duration", 0, MOST_TICKS)
        tone = entry.required("tone", 0, 127)
        if position is None or duration is None or tone is None:
            continue
        start_s = timeline.seconds(clip_ticks + position)
        end_s = timeline.seconds(clip_ticks + position + duration)
        expressions = entry.entries("note_expressions") + entry.entries("phoneme_expressions")
        vibratos = entry.entries("vibrato")
        vibrato_texts = {name: each.text(name) for each in vibratos for name in VIBRATO_VALUES}
        note = ScoreNote(
            start_s,
            end_s,
            tone + entry.optional("tuning", -1200, 1200, 0) / 100,
            text,
            level_db=volume_db(_volume(expressions, usual_volume)),
            place=entry.place,
            vibrato=vibrato_of(entry, vibrato_texts, start_s, end_s),
        )
        if pitches := entry.entries("pitch"):
            note = _with_points(note, pitches[0], last)
        last = note
        yield note


def _volume(expressions: list[Entry], usual: float) -> float:
    """In percent. Of a note's several phonemes the loudest counts, which is its vowel as a rule."""
    volumes = (each for each in expressions if each.text("abbr") == "vol")
    return max((each.optional("value", 0, 1000, usual) for each in volumes), default=usual)


def _with_points(note: ScoreNote, pitch: Entry, last: ScoreNote | None) -> ScoreNote:
    points = in_order(
        PitchPoint(
            note.start_s + point.optional("x", -MOST_MS, MOST_MS, 0) / 1000,
            point.optional("y", -MOST_CENTS, MOST_CENTS, 0) / POINT_STEPS_A_SEMITONE,
            _EASINGS.get(point.text("shape"), "in-out"),
        )
        for point in pitch.entries("data")
    )
    if not points or pitch.text("snap_first").lower() == "false":
        return note._replace(pitch_points=points)
    # After a rest, a point that snaps lies on its own note.
    return snapped(note._replace(pitch_points=(points[0]._replace(semitones=0), *points[1:])), last)


def _dynamics_db(tenths_db: float) -> float:
    return _SILENCE_DB if tenths_db <= _SILENT_DYNAMICS else min(tenths_db / 10, 24)


def _curve(
    clips: list[_Clip], name: str, convert: Callable[[float], float], timeline: _TickClock
) -> Curve:
    """A clip's curve is 0 outside its points, and acts on that clip's notes alone."""
    points = list[tuple[float, float]]()
    free_from_s = 0.0
    for clip in clips:
        end_s = max(note.end_s for note in clip.notes)
        clip_points = sorted(_curve_points(clip, name, convert, timeline))
        if clip_points:
            first_s = max(clip_points[0][0], free_from_s, clip.notes[0].start_s - _LEAD_S)
            points += _cropped(clip_points, first_s, min(clip_points[-1][0], end_s))
        free_from_s = max(free_from_s, end_s)
    return Curve.of_points(points)


def _curve_points(
    clip: _Clip, name: str, convert: Callable[[float], float], timeline: _TickClock
) -> Iterator[tuple[float, float]]:
    for curve in clip.entry.entries("curves"):
        if curve.text("abbr") != name:
            continue
        for x, y in zip(curve.items("xs"), curve.items("ys"), strict=False):
            ticks = curve.read(x, "xs", -MOST_TICKS, MOST_TICKS)
            value = curve.read(y, "ys", -MOST_CENTS, MOST_CENTS)
            if ticks is not None and value is not None:
                yield timeline.seconds(clip.ticks + ticks), convert(value)


def _cropped(
    points: list[tuple[float, float]], start_s: float, end_s: float
) -> list[tuple[float, float]]:
    """Between two times, with a step from 0 before them and a step back to 0 after."""
    if end_s - start_s <= 4 * INSTANT_S:
        return []
    first_s = start_s + INSTANT_S
    last_s = end_s - INSTANT_S
    first, last = Curve.of_points(points).at(np.array([first_s, last_s])).tolist()
    inside = [point for point in points if first_s < point[0] < last_s]
    return [(start_s, 0), (first_s, first), *inside, (last_s, last), (end_s, 0)]
