"""An envelope as excitation plus resonances, EpR (Bonada 2.5.1), and moving those one by one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, read_at, sampled_at_harmonics
from mosaic.analysis.resonance_fitting import RESONANCE_COUNT, fit_resonances, tract_response_db
from mosaic.dsp.tracks import smoothed
from mosaic.system.arrays import Floats, float32

_LOWEST_SPACING_HZ = 100.0  # so that the few harmonics that are fitted span the formants
_SMOOTHING_FRAMES = 1.0  # each frame is fitted alone, so the change would flicker
_LEAST_CENTRE_RATIO = 1.08  # of neighbours, so that two never merge into one tall peak

# A move raises or lowers all that lies above it. A real tract's higher formants make up for that,
# so the shift is taken out again, gradually over this band.
_COMPENSATION_START_HZ = 3500
_COMPENSATION_FULL_HZ = 7000

# The residual is not warped from a little over the last centre to far past the top of the grid.
_UNMOVED_FROM_RATIO = 1.25
_UNMOVED_WIDTH_RATIO = 100


class Resonances(NamedTuple):
    """One row a frame. Source curve, resonators and residual add up to the envelope."""

    centres_hz: Floats  # (frames, RESONANCE_COUNT), in rising order
    bandwidths_hz: Floats
    source_db: Floats  # (frames, GRID_POINTS)
    residual_db: Floats


def find_resonances(envelope_db: Floats, pitch_hz: Floats) -> Resonances:
    """Of voiced frames, whose envelopes were measured at the harmonics of ``pitch_hz``."""
    spacing_hz = np.maximum(pitch_hz, _LOWEST_SPACING_HZ)
    centres_hz, bandwidths_hz, source_db = fit_resonances(envelope_db, spacing_hz)
    model_db = source_db + tract_response_db(centres_hz, bandwidths_hz)
    residual_db = envelope_db - sampled_at_harmonics(model_db, spacing_hz)
    return Resonances(centres_hz, bandwidths_hz, source_db, residual_db)


def with_resonances_moved(
    envelope_db: Floats, pitch_hz: Floats, semitones: Sequence[float]
) -> Floats:
    """Envelopes, shaped (frames, POINTS), with the first formants each moved by its ``semitones``.

    Only voiced frames change. Bonada keeps each formant's height; here the heights follow from
    the centres, as in a real tract.
    """
    is_voiced = pitch_hz > 0
    if not any(semitones) or not is_voiced.any():
        return envelope_db
    old = find_resonances(envelope_db[is_voiced], pitch_hz[is_voiced])
    new_centres_hz = _moved_centres_hz(old.centres_hz, semitones)
    tract_db = _moved_tract_db(old, new_centres_hz)
    residual_db = _moved_residual_db(old, new_centres_hz)

    change_db = np.zeros_like(envelope_db)
    change_db[is_voiced] = old.source_db + tract_db + residual_db - envelope_db[is_voiced]
    return envelope_db + smoothed(change_db, _SMOOTHING_FRAMES, is_voiced)


def _moved_centres_hz(centres_hz: Floats, semitones: Sequence[float]) -> Floats:
    """They keep their order: one that would pass a neighbour pushes it along."""
    all_semitones = np.append(semitones, np.zeros(RESONANCE_COUNT - len(semitones)))
    # In log frequency, and with the least gaps taken out, the centres need only never fall.
    least_gaps = np.log(_LEAST_CENTRE_RATIO) * np.arange(RESONANCE_COUNT)
    targets = np.log(centres_hz) + all_semitones * np.log(2) / 12 - least_gaps
    pushed_up = np.maximum.accumulate(targets, axis=1)
    pushed_down = np.minimum.accumulate(targets[:, ::-1], axis=1)[:, ::-1]
    return float32(np.exp((pushed_up + pushed_down) / 2 + least_gaps))


def _moved_tract_db(old: Resonances, new_centres_hz: Floats) -> Floats:
    old_db = tract_response_db(old.centres_hz, old.bandwidths_hz)
    new_db = tract_response_db(new_centres_hz, old.bandwidths_hz)
    top_shift_db = new_db[:, -1:] - old_db[:, -1:]
    compensation = np.interp(GRID_HZ, (_COMPENSATION_START_HZ, _COMPENSATION_FULL_HZ), (0, 1))
    new_db -= top_shift_db * compensation
    return new_db


def _moved_residual_db(old: Resonances, new_centres_hz: Floats) -> Floats:
    """Warped in frequency, piecewise linearly, so that its detail follows each centre."""
    last_centre_hz = np.maximum(old.centres_hz, new_centres_hz)[:, -1:]
    unmoved_hz = _UNMOVED_FROM_RATIO * last_centre_hz * (1, _UNMOVED_WIDTH_RATIO)
    zero_hz = np.zeros_like(last_centre_hz)
    new_anchors_hz = np.hstack([zero_hz, new_centres_hz, unmoved_hz])
    old_anchors_hz = np.hstack([zero_hz, old.centres_hz, unmoved_hz])
    origins_hz = [
        np.interp(GRID_HZ, new_hz, old_hz)
        for new_hz, old_hz in zip(new_anchors_hz, old_anchors_hz, strict=True)
    ]
    return read_at(old.residual_db, np.array(origins_hz))
