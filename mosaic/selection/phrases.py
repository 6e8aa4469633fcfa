"""Searching a long lattice as several phrases at once, since one search uses only one core."""

from itertools import pairwise

import numpy as np

from mosaic.selection.viterbi import Frames, Lattice, Weights, cheapest_path
from mosaic.system.arrays import Bools, Ints
from mosaic.system.threads import in_parallel

_SHORTEST_FRAMES = 1000  # fewer are not worth a thread
_BY_LIBRARY_FRAME = ("library", "usable", "take_of")


def cheapest_phrases(lattice: Lattice, weights: Weights, sung: Ints) -> Ints:
    """``cheapest_path``, started afresh in pauses, where no join can be heard."""

    def search(span: slice) -> Ints:
        before = sung if span.start == 0 else sung[:0]
        path, _ = cheapest_path(_part(lattice, span), weights, before)
        return path

    spans = phrase_spans(lattice.heard)
    if len(spans) == 1:
        return cheapest_path(lattice, weights, sung)[0]
    return np.concatenate(list(in_parallel(search, spans)))


def phrase_spans(heard: Bools) -> list[slice]:
    """All the frames, cut only between two that are not heard."""
    cuts = [0]
    for frame in np.flatnonzero(~heard[:-1] & ~heard[1:]) + 1:
        if frame - cuts[-1] >= _SHORTEST_FRAMES:
            cuts.append(int(frame))
    return [slice(start, stop) for start, stop in pairwise([*cuts, len(heard)])]


def _part(lattice: Lattice, span: slice) -> Lattice:
    tracks = {
        name: track[span]
        for name, track in lattice._asdict().items()
        if name not in ("guide", *_BY_LIBRARY_FRAME)
    }
    return lattice._replace(guide=Frames._make(track[span] for track in lattice.guide), **tracks)
