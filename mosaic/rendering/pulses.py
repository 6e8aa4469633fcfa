"""Voiced sound: the library's pulses, filtered to the target and laid at the guide's pitch.

Each pulse is kept as one period, so playing it at any pitch leaves the formants where the envelope
puts them (Bonada 2.3.2).
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_power
from mosaic.analysis.pulses import HARMONICS, phasors
from mosaic.analysis.tracks import between, smoothed
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.rendering.joins import MARGIN_PULSES, notes, spread_phases, steadied_sizes
from mosaic.rendering.periods import period_tables, play_periods
from mosaic.rendering.source import source_pulses
from mosaic.rendering.train import Train, lay_train
from mosaic.selection.record import Selection
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import blocks, in_parallel

_TRACT_PULSES = 5.0  # a tract's phase that moved faster would be heard as jitter
# The low harmonics waver with the library's own pitch and level. The guide's take their place.
_CALM_HZ = 470.0


def render_pulses(
    guide: Performance,
    selection: Selection,
    library: Library,
    *,
    shares: Floats,
    band_hz: float,
    calm: float,
) -> Floats:
    """The voiced part at ``WIDE_RATE``, ``WIDE_HOP`` samples a frame, up to ``band_hz``.

    ``shares`` are those of ``pulse_shares``. ``calm``, from 0 to 1, takes the pulses' noise out.
    """
    train = lay_train(guide, shares.max(axis=1) > 0, selection.frames, library)
    level = to_power(guide.level_db)

    def periods(span: slice) -> tuple[Floats, Floats]:
        start = max(0, span.start - MARGIN_PULSES)
        part = train.part(slice(start, span.stop + MARGIN_PULSES))
        frames = part.at / WIDE_HOP
        pitch_hz = float32(2 * WIDE_RATE / (part.period_before + part.period_after))
        harmonics = Harmonics(pitch_hz, min(HARMONICS, int(band_hz / pitch_hz.min()) + 2))
        envelope_db = between(selection.envelope_db, frames)
        spectra, slips = _filtered_pulses(part, library, harmonics, envelope_db, calm)

        power = harmonics.read(between(shares, frames)) * between(level, frames)[:, None]
        # Fading over a harmonic's spacing, so that none pops in or out as the pitch moves.
        power *= np.clip((band_hz - harmonics.hz) / pitch_hz[:, None], 0, 1)
        spectra *= np.sqrt(np.maximum(power, 0) / 2)
        own = slice(span.start - start, span.stop - start)
        return period_tables(spectra[own]), slips[own]

    output = np.zeros(len(guide) * WIDE_HOP, np.float32)
    spans, cycle = blocks(len(train.at)), 0.0
    for span, (tables, slips) in zip(spans, in_parallel(periods, spans), strict=True):
        cycles, part = (cycle - np.cumsum(slips)) % 1, train.part(span)
        play_periods(tables, cycles, part.at, part.period_before, part.period_after, 1.0, output)
        cycle = cycles[-1]
    return output


def _filtered_pulses(
    train: Train, library: Library, harmonics: Harmonics, envelope_db: Floats, calm: float
) -> tuple[Complexes, Floats]:
    """The source through the target's tract, each pulse at unit level; and the pulses' slips."""
    sizes, radians = source_pulses(train, library, harmonics.hz.shape[1])
    # Played lower than it was sung, a pulse would bring its high noise down with it.
    lowered = np.maximum(train.source_hz / harmonics.hz[:, 1], 1)[:, None]
    calms = np.clip(1.5 - harmonics.hz / (_CALM_HZ * lowered), calm, 1)
    sizes = steadied_sizes(sizes, calms, train) * to_power(harmonics.read(envelope_db) / 2)
    sizes[:, 0] = 0
    power = sizes**2
    power[:, 2:] *= harmonics.hz[:, 2:] < NARROW_RATE / 2
    sizes /= np.sqrt(power.sum(axis=1, keepdims=True) + 1e-30)
    radians += harmonics.read(minimum_phase(smoothed(envelope_db, _TRACT_PULSES, notes(train))))
    radians, slips = spread_phases(radians, power, calms, train)
    return sizes * phasors(radians), slips
