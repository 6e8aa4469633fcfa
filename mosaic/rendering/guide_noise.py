"""Noise from the guide: its bursts and breaths, in the library's colour.

A consonant's fine structure tells much of the word and little of the singer. It is used in one of
two ways, by how far the voice is raised:

- ``replace_consonants`` puts the guide's waveform in place of what was rendered, along with the
  irregular first and last pulses of each note.
- Those carry the guide's pitch, which gives a low singer away in a high voice. So a raised voice
  gets only ``with_guide_texture``: the guide's noise made white, as the source of our own.
"""

import numpy as np

from mosaic.analysis.envelope import usable_band_hz
from mosaic.dsp.frames import WIDE_HOP
from mosaic.dsp.grains import BIN_HZ, as_grains, as_hops, grain_spectra
from mosaic.dsp.tracks import smoothed
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_FULL_CLARITY = 0.4  # the default; from there on, the noise is all the guide's
_AUDIBLE_DB = (-55.0, -45.0)  # under that it is the room's noise, and not the singer's
# What repeats itself and is still no note is hum or an instrument, and must stay out.
_NOISY_APERIODICITY = (0.1, 0.25)
# Each way fades out as the voice is raised over these ranges. Beyond them it cost identity.
_REPLACING_SEMITONES = (2.0, 8.0)
_TEXTURE_SEMITONES = (8.0, 12.0)

# Gaussian widths. Whatever is broader or slower counts as colour, and is never the guide's.
_REPLACING_COLOUR_HZ = 170.0
_TEXTURE_COLOUR_HZ = 95.0
_COLOUR_FRAMES = 0.5  # more was a little more natural, and less like the singer
_COLOUR_REACH_FRAMES = 2  # of that average
# A guide that was low-passed, as MP3s are, has nothing to give above that, so ours stays there.
_HISS_BINS = (BIN_HZ > 4000) & (BIN_HZ <= 8000)
_AIR_BINS = BIN_HZ > 8000
_EMPTY_SHARE = 1e-3  # of the power in the hiss's band
_TINY_POWER = np.float32(1e-6)  # far under one step of the 16-bit waveform


def replace_consonants(sound: Floats, guide: Performance, clarity: float) -> None:
    """Change ``sound`` in place. It has a hop of samples for each of the guide's frames."""
    waveform = guide.waveform
    if waveform is None or not clarity:
        return
    noisiness = _noisiness(guide)
    note_edges = guide.voiced & _widened(noisiness > 0.5, 1)
    shares = _shares(guide, clarity, (noisiness + note_edges) * _replaced_share(guide))
    is_needed = _widened(shares > 0, _COLOUR_REACH_FRAMES)
    hops = as_hops(sound)

    def changes(span: slice) -> tuple[Ints, Floats]:
        """The frames that change, and the grain to add to each."""
        start = max(1, span.start - _COLOUR_REACH_FRAMES)
        frames = start + np.flatnonzero(is_needed[start : span.stop + _COLOUR_REACH_FRAMES])
        ours = grain_spectra(hops, frames)
        theirs = grain_spectra(waveform, frames)
        our_colour = _colour(ours, frames, _REPLACING_COLOUR_HZ)
        their_colour = _colour(theirs, frames, _REPLACING_COLOUR_HZ)
        theirs *= np.sqrt(our_colour / (their_colour + _TINY_POWER))

        rows = np.flatnonzero((shares[frames] > 0) & (frames >= span.start) & (frames < span.stop))
        mixed = _mixed(ours[rows], theirs[rows], shares[frames[rows]], guide.rate)
        hiss_power = their_colour[rows][:, _HISS_BINS].mean(axis=1, keepdims=True)
        is_empty = _AIR_BINS & (their_colour[rows] < _EMPTY_SHARE * hiss_power)
        mixed = np.where(is_empty, ours[rows], mixed)
        return frames[rows], as_grains(mixed - ours[rows])

    spans = [span for span in blocks(len(guide)) if shares[span].any()]
    # All are found before any is added, since each reads a little of its neighbours' sound.
    for frames, grains in list(in_parallel(changes, spans)):
        first_halves, second_halves = np.hsplit(grains, 2)
        hops[frames - 1] += first_halves
        hops[frames] += second_halves


def texture_shares(guide: Performance, clarity: float) -> Floats:
    """The share of each frame's noise power that has the guide's texture, from 0 to 1."""
    # With no encoder, so much else is left of the guide that a raised voice can take no more.
    if guide.waveform is None or guide.features is None:
        return np.zeros(len(guide), np.float32)
    fading = np.interp(guide.raised_semitones, _TEXTURE_SEMITONES, (1, 0))
    return _shares(guide, clarity, _noisiness(guide) * fading * (1 - _replaced_share(guide)))


def with_guide_texture(
    white: Complexes, guide: Performance, shares: Floats, span: slice
) -> Complexes:
    """Grains of ``white`` noise for the frames of ``span``, with the guide's mixed in."""
    rows = np.flatnonzero(shares[span])
    if guide.waveform is None or not len(rows):
        return white
    frames = span.start + rows
    theirs = grain_spectra(guide.waveform, frames)
    theirs *= np.sqrt(WIDE_HOP / (_colour(theirs, frames, _TEXTURE_COLOUR_HZ) + _TINY_POWER))
    white[rows] = _mixed(white[rows], theirs, shares[frames], guide.rate)
    return white


def _noisiness(guide: Performance) -> Floats:
    """From 0 to 1. It is 0 in a note, whether that was sung or comes from an edit."""
    is_unpitched = ~guide.voiced & (guide.measured_hz == 0)
    return is_unpitched * np.interp(guide.aperiodicity, _NOISY_APERIODICITY, (0, 1))


def _replaced_share(guide: Performance) -> Floats:
    return np.interp(guide.raised_semitones, _REPLACING_SEMITONES, (1, 0))


def _shares(guide: Performance, clarity: float, wanted: Floats) -> Floats:
    """As much of the ``wanted`` shares as clarity and the recording allow."""
    assert guide.waveform is not None
    shares = wanted * min(clarity / _FULL_CLARITY, 1.0)
    shares *= np.interp(guide.relative_db, _AUDIBLE_DB, (0, 1))
    shares[:1] = 0  # the first grain starts before the recording
    frames = np.flatnonzero(shares)
    shares[frames] *= guide.waveform[frames].any(axis=1)  # a section with effects has none
    return float32(shares)


def _colour(spectra: Complexes, frames: Ints, width_hz: float) -> Floats:
    """The power of some frames' spectra, smoothed over frequency and time."""
    power = spectra.real**2 + spectra.imag**2
    power = smoothed(power.T, width_hz / BIN_HZ[1]).T
    frame_steps = float32(np.diff(frames, prepend=frames[0] - 1))
    return smoothed(power, _COLOUR_FRAMES, pace=frame_steps)


def _mixed(ours: Complexes, theirs: Complexes, shares: Floats, guide_rate: int) -> Complexes:
    """The two are unrelated, so it is their powers that add. Above the guide's band, ours stay."""
    share = shares[:, None] * (usable_band_hz(guide_rate) > BIN_HZ)
    return np.sqrt(1 - share) * ours + np.sqrt(share) * theirs


def _widened(flags: Bools, frames: int) -> Bools:
    """True within that many frames of a true one."""
    counts = np.convolve(flags, np.ones(2 * frames + 1))
    return counts[frames : frames + len(flags)] > 0
