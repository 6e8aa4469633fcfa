"""The clock of a MusicXML score: its tempo marks, and with rubato its freer time too."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from mosaic.score.clock import Clock
from mosaic.score.limits import check_played
from mosaic.score.musicxml.record import Bar

# These are conventions of performance, and not measured.
_LEAST_FERMATA_BEATS = 1.0  # a fermata doubles its note, but adds at least this
_MOST_FERMATA_BEATS = 4.0
_RAMP_BEATS = 8.0  # of a "rit." that nothing ends within twice as long
_FULL_RAMP_BEATS = 2.0  # a shorter one does not reach its full depth

_RAMP_STEPS = 8  # a clock has only steady tempos, so a ramp is a row of them
_INSIDE_BEATS = 1e-4  # puts a hold just inside the note that it lengthens


class PlayedBar(NamedTuple):
    start_beat: float
    number: int  # on the page, from 0
    parts: Sequence[Bar]


def clock_of(played: Sequence[PlayedBar], columns: Sequence[Sequence[Bar]], rubato: bool) -> Clock:
    """``columns`` holds each written bar of all the parts."""
    tempos = list(_tempos(played, columns))
    if not rubato:
        return Clock(tempos)
    strict = Clock(tempos)
    return Clock([*tempos, *_ramps(played, strict, tempos)], _holds(played))


def _tempos(
    played: Sequence[PlayedBar], columns: Sequence[Sequence[Bar]]
) -> Iterator[tuple[float, float]]:
    """A bar that is jumped to takes up the tempo that it has on the page."""
    changes = [dict(sorted(each for bar in column for each in bar.tempos)) for column in columns]
    opening_bpm = [0.0]
    for in_bar in changes:
        opening_bpm.append(in_bar[max(in_bar)] if in_bar else opening_bpm[-1])
    last_number = -1
    for start_beat, number, _ in played:
        if opening_bpm[number] and number != last_number + 1:
            yield start_beat, opening_bpm[number]
        for beat, bpm in changes[number].items():
            yield start_beat + beat, bpm
        last_number = number


def _ramps(
    played: Sequence[PlayedBar], strict: Clock, tempos: Sequence[tuple[float, float]]
) -> Iterator[tuple[float, float]]:
    """A "rit." or "accel." lasts until the next word or mark of tempo, or the next jump."""
    shares = dict.fromkeys((beat for beat, _ in tempos), 1.0)
    for last, bar in pairwise(played):
        if bar.number != last.number + 1:
            shares[bar.start_beat] = 1.0
    for bar in played:
        shares |= {bar.start_beat + beat: s for part in bar.parts for beat, s in part.speeds}
    last = played[-1]
    shares.setdefault(last.start_beat + max(part.beats for part in last.parts), 1.0)
    check_played(_RAMP_STEPS * sum(share != 1 for share in shares.values()))

    for start_beat, next_beat in pairwise(sorted(shares)):
        if shares[start_beat] == 1:
            continue
        beats = next_beat - start_beat
        if beats > 2 * _RAMP_BEATS:
            beats = _RAMP_BEATS
        change = (shares[start_beat] - 1) * min(1, beats / _FULL_RAMP_BEATS)
        for step in range(_RAMP_STEPS):
            share = 1 + change * (step + 1) / _RAMP_STEPS
            yield start_beat + beats * step / _RAMP_STEPS, share * strict.bpm(start_beat)
        yield start_beat + beats, strict.bpm(start_beat + beats)


def _holds(played: Sequence[PlayedBar]) -> Iterator[tuple[float, float]]:
    """All parts wait together, so a mark that several of them have counts once."""
    for bar in played:
        pauses = dict(sorted(pause for part in bar.parts for pause in part.pauses))
        for beat, extra_beats in pauses.items():
            yield bar.start_beat + beat - _INSIDE_BEATS, extra_beats
        fermatas = sorted(span for part in bar.parts for span in part.fermatas)
        for beat, longest_beats in _shared_fermatas(fermatas):
            extra_beats = min(max(longest_beats, _LEAST_FERMATA_BEATS), _MOST_FERMATA_BEATS)
            yield bar.start_beat + beat + _INSIDE_BEATS, extra_beats


def _shared_fermatas(spans: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """For each group of notes that sound together: the last one's start, and the longest."""
    groups = list[tuple[float, float]]()
    first_end_beat = 0.0
    for start_beat, end_beat in spans:
        longest_beats = end_beat - start_beat
        if groups and start_beat < first_end_beat - _INSIDE_BEATS:
            longest_beats = max(longest_beats, groups.pop()[1])
            end_beat = min(end_beat, first_end_beat)
        groups.append((start_beat, longest_beats))
        first_end_beat = end_beat
    return groups
