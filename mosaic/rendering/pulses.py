"""Voiced sound: the library's pulses, filtered to the target and laid at the guide's pitch.

Each frame's pulse is cut at its onset, so pulses of any take agree in phase. What is left of their
differences is spread over the frames around a join (Bonada 3.5.1). A pulse is kept as one period,
so playing it at any pitch leaves the formants where the envelope puts them (Bonada 2.3.2).
"""

import numpy as np
from scipy import fft

from mosaic.analysis.breath import TO_GRID
from mosaic.analysis.envelope import at_harmonics
from mosaic.analysis.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_power
from mosaic.analysis.pulses import HARMONICS, cut_pulses, tract_phase, unit
from mosaic.analysis.tracks import bridged, smoothed
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.record import Selection
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

_SPREAD_FRAMES = 3.0
_MARGIN_FRAMES = 16  # covers the spreading, so that blocks leave no seam
# Where the pulses around a frame disagree, they lean to the phase that they share at an onset.
_LEAN = 0.08
_OVERSAMPLING = 6  # keeps linear interpolation's images 40 dB under the highest harmonic
_ALIGNED_HARMONICS = 28


def render_pulses(
    guide: Performance, selection: Selection, library: Library, band_hz: float
) -> Floats:
    """The voiced part at ``WIDE_RATE``, ``WIDE_HOP`` samples a frame, up to ``band_hz``."""
    pitch_hz = float32(bridged(guide.pitch_hz))

    def periods(span: slice) -> tuple[Floats, Floats]:
        start, stop = (
            max(0, span.start - _MARGIN_FRAMES),
            min(len(guide), span.stop + _MARGIN_FRAMES),
        )
        harmonics = _harmonics(guide, selection, library, band_hz, slice(start, stop))
        harmonics = harmonics[span.start - start : span.stop - start + 1]
        size = 1 << int(_OVERSAMPLING * harmonics.shape[1] - 1).bit_length()
        return fft.irfft(harmonics, size, norm="forward"), _slips(harmonics)

    output = np.zeros(len(guide) * WIDE_HOP, np.float32)
    spans, cycle = blocks(len(guide) - 1), 0.0
    for span, (tables, slips) in zip(spans, in_parallel(periods, spans), strict=True):
        cycle = _play(tables, pitch_hz[span.start :], slips, cycle, output[span.start * WIDE_HOP :])
    return output


def _harmonics(
    guide: Performance, selection: Selection, library: Library, band_hz: float, span: slice
) -> Complexes:
    """Each frame's output pulse as complex half-amplitudes; 0 where it is unvoiced."""
    voiced = guide.voiced[span]
    rows = span.start + np.flatnonzero(voiced)
    pitch_hz, envelope_db = guide.pitch_hz[rows], selection.envelope_db[rows]
    count = min(HARMONICS, int(band_hz / pitch_hz.min(initial=band_hz)) + 2)
    harmonics = np.zeros((len(voiced), count), np.complex64)
    harmonics[voiced] = _source_pulses(library, selection.frames[rows], count)
    source = unit(smoothed(harmonics, _SPREAD_FRAMES, voiced)[voiced] + np.float32(_LEAN))

    harmonic_hz = pitch_hz[:, None] * np.arange(count, dtype=np.float32)
    power = to_power(at_harmonics(envelope_db, pitch_hz, count))
    power[:, 0] = 0
    counted = (harmonic_hz < NARROW_RATE / 2) | (np.arange(count) == 1)
    power *= (to_power(guide.level_db[rows]) / np.sum(power * counted, axis=1))[:, None]
    noise_share = to_power(at_harmonics(selection.breath_db[rows] @ TO_GRID, pitch_hz, count))
    # Fading over a harmonic's spacing, so that none pops in or out as the pitch moves.
    power *= np.maximum(1 - noise_share, 0) * np.clip(
        (band_hz - harmonic_hz) / pitch_hz[:, None], 0, 1
    )
    harmonics[voiced] = np.sqrt(power / 2) * source * tract_phase(envelope_db, pitch_hz, count)
    return harmonics


def _source_pulses(library: Library, frames: Ints, count: int) -> Complexes:
    """The library's pulses with their own envelopes divided out, all the same way up."""
    tracks = library.tracks
    pitch_hz = tracks.pitch_hz[frames]
    onsets = frames * WIDE_HOP + tracks.onset_offset[frames]
    pulses = unit(cut_pulses(tracks.audio.reshape(-1), onsets, pitch_hz)[:, :count])
    takes = library.take_of[frames]
    recorded = (
        pitch_hz[:, None] * np.arange(count, dtype=np.float32) < library.take_bands_hz[takes, None]
    )
    pulses *= recorded * library.take_signs[takes, None]
    return pulses * tract_phase(float32(tracks.envelope_db[frames]), pitch_hz, count).conj()


def _slips(harmonics: Complexes) -> Floats:
    """The cycles by which each pulse runs ahead of the last. Left in, they would bend the pitch."""
    low = harmonics[:, :_ALIGNED_HARMONICS].astype(np.complex128)
    change, numbers = low[1:] * low[:-1].conj(), np.arange(low.shape[1])
    weights = np.abs(change)
    return (weights * np.angle(change)) @ numbers / (weights @ numbers**2 + 1e-300) / (2 * np.pi)


@kernel
def _play(tables: Floats, pitch_hz: Floats, slips: Floats, cycle: float, output: Floats) -> float:
    """Read each period as the integrated pitch turns, fading into the next. Returns the phase."""
    size = tables.shape[1]
    for frame in range(len(tables) - 1):
        for n in range(WIDE_HOP):
            share = n / WIDE_HOP
            index = int(cycle * size)
            part, index, after = cycle * size - index, index & (size - 1), (index + 1) & (size - 1)
            old = tables[frame, index] + part * (tables[frame, after] - tables[frame, index])
            new = tables[frame + 1, index] + part * (
                tables[frame + 1, after] - tables[frame + 1, index]
            )
            output[frame * WIDE_HOP + n] = old + share * (new - old)
            hz = pitch_hz[frame] + share * (pitch_hz[frame + 1] - pitch_hz[frame])
            cycle += hz / WIDE_RATE - slips[frame] / WIDE_HOP
        cycle = cycle % 1.0 + 1.0  # stays positive, whatever the slip
    return cycle
