"""Roughness: each rendered pulse a little early or late, loud or soft (Bonada 2.2.4)."""

import numpy as np

from mosaic.analysis.frames import WIDE_HOP, WIDE_RATE
from mosaic.analysis.tracks import bridged
from mosaic.performance.record import Performance
from mosaic.settings import Settings
from mosaic.system.arrays import Floats
from mosaic.system.threads import blocks

# At full strength, in periods and in dB.
_JITTER = 0.04
_SHIMMER_DB = 4.0


def irregularities(amounts: Floats, seed: int) -> tuple[Floats, Floats]:
    """For pulses that are this rough: how many periods late each is, and its gain."""
    jitter, shimmer = amounts * np.random.default_rng(seed).standard_normal((2, len(amounts)))
    return _JITTER * jitter, 10 ** (_SHIMMER_DB * shimmer / 20)


def roughened(samples: Floats, guide: Performance, settings: Settings) -> Floats:
    """``samples`` at ``WIDE_RATE``, with irregular pulses where the guide is voiced."""
    if not settings.roughness:
        return samples
    pitch_hz = bridged(guide.pitch_hz).astype(np.float64)
    turns, frames = np.cumsum(pitch_hz) * WIDE_HOP / WIDE_RATE, np.arange(len(guide))
    pulse_frames = np.interp(np.arange(np.ceil(turns[0]), turns[-1] + 1), turns, frames)
    amounts = settings.roughness * np.interp(pulse_frames, frames, guide.voiced)
    delays, gains = irregularities(amounts, settings.seed)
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
