"""The ways in which the members of a choir differ."""

from dataclasses import replace

import numpy as np

from mosaic.dsp.frames import FRAME_RATE
from mosaic.performance.edits import transposed
from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

# These are chosen and not measured. With less, the members fuse into one comb-filtered voice; with
# more, the choir is ragged or out of tune.
_TIMING_SPREAD_S = 0.014
_TUNING_SPREAD_CENTS = 7.0
_MAX_DRIFT_SPREADS = 2
_DRIFT_INTERVAL_S = 1.5  # between the random values that timing and tuning drift through
_MAX_FORMANT_SEMITONES = 0.8  # a vocal tract about 5% shorter or longer
_ADDED_VIBRATO_CENTS = 10.0
_MIN_VIBRATO_SCALE = 0.6
_SLOWEST_VIBRATO_RATIO = 0.88
_FASTEST_VIBRATO_RATIO = 1.12
_MIN_VARIETY = 0.5  # each member leaves out half the library, so that few sing the same frames

# What ``Settings`` allows.
_FORMANT_LIMITS_SEMITONES = (-12, 12)
_VIBRATO_LIMITS_HZ = (1, 12)


def member_settings(settings: Settings, count: int) -> list[Settings]:
    """Each singer's own seed, share of the library, tract length and vibrato."""
    if count == 1:
        return [settings]
    random = np.random.default_rng(settings.seed)
    formant_shifts = np.linspace(-_MAX_FORMANT_SEMITONES, _MAX_FORMANT_SEMITONES, count)
    return [_varied(settings, shift, random) for shift in random.permutation(formant_shifts)]


def humanised(guide: Performance, seed: int) -> tuple[Performance, Floats]:
    """The same line, drifting a little in time and in tune.

    Also returns, for each of its frames, the guide's frame that it comes from, with a fraction.
    """
    random = np.random.default_rng(seed)
    lead_frames = _drift(len(guide), _TIMING_SPREAD_S * FRAME_RATE, random)
    detuning_semitones = _drift(len(guide), _TUNING_SPREAD_CENTS / 100, random)
    source_frames = np.clip(np.arange(len(guide)) + lead_frames, 0, len(guide) - 1)
    return transposed(retimed(guide, source_frames), detuning_semitones), source_frames


def _varied(settings: Settings, formant_shift: float, random: np.random.Generator) -> Settings:
    seed = int(random.integers(2**32))
    vibrato_scale = random.uniform(_MIN_VIBRATO_SCALE, 1)
    rate_ratio = random.uniform(_SLOWEST_VIBRATO_RATIO, _FASTEST_VIBRATO_RATIO)
    # A choir that was asked for no vibrato gets none.
    added_cents = _ADDED_VIBRATO_CENTS * min(settings.vibrato, 1)
    return replace(
        settings,
        seed=seed,
        variety=max(settings.variety, _MIN_VARIETY),
        formant=float(np.clip(settings.formant + formant_shift, *_FORMANT_LIMITS_SEMITONES)),
        vibrato=settings.vibrato * vibrato_scale,
        vibrato_cents=settings.vibrato_cents or added_cents,
        vibrato_hz=float(np.clip(settings.vibrato_hz * rate_ratio, *_VIBRATO_LIMITS_HZ)),
    )


def _drift(frame_count: int, spread: float, random: np.random.Generator) -> Floats:
    """Straight lines through random values."""
    interval_frames = _DRIFT_INTERVAL_S * FRAME_RATE
    knots = np.arange(0, frame_count + interval_frames, interval_frames)
    draws = random.standard_normal(len(knots)).clip(-_MAX_DRIFT_SPREADS, _MAX_DRIFT_SPREADS)
    return np.interp(np.arange(frame_count), knots, spread * draws)
