"""The envelope to aim at: a blend of close frames, its contrast restored, plus some clarity."""

import numpy as np

from mosaic.analysis.envelope import POINTS, GRID_HZ, cosine_basis, levelled, usable_band_hz
from mosaic.analysis.frames import smoothed
from mosaic.library.keys import by_voicing
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.costs import Match
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

SMOOTH = 1.0
CLARITY_TERMS = 24
CONTRAST_TERMS = 40
TEMP = 0.0
FAST = 0.0
FAST_SIGMA = 10.0
ADAPT = 0.0
RECENTRE = 0.0
CTOP = 7000.0
UVC = 1.0


def target_envelope(guide, match, path, library, settings):
    frames = np.column_stack([path, match.neighbours[:, : settings.blend - 1]])
    d = np.column_stack([match.distances[:, :1], match.distances[:, : settings.blend - 1]])
    weights = np.where(d < np.inf, np.exp(-TEMP * (np.minimum(d, 1e6)**2 / (d[:, :1]**2 + 1e-3) - 1)), 0)
    weights = float32(weights / weights.sum(axis=1, keepdims=True))

    def blended(track):
        return by_blocks(lambda s: (weights[s, None] @ float32(track[frames[s]]))[:, 0], len(path))

    envelope_db = smoothed(blended(library.tracks.envelope_db), SMOOTH, guide.voiced)
    breath_db = smoothed(blended(library.tracks.breath_db), SMOOTH, guide.voiced)
    basis = cosine_basis(POINTS)
    cep = envelope_db @ basis
    for kind, group in enumerate(by_voicing(guide.voiced, guide.sounding)):
        rows = guide.voiced == kind
        mean = cep[group].mean(axis=0)
        gain = np.clip(library.timbre.cepstrum_spread[kind] / (cep[group].std(axis=0) + 1e-3), 1, settings.contrast)
        gain[CONTRAST_TERMS:] = 1
        cep[rows] = mean + (cep[rows] - mean) * gain + RECENTRE * (library.timbre.envelope_mean_db[kind] @ basis - mean)
    envelope_db = cep @ basis.T
    if settings.clarity:
        top = min(CTOP, usable_band_hz(guide.rate))
        band = float32(np.clip((1.3 * top - GRID_HZ) / (0.3 * top), 0, 1))
        diff = match.guide_envelope_db - envelope_db
        diff -= (diff @ band / band.sum())[:, None]
        diff = (diff * band) @ basis[:, :CLARITY_TERMS] @ basis[:, :CLARITY_TERMS].T
        share = np.ones(len(diff), np.float32)
        if ADAPT:
            share = smoothed(match.distances[:, 0], 2.0) ** ADAPT
        share = share * np.where(guide.voiced, 1, UVC)
        share = np.minimum(1, settings.clarity * share / share[guide.sounding].mean())
        if FAST:
            slow = smoothed(diff, FAST_SIGMA, guide.voiced)
            diff = (1 - FAST) * slow + (1 + FAST) * (diff - slow)
        envelope_db += share[:, None] * diff
    return levelled(envelope_db), breath_db
