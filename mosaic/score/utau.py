"""UTAU's ``.ust`` and OpenUtau's ``.ustx`` as a Score."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from mosaic.errors import MosaicError
from mosaic.score.limits import DEEPEST
from mosaic.score.record import (
    FASTEST_BPM,
    SLOWEST_BPM,
    Clock,
    Curve,
    Note,
    Part,
    Score,
    number,
    one_line,
)
from mosaic.system.text import decoded

_TICKS_A_BEAT = 480
_MOST_TICKS = 10**9
_REST = re.compile(r"|R|r|pau|sil|br\d*|AP|SP|[息吸].*|[aiueon] (R|-|息.*|br\d*)")
# A voicebank's sample is named for the vowel before it, the syllable, and its own pitch or style.
_SAMPLE = re.compile(
    r"(?:[-*aiueonN] )?(.+?)(?:_?[A-G][#b]?\d.*|[_↑↓強弱囁].*|(?<=[ぁ-ー])[A-Z\d]+)?"
)


class _Entry(NamedTuple):
    """A section of a ``.ust``, or a mapping of a ``.ustx``: values by name, with their lines."""

    line: int
    values: dict[str, tuple[int, Any]]

    def text(self, key: str, default: str = "") -> str:
        value = self.values.get(key, (0, None))[1]
        return value if value and isinstance(value, str) else default

    def number(self, key: str, low: float, high: float, default: str = "") -> float:
        return self.read(self.text(key, default), key, low, high)

    def read(self, text: object, key: str, low: float, high: float) -> float:
        """One of the numbers under ``key``."""
        try:
            return number(text if isinstance(text, str) else "", key, low, high)
        except MosaicError as error:
            raise MosaicError(f"line {self.values.get(key, self)[0]}: {error}") from error

    def items(self, key: str) -> list[Any]:
        value = self.values.get(key, (0, None))[1]
        return value if isinstance(value, list) else [value] if value else []

    def entries(self, key: str) -> list["_Entry"]:
        return [each for each in self.items(key) if isinstance(each, _Entry)]


def read_ust(data: bytes) -> Score:
    beat, tempos, written = 0.0, [], []
    for name, entry in _sections(decoded(data)):
        if entry.text("tempo"):
            tempos.append((beat, entry.number("tempo", SLOWEST_BPM, FASTEST_BPM)))
        if name.isdigit() or name == "INSERT":
            end = beat + entry.number("length", 0, _MOST_TICKS) / _TICKS_A_BEAT
            written.append((beat, end, entry))
            beat = end
    clock, notes = Clock(tempos), []
    for start, end, entry in written:
        if not _REST.fullmatch(lyric := entry.text("lyric")):
            share = entry.number("intensity", 0, 1000, "100") / 100
            depth = [*entry.text("vbr").split(","), "", ""][2]
            notes.append(
                Note(
                    clock.seconds(start),
                    clock.seconds(end),
                    entry.number("notenum", 0, 127),
                    _syllable(lyric),
                    level_db=20 * math.log10(max(share, 1e-3)),
                    vibrato_cents=entry.read(depth or "0", "vbr", 0, 1000) or None,
                    place=f"line {entry.line}",
                )
            )
    return Score((Part("", one_line(notes), True),), clock.seconds(beat))


def read_ustx(data: bytes) -> Score:
    project = _read_yaml(decoded(data))
    clock = Clock(
        (_beat(each, "position", "0"), each.number("bpm", SLOWEST_BPM, FASTEST_BPM, "120"))
        for each in project.entries("tempos") or [project]
    )
    clips, tracks = defaultdict(list), dict(enumerate(project.entries("tracks")))
    for clip in project.entries("voice_parts"):
        clips[int(clip.number("track_no", 0, 10_000, "0"))].append(clip)
    parts = [
        Part(
            tracks.get(track, project).text("track_name"),
            one_line(note for clip in own for note in _clip_notes(clip, clock)),
            True,
            bend_semitones=_curve(own, "pitd", 1 / 100, clock),
            expression_db=_curve(own, "dyn", 1 / 10, clock),
        )
        for track, own in sorted(clips.items())
    ]
    return Score(tuple(parts), max((note.end_s for p in parts for note in p.notes), default=0))


def _syllable(lyric: str) -> str:
    if lyric.startswith("+"):
        return "" if lyric[1:] in ("~", "*") else "+"
    return lyric if "[" in lyric or not (sample := _SAMPLE.fullmatch(lyric[:100])) else sample[1]


def _sections(text: str) -> Iterator[tuple[str, _Entry]]:
    sections = list[tuple[str, _Entry]]()
    for line, content in enumerate(map(str.strip, text.splitlines()), 1):
        if content.startswith("[#"):
            sections.append((content.strip("[#]").upper(), _Entry(line, {})))
        elif sections and "=" in content:
            key, _, value = content.partition("=")
            sections[-1][1].values[key.strip().lower()] = line, value.strip()
    return iter(sections)


def _beat(entry: _Entry, key: str, default: str = "") -> float:
    return entry.number(key, 0, _MOST_TICKS, default) / _TICKS_A_BEAT


def _clip_notes(clip: _Entry, clock: Clock) -> Iterator[Note]:
    for note in clip.entries("notes"):
        if not _REST.fullmatch(lyric := note.text("lyric")):
            start = _beat(clip, "position", "0") + _beat(note, "position")
            vibratos = (v for v in note.entries("vibrato") if v.number("length", 0, 100, "0"))
            yield Note(
                clock.seconds(start),
                clock.seconds(start + _beat(note, "duration")),
                note.number("tone", 0, 127) + note.number("tuning", -1200, 1200, "0") / 100,
                _syllable(lyric),
                vibrato_cents=next((each.number("depth", 0, 1000) for each in vibratos), None),
                place=f"line {note.line}",
            )


def _curve(clips: list[_Entry], name: str, unit: float, clock: Clock) -> Curve:
    points = []
    for clip in clips:
        for curve in (each for each in clip.entries("curves") if each.text("abbr") == name):
            for x, y in zip(curve.items("xs"), curve.items("ys"), strict=False):
                beats = curve.read(x, "xs", -_MOST_TICKS, _MOST_TICKS) / _TICKS_A_BEAT
                time_s = clock.seconds(_beat(clip, "position", "0") + beats)
                points.append((time_s, unit * curve.read(y, "ys", -1200, 1200)))
    return Curve(*zip(*sorted(points), strict=True))


def _read_yaml(text: str) -> _Entry:
    """From the parser's events, so that every value stays text and nothing is constructed."""
    import yaml

    open_lists: list[tuple[int, list[tuple[int, Any]]]] = [(0, [])]
    try:
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            line = event.start_mark.line + 1 if event.start_mark else 1
            if isinstance(event, yaml.AliasEvent):
                raise MosaicError(f"line {line}: has an alias, which no project needs")
            if isinstance(event, yaml.ScalarEvent):
                open_lists[-1][1].append((line, event.value))
            elif isinstance(event, yaml.CollectionStartEvent):
                open_lists.append((line, []))
                if len(open_lists) > DEEPEST:
                    raise MosaicError(
                        f"line {line}: is nested deeper than the limit of {DEEPEST} levels"
                    )
            elif isinstance(event, yaml.CollectionEndEvent):
                line, items = open_lists.pop()
                value: Any = [item for _, item in items]
                if isinstance(event, yaml.MappingEndEvent):
                    value = _Entry(line, dict(zip(map(str, value[::2]), items[1::2], strict=True)))
                open_lists[-1][1].append((line, value))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise MosaicError(f"line {mark.line + 1 if mark else 1}: is not sound YAML") from error
    return next((each for _, each in open_lists[0][1] if isinstance(each, _Entry)), _Entry(1, {}))
