"""Joining takes into a library, and clustering its frames so that a search reads few of them."""

from collections.abc import Sequence

import numpy as np

from mosaic.errors import MosaicError
from mosaic.library.keys import search_keys, standardised
from mosaic.library.record import FLOOR_DEPTH_DB, AnalysedTake, Index, Library, Skipped, Tracks
from mosaic.library.timbre import (
    loudness_weighted_sample,
    measure_contrast,
    measure_noise_tone_weights,
    measure_timbre,
)
from mosaic.performance.record import SOUNDING_RANGE_DB
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.scratch import releasing_pages
from mosaic.system.threads import blocks, by_blocks, one_blas_thread

_FEWEST_VOICED_FRAMES = 10  # 0.1 s; less is more likely a tracking slip than a note
# The clusters only narrow a search down, so rough ones will do. More of either would make them
# tighter, and a build slower.
_TRAINING_FRAMES_PER_CLUSTER = 60
_K_MEANS_ITERATIONS = 12
_ASSIGNMENT_BLOCK_FRAMES = 1 << 16  # at a time, since a long library's keys are gigabytes


@one_blas_thread()
def assemble(
    takes: Sequence[AnalysedTake], skipped: Sequence[Skipped] = (), credit: str = ""
) -> Library:
    """A library of at least one analysed take."""
    tracks = _concatenated([tracks for _, tracks in takes])
    voiced = tracks.pitch_hz > 0
    sounding = tracks.relative_db > -SOUNDING_RANGE_DB
    if np.count_nonzero(voiced & sounding) < _FEWEST_VOICED_FRAMES:
        raise MosaicError("holds no pitched sound to sing with")

    noise_tone_weights = measure_noise_tone_weights(tracks.mfcc, voiced, sounding)
    sample = loudness_weighted_sample(noise_tone_weights, tracks.relative_db, sounding)
    timbre = measure_timbre(tracks.mfcc, tracks.envelope_db, sample)
    contrast = measure_contrast(tracks.envelope_db, sample)

    keys = search_keys(
        standardised(tracks.mfcc, noise_tone_weights, timbre, timbre), tracks.relative_db
    )
    index = build_index(keys, voiced, usable=tracks.relative_db > -FLOOR_DEPTH_DB)
    bare_takes = tuple(take for take, _ in takes)
    return Library(bare_takes, tuple(skipped), tracks, timbre, contrast, index, credit)


def build_index(keys: Floats, voiced: Bools, usable: Bools) -> Index:
    """Clusters of the usable frames' keys, with voiced and unvoiced frames apart."""
    cluster = np.full(len(keys), -1, np.int32)
    centres = []
    centre_voiced = list[bool]()
    for is_voiced in (False, True):
        frames = np.flatnonzero(usable & (voiced == is_voiced))
        if not len(frames):
            continue
        new_centres, memberships = _clusters(keys, frames)
        cluster[frames] = len(centre_voiced) + memberships
        centres.append(new_centres)
        centre_voiced += [is_voiced] * len(new_centres)
    return Index(keys, cluster, float32(np.concatenate(centres)), np.array(centre_voiced, np.int32))


def _concatenated(parts: Sequence[Tracks]) -> Tracks:
    return Tracks._make(np.concatenate(track) for track in zip(*parts, strict=True))


def _clusters(keys: Floats, frames: Ints) -> tuple[Floats, Ints]:
    """The centres of these frames' clusters, none of them empty, and the one that each is in."""
    # About the square root balances reading the centres against reading the members.
    cluster_count = max(1, int(np.sqrt(len(frames))))
    stride = max(1, len(frames) // (cluster_count * _TRAINING_FRAMES_PER_CLUSTER))
    centres = _k_means(keys[frames[::stride]], cluster_count)
    spans = releasing_pages(blocks(len(frames), _ASSIGNMENT_BLOCK_FRAMES))
    nearest = np.concatenate([_nearest_centres(keys[frames[span]], centres) for span in spans])
    occupied, memberships = np.unique(nearest, return_inverse=True)
    return centres[occupied], memberships


def _k_means(keys: Floats, cluster_count: int) -> Floats:
    """Lloyd's algorithm. scikit-learn's takes longer to import than a library takes to index."""
    centres = keys[np.random.default_rng(0).choice(len(keys), cluster_count, replace=False)]
    for _ in range(_K_MEANS_ITERATIONS):
        nearest = _nearest_centres(keys, centres)
        occupied, sizes = np.unique(nearest, return_counts=True)
        keys_by_cluster = keys[np.argsort(nearest, kind="stable")]
        cluster_starts = np.cumsum(sizes) - sizes
        sums = np.add.reduceat(keys_by_cluster, cluster_starts)
        centres[occupied] = sums / sizes[:, None]
    return centres


def _nearest_centres(keys: Floats, centres: Floats) -> Ints:
    """The least |key - centre|² is at the greatest key·centre - |centre|² / 2."""
    half_squared_lengths = np.sum(centres**2, axis=1) / 2

    def nearest(span: slice) -> Ints:
        return np.argmax(keys[span] @ centres.T - half_squared_lengths, axis=1)

    return by_blocks(nearest, len(keys))
