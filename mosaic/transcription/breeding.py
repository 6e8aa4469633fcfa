"""Making children: tournaments, competing fragments and mutations (Fonseca 3.3.2 and 3.4.1)."""

from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.transcription.genes import END, KEY, LEVEL, ONSET, SHORTEST_FRAMES

PITCH, OCTAVE, MOVE, LENGTH, DYNAMICS, SPLIT, MERGE, DELETE, COPY, RANDOM, HINT = range(11)

_TOURNAMENT = 5
_SECOND_MUTATION = 0.3  # a note that takes another's place gains nothing until both are done
_DRAWS = 4  # for one mutation
DRAWS_A_CHILD = 2 * _TOURNAMENT + 2 + 2 * _DRAWS


class Rules(NamedTuple):
    mutations: Ints  # drawn evenly, so one that is listed twice is twice as likely
    hints: Ints  # notes that may be added
    key_count: int
    first_onset: int
    last_onset: int
    last_end: int


@kernel
def offspring(parents: Ints, errors: Floats, rules: Rules, draws: Floats) -> Ints:
    """A child for each row of ``draws``, which lie from 0 to 1. ``parents`` are the best first."""
    children = np.zeros((len(draws), parents.shape[1], 4), np.int32)
    for number in range(len(draws)):
        child, own = children[number], draws[number]
        one, other = _winner(own, len(parents)), _winner(own[_TOURNAMENT:], len(parents))
        own = own[2 * _TOURNAMENT :]
        cut = _between(rules.first_onset, rules.last_onset, own[0])
        # Each side of the cut comes from the parent that does better there.
        early = one if errors[one, :cut].sum() <= errors[other, :cut].sum() else other
        late = one if errors[one, cut:].sum() <= errors[other, cut:].sum() else other
        _splice(parents[early], parents[late], cut, child)
        mutate(child, rules, own[2:])
        if own[1] < _SECOND_MUTATION:
            mutate(child, rules, own[2 + _DRAWS :])
        _keep_rules(child, rules)
    return children


@kernel
def _winner(draws: Floats, count: int) -> int:
    return int(count * draws[:_TOURNAMENT].min())


@kernel
def _between(low: int, high: int, draw: float) -> int:
    return low + int(draw * (high - low + 1))


@kernel
def _splice(early: Ints, late: Ints, cut: int, child: Ints) -> None:
    """A note goes whole with its onset, since a piano's would be struck again if it were split."""
    for note in range(len(early)):
        if early[note, ONSET] < min(cut, early[note, END]):
            _add(child, early[note])
        if cut <= late[note, ONSET] < late[note, END]:
            _add(child, late[note])


@kernel
def _add(genes: Ints, note: Ints) -> Ints:
    """Copy it to the first empty row, or else over the last. Returns the copy."""
    row = 0
    while row < len(genes) - 1 and genes[row, END] > genes[row, ONSET]:
        row += 1
    for field in range(4):
        genes[row, field] = note[field]
    return genes[row]


@kernel
def mutate(genes: Ints, rules: Rules, draws: Floats) -> None:
    kind, count = rules.mutations[int(draws[0] * len(rules.mutations))], 0
    while count < len(genes) and genes[count, END] > genes[count, ONSET]:
        count += 1
    if kind == HINT or not count:
        if len(rules.hints):
            added = _add(genes, rules.hints[int(draws[1] * len(rules.hints))])
            added[LEVEL] += _between(-4, 4, draws[2])
        return
    note, size, sign = genes[int(draws[1] * count)], draws[2], 1 if draws[3] < 0.5 else -1
    length = note[END] - note[ONSET]
    if kind == PITCH:
        note[KEY] += sign
    elif kind == OCTAVE:
        note[KEY] += sign * 12 * _between(1, 2, size**2)
    elif kind == MOVE:
        note[ONSET] += sign * _between(1, 4, size**2)
    elif kind == LENGTH:
        note[END] += sign * _between(1, max(10, length), size**2)
    elif kind == DYNAMICS:
        note[LEVEL] += sign * _between(1, 5, size**2)
    elif kind == SPLIT:
        second = _add(genes, note)
        second[ONSET] += _between(SHORTEST_FRAMES, length, size)
        note[END] = second[ONSET] - _between(0, 3, draws[3] ** 2)
    elif kind == MERGE:
        _merge(genes, note)
    elif kind == DELETE:
        note[END] = note[ONSET]
    elif kind == COPY:
        added = _add(genes, note)
        added[KEY] += sign * (12 if size < 0.5 else _between(1, 24, 2 * size - 1))
        added[LEVEL] -= 4
    elif kind == RANDOM:  # as loud and as long as one that there is
        added = _add(genes, note)
        added[KEY] = _between(0, rules.key_count - 1, size)
        added[ONSET] = _between(rules.first_onset, rules.last_onset, draws[3])
        added[END] = added[ONSET] + length


@kernel
def _merge(genes: Ints, note: Ints) -> None:
    """With the next of its key."""
    nearest = -1
    for other in range(len(genes)):
        is_later = note[ONSET] < genes[other, ONSET] < genes[other, END]
        if is_later and genes[other, KEY] == note[KEY]:
            nearest = (
                other if nearest < 0 or genes[other, ONSET] < genes[nearest, ONSET] else nearest
            )
    if nearest >= 0:
        note[END], genes[nearest, END] = genes[nearest, END], genes[nearest, ONSET]


@kernel
def _keep_rules(genes: Ints, rules: Rules) -> None:
    """His steps before synthesis: no key sounds twice at once, and no note is too short."""
    for note in genes:
        is_inside = rules.first_onset <= note[ONSET] <= rules.last_onset
        if not (is_inside and 0 <= note[KEY] < rules.key_count):
            note[END] = note[ONSET]
    for one in range(len(genes)):
        note = genes[one]
        note[END] = min(note[END], rules.last_end)
        for other in range(len(genes) if note[END] > note[ONSET] else 0):
            is_twin = other != one and genes[other, KEY] == note[KEY]
            if is_twin and note[ONSET] <= genes[other, ONSET] < genes[other, END]:
                note[END] = min(note[END], genes[other, ONSET])
        if note[END] - note[ONSET] < SHORTEST_FRAMES:
            note[END] = note[ONSET]
