"""Each guide frame's nearest library frames, read from a few clusters of the index."""

import numpy as np

from mosaic.selection.costs import Request
from mosaic.selection.pool import Pool, once_a_pool
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

_PROBES = 16  # clusters for each query; with 8, a recogniser missed more of the words
_QUERY_BLOCK = 1000
_TOGETHER = 4  # the queries that ``_measure`` takes
# A distance in these units and a frame make one whole number, which sorts as the distance does.
_UNIT = 2.0**-22
_FRAME_LIMIT = 1 << 24
_NOT_FOUND = 1 << 62
_FARTHEST = 2.0**15  # so that the keys of a damaged library cannot overflow that number


def nearest_frames(
    keys: Floats, semitones: Floats | None, request: Request, count: int
) -> tuple[Ints, Floats]:
    """The ``count`` nearest allowed frames of the same voicing, and their squared distances.

    Both are shaped (frames, count), nearest first. Pitch adds to a distance but bars no frame.
    Where too few frames are found, the rest repeat the first, at an infinite distance. With no
    ``semitones``, neither pitch nor voicing counts.
    """
    index, settings = request.pool.index, request.settings
    frames, edges, centre_norms = _clusters(request.pool)
    pitch_weight = 2.0 * settings.pitch_weight  # the scale of a squared distance between keys

    either_voicing = semitones is None
    pitches = np.zeros(len(keys), np.float32) if semitones is None else semitones
    pitch_weight *= not either_voicing

    def search(span: slice) -> tuple[Ints, Floats]:
        queries, wanted = keys[span], pitches[span]
        scores = centre_norms - 2 * queries @ index.centres.T
        if not either_voicing:
            scores[(wanted > 0)[:, None] != index.centre_voiced] = np.inf
        ranked = np.full((len(queries), count), _NOT_FOUND)
        _keep_nearest(
            _probes(scores), edges, frames, queries, wanted, index.keys, request.library.semitones,
            float(settings.pitch_range), pitch_weight, ranked,
        )  # fmt: skip
        is_found, (units, best) = ranked < _NOT_FOUND, np.divmod(ranked, _FRAME_LIMIT)
        return np.where(is_found, best, best[:, :1]), np.where(is_found, units * _UNIT, np.inf)

    if len(keys) <= _QUERY_BLOCK:
        return search(slice(None))
    # Silence is one key over and over.
    is_new = np.append(True, (keys[1:] != keys[:-1]).any(axis=1) | (np.diff(pitches) != 0))
    keys, pitches, rows = keys[is_new], pitches[is_new], np.cumsum(is_new) - 1
    best, squared = zip(*in_parallel(search, blocks(len(keys), _QUERY_BLOCK)), strict=True)
    return np.concatenate(best)[rows], np.concatenate(squared)[rows]


@once_a_pool
def _clusters(pool: Pool) -> tuple[Ints, Ints, Floats]:
    """The allowed frames by cluster, each cluster's first among them, and its centre's norm."""
    index, frames = pool.index, np.flatnonzero(pool.allowed)
    frames = frames[np.argsort(index.cluster[frames], kind="stable")]
    edges = np.searchsorted(index.cluster[frames], np.arange(len(index.centres) + 1))
    norms = np.where(np.diff(edges) > 0, np.sum(index.centres**2, axis=1), np.inf)
    return frames, edges, float32(norms)


def _probes(scores: Floats) -> Ints:
    """Pairs of a cluster and a query that reads it, by cluster so that its keys stay in the cache.

    Each query's nearest comes first: most of the others' frames are then turned away at a glance.
    """
    last = min(_PROBES, scores.shape[1]) - 1
    reach = np.partition(scores, last, axis=1)[:, last, None]
    queries, clusters = np.divmod(
        np.flatnonzero((scores <= reach) & (scores < np.inf)), scores.shape[1]
    )
    order = np.lexsort([clusters, clusters != scores.argmin(axis=1)[queries]])
    return np.column_stack([clusters, queries])[order]


@kernel
def _keep_nearest(
    probes: Ints,
    edges: Ints,
    frames: Ints,
    queries: Floats,
    wanted: Floats,
    keys: Floats,
    semitones: Floats,
    pitch_range: float,
    pitch_weight: float,
    ranked: Ints,
) -> None:
    """Merge each probed cluster into its query's sorted list."""
    distances = np.empty((_TOGETHER, len(frames)), np.float32)
    costs = np.empty(len(frames))
    start = 0
    while start < len(probes):
        cluster = probes[start, 0]
        stop = start + 1
        while stop < min(start + _TOGETHER, len(probes)) and probes[stop, 0] == cluster:
            stop += 1
        rows = probes[start:stop, 1]
        members = frames[edges[cluster] : edges[cluster + 1]]
        _measure(queries, rows, keys, members, distances)
        for slot in range(len(rows)):
            row = rows[slot]
            for member in range(len(members)):
                apart = abs(wanted[row] - semitones[np.uint64(members[member])])
                pitch_cost = pitch_weight * max(0.0, apart - pitch_range)
                costs[member] = min(distances[slot, member], np.float32(_FARTHEST)) + pitch_cost
            _merge(ranked[row], members, costs)
        start = stop


@kernel
def _measure(queries: Floats, rows: Ints, keys: Floats, members: Ints, distances: Floats) -> None:
    """The squared distances from up to four queries, so that each key is read only once."""
    last = len(rows) - 1
    first_query = queries[rows[0]]
    second_query = queries[rows[min(1, last)]]
    third_query = queries[rows[min(2, last)]]
    fourth_query = queries[rows[last]]
    for member in range(len(members)):
        key = keys[np.uint64(members[member])]
        first = second = third = fourth = np.float32(0)
        for n in range(len(key)):
            first += (first_query[n] - key[n]) ** 2
            second += (second_query[n] - key[n]) ** 2
            third += (third_query[n] - key[n]) ** 2
            fourth += (fourth_query[n] - key[n]) ** 2
        distances[0, member] = first
        distances[1, member] = second
        distances[2, member] = third
        distances[3, member] = fourth


@kernel
def _merge(ranks: Ints, members: Ints, costs: Floats) -> None:
    """Put each member that is cheap enough into a sorted list, whose last falls out."""
    last = len(ranks) - 1
    dearest = (ranks[last] // _FRAME_LIMIT + 1) * _UNIT
    for member in range(len(members)):
        if costs[member] < dearest:
            rank = int(costs[member] / _UNIT) * _FRAME_LIMIT + members[member]
            for above in range(last):  # an insertion with no branch to mispredict
                slot = np.uint64(last - above)
                ranks[slot] = min(max(rank, ranks[slot - np.uint64(1)]), ranks[slot])
            ranks[0] = min(rank, ranks[0])
            dearest = (ranks[last] // _FRAME_LIMIT + 1) * _UNIT
