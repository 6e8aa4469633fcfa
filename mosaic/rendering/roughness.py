"""Roughness: jitter and shimmer, which make each pulse's time and size vary (Bonada 2.2.4)."""

import functools

import numpy as np

from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import gaps_filled
from mosaic.performance.record import Performance
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.threads import blocks

# Standard deviations at full strength. They only set the range of the control.
_JITTER_PERIODS = 0.04
_SHIMMER_DB = 4.0
_PATTERN_PULSES = 1 << 15  # the random pattern repeats after these, which is minutes of singing
_BLOCK_SAMPLES = 1 << 18  # keeps the temporary arrays to a few megabytes


def jitter_and_shimmer(amounts: Floats, seed: int, first_pulse: int = 0) -> tuple[Floats, Floats]:
    """Each pulse's delay in periods and its gain, for ``amounts`` of roughness from 0 to 1.

    All are shaped (pulses,). A pulse's number decides its draw, so blocks do not change it.
    """
    pulse_numbers = first_pulse + np.arange(len(amounts))
    jitter, shimmer = amounts * _random_pattern(seed)[:, pulse_numbers % _PATTERN_PULSES]
    return _JITTER_PERIODS * jitter, 10 ** (_SHIMMER_DB * shimmer / 20)


def roughened(
    samples: Floats, guide: Performance, pitch_cycles: Floats, settings: Settings
) -> Floats:
    """``samples`` through a varying delay and gain, where the guide is voiced."""
    if not settings.roughness:
        return samples
    frames = np.arange(len(guide))
    first_pulse = int(np.ceil(pitch_cycles[0]))
    pulse_frames = np.interp(np.arange(first_pulse, pitch_cycles[-1] + 1), pitch_cycles, frames)
    pulse_positions = pulse_frames * WIDE_HOP
    periods = WIDE_RATE / np.interp(pulse_frames, frames, gaps_filled(guide.pitch_hz))
    amounts = settings.roughness * np.interp(pulse_frames, frames, guide.voiced)
    delay_periods, gains = jitter_and_shimmer(amounts, settings.seed, first_pulse)
    delay_samples = delay_periods * periods

    rough = np.empty_like(samples)
    for span in blocks(len(samples), _BLOCK_SAMPLES):
        positions = np.arange(span.start, span.stop)
        delays = np.interp(positions, pulse_positions, delay_samples)
        delayed = _read_linearly(samples, positions - delays)
        rough[span] = delayed * np.interp(positions, pulse_positions, gains)
    return rough


@functools.lru_cache(maxsize=4)
def _random_pattern(seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal((2, _PATTERN_PULSES))


def _read_linearly(samples: Floats, positions: Floats) -> Floats:
    positions = np.clip(positions, 0, len(samples) - 1.001)  # so that each has a next sample
    before = positions.astype(int)
    return samples[before] + (positions - before) * (samples[before + 1] - samples[before])
