"""Speaker adaptation: the guide's spectra as the library's singer might have made them.

Matched as it is, a guide finds the frames that sound most like its own singer. With its tract
length and average timbre exchanged for the library's, what is left to match is the words.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import warped
from mosaic.analysis.mfcc import mfcc
from mosaic.dsp.tracks import spread_indices
from mosaic.library.keys import search_keys, standardised
from mosaic.library.timbre import (
    NoiseAxis,
    Timbre,
    loudness_weighted_sample,
    measure_noise_axis,
    measure_timbre,
)
from mosaic.performance.blocks import Block
from mosaic.performance.statistics import Statistic, Steps
from mosaic.selection.costs import TONE, thinned
from mosaic.selection.pool import Pool, once_per_pool
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, by_blocks

# Adults' vocal tracts differ in length by up to about a quarter.
_WARPS = np.geomspace(1 / 1.25, 1.25, 11)
_WARP_TOLERANCE = 0.02  # warps that fit within about this share of the best are averaged
# Every warp compares every pair of frames, so only a sample of each voice takes part.
_WARP_GUIDE_FRAMES = 500
_WARP_LIBRARY_FRAMES = 2000
_CACHED_ROWS = 32  # of the table of distances, so that it stays in the processor's cache
_SPREAD_FLOOR_DB = 0.1  # a held tone has no spread to divide by

# A guide's averages describe its singer only if it holds many different sounds, so they are shrunk
# towards the library's. These three are tuned: too much trust adapts a held vowel away, and too
# little leaves the guide's singer in.
_PRIOR_FRAMES = 200  # the library's averages count as this many frames of the guide
_ONE_SOUND_SPREAD = 0.3  # of the library's spread; a guide with less is not trusted at all
_FULL_VARIETY_SPREAD = 0.7

# The keys move this far towards the singer's own combinations of formants. More costs words.
_TRANSPORT_SHARE = 0.5
_MIN_TRANSPORT_SCALE = 0.7  # a vowel that the library lacks must not be folded onto one that it has
_TRANSPORT_FRAMES = 8000  # plenty for a covariance of the cepstra
_EIGENVALUE_FLOOR = 0.05  # keeps the covariance of a few frames invertible
_VOWEL_DB = -25.0  # softer voiced frames are mostly consonants and tails

_WARP = Statistic("the frequency warp that brings the guide's vowels nearest the library's")
_NOISE_AXIS = Statistic("the cepstral line from the guide's voiced frames to its unvoiced ones")
_GUIDE_TIMBRE = Statistic("the guide's timbre, shrunk towards the library's, and its variety")
_TRANSPORT = Statistic("the covariance transport from the guide's vowels to the library's")


class Adapted(NamedTuple):
    keys: Floats
    envelope_db: Floats  # as the library's singer might have made it
    measured_hz: Floats  # the spacing of the harmonics in that envelope
    noise_tone_weights: Floats  # (frames, 2); each row sums to 1
    phonetic_variety: Floats  # of noises and of tones: 0 for one held sound, 1 for a song


class _Gaussian(NamedTuple):
    mean: Floats
    covariance: Floats


class _CovarianceTransport(NamedTuple):
    """The least move that gives the guide's vowels the mean and covariance of the library's."""

    guide_mean: Floats
    matrix: Floats
    library_mean: Floats

    def applied_to(self, cepstra: Floats) -> Floats:
        return (cepstra - self.guide_mean) @ self.matrix + self.library_mean


class _WarpTargets(NamedTuple):
    """The library's vowels, as the two terms of a squared distance that depend on them."""

    mean: Floats  # of their cepstra
    cross_factors: Floats  # (coefficients, frames): -2 times their scaled cepstra
    squared_norms: Floats


def adapt(block: Block, pool: Pool) -> Adapted:
    """Warp the guide's frequency axis, and then exchange its statistics for the library's."""
    guide = block.guide
    library_timbre = pool.library.timbre

    is_sung = guide.voiced & guide.sounding
    measure_warp = partial(best_warp, pool)
    warp = block.statistic(_WARP, measure_warp, guide.envelope_db, usual=1.0, where=is_sung)
    envelope_db = warped(guide.envelope_db, warp)
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(guide))

    usual_axis = NoiseAxis(library_timbre.mfcc_mean[TONE])
    axis = block.statistic(_NOISE_AXIS, measure_noise_axis, cepstra, guide.voiced, usual=usual_axis)
    noise_tone_weights = axis.noise_tone_weights(cepstra)

    guide_timbre, phonetic_variety = block.statistic(
        _GUIDE_TIMBRE,
        partial(_timbre_and_variety, library_timbre),
        cepstra,
        envelope_db,
        noise_tone_weights,
        guide.relative_db,
        usual=(library_timbre, np.zeros(2, np.float32)),
    )
    mean_difference_db = library_timbre.envelope_mean_db - guide_timbre.envelope_mean_db
    envelope_db += noise_tone_weights @ mean_difference_db
    cepstra = standardised(cepstra, noise_tone_weights, guide_timbre, library_timbre)

    is_vowel = guide.voiced & (guide.relative_db > _VOWEL_DB)
    measure_transport = partial(_covariance_transport, pool)
    transport = block.statistic(_TRANSPORT, measure_transport, cepstra, usual=None, where=is_vowel)
    if transport is not None:
        shares = _TRANSPORT_SHARE * phonetic_variety[TONE] * noise_tone_weights[:, TONE, None]
        cepstra += shares * (transport.applied_to(cepstra) - cepstra)

    return Adapted(
        keys=search_keys(cepstra, guide.relative_db),
        envelope_db=envelope_db,
        measured_hz=float32(guide.measured_hz * warp),
        noise_tone_weights=noise_tone_weights,
        phonetic_variety=phonetic_variety,
    )


def best_warp(pool: Pool, envelope_db: Floats) -> Steps[float]:
    """The stretch of the frequency axis that brings these vowels nearest the library's."""
    # A copy, since a stream overwrites these rows between the steps.
    envelope_db = thinned(envelope_db, _WARP_GUIDE_FRAMES).copy()
    targets = _warp_targets(pool)
    library_spread = pool.library.timbre.mfcc_spread[TONE]
    trust = float(_phonetic_variety(mfcc(envelope_db).std(axis=0), library_spread))

    distances = np.zeros(len(_WARPS))
    for number, warp in enumerate(_WARPS):
        yield
        cepstra = mfcc(warped(envelope_db, warp))
        mean = _shrunk(cepstra.mean(axis=0), targets.mean, trust)
        spread = _shrunk(cepstra.std(axis=0) + _SPREAD_FLOOR_DB, library_spread, trust)
        scaled = (cepstra - mean) / spread * np.sqrt(library_spread)
        distances[number] = _mean_nearest_distance(scaled, targets)

    weights = np.exp((1 - distances / distances.min()) / _WARP_TOLERANCE)
    return float(np.exp(np.average(np.log(_WARPS), weights=weights)))


@once_per_pool
def _warp_targets(pool: Pool) -> _WarpTargets:
    library = pool.library
    cepstra = library.tracks.mfcc[
        spread_indices(library.voiced & library.usable, _WARP_LIBRARY_FRAMES)
    ]
    mean = cepstra.mean(axis=0)
    scaled = (cepstra - mean) / np.sqrt(library.timbre.mfcc_spread[TONE])
    return _WarpTargets(mean, float32(-2 * scaled.T), np.sum(scaled**2, axis=1))


def _mean_nearest_distance(cepstra: Floats, targets: _WarpTargets) -> float:
    nearest = [
        (cepstra[span] @ targets.cross_factors + targets.squared_norms).min(axis=1)
        for span in blocks(len(cepstra), _CACHED_ROWS)
    ]
    squared = np.concatenate(nearest) + np.sum(cepstra**2, axis=1)
    return np.sqrt(np.maximum(squared, 1e-6)).mean()


def _timbre_and_variety(
    library_timbre: Timbre,
    cepstra: Floats,
    envelope_db: Floats,
    noise_tone_weights: Floats,
    relative_db: Floats,
) -> tuple[Timbre, Floats]:
    """The guide's timbre, as far as it can be trusted over the library's."""
    sample = loudness_weighted_sample(noise_tone_weights, relative_db)
    measured = measure_timbre(cepstra, envelope_db, sample)
    frame_counts = sample.noise_tone_weights.sum(axis=0)
    variety = _phonetic_variety(measured.mfcc_spread, library_timbre.mfcc_spread)
    trust = (variety * frame_counts / (frame_counts + _PRIOR_FRAMES))[:, None]
    pairs = zip(measured, library_timbre, strict=True)
    return Timbre._make(_shrunk(value, prior, trust) for value, prior in pairs), variety


def _phonetic_variety(guide_spread: Floats, library_spread: Floats) -> Floats:
    ratio = np.linalg.norm(guide_spread, axis=-1) / np.linalg.norm(library_spread, axis=-1)
    variety = np.interp(ratio, (_ONE_SOUND_SPREAD, _FULL_VARIETY_SPREAD), (0, 1))
    return np.asarray(variety, np.float32)


def _shrunk(measured: Floats, prior: Floats, trust: float | Floats) -> Floats:
    return prior + trust * (measured - prior)


def _covariance_transport(pool: Pool, cepstra: Floats) -> _CovarianceTransport | None:
    """Optimal transport between two Gaussians (Olkin and Pukelsheim 1982)."""
    cepstra = thinned(cepstra, _TRANSPORT_FRAMES)
    if len(cepstra) < 2:
        return None
    library_vowels = _library_vowels(pool)
    if library_vowels is None:
        return None

    covariance = np.cov(cepstra.T)
    root = _matrix_power(covariance, 0.5)
    inverse_root = _matrix_power(covariance, -0.5)
    cross_root = _matrix_power(root @ library_vowels.covariance @ root, 0.5)
    scales, axes = np.linalg.eigh(inverse_root @ cross_root @ inverse_root)
    matrix = (axes * np.maximum(scales, _MIN_TRANSPORT_SCALE)) @ axes.T
    return _CovarianceTransport(cepstra.mean(axis=0), float32(matrix), library_vowels.mean)


@once_per_pool
def _library_vowels(pool: Pool) -> _Gaussian | None:
    library = pool.library
    frames = spread_indices(
        library.voiced & (library.tracks.relative_db > _VOWEL_DB), _TRANSPORT_FRAMES
    )
    if len(frames) < 2:
        return None
    pure_tone = np.array([[0, 1]], np.float32)
    cepstra = standardised(library.tracks.mfcc[frames], pure_tone, library.timbre, library.timbre)
    return _Gaussian(cepstra.mean(axis=0), np.cov(cepstra.T))


def _matrix_power(symmetric: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * (np.abs(values) + _EIGENVALUE_FLOOR) ** exponent) @ vectors.T
