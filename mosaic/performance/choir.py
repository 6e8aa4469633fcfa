"""The ways in which the members of a choir differ."""

from dataclasses import replace

import numpy as np

from mosaic.dsp.frames import FRAME_RATE
from mosaic.performance.edits import transposed
from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

_TIMING_S = 0.014
_TUNING_CENTS = 7.0
_WANDER_S = 1.5  # how often timing and tuning change their mind
_TRACT_SEMITONES = 0.8
_VIBRATO_CENTS = 10.0
_VARIETY = 0.5


def member_settings(settings: Settings, count: int) -> list[Settings]:
    """Each singer's own seed, share of the library, tract length and vibrato."""
    if count == 1:
        return [settings]
    random = np.random.default_rng(settings.seed)
    tracts = random.permutation(np.linspace(-_TRACT_SEMITONES, _TRACT_SEMITONES, count))
    return [
        replace(
            settings,
            seed=int(random.integers(2**32)),
            variety=max(settings.variety, _VARIETY),
            formant=float(np.clip(settings.formant + tract, -12, 12)),
            vibrato=settings.vibrato * random.uniform(0.6, 1),
            # A choir that was asked for no vibrato gets none.
            vibrato_cents=settings.vibrato_cents or _VIBRATO_CENTS * min(settings.vibrato, 1),
            vibrato_hz=float(np.clip(settings.vibrato_hz * random.uniform(0.88, 1.12), 1, 12)),
        )
        for tract in tracts
    ]


def humanised(guide: Performance, seed: int) -> tuple[Performance, Floats]:
    """The same line, wandering a little in time and in tune; and the guide's frame for each."""
    random, frames = np.random.default_rng(seed), np.arange(len(guide))

    def wander(size: float) -> Floats:
        knots = np.arange(0, len(guide) + _WANDER_S * FRAME_RATE, _WANDER_S * FRAME_RATE)
        return np.interp(frames, knots, size * random.standard_normal(len(knots)).clip(-2, 2))

    when = np.clip(frames + wander(_TIMING_S * FRAME_RATE), 0, len(guide) - 1)
    return transposed(retimed(guide, when), wander(_TUNING_CENTS / 100)), when
