"""Each guide frame's nearest library frames, read from a few clusters of an inverted index."""

from typing import NamedTuple

import numpy as np

from mosaic.selection.costs import Request
from mosaic.selection.pool import Pool, once_per_pool
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

# The neighbours among which the path chooses. Its work grows with the square of this count.
CANDIDATE_COUNT = 16

_PROBE_COUNT = 16  # clusters for each query; with 8, a recogniser missed more of the words
_QUERIES_PER_TASK = 1000  # enough to be worth a thread, and for several to share each cluster
_QUERIES_PER_PASS = 4  # that ``_squared_distances`` takes
_ANY_PITCH = -1.0  # in place of a query's semitones, where 0 means unvoiced

# A cost in these steps and a frame are packed into one integer, which sorts as the cost does.
_COST_STEP = 2.0**-22
_FRAME_LIMIT = 1 << 24
_NOT_FOUND = 1 << 62
_MAX_DISTANCE = 2.0**15  # so that the keys of a damaged library cannot overflow that integer


class _Clusters(NamedTuple):
    frames: Ints  # the allowed ones, in order of cluster
    edges: Ints  # where each cluster starts among them, and where the last one stops
    centre_norms: Floats  # squared; infinite for a cluster with no allowed frame


def nearest_frames(
    keys: Floats, semitones: Floats | None, request: Request, count: int
) -> tuple[Ints, Floats]:
    """The ``count`` nearest allowed frames of the same voicing, and their squared distances.

    Both are shaped (frames, count), nearest first. Pitch adds to a distance but bars no frame.
    Where too few frames are found, the rest repeat the first, at an infinite distance. For an
    unvoiced frame only ``CANDIDATE_COUNT`` are sought, since its blend takes either voicing.

    With no ``semitones``, neither pitch nor voicing counts, and every frame gets the full count.
    """
    clusters = _clusters(request.pool)
    ignores_pitch = semitones is None
    if semitones is None:
        semitones = np.full(len(keys), _ANY_PITCH, np.float32)
    if len(keys) <= _QUERIES_PER_TASK:
        return _search(keys, semitones, request, clusters, count, ignores_pitch)

    # Silence is one key over and over, which is looked up once.
    has_changed = (keys[1:] != keys[:-1]).any(axis=1) | (np.diff(semitones) != 0)
    is_new = np.append(True, has_changed)
    new_keys = keys[is_new]
    new_semitones = semitones[is_new]

    def search(span: slice) -> tuple[Ints, Floats]:
        return _search(new_keys[span], new_semitones[span], request, clusters, count, ignores_pitch)

    results = in_parallel(search, blocks(len(new_keys), _QUERIES_PER_TASK))
    frames, squared_distances = zip(*results, strict=True)
    rows = np.cumsum(is_new) - 1
    return np.concatenate(frames)[rows], np.concatenate(squared_distances)[rows]


@once_per_pool
def _clusters(pool: Pool) -> _Clusters:
    index = pool.index
    frames = np.flatnonzero(pool.allowed)
    frames = frames[np.argsort(index.cluster[frames], kind="stable")]
    edges = np.searchsorted(index.cluster[frames], np.arange(len(index.centres) + 1))
    norms = np.where(np.diff(edges) > 0, np.sum(index.centres**2, axis=1), np.inf)
    return _Clusters(frames, edges, float32(norms))


def _search(
    queries: Floats,
    semitones: Floats,
    request: Request,
    clusters: _Clusters,
    count: int,
    ignores_pitch: bool,
) -> tuple[Ints, Floats]:
    index = request.pool.index
    # Squared distances, less each query's own norm, which would not change their order.
    centre_distances = clusters.centre_norms - 2 * queries @ index.centres.T
    pitch_weight = 0.0
    if not ignores_pitch:
        centre_distances[(semitones > 0)[:, None] != index.centre_voiced] = np.inf
        pitch_weight = 2.0 * request.settings.pitch_weight  # unrelated keys are 2 apart, squared

    packed = np.full((len(queries), count), _NOT_FOUND)
    _keep_nearest(
        _probes(centre_distances),
        clusters.edges,
        clusters.frames,
        queries,
        semitones,
        index.keys,
        request.library.semitones,
        float(request.settings.pitch_range),
        pitch_weight,
        packed,
    )

    is_found = packed < _NOT_FOUND
    cost_steps, frames = np.divmod(packed, _FRAME_LIMIT)
    frames = np.where(is_found, frames, frames[:, :1])
    return frames, np.where(is_found, cost_steps * _COST_STEP, np.inf)


def _probes(centre_distances: Floats) -> Ints:
    """Pairs of a cluster and a query that reads it, by cluster so that its keys stay in the cache.

    Each query's nearest cluster comes first, so that most later frames fail the first comparison.
    """
    cluster_count = centre_distances.shape[1]
    last = min(_PROBE_COUNT, cluster_count) - 1
    limits = np.partition(centre_distances, last, axis=1)[:, last, None]
    is_probed = (centre_distances <= limits) & (centre_distances < np.inf)
    queries, clusters = np.divmod(np.flatnonzero(is_probed), cluster_count)
    is_later = clusters != centre_distances.argmin(axis=1)[queries]
    return np.column_stack([clusters, queries])[np.lexsort([clusters, is_later])]


@kernel
def _keep_nearest(
    probes: Ints,
    edges: Ints,
    frames: Ints,
    queries: Floats,
    query_semitones: Floats,
    keys: Floats,
    semitones: Floats,
    pitch_range: float,
    pitch_weight: float,
    packed: Ints,
) -> None:
    """Merge each probed cluster into its query's sorted row of ``packed``."""
    distances = np.empty((_QUERIES_PER_PASS, len(frames)), np.float32)
    costs = np.empty(len(frames))
    start = 0
    while start < len(probes):
        cluster = probes[start, 0]
        stop = start + 1
        while stop < min(start + _QUERIES_PER_PASS, len(probes)) and probes[stop, 0] == cluster:
            stop += 1
        rows = probes[start:stop, 1]
        members = frames[edges[cluster] : edges[cluster + 1]]
        _squared_distances(queries, rows, keys, members, distances)

        for slot in range(len(rows)):
            row = rows[slot]
            for member in range(len(members)):
                interval = abs(query_semitones[row] - semitones[np.uint64(members[member])])
                pitch_cost = pitch_weight * max(0.0, interval - pitch_range)
                costs[member] = min(distances[slot, member], np.float32(_MAX_DISTANCE)) + pitch_cost
            count = packed.shape[1]
            if query_semitones[row] == 0:
                count = min(count, CANDIDATE_COUNT)
            _merge(packed[row], count, members, costs)
        start = stop


@kernel
def _squared_distances(
    queries: Floats, rows: Ints, keys: Floats, members: Ints, distances: Floats
) -> None:
    """From up to four queries at once, so that each key is read only once."""
    last = len(rows) - 1
    first_query = queries[rows[0]]
    second_query = queries[rows[min(1, last)]]
    third_query = queries[rows[min(2, last)]]
    fourth_query = queries[rows[last]]
    for member in range(len(members)):
        key = keys[np.uint64(members[member])]  # unsigned, so numba checks for no negative index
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
def _merge(packed: Ints, count: int, members: Ints, costs: Floats) -> None:
    """Put each member that is cheap enough into a sorted list of ``count``; its last falls out."""
    last = count - 1
    cost_limit = (packed[last] // _FRAME_LIMIT + 1) * _COST_STEP
    for member in range(len(members)):
        if costs[member] < cost_limit:
            entry = int(costs[member] / _COST_STEP) * _FRAME_LIMIT + members[member]
            for from_end in range(last):  # an insertion with no branch to mispredict
                slot = np.uint64(last - from_end)
                packed[slot] = min(max(entry, packed[slot - np.uint64(1)]), packed[slot])
            packed[0] = min(entry, packed[0])
            cost_limit = (packed[last] // _FRAME_LIMIT + 1) * _COST_STEP
