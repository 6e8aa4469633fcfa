"""Unvoiced sound, and the noise within notes.

An unvoiced frame is the library's own noise, filtered to the target envelope. Where that would
repeat and ring, and for friction within a note, only its spectrum is kept and its phases are
random (Macon 3.3). Clarity may put the guide's noise in their place; see ``guide_noise``.
"""

import numpy as np

from mosaic.analysis.cleaning import RUMBLE_HZ
from mosaic.analysis.filtering import bin_gains
from mosaic.dsp.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_db
from mosaic.dsp.grains import BIN_HZ, as_grains, grain_spectra, overlap_add, white_spectra
from mosaic.library.record import Library
from mosaic.performance.blocks import Block
from mosaic.performance.record import Performance
from mosaic.rendering.buffer import BlockBuffer
from mosaic.rendering.guide_noise import texture_shares, with_guide_texture
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

_RINGING_FRAMES = 30  # noise that comes back later than 0.3 s is too far apart to make a tone
_CUTOFF_SHARE = 0.7  # of the pitch; under the fundamental, the envelope is only a guess
_BANDWIDTH_DB = np.float32(10 * np.log10(WIDE_RATE / 2))  # that white noise spreads its power over
_TINY_POWER = 1e-18


def add_noise(
    buffer: BlockBuffer,
    block: Block,
    selection: Selection,
    library: Library,
    *,
    pulse_shares: Floats,
    band_hz: float,
    settings: Settings,
) -> None:
    """Add, as noise, the power that the pulses leave."""
    guide = block.guide
    has_library_noise = ~guide.voiced & ~library.voiced[selection.frames]
    guide_shares = texture_shares(guide, settings.clarity)

    def grains_of(span: slice) -> Floats:
        span_in_whole = slice(block.first_frame + span.start, block.first_frame + span.stop)
        white = white_spectra(span_in_whole, settings.seed)
        rows = np.flatnonzero(has_library_noise[span])
        if len(rows):
            rows = rows[~_is_repeat(selection.frames, span.start + rows)]
        if len(rows):
            white[rows] = _whitened_spectra(library, selection.frames[span][rows], white[rows])
        white = with_guide_texture(white, guide, guide_shares, span)
        envelope_db = selection.envelope_db[span] + to_db(1 - pulse_shares[span])
        return as_grains(white * noise_gains(guide, envelope_db, band_hz, span))

    spans = blocks(len(guide), start=block.own.start)
    for span, grains in zip(spans, in_parallel(grains_of, spans), strict=True):
        settled_count = max(0, min(block.own.stop, span.stop) - span.start)
        overlap_add(buffer.settled, grains[:settled_count], span.start)
        overlap_add(buffer.draft, grains[settled_count:], span.start + settled_count)


def noise_gains(guide: Performance, envelope_db: Floats, band_hz: float, span: slice) -> Floats:
    """The filter that gives white noise of unit power these envelopes, at the guide's level.

    ``envelope_db`` has a row for each frame of ``span``. The result is amplitude factors, shaped
    (frames, bins), that are 0 from ``band_hz`` up.
    """
    density_db = envelope_db + (guide.level_db[span, None] + _BANDWIDTH_DB)
    cutoff_hz = np.maximum(_CUTOFF_SHARE * guide.pitch_hz[span, None], RUMBLE_HZ)
    high_pass = np.clip(BIN_HZ / cutoff_hz * 2 - 1.5, 0, 1)  # from 0.75 to 1.25 of the cutoff
    band_pass = high_pass * (band_hz > BIN_HZ)
    return bin_gains(density_db) * band_pass


def _whitened_spectra(library: Library, frames: Ints, fallback: Complexes) -> Complexes:
    """The frames' own noise made white, with ``fallback`` above each take's band."""
    spectra = grain_spectra(library.tracks.audio, frames)
    spectra *= bin_gains(-float32(library.tracks.envelope_db[frames]))
    is_recorded = library.take_bands_hz[library.take_of[frames], None] > BIN_HZ
    is_measured = is_recorded & (BIN_HZ < NARROW_RATE / 2)
    bin_power = np.abs(spectra.astype(np.complex128)) ** 2
    mean_power = np.sum(bin_power * is_measured, axis=1) / is_measured.sum(axis=1)
    gains = np.sqrt(WIDE_HOP / (mean_power + _TINY_POWER))
    return np.where(is_recorded, spectra * float32(gains)[:, None], fallback)


def _is_repeat(library_frames: Ints, guide_frames: Ints) -> Bools:
    """Whether each of ``guide_frames`` has a library frame that was played shortly before."""
    earlier = guide_frames[:, None] - np.arange(1, _RINGING_FRAMES + 1)
    is_same = library_frames.take(earlier, mode="clip") == library_frames[guide_frames, None]
    return (is_same & (earlier >= 0)).any(axis=1)
