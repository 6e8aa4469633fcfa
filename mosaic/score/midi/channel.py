"""One channel's events as a Part, the way a General MIDI player hears them."""

import math
from collections.abc import Iterable

from mosaic.score.midi.events import (
    CONTROL,
    NOTE_OFF,
    NOTE_ON,
    PITCH_BEND,
    PROGRAM,
    Event,
)
from mosaic.score.record import Curve, Part, ScoreNote, one_line

_VOCAL_PROGRAMS = (52, 53, 54)  # choir aahs, voice oohs and synth voice

# The numbers of MIDI's controllers.
_MODULATION = 1
_DATA_COARSE = 6
_VOLUME = 7
_EXPRESSION = 11
_DATA_FINE = 38
_DATA_UP = 96
_DATA_DOWN = 97
_NRPN = (98, 99)
_RPN_LOW = 100
_RPN_HIGH = 101
_RESET_CONTROLLERS = 121
_ALL_NOTES_OFF = (120, 123, 124, 125, 126, 127)

# Registered parameters, by their high and low numbers.
_BEND_RANGE = (0, 0)
_FINE_TUNING = (0, 1)
_COARSE_TUNING = (0, 2)
_NO_PARAMETER = (127, 127)

_WHEEL_CENTRE = 8192
_USUAL_VOLUME = 100  # General MIDI's default
_PLAIN_VELOCITY = 90  # what notation programs write where nothing is marked
_FULL_VIBRATO_CENTS = 100  # the wheel at its top gives an operatic vibrato
_CHORD_S = 0.03  # a hand does not strike a chord's keys at one instant


def part_of(name: str, events: Iterable[Event], end_s: float) -> Part:
    """Notes that are still held at ``end_s`` end there."""
    channel = _Channel()
    for event in events:
        channel.take(event)
    channel.release_all(end_s)
    return Part(
        name,
        one_line(channel.notes, _CHORD_S),
        channel.is_vocal,
        bend_semitones=_curve(channel.bend_semitones),
        expression_db=_curve(channel.expression_db),
        vibrato_cents=_curve(channel.vibrato_cents),
    )


class _Channel:
    def __init__(self) -> None:
        self.notes = list[ScoreNote]()
        self.is_vocal = False
        # Each change, as (time_s, value).
        self.bend_semitones = list[tuple[float, float]]()
        self.expression_db = list[tuple[float, float]]()
        self.vibrato_cents = list[tuple[float, float]]()

        self._held = dict[int, ScoreNote]()
        self._released_s = dict[int, float]()
        self._wheel = 0.0  # from -1 to 1
        self._volume = _USUAL_VOLUME
        self._expression = 127
        self._parameter = _NO_PARAMETER
        self._is_registered = True  # or else data goes to a maker's own parameter, an NRPN
        self._values = {_BEND_RANGE: (2, 0), _FINE_TUNING: (64, 0), _COARSE_TUNING: (64, 0)}

    def take(self, event: Event) -> None:
        if event.kind in (NOTE_ON, NOTE_OFF):
            self._key(event)
        elif event.kind == PITCH_BEND:
            self._wheel = (128 * event.data[1] + event.data[0]) / _WHEEL_CENTRE - 1
            self._note_bend(event.time_s)
        elif event.kind == PROGRAM:
            self.is_vocal = event.data[0] in _VOCAL_PROGRAMS
        elif event.kind == CONTROL:
            self._control(event.time_s, event.data[0], event.data[1])

    def release_all(self, time_s: float) -> None:
        for key in list(self._held):
            self._release(key, time_s)

    def _key(self, event: Event) -> None:
        key, velocity = event.data
        if key in self._held:
            # Some programs write a repeated note's start before the last one's end.
            is_just_repeated = self._held[key].start_s == self._released_s.get(key) == event.time_s
            if is_just_repeated and not event.starts_note:
                return
            self._release(key, event.time_s)
        if event.starts_note:
            level_db = _gain_db(velocity / _PLAIN_VELOCITY)
            self._held[key] = ScoreNote(event.time_s, event.time_s, key, level_db=level_db)

    def _release(self, key: int, time_s: float) -> None:
        self.notes.append(self._held.pop(key)._replace(end_s=time_s))
        self._released_s[key] = time_s

    def _control(self, time_s: float, control: int, value: int) -> None:
        if control == _MODULATION:
            self.vibrato_cents.append((time_s, _FULL_VIBRATO_CENTS * value / 127))
        elif control == _VOLUME:
            self._volume = value
            self._note_level(time_s)
        elif control == _EXPRESSION:
            self._expression = value
            self._note_level(time_s)
        elif control == _RPN_HIGH:
            self._parameter = (value, self._parameter[1])
            self._is_registered = True
        elif control == _RPN_LOW:
            self._parameter = (self._parameter[0], value)
            self._is_registered = True
        elif control in _NRPN:
            self._is_registered = False
        elif control in (_DATA_COARSE, _DATA_FINE, _DATA_UP, _DATA_DOWN):
            self._enter_data(time_s, control, value)
        elif control == _RESET_CONTROLLERS:
            self._reset(time_s)
        elif control in _ALL_NOTES_OFF:
            for key in [key for key, note in self._held.items() if note.start_s < time_s]:
                self._release(key, time_s)

    def _enter_data(self, time_s: float, control: int, value: int) -> None:
        if not self._is_registered or self._parameter not in self._values:
            return
        coarse, fine = self._values[self._parameter]
        step = 1 if control == _DATA_UP else -1
        if control == _DATA_COARSE:
            coarse = value
        elif control == _DATA_FINE:
            fine = value
        elif self._parameter == _COARSE_TUNING:
            coarse += step
        else:
            fine += step
        self._values[self._parameter] = (coarse, fine)
        self._note_bend(time_s)

    def _reset(self, time_s: float) -> None:
        """As RP-015 has it: the volume, the bend's range and the tuning stay."""
        self._wheel = 0
        self._expression = 127
        self._parameter = _NO_PARAMETER
        self.vibrato_cents.append((time_s, 0))
        self._note_bend(time_s)
        self._note_level(time_s)

    def _note_bend(self, time_s: float) -> None:
        range_semitones, range_cents = self._values[_BEND_RANGE]
        fine_high, fine_low = self._values[_FINE_TUNING]
        bend_semitones = self._wheel * (range_semitones + range_cents / 100)
        fine_semitones = (128 * fine_high + fine_low) / _WHEEL_CENTRE - 1
        coarse_semitones = self._values[_COARSE_TUNING][0] - 64
        self.bend_semitones.append((time_s, bend_semitones + fine_semitones + coarse_semitones))

    def _note_level(self, time_s: float) -> None:
        share = self._volume / _USUAL_VOLUME * self._expression / 127
        self.expression_db.append((time_s, _gain_db(share)))


def _gain_db(share: float) -> float:
    """General MIDI's curve, down to 120 dB."""
    return 40 * math.log10(max(share, 1e-3))


def _curve(changes: list[tuple[float, float]]) -> Curve:
    # Sequencers set every control to 0 at the start, which asks for nothing.
    return Curve.of_steps(changes) if any(value for _, value in changes) else Curve()
