"""A reverb's tail: a share of what came just before, fading (Lebart, Boucher and Denbigh 2001).

The fit wants many falling moments on the tail and none under it. So a dry voice, which stops dead
now and then, has no tail.
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_db, to_power
from mosaic.dsp.tracks import quantile, sampled, widened
from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.kernels import kernel

_DIRECT_S = 0.05  # what arrives within this time is the voice itself
_FADES_S = float32(np.array([0.03, 0.05, 0.08, 0.12, 0.18]))  # time constants
_SHARES = float32(np.append(0, to_power(np.arange(-24.0, -2, 1.5))))
_MOST_FRAMES = 1500
_STOP_FRAMES = 8
_FALLING = 0.55  # of the recent power, which even a church's tail is under
_FALLEN = 0.1  # of the loud notes' power
_FAINTEST = 1e-6  # likewise

_APART_DB = np.arange(-40, 41)
_SCATTER_DB = 3.3
_ON_TAIL = 5.0  # how much likelier a falling moment is to lie on the tail than far above it
_MOST_SWELL = 6.0
_MOST_LIFT = 1.5
_WORST_SCORE = -25.0  # an edit may cut a tail short


class Reverb(NamedTuple):
    """One value for each band, or each bin."""

    share: Floats
    fade_s: Floats

    def tail(self, power: Floats, step_s: float = 1 / FRAME_RATE) -> Floats:
        """The part of ``power``, shaped (steps, bands), that is left over from earlier steps."""
        kept = float32(np.exp(-step_s / self.fade_s))
        return self.share * _faded(power, kept, round(_DIRECT_S / step_s))


def fit_reverb(power: Floats) -> Reverb:
    """The reverb of band powers, shaped (frames, bands)."""
    ones = np.ones(power.shape[1], np.float32)
    # Digital silence may be an edit or a gate, so only its first moments count against a tail.
    heard = widened(power.sum(axis=1) >= 1e-9 * power.max(), _STOP_FRAMES)
    frames = sampled(heard, _MOST_FRAMES)
    pasts = np.array([Reverb(ones, ones * fade_s).tail(power)[frames] for fade_s in _FADES_S])
    power = power[frames] + _FAINTEST * quantile(power[frames], 0.9) + np.float32(1e-20)
    falling = power < np.minimum(
        _FALLING * pasts[len(_FADES_S) // 2], _FALLEN * quantile(power, 0.9)
    )
    best = [
        _best_fit(*each) for each in zip(power.T, pasts.transpose(2, 0, 1), falling.T, strict=True)
    ]
    fades, shares = np.divmod(best, len(_SHARES))
    # The fit lies low, under the tail's chance troughs, so raise it to the tail's mean.
    ratios = power / (_SHARES[shares] * pasts[fades, :, np.arange(len(ones))].T + np.float32(1e-20))
    on_tail = falling & (ratios < _MOST_SWELL)
    lifts = np.sum(ratios * on_tail, axis=0) / (on_tail.sum(axis=0) + 1)
    return Reverb(float32(_SHARES[shares] * np.clip(lifts, 1, _MOST_LIFT)), _FADES_S[fades])


def _best_fit(power: Floats, pasts: Floats, falling: Bools) -> int:
    """Of every fade with every share, the number of the likeliest."""
    on_tail = _ON_TAIL * np.exp(-0.5 * (_APART_DB / _SCATTER_DB) ** 2)
    scores = np.maximum(np.log(on_tail + (_APART_DB > 0)), _WORST_SCORE)
    scores = float32(np.append(np.minimum(scores, 0), scores))
    floors = (pasts[:, None] * _SHARES[:, None]).reshape(-1, len(power)) + quantile(power, 0.02)
    apart = np.rint(to_db(power / floors)).clip(_APART_DB[0], _APART_DB[-1]) - _APART_DB[0]
    return int(scores[apart.astype(np.intp) + falling * len(_APART_DB)].sum(axis=1).argmax())


@kernel
def _faded(power: Floats, kept: Floats, lag: int) -> Floats:
    past = np.zeros(power.shape, np.float32)
    for step in range(lag, len(power)):
        for column in range(power.shape[1]):
            new = power[step - lag, column] + np.float32(1e-25)  # never denormal
            past[step, column] = new + kept[column] * (past[step - 1, column] - new)
    return past
