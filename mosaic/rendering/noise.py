"""Unvoiced sound, and the noise within notes.

An unvoiced frame is the library's own noise, filtered to the target envelope. Where that would
repeat and ring, and for friction within a note, only its spectrum is kept and its phases are
random (Macon 3.3). Clarity may put the guide's noise in their place; see ``guide_noise``.
"""

import numpy as np

from mosaic.analysis.cleaning import RUMBLE_HZ
from mosaic.analysis.filtering import bin_gains
from mosaic.dsp.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_db
from mosaic.dsp.grains import BIN_HZ, as_grains, grain_spectra, overlap, white_spectra
from mosaic.library.record import Library
from mosaic.performance.blocks import Block
from mosaic.performance.record import Performance
from mosaic.rendering.buffer import BlockBuffer
from mosaic.rendering.guide_noise import texture_shares, with_guide_texture
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_RINGING_FRAMES = 30  # noise that comes back later than this is heard as new


def add_noise(
    canvas: BlockBuffer,
    block: Block,
    selection: Selection,
    library: Library,
    *,
    shares: Floats,
    band_hz: float,
    settings: Settings,
) -> None:
    """Add what the pulses' ``shares`` leave."""
    guide, first = block.guide, block.first_frame
    recorded = ~guide.voiced & ~library.voiced[selection.frames]
    guide_shares = texture_shares(guide, settings.clarity)

    def grains(span: slice) -> Floats:
        white = white_spectra(slice(first + span.start, first + span.stop), settings.seed)
        rows = np.flatnonzero(recorded[span])
        if len(rows) and len(rows := rows[~_repeated(selection.frames, span.start + rows)]):
            white[rows] = _library_spectra(library, selection.frames[span][rows], white[rows])
        white = with_guide_texture(white, guide, guide_shares, span)
        shape_db = selection.envelope_db[span] + to_db(1 - shares[span])
        return as_grains(white * noise_gains(guide, shape_db, band_hz, span))

    spans = blocks(len(guide), start=block.own.start)
    for span, found in zip(spans, in_parallel(grains, spans), strict=True):
        settled = max(0, min(block.own.stop, span.stop) - span.start)
        overlap(canvas.settled, found[:settled], span.start)
        overlap(canvas.draft, found[settled:], span.start + settled)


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


def _repeated(frames: Ints, at: Ints) -> Bools:
    earlier = at[:, None] - np.arange(1, _RINGING_FRAMES + 1)
    return ((frames.take(earlier, mode="clip") == frames[at, None]) & (earlier >= 0)).any(axis=1)
