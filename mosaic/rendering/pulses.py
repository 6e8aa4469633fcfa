"""Voiced sound: the library's pulses, filtered to the target and laid at the guide's pitch.

Each pulse is kept as one period, so playing it at any pitch leaves the formants where the envelope
puts them (Bonada 2.3.2).
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import HARMONICS, phasors
from mosaic.dsp.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_power
from mosaic.dsp.periods import period_tables, play_periods
from mosaic.dsp.tracks import between, bridged, smoothed
from mosaic.library.record import Library
from mosaic.performance.blocks import Block
from mosaic.performance.record import Performance
from mosaic.rendering.buffer import BlockBuffer
from mosaic.rendering.joins import MARGIN_PULSES, catching_up, notes, spread_phases, steadied_sizes
from mosaic.rendering.source import source_pulses
from mosaic.rendering.train import Place, Train, lay_train, pulse_times
from mosaic.selection.record import Selection
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, in_parallel

_TRACT_PULSES = 5.0  # a tract's phase that moved faster would be heard as jitter
# The low harmonics waver with the library's own pitch and level. The guide's take their place.
_CALM_HZ = 700.0


class PulseRenderer:
    """The voiced part, up to ``band_hz``. ``calm``, from 0 to 1, takes the pulses' noise out."""

    def __init__(self, library: Library, band_hz: float, calm: float) -> None:
        self._library, self._band_hz, self._calm = library, band_hz, calm
        self._place: Place | None = None  # counted from the guide's very first frame
        self._cycle, self._radians = 0.0, float32(np.zeros(0))  # of the last settled pulse

    def add(self, canvas: BlockBuffer, block: Block, selection: Selection, shares: Floats) -> None:
        """``shares`` are those of ``pulse_shares``."""
        guide = block.guide
        start, stop = canvas.span.start, canvas.span.stop
        if self._place is None:
            place = Place((start - WIDE_RATE / float(bridged(guide.pitch_hz)[0]), float(start)))
        else:
            place = self._place.moved(block.first_frame)
        times, pulsed = pulse_times(guide, place), shares.max(axis=1) > 0
        train = lay_train(times, guide, pulsed, selection.frames, self._library, place.played)
        first = len(place.played.at) if place.played else 0
        train = train.after(place.played) if place.played else train

        # A pulse fades in from the one before, so the first past the block's end is settled too.
        last = int(np.searchsorted(times, stop))
        settled = int(np.searchsorted(train.at, times[last], "right"))
        self._play(canvas, guide, selection, shares, train, slice(first, settled))
        goes_on = settled > 0 and abs(train.at[settled - 1] - times[last]) < 1
        played = train.part(slice(max(0, settled - MARGIN_PULSES), settled)) if goes_on else None
        self._place = Place((times[last], times[last + 1]), played).moved(-block.first_frame)

    def _play(
        self,
        canvas: BlockBuffer,
        guide: Performance,
        selection: Selection,
        shares: Floats,
        train: Train,
        own: slice,
    ) -> None:
        spans = blocks(len(train.at), start=own.start)
        level, cycle, last = to_power(guide.level_db), self._cycle, self._radians

        def periods(span: slice) -> tuple[Floats, Floats, Floats]:
            """A table, the phases and the slip of each pulse."""
            start = max(0, span.start - MARGIN_PULSES)
            part = train.part(slice(start, span.stop + MARGIN_PULSES))
            sizes, radians, slips = self._harmonics(part, level, selection.envelope_db, shares)
            first, stop = span.start - start, span.stop - start
            if span.start == own.start > 0:
                radians[first:] += catching_up(last, radians[first - 1], len(radians) - first)
            sizes, radians, slips = sizes[first:stop], radians[first:stop], slips[first:stop]
            return period_tables(sizes * phasors(radians)), radians, slips

        for span, (tables, radians, slips) in zip(spans, in_parallel(periods, spans), strict=True):
            cycles = (cycle - np.cumsum(slips)) % 1
            settled = max(0, min(own.stop, span.stop) - span.start)
            for rows, sound in (
                (slice(settled), canvas.settled),
                (slice(settled, None), canvas.draft),
            ):
                at, before, after = (column[span][rows] for column in train[:3])
                play_periods(tables[rows], cycles[rows], at, before, after, 1.0, sound)
            cycle = cycles[-1]
            if settled:
                self._cycle, self._radians = cycles[settled - 1], radians[settled - 1]

    def _harmonics(
        self, train: Train, level: Floats, envelope_db: Floats, shares: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """``_filtered_pulses``, at their share of the guide's level."""
        frames, band_hz = train.at / WIDE_HOP, self._band_hz
        pitch_hz = float32(2 * WIDE_RATE / (train.period_before + train.period_after))
        harmonics = Harmonics(pitch_hz, min(HARMONICS, int(band_hz / pitch_hz.min()) + 2))
        sizes, radians, slips = _filtered_pulses(
            train, self._library, harmonics, between(envelope_db, frames), self._calm
        )
        power = harmonics.read(between(shares, frames)) * between(level, frames)[:, None]
        # Fading over a harmonic's spacing, so that none pops in or out as the pitch moves.
        power *= np.clip((band_hz - harmonics.hz) / pitch_hz[:, None], 0, 1)
        return sizes * np.sqrt(np.maximum(power, 0) / 2), radians, slips


def _filtered_pulses(
    train: Train, library: Library, harmonics: Harmonics, envelope_db: Floats, calm: float
) -> tuple[Floats, Floats, Floats]:
    """Sizes at unit level, phases and slips of the source through the target's tract."""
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
    return sizes, *spread_phases(radians, power, calms, train)
