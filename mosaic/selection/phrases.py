"""Searching a long lattice as several phrases at once, since one search uses only one core."""

from itertools import pairwise

import numpy as np

from mosaic.selection.viterbi import Frames, Lattice, Weights, cheapest_path
from mosaic.system.arrays import Bools, Ints
from mosaic.system.threads import in_parallel

_MIN_PHRASE_FRAMES = 1000  # fewer are not worth a thread
_FIELDS_BY_GUIDE_FRAME = Lattice._fields[Lattice._fields.index("neighbours") :]


def cheapest_phrases(lattice: Lattice, weights: Weights, settled_path: Ints) -> Ints:
    """``cheapest_path``, started afresh in pauses, where no join can be heard."""
    spans = phrase_spans(lattice.is_audible)
    if len(spans) == 1:
        path, _ = cheapest_path(lattice, weights, settled_path)
        return path

    def search(span: slice) -> Ints:
        path_before = settled_path if span.start == 0 else np.zeros(0, settled_path.dtype)
        path, _ = cheapest_path(_part(lattice, span), weights, path_before)
        return path

    return np.concatenate(list(in_parallel(search, spans)))


def phrase_spans(is_audible: Bools) -> list[slice]:
    """All the frames, cut only between two that are not audible."""
    cuts = [0]
    for frame in np.flatnonzero(~is_audible[:-1] & ~is_audible[1:]) + 1:
        if frame - cuts[-1] >= _MIN_PHRASE_FRAMES:
            cuts.append(int(frame))
    return [slice(start, stop) for start, stop in pairwise([*cuts, len(is_audible)])]


def _part(lattice: Lattice, span: slice) -> Lattice:
    guide = Frames._make(track[span] for track in lattice.guide)
    tracks = {name: getattr(lattice, name)[span] for name in _FIELDS_BY_GUIDE_FRAME}
    return lattice._replace(guide=guide, **tracks)
