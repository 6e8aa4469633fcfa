"""Finding the notes in a pitch track."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.analysis.frames import to_semitones
from mosaic.analysis.tracks import runs, smoothed
from mosaic.system.arrays import Floats

_BLUR_FRAMES = 3.0
# In semitones squared times frames: more than half a cycle of wide vibrato gains by being a note
# of its own, less than a semitone step between two short notes does.
_NEW_NOTE_COST = 3.0
_LOOK_BACK_FRAMES = 300
_SHORTEST_FRAMES = 9  # anything shorter is a slide into or out of a note
_SMALLEST_STEP = 0.6  # semitones


class Note(NamedTuple):
    frames: slice
    semitones: float  # its centre, as a MIDI number


def find_notes(pitch_hz: Floats) -> list[Note]:
    """Notes that cover every voiced frame, each with the slides that lead to and from it."""
    semitones = to_semitones(pitch_hz.astype(np.float64))
    notes = []
    for run in runs(pitch_hz > 0):
        sung = semitones[run]
        for start, stop in pairwise(_merged(sung, _flat_stretches(smoothed(sung, _BLUR_FRAMES)))):
            notes.append(
                Note(slice(run.start + start, run.start + stop), _centre(sung[start:stop]))
            )
    return notes


def _centre(semitones: Floats) -> float:
    """A mean, which vibrato does not bias, of the middle, which slides do not reach."""
    middle = np.median(semitones)
    near = np.abs(semitones - middle) <= 3 * np.median(np.abs(semitones - middle))
    return float(np.average(semitones, weights=np.hanning(len(semitones) + 2)[1:-1] * near))


def _flat_stretches(semitones: Floats) -> list[int]:
    """The edges of the best fit by constant pieces, by dynamic programming."""
    sums = np.append(0, np.cumsum(semitones - semitones.mean()))
    costs, starts = np.zeros(len(sums)), np.zeros(len(sums), int)
    lengths = np.arange(_LOOK_BACK_FRAMES, 0, -1)
    for stop in range(1, len(sums)):
        first = max(0, stop - _LOOK_BACK_FRAMES)
        options = costs[first:stop] - (sums[stop] - sums[first:stop]) ** 2 / lengths[first - stop :]
        best = options.argmin()
        costs[stop], starts[stop] = options[best] + _NEW_NOTE_COST, first + best
    edges = [len(semitones)]
    while edges[-1]:
        edges.append(int(starts[edges[-1]]))
    return edges[::-1]


def _merged(semitones: Floats, edges: list[int]) -> list[int]:
    """The edges that part two real notes; a slide is shared out at its middle."""
    held = [(start, stop) for start, stop in pairwise(edges) if stop - start >= _SHORTEST_FRAMES]
    kept = [
        (one[1] + other[0]) // 2
        for one, other in pairwise(held)
        if abs(_centre(semitones[slice(*one)]) - _centre(semitones[slice(*other)])) > _SMALLEST_STEP
    ]
    return [0, *kept, len(semitones)]
