"""Finding the notes in a pitch track.

Each voiced run is fitted with constant segments. Neighbouring segments are then one note, unless
the step between them is too large, too quick or too clean for a note that only wavers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import to_semitones
from mosaic.dsp.tracks import find_runs, median, smoothed
from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel

_SMOOTHING_FRAMES = 3.0  # takes out jitter, and keeps the step between two quick notes
# In semitones squared times frames: more than half a cycle of wide vibrato gains by being a note
# of its own, less than a semitone step between two short notes does.
_SEGMENT_PENALTY = 3.0
_MAX_SEGMENT_FRAMES = 300  # bounds the work; the segments of a longer note are merged again
_MIN_NOTE_FRAMES = 9  # anything shorter is a slide into or out of a note
_OUTLIER_DEVIATIONS = 3  # median absolute deviations; a vibrato stays within 1.5

_MIN_STEP_SEMITONES = 0.6  # a semitone that is sung narrow is still wider than this
# A slow waver of up to about half a semitone each way splits into a high and a low segment.
_MAX_WAVER_SEMITONES = 1.1  # between their centres
_MIN_WAVER_FRAMES = 20  # a half cycle
# Of the step between the two segments. A sinusoid has 0.57 and 0.12, and two plain notes 1 and 0.
_MIN_EDGE_STEP_SHARE = 0.68
_MAX_UNSTEADINESS_SHARE = 0.07


class SungNote(NamedTuple):
    frames: slice
    semitones: float  # its centre, as a MIDI number

    @property
    def frame_count(self) -> int:
        return self.frames.stop - self.frames.start


def find_notes(pitch_hz: Floats) -> list[SungNote]:
    """Notes that cover every voiced frame, each with the slides that lead to and from it.

    ``pitch_hz`` is shaped (frames,), with 0 where unvoiced. The notes are in order of time.
    """
    semitones = to_semitones(pitch_hz.astype(np.float64))
    notes = []
    for run in find_runs(pitch_hz > 0):
        segment_edges = _segment_edges(smoothed(semitones[run], _SMOOTHING_FRAMES))
        for start, stop in pairwise(_note_edges(semitones[run], segment_edges)):
            frames = slice(run.start + start, run.start + stop)
            notes.append(SungNote(frames, centre_semitones(semitones[frames])))
    return notes


def centre_semitones(semitones: Floats) -> float:
    """A mean, which vibrato does not bias, of the middle, which slides do not reach."""
    deviations = np.abs(semitones - median(semitones))
    is_inlier = deviations <= _OUTLIER_DEVIATIONS * median(deviations)
    window = np.hanning(len(semitones) + 2)[1:-1]  # without its zeros
    weights = window * is_inlier
    return float(weights @ semitones / weights.sum())


def _segment_edges(semitones: Floats) -> list[int]:
    """The edges of the least-squares fit by constant segments."""
    starts = _best_starts(semitones - semitones.mean())
    edges = [len(semitones)]
    while edges[-1] > 0:
        edges.append(int(starts[edges[-1]]))
    return edges[::-1]


@kernel
def _best_starts(semitones: Floats) -> Ints:
    """Where the best segment that stops at each frame starts, by dynamic programming."""
    costs = np.zeros(len(semitones) + 1)
    starts = np.zeros(len(semitones) + 1, np.int64)
    for stop in range(1, len(costs)):
        costs[stop] = np.inf
        total = 0.0
        for start in range(stop - 1, max(-1, stop - 1 - _MAX_SEGMENT_FRAMES), -1):
            total += semitones[start]
            # The squared error, less the sum of squares, which is the same for every fit.
            cost = costs[start] - total**2 / (stop - start) + _SEGMENT_PENALTY
            if cost <= costs[stop]:
                costs[stop] = cost
                starts[stop] = start
    return starts


def _note_edges(semitones: Floats, segment_edges: list[int]) -> list[int]:
    """The edges that part two real notes; a slide is shared out at its middle."""
    held = [
        slice(start, stop)
        for start, stop in pairwise(segment_edges)
        if stop - start >= _MIN_NOTE_FRAMES
    ]
    inner_edges = [
        (first.stop + second.start) // 2
        for first, second in pairwise(held)
        if _are_two_notes(semitones[first], semitones[second])
    ]
    return [0, *inner_edges, len(semitones)]


def _are_two_notes(first: Floats, second: Floats) -> bool:
    """Two notes hold still, or have a quick step between them. One that wavers does neither."""
    step = centre_semitones(second) - centre_semitones(first)
    if abs(step) <= _MIN_STEP_SEMITONES:
        return False
    if abs(step) > _MAX_WAVER_SEMITONES or min(len(first), len(second)) < _MIN_WAVER_FRAMES:
        return True
    # The third of each that lies nearest the other shows how quickly the pitch moves there.
    edge_step = second[: len(second) // 3].mean() - first[-(len(first) // 3) :].mean()
    is_quick = edge_step / step > _MIN_EDGE_STEP_SHARE
    unsteadiness = min(_unsteadiness(first), _unsteadiness(second))
    return bool(is_quick or unsteadiness < _MAX_UNSTEADINESS_SHARE * abs(step))


def _unsteadiness(semitones: Floats) -> float:
    """The median absolute deviation of the smoothed pitch."""
    trend = smoothed(semitones, _SMOOTHING_FRAMES)
    return median(np.abs(trend - median(trend)))
