"""Growl: subharmonics that come into phase with the harmonics every few pulses (Bonada 2.2.4).

They are copies of the voice, shifted up in frequency by fractions of its pitch.
"""

import numpy as np

from mosaic.analysis.pulses import phasors
from mosaic.dsp import fft
from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import dilated, find_runs
from mosaic.performance.record import Performance
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import blocks

_FULL_DEPTH = 0.3  # of the harmonics' amplitude: the control's range ends about 10 dB under them
# For a guide with no growl of its own. Bonada saw two to five subharmonics, and this gives two.
_USUAL_MACRO_PERIOD_PULSES = 3
# Subharmonics lie under the envelope up to 1.5 kHz, and come up to it from there on.
_TILT_HZ = (300, 1500, 3000)
_TILT_GAINS = (1.0, 1.5, 2.5)
_MARGIN_SAMPLES = 2048  # in which the filter's response to a block's edges dies away


def add_growl(samples: Floats, guide: Performance, pitch_cycles: Floats, amount: float) -> None:
    """Add, in place, the guide's growl or ``amount`` of one (0 to 1), if that is more.

    ``samples`` are shaped (frames * WIDE_HOP,), and ``pitch_cycles`` (frames,) count the periods
    that have passed by each frame.
    """
    depths = np.maximum(guide.growl, amount * _FULL_DEPTH) * guide.voiced
    if not depths.any():
        return
    dry = samples.copy()
    frames = np.arange(len(guide))
    for run in find_runs(dilated(depths > 0, 1)):
        macro_period = int(guide.growl_cycle[run].max()) or _USUAL_MACRO_PERIOD_PULSES
        for span in blocks(run.stop, start=run.start):
            positions = np.arange(span.start * WIDE_HOP, span.stop * WIDE_HOP)
            sample_frames = positions / WIDE_HOP
            carriers = _carriers(np.interp(sample_frames, frames, pitch_cycles), macro_period)
            analytic = _tilted_analytic(dry, positions[0], len(positions))
            subharmonics = (analytic * carriers).real
            samples[positions] += np.interp(sample_frames, frames, depths) * subharmonics


def _carriers(pitch_cycles: Floats, macro_period: int) -> Complexes | int:
    """The sum of a phasor at each multiple of ``pitch / macro_period`` that is under the pitch."""
    macro_cycles = pitch_cycles / macro_period
    lowest = phasors(float32(2 * np.pi * (macro_cycles - np.floor(macro_cycles))))
    return sum(lowest**multiple for multiple in range(1, macro_period))


def _tilted_analytic(samples: Floats, start: int, count: int) -> Complexes:
    """The analytic signal of ``count`` samples, with the subharmonics' tilt."""
    first = max(0, start - _MARGIN_SAMPLES)
    size = fft.fast_size(count + 2 * _MARGIN_SAMPLES)
    spectrum = fft.rfft(samples[first : start + count + _MARGIN_SAMPLES], size)
    spectrum *= 2 * np.interp(fft.rfftfreq(size, 1 / WIDE_RATE), _TILT_HZ, _TILT_GAINS)
    return fft.ifft(spectrum, size)[start - first :][:count]
