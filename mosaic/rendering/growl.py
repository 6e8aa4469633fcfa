"""Growl: partials between the harmonics, which line up with them once a cycle (Bonada 2.2.4)."""

import numpy as np

from mosaic.analysis.pulses import phasors
from mosaic.dsp import fft
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import runs, widened
from mosaic.performance.record import Performance
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import blocks

_FULL_GROWL = 0.3  # of the harmonics' amplitude
_CYCLE = 3  # pulses, where the guide has no growl of its own
# Subharmonics lie under the envelope up to 1.5 kHz, and come up to it from there on.
_TILT_HZ, _TILT = (300, 1500, 3000), (1.0, 1.5, 2.5)
_MARGIN = 2048  # samples, in which a block's edges ring out


def add_growl(samples: Floats, guide: Performance, turns: Floats, amount: float) -> None:
    """Add, in place at ``WIDE_RATE``, the guide's growl or ``amount`` of one, if that is more.

    ``turns`` are those of ``count_turns``.
    """
    depth = np.maximum(guide.growl, amount * _FULL_GROWL) * guide.voiced
    if not depth.any():
        return
    plain, frames = samples.copy(), np.arange(len(guide))
    for run in runs(widened(depth > 0, 1)):
        cycle = int(guide.growl_cycle[run].max()) or _CYCLE
        for span in blocks(run.stop - run.start):
            now = np.arange(span.start * WIDE_HOP, span.stop * WIDE_HOP) + run.start * WIDE_HOP
            cycles = np.interp(now / WIDE_HOP, frames, turns) / cycle
            step = phasors(float32(2 * np.pi * (cycles - np.floor(cycles))))
            shifts = sum(step**number for number in range(1, cycle))
            moved = (_tilted_analytic(plain, now[0], len(now)) * shifts).real
            samples[now] += np.interp(now / WIDE_HOP, frames, depth) * moved


def _tilted_analytic(samples: Floats, start: int, count: int) -> Complexes:
    first = max(0, start - _MARGIN)
    size = fft.fast_size(count + 2 * _MARGIN)
    spectrum = fft.rfft(samples[first : start + count + _MARGIN], size)
    spectrum *= 2 * np.interp(fft.rfftfreq(size, 1 / WIDE_RATE), _TILT_HZ, _TILT)
    return fft.ifft(spectrum, size)[start - first :][:count]
