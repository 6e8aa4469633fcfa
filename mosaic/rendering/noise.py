"""Unvoiced sound, and the noise within notes.

An unvoiced frame is the library's own noise, filtered to the target envelope. Where that would
repeat and ring, and for friction within a note, only its spectrum is kept and its phases are
random (Macon 3.3).
"""

import numpy as np
from scipy import fft

from mosaic.analysis.cleaning import RUMBLE_HZ
from mosaic.analysis.envelope import sampler
from mosaic.analysis.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_db, to_power
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.record import Selection
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.threads import BLOCK_FRAMES, blocks, in_parallel

_SIZE = 1024
_BIN_HZ = float32(fft.rfftfreq(_SIZE, 1 / WIDE_RATE))
_TO_BINS = sampler(_BIN_HZ)
# Applied before and after filtering; its squares sum to one.
_WINDOW = float32(np.sin(np.pi * (np.arange(2 * WIDE_HOP) + 0.5) / (2 * WIDE_HOP)))
_RINGING_FRAMES = 30  # noise that comes back later than this is heard as new


def add_noise(
    output: Floats,
    guide: Performance,
    selection: Selection,
    library: Library,
    *,
    shares: Floats,
    band_hz: float,
    seed: int,
) -> None:
    """Add to ``output``, at ``WIDE_HOP`` samples a frame, what the pulses' ``shares`` leave."""
    own = ~guide.voiced & ~library.voiced[selection.frames] & ~_repeated(selection.frames)

    def grains(span: slice) -> Floats:
        spectra = _random_spectra(span, seed)
        rows = np.flatnonzero(own[span])
        spectra[rows] = _library_spectra(library, selection.frames[span][rows], spectra[rows])
        spectra *= _gains(guide, selection, shares, band_hz, span)
        return fft.irfft(spectra, _SIZE)[:, : 2 * WIDE_HOP] * _WINDOW

    hops, spans = output.reshape(-1, WIDE_HOP), blocks(len(guide))
    for span, block in zip(spans, in_parallel(grains, spans), strict=True):
        hops[span] += block[:, WIDE_HOP:]
        hops[max(0, span.start - 1) : span.stop - 1] += block[span.start == 0 :, :WIDE_HOP]


def _gains(
    guide: Performance, selection: Selection, shares: Floats, band_hz: float, span: slice
) -> Floats:
    """The filter that turns white noise of unit power into each frame's noise."""
    density_db = selection.envelope_db[span] + to_db(1 - shares[span])
    density_db += guide.level_db[span, None] + np.float32(10 * np.log10(WIDE_RATE / 2))
    # No noise under the fundamental: there the envelope is only a guess.
    lowest_hz = np.maximum(0.7 * guide.pitch_hz[span, None], RUMBLE_HZ)
    passed = np.clip(_BIN_HZ / lowest_hz * 2 - 1.5, 0, 1) * (band_hz > _BIN_HZ)
    return to_power(density_db / 2 @ _TO_BINS) * passed


def _random_spectra(span: slice, seed: int) -> Complexes:
    """Grains of one endless white noise. Each block also draws the start of the next one's."""
    count, block = span.stop - span.start, span.start // BLOCK_FRAMES
    hops = np.random.default_rng([seed, block]).random((count + 1, WIDE_HOP), np.float32)
    hops[-1] = np.random.default_rng([seed, block + 1]).random(WIDE_HOP, np.float32)
    hops = (hops - np.float32(0.5)) * np.float32(12**0.5)
    return fft.rfft(np.hstack([hops[:-1], hops[1:]]) * _WINDOW, _SIZE)


def _library_spectra(library: Library, frames: Ints, random: Complexes) -> Complexes:
    """The frames' own noise made white, with ``random`` where a take has none to give."""
    audio = library.tracks.audio
    spectra = fft.rfft(np.hstack([audio[frames - 1], audio[frames]]) * _WINDOW, _SIZE)
    spectra *= to_power(float32(library.tracks.envelope_db[frames]) / -2 @ _TO_BINS)
    recorded = library.take_bands_hz[library.take_of[frames], None] > _BIN_HZ
    measured = recorded & (_BIN_HZ < NARROW_RATE / 2)
    power = np.sum(np.abs(spectra.astype(np.complex128)) ** 2 * measured, 1) / measured.sum(1)
    scale = np.sqrt(WIDE_HOP / (power + 1e-18))
    return np.where(recorded, spectra * float32(scale)[:, None], random)


def _repeated(frames: Ints) -> Bools:
    repeated = np.zeros(len(frames), bool)
    for lag in range(1, _RINGING_FRAMES + 1):
        repeated[lag:] |= frames[lag:] == frames[:-lag]
    return repeated
