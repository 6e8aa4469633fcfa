"""Each guide frame's nearest library frames, read from a few clusters of the index."""

import numpy as np

from mosaic.selection.costs import Request
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

_PROBES = 8
_QUERY_BLOCK = 2600


def nearest_frames(
    keys: Floats, semitones: Floats | None, request: Request, count: int
) -> tuple[Ints, Floats]:
    """The ``count`` nearest allowed frames of the same voicing, and their squared distances.

    Both are shaped (frames, count), nearest first. Pitch adds to a distance but bars no frame.
    Where too few frames are found, the rest repeat the first, at an infinite distance. With no
    ``semitones``, neither pitch nor voicing counts.
    """
    library, settings, index = request.library, request.settings, request.library.index
    frames = np.flatnonzero(request.allowed)
    frames = frames[np.argsort(index.cluster[frames], kind="stable")]
    edges = np.searchsorted(index.cluster[frames], np.arange(len(index.centres) + 1))
    centre_norms = np.where(np.diff(edges) > 0, np.sum(index.centres**2, axis=1), np.inf)
    pitch_weight = 2.0 * settings.pitch_weight  # the scale of a squared distance between keys

    either_voicing = semitones is None
    if semitones is None:
        semitones, pitch_weight = np.zeros(len(keys), np.float32), 0.0

    def search(span: slice) -> tuple[Ints, Floats]:
        queries, wanted = keys[span], semitones[span]
        scores = float32(centre_norms) - 2 * queries @ index.centres.T
        if not either_voicing:
            scores[(wanted > 0)[:, None] != index.centre_voiced] = np.inf
        last = min(_PROBES, len(index.centres)) - 1
        reach = np.partition(scores, last, axis=1)[:, last, None]
        nearest = scores == scores.min(axis=1, keepdims=True)
        best = np.zeros((len(queries), count), np.int64)
        distances = np.full(best.shape, np.inf, np.float32)
        # The nearest cluster first: most of the others' frames are then turned away at a glance.
        for cluster, rows in (
            *_by_cluster(nearest),
            *_by_cluster((scores <= reach) & (scores < np.inf) & ~nearest),
        ):
            members = frames[edges[cluster] : edges[cluster + 1]]
            member_keys = index.keys[members]
            partial = queries[rows] @ (-2 * member_keys.T)
            partial += np.einsum("ij,ij->i", member_keys, member_keys)
            _keep_nearest(
                partial, rows, members, wanted, library.semitones[members],
                float(settings.pitch_range), pitch_weight, best, distances,
            )  # fmt: skip
        distances += np.sum(queries**2, axis=1, keepdims=True)
        return np.where(distances < np.inf, best, best[:, :1]), np.maximum(distances, 0)

    found = list(in_parallel(search, blocks(len(keys), _QUERY_BLOCK)))
    return np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found])


def _by_cluster(probed: Bools) -> list[tuple[int, Ints]]:
    """Each cluster that is probed, with the queries that probe it."""
    queries = [np.flatnonzero(column) for column in np.ascontiguousarray(probed.T)]
    return [(cluster, rows) for cluster, rows in enumerate(queries) if len(rows)]


@kernel
def _keep_nearest(
    partial: Floats,
    rows: Ints,
    members: Ints,
    wanted: Floats,
    semitones: Floats,
    pitch_range: float,
    pitch_weight: float,
    best: Ints,
    distances: Floats,
) -> None:
    """Merge one cluster into the sorted lists of the queries that probe it."""
    last = best.shape[1] - 1
    for query in range(len(rows)):
        row = rows[query]
        for member in range(len(members)):
            if partial[query, member] >= distances[row, last]:
                continue
            excess = max(0.0, abs(wanted[row] - semitones[member]) - pitch_range)
            distance, slot = partial[query, member] + pitch_weight * excess, last
            if distance < distances[row, last]:
                while slot > 0 and distances[row, slot - 1] > distance:
                    best[row, slot], distances[row, slot] = (
                        best[row, slot - 1],
                        distances[row, slot - 1],
                    )
                    slot -= 1
                best[row, slot], distances[row, slot] = members[member], distance
