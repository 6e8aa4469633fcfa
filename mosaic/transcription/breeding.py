"""Selection, recombination and mutation (Fonseca 3.3.2 and 3.4.1).

The caller makes every random draw, from 0 to 1, so that one seed decides the whole search.
"""

from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.transcription.genes import END, GENE_WIDTH, KEY, LEVEL, ONSET, SHORTEST_FRAMES

# Fonseca's mutations, and a last one that adds a candidate note of the guess.
(
    PITCH_SHIFT,
    OCTAVE_SHIFT,
    ONSET_SHIFT,
    DURATION,
    DYNAMICS,
    SPLIT,
    MERGE,
    DELETE,
    ADD_COPY,
    ADD_RANDOM,
    ADD_CANDIDATE,
) = range(11)

_TOURNAMENT_SIZE = 5  # as Fonseca's
# A note that takes another's place gains nothing until both mutations are made.
_SECOND_MUTATION_CHANCE = 0.3

# The sizes of mutations, tuned on six MAPS piano pieces. A wider one can leave a local optimum,
# but is more often wasted.
_MOST_OCTAVES = 2  # as Fonseca's
_MOST_ONSET_SHIFT_FRAMES = 4
_SHORT_NOTE_CHANGE_FRAMES = 10  # a longer note's duration may change by as much as it lasts
_MOST_LEVEL_CHANGE_DB = 5
_MOST_SPLIT_GAP_FRAMES = 3
_CANDIDATE_SPREAD_DB = 4
_COPY_DROP_DB = 4  # a note that was missed is likely to be a soft one

# A child's draws: two tournaments, the crossover point, whether to mutate twice, two mutations.
_DRAWS_A_MUTATION = 4
_CROSSOVER_DRAW = 2 * _TOURNAMENT_SIZE
_SECOND_CHANCE_DRAW = _CROSSOVER_DRAW + 1
_FIRST_MUTATION_DRAW = _SECOND_CHANCE_DRAW + 1
_SECOND_MUTATION_DRAW = _FIRST_MUTATION_DRAW + _DRAWS_A_MUTATION
DRAWS_A_CHILD = _SECOND_MUTATION_DRAW + _DRAWS_A_MUTATION


class SearchSpace(NamedTuple):
    """What may be done to a genome, and the limits that its notes must keep. Times are frames."""

    mutations: Ints  # drawn evenly, so one that is listed twice is twice as likely
    candidates: Ints  # the genes that ADD_CANDIDATE chooses from
    key_count: int
    first_onset: int
    last_onset: int
    last_end: int


@kernel
def offspring(parents: Ints, errors: Floats, space: SearchSpace, draws: Floats) -> Ints:
    """A child for each row of ``draws``.

    ``parents`` are genomes, the fittest first, and ``errors`` is shaped (parents, frames).
    """
    children = np.zeros((len(draws), parents.shape[1], GENE_WIDTH), np.int32)
    for number in range(len(draws)):
        child = children[number]
        child_draws = draws[number]
        one = _tournament_winner(child_draws, len(parents))
        other = _tournament_winner(child_draws[_TOURNAMENT_SIZE:], len(parents))

        # Gene fragment competition: each side of the cut is from the parent that is fitter there.
        cut = _whole_number(space.first_onset, space.last_onset, child_draws[_CROSSOVER_DRAW])
        early = one if errors[one, :cut].sum() <= errors[other, :cut].sum() else other
        late = one if errors[one, cut:].sum() <= errors[other, cut:].sum() else other
        _cross_over(parents[early], parents[late], cut, child)

        mutate(child, space, child_draws[_FIRST_MUTATION_DRAW:])
        if child_draws[_SECOND_CHANCE_DRAW] < _SECOND_MUTATION_CHANCE:
            mutate(child, space, child_draws[_SECOND_MUTATION_DRAW:])
        _repair(child, space)
    return children


@kernel
def mutate(genome: Ints, space: SearchSpace, draws: Floats) -> None:
    """One mutation, in place. The four draws choose it, its note, its size and its direction."""
    mutation = space.mutations[int(draws[0] * len(space.mutations))]
    note_count = 0
    while note_count < len(genome) and genome[note_count, END] > genome[note_count, ONSET]:
        note_count += 1
    size = draws[2]
    if mutation == ADD_CANDIDATE or not note_count:
        if len(space.candidates):
            added = _add(genome, space.candidates[int(draws[1] * len(space.candidates))])
            added[LEVEL] += _whole_number(-_CANDIDATE_SPREAD_DB, _CANDIDATE_SPREAD_DB, size)
        return

    note = genome[int(draws[1] * note_count)]
    duration = note[END] - note[ONSET]
    sign = 1 if draws[3] < 0.5 else -1
    small_size = size**2  # so that small steps are the likeliest
    if mutation == PITCH_SHIFT:
        note[KEY] += sign
    elif mutation == OCTAVE_SHIFT:
        note[KEY] += sign * 12 * _whole_number(1, _MOST_OCTAVES, small_size)
    elif mutation == ONSET_SHIFT:
        note[ONSET] += sign * _whole_number(1, _MOST_ONSET_SHIFT_FRAMES, small_size)
    elif mutation == DURATION:
        note[END] += sign * _whole_number(1, max(_SHORT_NOTE_CHANGE_FRAMES, duration), small_size)
    elif mutation == DYNAMICS:
        note[LEVEL] += sign * _whole_number(1, _MOST_LEVEL_CHANGE_DB, small_size)
    elif mutation == SPLIT:
        second = _add(genome, note)
        second[ONSET] += _whole_number(SHORTEST_FRAMES, duration, size)
        note[END] = second[ONSET] - _whole_number(0, _MOST_SPLIT_GAP_FRAMES, draws[3] ** 2)
    elif mutation == MERGE:
        _merge_with_next(genome, note)
    elif mutation == DELETE:
        note[END] = note[ONSET]
    elif mutation == ADD_COPY:  # half of the copies lie an octave away
        semitones = 12 if size < 0.5 else _whole_number(1, 12 * _MOST_OCTAVES, 2 * size - 1)
        added = _add(genome, note)
        added[KEY] += sign * semitones
        added[LEVEL] -= _COPY_DROP_DB
    elif mutation == ADD_RANDOM:  # as loud and as long as the chosen note
        added = _add(genome, note)
        added[KEY] = _whole_number(0, space.key_count - 1, size)
        added[ONSET] = _whole_number(space.first_onset, space.last_onset, draws[3])
        added[END] = added[ONSET] + duration


@kernel
def _tournament_winner(draws: Floats, parent_count: int) -> int:
    """The parents are in order of fitness, so the lowest draw wins."""
    return int(parent_count * draws[:_TOURNAMENT_SIZE].min())


@kernel
def _whole_number(lowest: int, highest: int, draw: float) -> int:
    return lowest + int(draw * (highest - lowest + 1))


@kernel
def _cross_over(early: Ints, late: Ints, cut: int, child: Ints) -> None:
    """A note goes whole with its onset, since a piano's would be struck again if it were split."""
    for row in range(len(early)):
        if early[row, ONSET] < min(cut, early[row, END]):
            _add(child, early[row])
        if cut <= late[row, ONSET] < late[row, END]:
            _add(child, late[row])


@kernel
def _add(genome: Ints, note: Ints) -> Ints:
    """Copy it to the first empty row, or else over the last. Returns the copy."""
    row = 0
    while row < len(genome) - 1 and genome[row, END] > genome[row, ONSET]:
        row += 1
    for field in range(GENE_WIDTH):
        genome[row, field] = note[field]
    return genome[row]


@kernel
def _merge_with_next(genome: Ints, note: Ints) -> None:
    """The note takes in the next of its key."""
    nearest = -1
    for row in range(len(genome)):
        is_later = note[ONSET] < genome[row, ONSET] < genome[row, END]
        if not is_later or genome[row, KEY] != note[KEY]:
            continue
        if nearest < 0 or genome[row, ONSET] < genome[nearest, ONSET]:
            nearest = row
    if nearest >= 0:
        note[END] = genome[nearest, END]
        genome[nearest, END] = genome[nearest, ONSET]


@kernel
def _repair(genome: Ints, space: SearchSpace) -> None:
    """Fonseca's pre-synthesis processing: no key sounds twice at once, and no note is too short."""
    for note in genome:
        is_inside = space.first_onset <= note[ONSET] <= space.last_onset
        if not (is_inside and 0 <= note[KEY] < space.key_count):
            note[END] = note[ONSET]
    for row in range(len(genome)):
        note = genome[row]
        note[END] = min(note[END], space.last_end)
        if note[END] > note[ONSET]:
            for other in range(len(genome)):
                is_same_key = other != row and genome[other, KEY] == note[KEY]
                if is_same_key and note[ONSET] <= genome[other, ONSET] < genome[other, END]:
                    note[END] = min(note[END], genome[other, ONSET])
        if note[END] - note[ONSET] < SHORTEST_FRAMES:
            note[END] = note[ONSET]
