"""Unvoiced sound, and the noise within notes.

An unvoiced frame is the library's own noise, filtered to the target envelope. Where that would
repeat and ring, and for friction within a note, only its spectrum is kept and its phases are
random (Macon 3.3).
"""

import numpy as np

from mosaic.analysis.cleaning import RUMBLE_HZ
from mosaic.analysis.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_db
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.rendering.grains import BIN_HZ, add_grains, bin_gains, grain_spectra, white_spectra
from mosaic.selection.record import Selection
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32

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

    def spectra(span: slice) -> Complexes:
        white, rows = white_spectra(span, seed), np.flatnonzero(own[span])
        white[rows] = _library_spectra(library, selection.frames[span][rows], white[rows])
        shape_db = selection.envelope_db[span] + to_db(1 - shares[span])
        return white * noise_gains(guide, shape_db, band_hz, span)

    add_grains(output, spectra)


def noise_gains(guide: Performance, shape_db: Floats, band_hz: float, span: slice) -> Floats:
    """The filter that gives white noise of unit power these envelopes, at the guide's level."""
    density_db = shape_db + (guide.level_db[span, None] + np.float32(10 * np.log10(WIDE_RATE / 2)))
    # No noise under the fundamental: there the envelope is only a guess.
    lowest_hz = np.maximum(0.7 * guide.pitch_hz[span, None], RUMBLE_HZ)
    passed = np.clip(BIN_HZ / lowest_hz * 2 - 1.5, 0, 1) * (band_hz > BIN_HZ)
    return bin_gains(density_db) * passed


def _library_spectra(library: Library, frames: Ints, random: Complexes) -> Complexes:
    """The frames' own noise made white, with ``random`` where a take has none to give."""
    spectra = grain_spectra(library.tracks.audio, frames)
    spectra *= bin_gains(-float32(library.tracks.envelope_db[frames]))
    recorded = library.take_bands_hz[library.take_of[frames], None] > BIN_HZ
    measured = recorded & (BIN_HZ < NARROW_RATE / 2)
    power = np.sum(np.abs(spectra.astype(np.complex128)) ** 2 * measured, 1) / measured.sum(1)
    scale = np.sqrt(WIDE_HOP / (power + 1e-18))
    return np.where(recorded, spectra * float32(scale)[:, None], random)


def _repeated(frames: Ints) -> Bools:
    repeated = np.zeros(len(frames), bool)
    for lag in range(1, _RINGING_FRAMES + 1):
        repeated[lag:] |= frames[lag:] == frames[:-lag]
    return repeated
