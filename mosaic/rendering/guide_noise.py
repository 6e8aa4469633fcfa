"""Noise from the guide: its bursts and breaths, with their colour taken out.

A consonant's fine structure tells much of the word and little of the singer. So where the guide
has no pitch, its own waveform is made white, and is then filtered as any other noise is.
"""

import numpy as np

from mosaic.analysis.envelope import usable_band_hz
from mosaic.analysis.frames import WIDE_HOP
from mosaic.analysis.tracks import smoothed
from mosaic.performance.record import Performance
from mosaic.rendering.grains import BIN_HZ, grain_spectra
from mosaic.system.arrays import Complexes, Floats, float32

_FULL_CLARITY = 0.4  # the default; from there on, the noise is all the guide's
# Creak and tails keep a trace of the guide's pitch, which gives a low singer away in a high voice.
_RAISED_SEMITONES = (2.0, 8.0)
_ENCODED_RAISED_SEMITONES = (8.0, 16.0)  # with an encoder, less else is left of the guide
_AUDIBLE_DB = (-55.0, -45.0)  # under that it is the room's noise, and not the singer's
# What repeats itself and is still no note is hum or an instrument, and must stay out.
_NOISY_APERIODICITY = (0.1, 0.25)

# Whatever is broader or slower than this counts as colour.
_COLOUR_BINS = 2.0
_COLOUR_FRAMES = 0.5


def guide_noise_shares(guide: Performance, clarity: float) -> Floats:
    """The share of each frame's noise power that comes from the guide, from 0 to 1."""
    if guide.waveform is None or not clarity:
        return np.zeros(len(guide), np.float32)
    is_noise = ~guide.voiced & (guide.measured_hz == 0)  # as sung, and after every edit
    shares = is_noise * min(clarity / _FULL_CLARITY, 1.0)
    shares *= np.interp(guide.relative_db, _AUDIBLE_DB, (0, 1))
    shares *= np.interp(guide.aperiodicity, _NOISY_APERIODICITY, (0, 1))
    fading = _RAISED_SEMITONES if guide.features is None else _ENCODED_RAISED_SEMITONES
    shares *= np.interp(guide.raised_semitones, fading, (1, 0))
    return float32(shares)


def with_guide_noise(
    white: Complexes, guide: Performance, shares: Floats, span: slice
) -> Complexes:
    """Grains of ``white`` noise for the frames of ``span``, with the guide's mixed in."""
    if guide.waveform is None:
        return white
    rows = np.flatnonzero((shares[span] > 0) & guide.waveform[span].any(axis=1))
    if not len(rows):
        return white
    frames = span.start + rows
    spectra = grain_spectra(guide.waveform, frames)
    power = spectra.real**2 + spectra.imag**2
    colour = smoothed(power.T, _COLOUR_BINS).T
    colour = smoothed(colour, _COLOUR_FRAMES, pace=float32(np.diff(frames, prepend=frames[0] - 1)))
    whitened = spectra * np.sqrt(WIDE_HOP / (colour + 1e-6))

    share = shares[frames, None] * (usable_band_hz(guide.rate) > BIN_HZ)
    white[rows] = np.sqrt(1 - share) * white[rows] + np.sqrt(share) * whitened
    return white
