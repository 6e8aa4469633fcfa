"""Finding the notes in a pitch track."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import to_semitones
from mosaic.dsp.tracks import median, runs, smoothed
from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel

_BLUR_FRAMES = 3.0
# In semitones squared times frames: more than half a cycle of wide vibrato gains by being a note
# of its own, less than a semitone step between two short notes does.
_NEW_NOTE_COST = 3.0
_LOOK_BACK_FRAMES = 300
_SHORTEST_FRAMES = 9  # anything shorter is a slide into or out of a note
_SMALLEST_STEP = 0.6  # semitones
_WIDEST_WAVER = 1.1  # semitones between the centres of its high and low halves
_FASTEST_WAVER_FRAMES = 20  # a half cycle
# Of the step between two halves. A sinusoid has 0.57 and 0.12, and two plain notes 1 and 0.
_QUICK_SHARE = 0.68
_STILL_SHARE = 0.07


class SungNote(NamedTuple):
    frames: slice
    semitones: float  # its centre, as a MIDI number


def find_notes(pitch_hz: Floats) -> list[SungNote]:
    """Notes that cover every voiced frame, each with the slides that lead to and from it."""
    semitones = to_semitones(pitch_hz.astype(np.float64))
    notes = []
    for run in runs(pitch_hz > 0):
        sung = semitones[run]
        for start, stop in pairwise(_merged(sung, _flat_stretches(smoothed(sung, _BLUR_FRAMES)))):
            notes.append(
                SungNote(
                    slice(run.start + start, run.start + stop), centre_semitones(sung[start:stop])
                )
            )
    return notes


def centre_semitones(semitones: Floats) -> float:
    """A mean, which vibrato does not bias, of the middle, which slides do not reach."""
    apart = np.abs(semitones - median(semitones))
    weights = np.hanning(len(semitones) + 2)[1:-1] * (apart <= 3 * median(apart))
    return float(weights @ semitones / weights.sum())


def _flat_stretches(semitones: Floats) -> list[int]:
    """The edges of the best fit by constant pieces."""
    starts, edges = _best_starts(semitones - semitones.mean()), [len(semitones)]
    while edges[-1]:
        edges.append(int(starts[edges[-1]]))
    return edges[::-1]


@kernel
def _best_starts(semitones: Floats) -> Ints:
    """Where the best piece that stops at each frame starts, by dynamic programming."""
    costs, starts = np.zeros(len(semitones) + 1), np.zeros(len(semitones) + 1, np.int64)
    for stop in range(1, len(costs)):
        costs[stop], total = np.inf, 0.0
        for start in range(stop - 1, max(-1, stop - 1 - _LOOK_BACK_FRAMES), -1):
            total += semitones[start]
            cost = costs[start] - total**2 / (stop - start) + _NEW_NOTE_COST
            if cost <= costs[stop]:
                costs[stop], starts[stop] = cost, start
    return starts


def _merged(semitones: Floats, edges: list[int]) -> list[int]:
    """The edges that part two real notes; a slide is shared out at its middle."""
    held = [(start, stop) for start, stop in pairwise(edges) if stop - start >= _SHORTEST_FRAMES]
    kept = [
        (one[1] + other[0]) // 2
        for one, other in pairwise(held)
        if _are_two_notes(semitones[slice(*one)], semitones[slice(*other)])
    ]
    return [0, *kept, len(semitones)]


def _are_two_notes(first: Floats, second: Floats) -> bool:
    """Two notes hold still, or have a quick step between them. One that wavers does neither."""
    step = centre_semitones(second) - centre_semitones(first)
    if abs(step) <= _SMALLEST_STEP:
        return False
    if abs(step) > _WIDEST_WAVER or min(len(first), len(second)) < _FASTEST_WAVER_FRAMES:
        return True
    # The third of each that lies nearest the other shows how quickly the pitch moves there.
    near_step = second[: len(second) // 3].mean() - first[-(len(first) // 3) :].mean()
    unsteadiness = min(_unsteadiness(first), _unsteadiness(second))
    return bool(near_step / step > _QUICK_SHARE or unsteadiness < _STILL_SHARE * abs(step))


def _unsteadiness(semitones: Floats) -> float:
    slow = smoothed(semitones, _BLUR_FRAMES)
    return median(np.abs(slow - median(slow)))
