"""Noise from the guide: its bursts and breaths, in the library's colour.

A consonant's fine structure tells much of the word and little of the singer. It is used in one of
two ways, by how far the voice is raised:

- ``mix_in_guide_noise`` puts the guide's waveform in place of what was rendered, along with the
  irregular first and last pulses of each note.
- Those carry the guide's pitch, which gives a low singer away in a high voice. So a raised voice
  gets only ``with_guide_texture``: the guide's noise made white, as the source of the rendered one.

Colour here is the power spectrum, smoothed over frequency and time.
"""

import numpy as np

from mosaic.analysis.envelope import usable_band_hz
from mosaic.dsp.frames import WIDE_HOP
from mosaic.dsp.grains import BIN_HZ, as_grains, as_hops, grain_spectra
from mosaic.dsp.tracks import dilated, smoothed
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_FULL_CLARITY = 0.4  # the default; from there on, the noise is all the guide's

# The guide's share fades between each of these pairs. They and the widths below trade natural
# consonants against the singer's identity, and were tuned on the benchmark recordings.
_ROOM_NOISE_DB = -55.0  # against the loud notes; anything quieter is not the singer
_AUDIBLE_DB = -45.0
_TONAL_APERIODICITY = 0.1  # what repeats and is still no note is hum or an instrument
_NOISY_APERIODICITY = 0.25
_FULL_REPLACING_SEMITONES = 2.0  # by which the voice is raised
_NO_REPLACING_SEMITONES = 8.0
_FULL_TEXTURE_SEMITONES = 8.0
_NO_TEXTURE_SEMITONES = 12.0

# Gaussian widths. Whatever is broader or slower counts as colour, and is never the guide's.
_REPLACING_COLOUR_HZ = 170.0
_TEXTURE_COLOUR_HZ = 95.0
_COLOUR_FRAMES = 0.5  # more was a little more natural, and less like the singer
_COLOUR_REACH_FRAMES = 2  # four of those widths

# A guide that was low-passed, as MP3s are, has nothing to give at the top, so it is not used there.
_HISS_BINS = (BIN_HZ > 4000) & (BIN_HZ <= 8000)
_AIR_BINS = BIN_HZ > 8000
_EMPTY_SHARE = 1e-3  # a bin of air that is 30 dB under the hiss counts as cut off
_TINY_POWER = np.float32(1e-6)  # far under one step of the 16-bit waveform


def mix_in_guide_noise(sound: Floats, guide: Performance, clarity: float) -> None:
    """Change ``sound``, shaped (frames * WIDE_HOP,), in place."""
    waveform = guide.waveform
    if waveform is None or not clarity:
        return
    noisiness = _noisiness(guide)
    is_note_edge = guide.voiced & dilated(noisiness > 0.5, 1)
    shares = _allowed_shares(guide, clarity, (noisiness + is_note_edge) * _replacing_fade(guide))
    is_measured = dilated(shares > 0, _COLOUR_REACH_FRAMES)
    hops = as_hops(sound)

    def corrections(span: slice) -> tuple[Ints, Floats]:
        """The frames that change, and the grain to add to each."""
        start = max(1, span.start - _COLOUR_REACH_FRAMES)
        frames = start + np.flatnonzero(is_measured[start : span.stop + _COLOUR_REACH_FRAMES])
        rendered = grain_spectra(hops, frames)
        guide_spectra = grain_spectra(waveform, frames)
        rendered_colour = _colour(rendered, frames, _REPLACING_COLOUR_HZ)
        guide_colour = _colour(guide_spectra, frames, _REPLACING_COLOUR_HZ)
        guide_spectra *= np.sqrt(rendered_colour / (guide_colour + _TINY_POWER))

        rows = np.flatnonzero((shares[frames] > 0) & (frames >= span.start) & (frames < span.stop))
        frames = frames[rows]
        rendered = rendered[rows]
        mixed = _mixed(rendered, guide_spectra[rows], shares[frames], guide.rate)
        mixed = np.where(_is_cut_off(guide_colour[rows]), rendered, mixed)
        return frames, as_grains(mixed - rendered)

    spans = [span for span in blocks(len(guide)) if shares[span].any()]
    # All are found before any is added, since each reads a little of its neighbours' sound.
    for frames, grains in list(in_parallel(corrections, spans)):
        first_halves, second_halves = np.hsplit(grains, 2)
        hops[frames - 1] += first_halves
        hops[frames] += second_halves


def texture_shares(guide: Performance, clarity: float) -> Floats:
    """The share of each frame's noise power that has the guide's texture, from 0 to 1."""
    # With no encoder, so much else is left of the guide that a raised voice can take no more.
    if guide.waveform is None or guide.features is None:
        return np.zeros(len(guide), np.float32)
    wanted_shares = _noisiness(guide) * _texture_fade(guide) * (1 - _replacing_fade(guide))
    return _allowed_shares(guide, clarity, wanted_shares)


def with_guide_texture(
    white: Complexes, guide: Performance, shares: Floats, span: slice
) -> Complexes:
    """Spectra of ``white`` noise for the frames of ``span``, with the guide's mixed in."""
    rows = np.flatnonzero(shares[span])
    if guide.waveform is None or not len(rows):
        return white
    frames = span.start + rows
    guide_spectra = grain_spectra(guide.waveform, frames)
    guide_colour = _colour(guide_spectra, frames, _TEXTURE_COLOUR_HZ)
    # A grain of unit white noise has a power of WIDE_HOP in each bin.
    guide_spectra *= np.sqrt(WIDE_HOP / (guide_colour + _TINY_POWER))
    white[rows] = _mixed(white[rows], guide_spectra, shares[frames], guide.rate)
    return white


def _noisiness(guide: Performance) -> Floats:
    """From 0 to 1. It is 0 in a note, whether that was sung or comes from an edit."""
    is_unpitched = ~guide.voiced & (guide.measured_hz == 0)
    noisiness = np.interp(guide.aperiodicity, (_TONAL_APERIODICITY, _NOISY_APERIODICITY), (0, 1))
    return is_unpitched * noisiness


def _replacing_fade(guide: Performance) -> Floats:
    semitones = (_FULL_REPLACING_SEMITONES, _NO_REPLACING_SEMITONES)
    return np.interp(guide.raised_semitones, semitones, (1, 0))


def _texture_fade(guide: Performance) -> Floats:
    semitones = (_FULL_TEXTURE_SEMITONES, _NO_TEXTURE_SEMITONES)
    return np.interp(guide.raised_semitones, semitones, (1, 0))


def _allowed_shares(guide: Performance, clarity: float, wanted_shares: Floats) -> Floats:
    """As much of the wanted shares as clarity and the recording allow."""
    assert guide.waveform is not None
    shares = wanted_shares * min(clarity / _FULL_CLARITY, 1.0)
    shares *= np.interp(guide.relative_db, (_ROOM_NOISE_DB, _AUDIBLE_DB), (0, 1))
    shares[:1] = 0  # the first grain starts before the recording
    frames = np.flatnonzero(shares)
    shares[frames] *= guide.waveform[frames].any(axis=1)  # a section with effects has none
    return float32(shares)


def _colour(spectra: Complexes, frames: Ints, width_hz: float) -> Floats:
    power = spectra.real**2 + spectra.imag**2
    power = smoothed(power.T, width_hz / BIN_HZ[1]).T
    frame_steps = float32(np.diff(frames, prepend=frames[0] - 1))  # the frames may have gaps
    return smoothed(power, _COLOUR_FRAMES, pace=frame_steps)


def _is_cut_off(colour: Floats) -> Bools:
    hiss_power = colour[:, _HISS_BINS].mean(axis=1, keepdims=True)
    return _AIR_BINS & (colour < _EMPTY_SHARE * hiss_power)


def _mixed(
    rendered: Complexes, guide_spectra: Complexes, shares: Floats, guide_rate: int
) -> Complexes:
    """A crossfade at equal power, since the two are uncorrelated, within the guide's band."""
    bin_shares = shares[:, None] * (usable_band_hz(guide_rate) > BIN_HZ)
    return np.sqrt(1 - bin_shares) * rendered + np.sqrt(bin_shares) * guide_spectra
