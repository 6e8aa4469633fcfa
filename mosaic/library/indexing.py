"""Joining takes into a library, and clustering its frames so that a search reads few of them."""

from collections.abc import Sequence

import numpy as np

from mosaic.errors import MosaicError
from mosaic.library.keys import search_keys, standardised
from mosaic.library.record import FLOOR_DB, AnalysedTake, Index, Library, Skipped, Tracks
from mosaic.library.timbre import heard_sample, hiss_and_tone, measure_contrast, measure_timbre
from mosaic.performance.record import SOUNDING_RANGE_DB
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.scratch import swept
from mosaic.system.threads import blocks, by_blocks, one_blas_thread

_FEWEST_VOICED_FRAMES = 10
_TRAINING_FRAMES_PER_CLUSTER = 60
_ITERATIONS = 12
_LABELLED_FRAMES = 1 << 16  # at a time, since a long library's keys are gigabytes


@one_blas_thread()
def assemble(
    takes: Sequence[AnalysedTake], skipped: Sequence[Skipped] = (), credit: str = ""
) -> Library:
    """A library of at least one analysed take."""
    tracks = Tracks(*map(np.concatenate, zip(*(tracks for _, tracks in takes), strict=True)))
    voiced, sounding = tracks.pitch_hz > 0, tracks.relative_db > -SOUNDING_RANGE_DB
    if np.count_nonzero(voiced & sounding) < _FEWEST_VOICED_FRAMES:
        raise MosaicError("holds no pitched sound to sing with")
    kinds = hiss_and_tone(tracks.mfcc, voiced, sounding)
    sample = heard_sample(kinds, tracks.relative_db, sounding)
    timbre = measure_timbre(tracks.mfcc, tracks.envelope_db, sample)
    contrast = measure_contrast(tracks.envelope_db, sample)
    keys = search_keys(standardised(tracks.mfcc, kinds, timbre, timbre), tracks.relative_db)
    index = build_index(keys, voiced, tracks.relative_db > -FLOOR_DB)
    listed = tuple(take for take, _ in takes)
    return Library(listed, tuple(skipped), tracks, timbre, contrast, index, credit)


def build_index(keys: Floats, voiced: Bools, usable: Bools) -> Index:
    """Clusters of the usable frames' keys, with voiced and unvoiced frames apart."""
    cluster = np.full(len(keys), -1, np.int32)
    centres, centre_voiced = [], list[bool]()
    for kind in (False, True):
        frames = np.flatnonzero(usable & (voiced == kind))
        if not len(frames):
            continue
        # About the square root balances reading the centres against reading the members.
        count = max(1, int(np.sqrt(len(frames))))
        training = keys[frames[:: max(1, len(frames) // (count * _TRAINING_FRAMES_PER_CLUSTER))]]
        means = _k_means(training, count)
        spans = swept(blocks(len(frames), _LABELLED_FRAMES))
        nearest = np.concatenate([_nearest_means(keys[frames[span]], means) for span in spans])
        used, labels = np.unique(nearest, return_inverse=True)
        cluster[frames] = len(centre_voiced) + labels
        centres.append(means[used])
        centre_voiced += [kind] * len(used)
    return Index(keys, cluster, float32(np.concatenate(centres)), np.array(centre_voiced, np.int32))


def _k_means(keys: Floats, count: int) -> Floats:
    """Lloyd's algorithm. scikit-learn's takes longer to import than a library takes to index."""
    means = keys[np.random.default_rng(0).choice(len(keys), count, replace=False)]
    for _ in range(_ITERATIONS):
        nearest = _nearest_means(keys, means)
        used, sizes = np.unique(nearest, return_counts=True)
        by_mean = keys[np.argsort(nearest, kind="stable")]
        sums = np.add.reduceat(by_mean, np.cumsum(sizes) - sizes)
        means[used] = sums / sizes[:, None]
    return means


def _nearest_means(keys: Floats, means: Floats) -> Ints:
    half_norms = np.sum(means**2, axis=1) / 2
    return by_blocks(lambda span: np.argmax(keys[span] @ means.T - half_norms, axis=1), len(keys))
