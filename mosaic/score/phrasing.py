"""A part's phrases, and the two shapes that a singer lays on their pitch and level."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, frames_between
from mosaic.score.record import ScoreNote
from mosaic.system.arrays import Floats

PHRASE_REST_S = 0.2  # a longer rest has room for a breath, and ends a phrase


def split_at_rests(notes: Sequence[ScoreNote], longest_s: float) -> list[Sequence[ScoreNote]]:
    """The runs of notes with no rest of over ``longest_s`` in them."""
    rests_s = (note.start_s - last.end_s for last, note in pairwise(notes))
    starts = [number for number, rest_s in enumerate(rests_s, 1) if rest_s > longest_s]
    return [notes[start:stop] for start, stop in pairwise([0, *starts, len(notes)])]


def add_hump(track: Floats, start_s: float, duration_s: float, height: float) -> None:
    """A Hann window."""
    covered = track[frames_between(start_s, start_s + duration_s)]
    covered += height * np.hanning(len(covered) + 2)[1:-1]


def add_ramp(track: Floats, from_s: float, duration_s: float, height: float) -> None:
    """A parabola away from ``from_s``, backwards if the duration is negative.

    It then stays at its height for half the shortest rest between phrases.
    """
    far_s = from_s + duration_s + np.copysign(PHRASE_REST_S / 2, duration_s)
    span = frames_between(min(from_s, far_s), max(from_s, far_s))
    times_s = (span.start + np.arange(len(track[span]))) / FRAME_RATE
    track[span] += height * np.clip((times_s - from_s) / duration_s, 0, 1) ** 2
