"""Restating the guide in the library's terms.

Matched as it is, a guide finds the frames that sound most like its own singer. With its tract
length and average timbre exchanged for the library's, what is left to match is the words.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import warped
from mosaic.analysis.mfcc import mfcc
from mosaic.analysis.tracks import sampled
from mosaic.library.keys import search_keys, standardised
from mosaic.library.record import Library
from mosaic.library.timbre import Timbre, heard_sample, hiss_and_tone, measure_timbre
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks

_WARPS = np.geomspace(1 / 1.25, 1.25, 11)
_WARP_DOUBT = 0.02  # warps that fit within about this share of the best are averaged
_WARP_GUIDE_FRAMES = 500
_WARP_LIBRARY_FRAMES = 2000

# A guide's averages describe its singer only if it holds many different sounds. The library's
# averages count as this many frames of it,
_PRIOR_FRAMES = 200
_VARIETY = (0.3, 0.7)  # and wholly stand in while its spread is under the first share of theirs.

# The keys turn this far towards the singer's own combinations of formants. More costs words.
_TURN = 0.5
_LEAST_SCALE = 0.7  # a vowel that the library lacks must not be folded onto one that it has
_TURN_FRAMES = 8000
_VOWEL_DB = -25.0


class Adapted(NamedTuple):
    keys: Floats
    envelope_db: Floats  # as the library's singer might have made it
    measured_hz: Floats  # the spacing of the harmonics in that envelope
    kinds: Floats  # how much of a hiss and of a tone each frame is
    variety: Floats  # of hisses and of tones: 0 for one held sound, 1 for a song


def adapt(guide: Performance, library: Library) -> Adapted:
    warp, theirs = best_warp(guide, library), library.timbre
    envelope_db = warped(guide.envelope_db, warp)
    cepstra = by_blocks(lambda span: mfcc(envelope_db[span]), len(guide))
    kinds = hiss_and_tone(cepstra, guide.voiced, guide.sounding)
    sample = heard_sample(kinds, guide.relative_db, guide.sounding)
    measured, counts = measure_timbre(cepstra, envelope_db, sample), sample.kinds.sum(axis=0)
    variety = _variety(measured.mfcc_spread, theirs.mfcc_spread)
    trust = variety * counts / (counts + _PRIOR_FRAMES)
    own = Timbre(*(b + trust[:, None] * (a - b) for a, b in zip(measured, theirs, strict=True)))

    envelope_db += kinds @ (theirs.envelope_mean_db - own.envelope_mean_db)
    cepstra = standardised(cepstra, kinds, own, theirs)
    cepstra += _TURN * variety[1] * kinds[:, 1:] * _turn(cepstra, guide, library)
    keys = search_keys(cepstra, guide.relative_db)
    return Adapted(keys, envelope_db, float32(guide.measured_hz * warp), kinds, variety)


def _turn(cepstra: Floats, guide: Performance, library: Library) -> Floats:
    """The least move that gives the guide's vowels the mean and covariance of the library's."""
    ours = cepstra[sampled(guide.voiced & (guide.relative_db > _VOWEL_DB), _TURN_FRAMES)]
    vowels = sampled(library.voiced & (library.tracks.relative_db > _VOWEL_DB), _TURN_FRAMES)
    if min(len(ours), len(vowels)) < 2:
        return np.zeros_like(cepstra)
    tone = np.array([[0, 1]], np.float32)
    theirs = standardised(library.tracks.mfcc[vowels], tone, library.timbre, library.timbre)

    def power(matrix: Floats, exponent: float) -> Floats:
        values, vectors = np.linalg.eigh(matrix)
        return vectors * (np.abs(values) + 0.05) ** exponent @ vectors.T

    # Optimal transport between two Gaussians (Olkin and Pukelsheim 1982).
    root, inverse_root = (power(np.cov(ours.T), exponent) for exponent in (0.5, -0.5))
    transport = inverse_root @ power(root @ np.cov(theirs.T) @ root, 0.5) @ inverse_root
    scales, axes = np.linalg.eigh(transport)
    transport = axes * np.maximum(scales, _LEAST_SCALE) @ axes.T
    return (cepstra - ours.mean(axis=0)) @ float32(transport) + theirs.mean(axis=0) - cepstra


def best_warp(guide: Performance, library: Library) -> float:
    """The stretch of the frequency axis that brings the guide's vowels nearest the library's."""
    envelope_db = guide.envelope_db[sampled(guide.voiced & guide.sounding, _WARP_GUIDE_FRAMES)]
    if not len(envelope_db):
        return 1.0
    theirs = library.tracks.mfcc[sampled(library.voiced & library.usable, _WARP_LIBRARY_FRAMES)]
    mean, spread = theirs.mean(axis=0), library.timbre.mfcc_spread[1]
    targets = (theirs - mean) / np.sqrt(spread)
    norms, trust = (
        np.sum(targets**2, axis=1),
        float(_variety(mfcc(envelope_db).std(axis=0), spread)),
    )

    def distance(factor: float) -> float:
        ours = mfcc(warped(envelope_db, factor))
        own_mean = mean + trust * (ours.mean(axis=0) - mean)
        own_spread = spread + trust * (ours.std(axis=0) + 0.1 - spread)
        ours = (ours - own_mean) / own_spread * np.sqrt(spread)
        squared = (norms - 2 * ours @ targets.T).min(axis=1) + np.sum(ours**2, axis=1)
        return float(np.sqrt(np.maximum(squared, 1e-6)).mean())

    distances = np.array([distance(factor) for factor in _WARPS])
    belief = np.exp((1 - distances / distances.min()) / _WARP_DOUBT)
    return float(np.exp(np.average(np.log(_WARPS), weights=belief)))


def _variety(own_spread: Floats, library_spread: Floats) -> Floats:
    share = np.linalg.norm(own_spread, axis=-1) / np.linalg.norm(library_spread, axis=-1)
    return np.asarray(np.interp(share, _VARIETY, (0, 1)), np.float32)
