"""MIDI and karaoke files as a Score: a part for each channel of each track."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import mido
import numpy as np

from mosaic.errors import MosaicError
from mosaic.score.record import FASTEST_BPM, Clock, Curve, Note, Part, Score, one_line
from mosaic.system.arrays import Floats, Ints
from mosaic.system.text import encoding_of

DRUMS = 9
_VOCAL_PROGRAMS = (52, 53, 54)
_MODULATION, _BEND_RANGE, _VOLUME, _EXPRESSION, _RPN = 1, 6, 7, 11, (101, 100)
_FULL_VIBRATO_CENTS = 100
_PLAIN_VELOCITY = 90
_CHORD_S = 0.03
_ON_NOTE_S = 0.08  # a syllable this near to a note's start was written for it
_INTERLUDE_S = 0.3  # after such a rest, notes with no syllable are not the singer's
_BREAK = r"[\s/\\]"  # between words; karaoke files mark lines with slashes

Timed = list[tuple[float, mido.Message]]


@dataclass
class _Channel:
    """Turns one channel's messages into a Part."""

    notes: list[Note] = field(default_factory=list)
    pressed: dict[int, Note] = field(default_factory=dict)
    controls: dict[int, int] = field(default_factory=lambda: {_VOLUME: 100, _EXPRESSION: 127})
    curves: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    bend_range: float = 2
    is_vocal: bool = False

    def take(self, time_s: float, message: mido.Message) -> None:
        if message.type in ("note_on", "note_off"):
            if note := self.pressed.get(message.note):
                # Some programs write a repeated note's start before the last one's end.
                if time_s == note.start_s and (message.type == "note_off" or not message.velocity):
                    is_repeat = self.notes and self.notes[-1][1:3] == (time_s, message.note)
                    if is_repeat:
                        return
                self.notes.append(self.pressed.pop(message.note)._replace(end_s=time_s))
            if message.type == "note_on" and message.velocity:
                level_db = _gain_db(message.velocity / _PLAIN_VELOCITY)
                self.pressed[message.note] = Note(time_s, time_s, message.note, level_db=level_db)
        elif message.type == "pitchwheel":
            self.curves["bend_semitones"].append((time_s, self.bend_range * message.pitch / 8192))
        elif message.type == "program_change":
            self.is_vocal = message.program in _VOCAL_PROGRAMS
        elif message.type == "control_change":
            self._control(time_s, message.control, message.value)

    def _control(self, time_s: float, control: int, value: int) -> None:
        self.controls[control] = value
        if control == _MODULATION:
            self.curves["vibrato_cents"].append((time_s, _FULL_VIBRATO_CENTS * value / 127))
        elif control == _BEND_RANGE and all(self.controls.get(each) == 0 for each in _RPN):
            self.bend_range = value
        elif control in (_VOLUME, _EXPRESSION):
            share = self.controls[_VOLUME] / 100 * self.controls[_EXPRESSION] / 127
            self.curves["expression_db"].append((time_s, _gain_db(share)))

    def part(self, name: str, end_s: float) -> Part:
        notes = self.notes + [note._replace(end_s=end_s) for note in self.pressed.values()]
        # Sequencers set every control to 0 at the start, which asks for nothing.
        curves = {k: Curve.of_steps(c) for k, c in self.curves.items() if any(v for _, v in c)}
        return Part(name, one_line(notes, _CHORD_S), self.is_vocal, **curves)


def parsed(data: bytes) -> mido.MidiFile:
    try:
        return mido.MidiFile(file=io.BytesIO(data), charset="latin1", clip=True)
    except Exception as error:  # mido has many names for it
        raise MosaicError("is a damaged or truncated MIDI file") from error


def read_midi(data: bytes) -> Score:
    file = parsed(data)
    tracks = timed_tracks(file)
    worded = (message for track in file.tracks for message in track if _is_text(message))
    texts = [message.name if message.type == "track_name" else message.text for message in worded]
    encoding = encoding_of(" ".join(["", "", *texts]).encode("latin1"))

    def decode(text: str) -> str:
        return text.encode("latin1").decode(encoding, "replace").replace("\0", "")

    parts = {
        (number, channel): part
        for number, (track, timed) in enumerate(zip(file.tracks, tracks, strict=True))
        for channel, part in _parts(decode(track.name).strip(), timed)
    }
    for number, syllables in _syllables(tracks, decode):
        own = [key for key in parts if key[0] == number]
        if keys := own or [key for key, part in parts.items() if not part.has_lyrics]:
            fits = {key: _fit(parts[key], syllables) for key in keys}
            best = max(fits, key=fits.__getitem__)
            parts[best] = _with_words(parts[best], syllables, has_interludes=len(keys) > 1)
    return Score(tuple(parts.values()), max((t[-1][0] for t in tracks if t), default=0))


def timed_tracks(file: mido.MidiFile) -> list[Timed]:
    """Each track's messages with their times in seconds."""
    division = file.ticks_per_beat
    if division < 0:  # frames a second, and ticks a frame; the clock's beat is then half a second
        division = -(division >> 8) * (division & 0xFF) / 2
    if not division:
        raise MosaicError("is a damaged MIDI file: its beat has no ticks")
    in_beats = [
        list(zip(np.cumsum([m.time / division for m in track]).tolist(), track, strict=True))
        for track in file.tracks
    ]
    tempos = [(beat, m.tempo) for track in in_beats for beat, m in track if m.type == "set_tempo"]
    if any(tempo < 60e6 / FASTEST_BPM for _, tempo in tempos):
        raise MosaicError(f"has a tempo of over {FASTEST_BPM} beats a minute")
    clock = Clock((beat, 60e6 / tempo) for beat, tempo in tempos if file.ticks_per_beat > 0)
    return [[(clock.seconds(beat), message) for beat, message in track] for track in in_beats]


def _is_text(message: mido.Message) -> bool:
    return message.type in ("lyrics", "text", "track_name")


def _gain_db(share: float) -> float:
    """General MIDI's curve."""
    return 40 * math.log10(max(share, 1e-3))


def _parts(name: str, track: Timed) -> Iterator[tuple[int, Part]]:
    channels = defaultdict[int, _Channel](_Channel)
    for time_s, message in track:
        if not message.is_meta and getattr(message, "channel", DRUMS) != DRUMS:
            channels[message.channel].take(time_s, message)
    for number, channel in sorted(channels.items()):
        if (part := channel.part(name, track[-1][0])).notes:
            yield number, part


def _syllables(
    tracks: list[Timed], decode: Callable[[str], str]
) -> Iterator[tuple[int, list[Note]]]:
    """Each track's syllables, as notes with no length. Karaoke files have them as plain text."""
    messages = [message for track in tracks for _, message in track]
    kind = "lyrics" if any(message.type == "lyrics" for message in messages) else "text"
    is_karaoke = any(m.type == "text" and m.text.startswith(("@", "\\", "/")) for m in messages)
    for number, track in enumerate(tracks if kind == "lyrics" or is_karaoke else []):
        events = [
            (s, decode(m.text)) for s, m in track if m.type == kind and m.text[:1] not in "@%"
        ]
        breaks = [
            bool(re.search(f"{_BREAK}$", text) or re.match(_BREAK, following))
            for (_, text), (_, following) in zip(events, [*events[1:], (0, " ")], strict=False)
        ]
        # A file with hardly any spaces marks a word that goes on with a hyphen instead.
        has_spaces = sum(" " in text for _, text in events) > len(events) / 5
        found = [
            Note(time_s, time_s, 0, plain, has_spaces and not ends)
            for (time_s, text), ends in zip(events, breaks, strict=True)
            if (plain := re.sub(f"{_BREAK}+", " ", text).strip())
        ]
        if found:
            yield number, found


def _nearest(part: Part, syllables: Sequence[Note]) -> tuple[Ints, Floats]:
    """For each syllable, the note that starts nearest to it, and how much later that starts."""
    starts_s, times_s = (np.array([n.start_s for n in notes]) for notes in (part.notes, syllables))
    nearest = np.searchsorted((starts_s[1:] + starts_s[:-1]) / 2, times_s)
    return nearest, starts_s[nearest] - times_s


def _fit(part: Part, syllables: Sequence[Note]) -> float:
    """A melody has a note for each syllable, and few others while the words last."""
    nearest, apart_s = _nearest(part, syllables)
    matched = len(set(nearest[np.abs(apart_s) < _ON_NOTE_S].tolist()))
    return matched / (2 * len(syllables) + nearest[-1] - nearest[0] + 1) + 0.01 * part.is_vocal


def _with_words(part: Part, syllables: Sequence[Note], *, has_interludes: bool) -> Part:
    notes = list(part.notes)
    for at, syllable in zip(_nearest(part, syllables)[0].tolist(), syllables, strict=True):
        so_far = notes[at].text + " " * (not notes[at].joins)
        notes[at] = notes[at]._replace(text=(so_far + syllable.text).strip(), joins=syllable.joins)
    sung = list[Note]()
    for note in notes:
        is_melisma = sung and note.start_s - sung[-1].end_s < _INTERLUDE_S
        if note.text or is_melisma or not has_interludes:
            sung.append(note)
    return replace(part, notes=tuple(sung))
