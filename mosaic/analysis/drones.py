"""Hum and drones: partials that are as strong in the pauses as they are under the loud notes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.loudness import loud_db
from mosaic.analysis.spectrogram import Spectrogram
from mosaic.analysis.tracks import quantile, runs, sampled, widened
from mosaic.system.arrays import Bools, Complexes, Floats

_WINDOW_S = 0.16  # parts the harmonics of 50 Hz
_MOST_COLUMNS = 160
_FEWEST_COLUMNS = 4
_TOP_HZ = 8000.0
_LOUD = 0.1  # of the power of the loud notes, as are the next two
_LOUDEST_DRONE = 0.05
_FAINTEST_DRONE = 1e-5
_PROMINENCE = 30.0  # times the power between the partials
_VALLEY_BINS = 5
_SKIRT_BINS = 3
_STEADY = 3.0  # the ratio of powers within which a partial counts as unchanged
_LEAST_SHARE = 0.3  # of a pause's power
_UNMOVED_SHARE = 0.1  # of the partials' power; the voice may cover the rest
_OVERSUBTRACTION = 4.0  # since a drone wavers

DRONE_CUT_DB = 30.0  # or its level would be sung as breath
_SOFT_DB = 16.0
_SAME_PITCH = 0.015
_SAME_LEVEL_DB = 3.0
_GAP_FRAMES = 3
MAINS_TOP_HZ = 125.0  # above this, two soft notes may be alike by chance
_CONSTANT_DB = 1.5
_SUNG_SHARE = 0.25


def without_drones(samples: Floats, rate: int) -> Floats:
    """``samples`` themselves if they have no drone, and otherwise a copy without it."""
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    drone = _drone_power(spectrogram)
    if drone is None:
        return samples

    def lowered(spectra: Complexes, _: slice) -> Complexes:
        low = spectra[:, : len(drone)]
        low *= np.maximum(0, 1 - _OVERSUBTRACTION * drone / (np.abs(low) ** 2 + 1e-30))
        return spectra

    return spectrogram.changed(lowered)


def drone_frames(pitch_hz: Floats, level_db: Floats) -> Bools:
    """The gaps in which a drone is heard alone: one soft pitch, at a level that nothing goes under.

    This finds what ``without_drones`` cannot: one that starts late, or has no pause long enough.
    """
    soft = (pitch_hz > 0) & (level_db < loud_db(level_db) - _SOFT_DB)
    # Soft singing moves, so what holds still is most likely the drone.
    still = soft & (np.abs(np.gradient(pitch_hz)) < _SAME_PITCH / 5 * pitch_hz)
    still &= np.abs(np.gradient(level_db)) < _SAME_LEVEL_DB / 5
    if not still.any():
        return still
    usual_hz = quantile(pitch_hz[still], 0.5)
    at_pitch = soft & (np.abs(pitch_hz / usual_hz - 1) < _SAME_PITCH)
    usual_db = quantile(level_db[at_pitch & still], 0.5)
    gaps = runs(at_pitch & (np.abs(level_db - usual_db) < _SAME_LEVEL_DB), _GAP_FRAMES)
    if len(gaps) < (2 if usual_hz < MAINS_TOP_HZ else 3):
        return np.zeros_like(soft)
    during = np.zeros_like(soft)
    during[gaps[0].start : gaps[-1].stop] = True
    is_floor = quantile(level_db[during], 0.005) > usual_db - 2 * _SAME_LEVEL_DB
    is_sung_over = np.mean(level_db[during] > usual_db + _SOFT_DB - _SAME_LEVEL_DB) > _SUNG_SHARE
    alone = at_pitch | (widened(during, _GAP_FRAMES) & (level_db < usual_db + _SAME_LEVEL_DB))
    # A bass may come back to one note as well, but that note fades.
    levels_db = level_db[at_pitch & still]
    is_constant = quantile(levels_db, 0.6) - quantile(levels_db, 0.1) < _CONSTANT_DB
    return alone & (is_floor and is_sung_over and is_constant)


def _drone_power(spectrogram: Spectrogram) -> Floats | None:
    columns = sampled(np.ones(len(spectrogram), bool), _MOST_COLUMNS)[2:-4]
    power = spectrogram.power(columns)[:, spectrogram.hz < _TOP_HZ]
    power = power[power.any(axis=1)]
    totals = power.sum(axis=1)
    if len(totals) < 2 * _FEWEST_COLUMNS:
        return None
    loud = quantile(totals, 0.9)
    notes = power[totals > _LOUD * loud]
    # The very quietest moments may be a fade; failing those, a higher floor is tried.
    for floor in (np.sort(totals)[_FEWEST_COLUMNS // 2], quantile(totals, 0.1)):
        pauses = power[totals < 2 * floor]
        if len(pauses) >= _FEWEST_COLUMNS and _FAINTEST_DRONE < floor / loud < _LOUDEST_DRONE:
            partials = _drone_partials(power, pauses, notes)
            if partials.any():
                return quantile(pauses, 0.9) * widened(partials, _SKIRT_BINS)
    return None


def _drone_partials(power: Floats, pauses: Floats, notes: Floats) -> Bools:
    usual = quantile(pauses, 0.5)
    beside = sliding_window_view(np.pad(usual, _VALLEY_BINS, "edge"), _VALLEY_BINS).min(axis=1)
    valleys = np.maximum(beside[: len(usual)], beside[-len(usual) :])
    steady = np.minimum(quantile(power, 0.1), quantile(pauses, 0.1)) > usual / _STEADY
    partials = steady & (usual > _PROMINENCE * valleys)
    # A quiet note swells where the same note is sung loud. A drone does not.
    unmoved = partials & (quantile(notes, 0.25) < _STEADY * usual)
    fills_pauses = usual[partials].sum() > _LEAST_SHARE * usual.sum()
    return partials & fills_pauses & (usual[unmoved].sum() > _UNMOVED_SHARE * usual[partials].sum())
