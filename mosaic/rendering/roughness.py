"""Roughness: each rendered pulse a little early or late, loud or soft (Bonada 2.2.4)."""

import functools

import numpy as np

from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import bridged
from mosaic.performance.record import Performance
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.threads import blocks

# At full strength, in periods and in dB.
_JITTER = 0.04
_SHIMMER_DB = 4.0
_DRAWS = 1 << 15  # pulses, which is minutes of singing


def irregularities(amounts: Floats, seed: int, first: int = 0) -> tuple[Floats, Floats]:
    """For pulses this rough, numbered from ``first``: how many periods late each is, its gain."""
    jitter, shimmer = amounts * _draws(seed)[:, (first + np.arange(len(amounts))) % _DRAWS]
    return _JITTER * jitter, 10 ** (_SHIMMER_DB * shimmer / 20)


@functools.lru_cache(maxsize=4)
def _draws(seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal((2, _DRAWS))


def roughened(samples: Floats, guide: Performance, turns: Floats, settings: Settings) -> Floats:
    """``samples`` at ``WIDE_RATE``, with irregular pulses where the guide is voiced."""
    if not settings.roughness:
        return samples
    pitch_hz = bridged(guide.pitch_hz)
    frames = np.arange(len(guide))
    first = int(np.ceil(turns[0]))
    pulse_frames = np.interp(np.arange(first, turns[-1] + 1), turns, frames)
    amounts = settings.roughness * np.interp(pulse_frames, frames, guide.voiced)
    delays, gains = irregularities(amounts, settings.seed, first)
    delays *= WIDE_RATE / np.interp(pulse_frames, frames, pitch_hz)
    pulses = pulse_frames * WIDE_HOP

    rough = np.empty_like(samples)
    for span in blocks(len(samples), 1 << 18):
        now = np.arange(span.start, span.stop)
        then = np.clip(now - np.interp(now, pulses, delays), 0, len(samples) - 1.001)
        before = then.astype(int)
        read = samples[before] + (then - before) * (samples[before + 1] - samples[before])
        rough[span] = read * np.interp(now, pulses, gains)
    return rough
