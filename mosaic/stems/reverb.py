"""A reverb's tail: a share of what came just before, fading (Lebart, Boucher and Denbigh 2001).

The fit wants many falling frames on the tail and none under it. So a dry voice, which stops dead
now and then, has no tail.
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_db, to_power
from mosaic.dsp.tracks import dilated, quantile, spread_indices
from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.kernels import kernel

_DIRECT_S = 0.05  # what arrives within this time is the voice itself
DIGITAL_SILENCE = 1e-9  # of the loudest power: 90 dB down

# Every time constant is tried with every share. They fall by 60 dB in 0.4 to 2.5 s.
_TIME_CONSTANTS_S = float32(np.array([0.03, 0.05, 0.08, 0.12, 0.18]))
_SHARES = float32(np.append(0, to_power(np.arange(-24.0, -2, 1.5))))

# The frames that are fitted.
_MOST_FRAMES = 1500  # bounds the time of the fit
_CUT_FRAMES = 8  # digital silence may be an edit or a gate, so only its edges count against a tail
_LOUD_QUANTILE = 0.9
_NOISE_QUANTILE = 0.02
_FALLING_POWER = 0.55  # of the recent power, which even a church's tail is under
_LOUDEST_TAIL = 0.1  # of the loud notes' power; above it, the note itself is fading
_FAINTEST_POWER = 1e-6  # likewise, so that silence has a level

# The likelihood of a frame, by how far it lies above a candidate tail.
_EXCESS_DB = np.arange(-40, 41)
_SCATTER_DB = 3.3  # of a real tail about its mean; more forgives the troughs of a dry voice
_ON_TAIL_ODDS = 5.0  # how much likelier a falling frame is to lie on the tail than far above it
_LEAST_LOG_LIKELIHOOD = -25.0  # an edit may cut a tail short

# The fit lies low, under the tail's chance troughs, and is raised to the tail's mean.
_MOST_TAIL_RATIO = 6.0  # of power over the fit; louder frames hold more than the tail
_MOST_CORRECTION = 1.5  # limits the harm where those frames are soft singing


class Reverb(NamedTuple):
    """One value for each band, or each bin."""

    share: Floats  # the tail's power under a held note, over the note's
    time_constant_s: Floats  # of the tail's power

    def tail(self, power: Floats, step_s: float = 1 / FRAME_RATE) -> Floats:
        """The part of ``power``, shaped (steps, bands), that is left over from earlier steps."""
        decay = float32(np.exp(-step_s / self.time_constant_s))
        return self.share * _delayed_average(power, decay, round(_DIRECT_S / step_s))


def fit_reverb(power: Floats) -> Reverb:
    """The reverb of band powers, shaped (frames, bands)."""
    band_count = power.shape[1]
    is_audible = power.sum(axis=1) >= DIGITAL_SILENCE * power.max()
    frames = spread_indices(dilated(is_audible, _CUT_FRAMES), _MOST_FRAMES)
    # With a share of 1, shaped (time constants, frames, bands).
    ones = np.ones(band_count, np.float32)
    unit_tails = np.array(
        [Reverb(ones, ones * constant_s).tail(power)[frames] for constant_s in _TIME_CONSTANTS_S]
    )
    power = power[frames]
    power = power + _FAINTEST_POWER * quantile(power, _LOUD_QUANTILE) + np.float32(1e-20)
    recent_power = unit_tails[len(_TIME_CONSTANTS_S) // 2]
    loud_power = quantile(power, _LOUD_QUANTILE)
    is_falling = power < np.minimum(_FALLING_POWER * recent_power, _LOUDEST_TAIL * loud_power)

    candidates = [
        _likeliest_candidate(power[:, band], unit_tails[:, :, band], is_falling[:, band])
        for band in range(band_count)
    ]
    constant_numbers, share_numbers = np.divmod(candidates, len(_SHARES))
    shares = _SHARES[share_numbers]
    tail = shares * unit_tails[constant_numbers, :, np.arange(band_count)].T
    corrections = _mean_corrections(power, tail, is_falling)
    return Reverb(float32(shares * corrections), _TIME_CONSTANTS_S[constant_numbers])


def _likeliest_candidate(power: Floats, unit_tails: Floats, is_falling: Bools) -> int:
    """For one band, a flat index into (time constants, shares)."""
    tails = (unit_tails[:, None] * _SHARES[:, None]).reshape(-1, len(power))
    floors = tails + quantile(power, _NOISE_QUANTILE)
    excess_db = np.rint(to_db(power / floors)).clip(_EXCESS_DB[0], _EXCESS_DB[-1])
    columns = (excess_db - _EXCESS_DB[0]).astype(np.intp)
    row_starts = np.where(is_falling, len(_EXCESS_DB), 0)
    log_likelihoods = _log_likelihood_table().ravel()[row_starts + columns]
    return int(log_likelihoods.sum(axis=1).argmax())


def _log_likelihood_table() -> Floats:
    """By ``_EXCESS_DB``: a row for other frames, which only count against, then one for falling."""
    on_tail = _ON_TAIL_ODDS * np.exp(-0.5 * (_EXCESS_DB / _SCATTER_DB) ** 2)
    above_tail = np.where(_EXCESS_DB > 0, 1.0, 0.0)
    falling = np.maximum(np.log(on_tail + above_tail), _LEAST_LOG_LIKELIHOOD)
    return float32(np.array([np.minimum(falling, 0), falling]))


def _mean_corrections(power: Floats, tail: Floats, is_falling: Bools) -> Floats:
    """For each band, the factor that raises the fitted tail to the mean of the frames on it."""
    ratios = power / (tail + np.float32(1e-20))
    is_on_tail = is_falling & (ratios < _MOST_TAIL_RATIO)
    mean_ratios = np.sum(ratios * is_on_tail, axis=0) / (is_on_tail.sum(axis=0) + 1)
    return np.clip(mean_ratios, 1, _MOST_CORRECTION)


@kernel
def _delayed_average(power: Floats, decay: Floats, delay_steps: int) -> Floats:
    """A one-pole average down each column, ``delay_steps`` late."""
    average = np.zeros(power.shape, np.float32)
    for step in range(delay_steps, len(power)):
        for column in range(power.shape[1]):
            new = power[step - delay_steps, column] + np.float32(1e-25)  # never denormal
            average[step, column] = new + decay[column] * (average[step - 1, column] - new)
    return average
