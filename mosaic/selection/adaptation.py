"""Restating the guide in the library's terms.

Matched as it is, a guide finds the frames that sound most like its own singer. With its tract
length and average timbre exchanged for the library's, what is left to match is the words.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import warped
from mosaic.analysis.mfcc import mfcc
from mosaic.dsp.tracks import sampled
from mosaic.library.keys import search_keys, standardised
from mosaic.library.timbre import HissLine, Timbre, heard_sample, hiss_line, measure_timbre
from mosaic.performance.blocks import Block
from mosaic.performance.statistics import Statistic, Steps
from mosaic.selection.pool import Pool, once_a_pool
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, by_blocks

_WARPS = np.geomspace(1 / 1.25, 1.25, 11)
_WARP_DOUBT = 0.02  # warps that fit within about this share of the best are averaged
_WARP_GUIDE_FRAMES = 500
_WARP_LIBRARY_FRAMES = 2000
_WARP_ROWS = 32

# A guide's averages describe its singer only if it holds many different sounds. The library's
# averages count as this many frames of it,
_PRIOR_FRAMES = 200
_VARIETY = (0.3, 0.7)  # and wholly stand in while its spread is under the first share of theirs.

# The keys turn this far towards the singer's own combinations of formants. More costs words.
_TURN = 0.5
_LEAST_SCALE = 0.7  # a vowel that the library lacks must not be folded onto one that it has
_TURN_FRAMES = 8000
_VOWEL_DB = -25.0

_WARP = Statistic("the ratio of the two singers' vocal tracts")
_HISS_LINE = Statistic("what parts the guide's noise from its tone")
_GUIDE_TIMBRE = Statistic("the mean and spread of the guide's spectra")
_TRANSPORT = Statistic("the map from the guide's vowels to the library's")


class Adapted(NamedTuple):
    keys: Floats
    envelope_db: Floats  # as the library's singer might have made it
    measured_hz: Floats  # the spacing of the harmonics in that envelope
    kinds: Floats  # how much of a hiss and of a tone each frame is
    variety: Floats  # of hisses and of tones: 0 for one held sound, 1 for a song


class _Turn(NamedTuple):
    """The least move that gives the guide's vowels the mean and covariance of the library's."""

    origin: Floats
    transport: Floats
    goal: Floats


def adapt(block: Block, pool: Pool) -> Adapted:
    guide, theirs = block.guide, pool.library.timbre
    sung, vowels = guide.voiced & guide.sounding, guide.voiced & (guide.relative_db > _VOWEL_DB)
    warp = block.statistic(
        _WARP, partial(best_warp, pool), guide.envelope_db, usual=1.0, where=sung
    )
    envelope_db = warped(guide.envelope_db, warp)
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(guide))
    usual = HissLine(theirs.mfcc_mean[1])
    kinds = block.statistic(_HISS_LINE, hiss_line, cepstra, guide.voiced, usual=usual).kinds(
        cepstra
    )
    tracks, unknown = (cepstra, envelope_db, kinds, guide.relative_db), np.zeros(2, np.float32)
    own, variety = block.statistic(
        _GUIDE_TIMBRE, partial(_timbre, theirs), *tracks, usual=(theirs, unknown)
    )

    envelope_db += kinds @ (theirs.envelope_mean_db - own.envelope_mean_db)
    cepstra = standardised(cepstra, kinds, own, theirs)
    if turn := block.statistic(_TRANSPORT, partial(_turn, pool), cepstra, usual=None, where=vowels):
        turned = (cepstra - turn.origin) @ turn.transport + turn.goal
        cepstra += _TURN * variety[1] * kinds[:, 1:] * (turned - cepstra)
    keys = search_keys(cepstra, guide.relative_db)
    return Adapted(keys, envelope_db, float32(guide.measured_hz * warp), kinds, variety)


def _timbre(
    theirs: Timbre, cepstra: Floats, envelope_db: Floats, kinds: Floats, relative_db: Floats
) -> tuple[Timbre, Floats]:
    """The guide's timbre, as far as it can be trusted over the library's; and its variety."""
    sample = heard_sample(kinds, relative_db)
    measured, counts = measure_timbre(cepstra, envelope_db, sample), sample.kinds.sum(axis=0)
    variety = _variety(measured.mfcc_spread, theirs.mfcc_spread)
    trust = (variety * counts / (counts + _PRIOR_FRAMES))[:, None]
    return Timbre(*(b + trust * (a - b) for a, b in zip(measured, theirs, strict=True))), variety


def _turn(pool: Pool, cepstra: Floats) -> _Turn | None:
    ours = cepstra[:: -(-len(cepstra) // _TURN_FRAMES)]
    if len(ours) < 2 or not (theirs := _their_vowels(pool)):
        return None

    def power(matrix: Floats, exponent: float) -> Floats:
        values, vectors = np.linalg.eigh(matrix)
        return vectors * (np.abs(values) + 0.05) ** exponent @ vectors.T

    # Optimal transport between two Gaussians (Olkin and Pukelsheim 1982).
    mean, covariance = theirs
    root, inverse_root = (power(np.cov(ours.T), exponent) for exponent in (0.5, -0.5))
    transport = inverse_root @ power(root @ covariance @ root, 0.5) @ inverse_root
    scales, axes = np.linalg.eigh(transport)
    return _Turn(ours.mean(axis=0), float32(axes * np.maximum(scales, _LEAST_SCALE) @ axes.T), mean)


@once_a_pool
def _their_vowels(pool: Pool) -> tuple[Floats, Floats] | None:
    """The mean and covariance of the library's."""
    library, tone = pool.library, np.array([[0, 1]], np.float32)
    vowels = sampled(library.voiced & (library.tracks.relative_db > _VOWEL_DB), _TURN_FRAMES)
    cepstra = standardised(library.tracks.mfcc[vowels], tone, library.timbre, library.timbre)
    return (cepstra.mean(axis=0), np.cov(cepstra.T)) if len(vowels) > 1 else None


def best_warp(pool: Pool, envelope_db: Floats) -> Steps[float]:
    """The stretch of the frequency axis that brings these vowels nearest the library's."""
    envelope_db = envelope_db[:: -(-len(envelope_db) // _WARP_GUIDE_FRAMES)].copy()
    (mean, targets, norms), spread = _warp_targets(pool), pool.library.timbre.mfcc_spread[1]
    trust = float(_variety(mfcc(envelope_db).std(axis=0), spread))
    distances = np.zeros(len(_WARPS))
    for number, factor in enumerate(_WARPS):
        yield
        ours = mfcc(warped(envelope_db, factor))
        own_mean = mean + trust * (ours.mean(axis=0) - mean)
        own_spread = spread + trust * (ours.std(axis=0) + 0.1 - spread)
        ours = (ours - own_mean) / own_spread * np.sqrt(spread)
        # A few rows at a time, so that the table stays in the processor's cache.
        least = [(ours[s] @ targets + norms).min(axis=1) for s in blocks(len(ours), _WARP_ROWS)]
        squared = np.concatenate(least) + np.sum(ours**2, axis=1)
        distances[number] = np.sqrt(np.maximum(squared, 1e-6)).mean()
    belief = np.exp((1 - distances / distances.min()) / _WARP_DOUBT)
    return float(np.exp(np.average(np.log(_WARPS), weights=belief)))


@once_a_pool
def _warp_targets(pool: Pool) -> tuple[Floats, Floats, Floats]:
    """The mean of the library's vowels, and the two terms of a squared distance to each."""
    library = pool.library
    theirs = library.tracks.mfcc[sampled(library.voiced & library.usable, _WARP_LIBRARY_FRAMES)]
    targets = (theirs - theirs.mean(axis=0)) / np.sqrt(library.timbre.mfcc_spread[1])
    return theirs.mean(axis=0), float32(-2 * targets.T), np.sum(targets**2, axis=1)


def _variety(own_spread: Floats, library_spread: Floats) -> Floats:
    share = np.linalg.norm(own_spread, axis=-1) / np.linalg.norm(library_spread, axis=-1)
    return np.asarray(np.interp(share, _VARIETY, (0, 1)), np.float32)
