"""Voiced sound: the library's pulses, filtered to the target and laid at the guide's pitch.

Each pulse is kept as one period, so playing it at any pitch leaves the formants where the envelope
puts them (Bonada 2.3.2).
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import HARMONICS, phasors
from mosaic.dsp.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_power
from mosaic.dsp.periods import period_tables, play_periods
from mosaic.dsp.tracks import gaps_filled, interpolated_at, smoothed
from mosaic.library.record import Library
from mosaic.performance.blocks import Block
from mosaic.rendering.buffer import BlockBuffer
from mosaic.rendering.joins import (
    MARGIN_PULSES,
    note_parity,
    phase_corrections,
    smoothed_amplitudes,
    spread_phases,
)
from mosaic.rendering.source import source_pulses
from mosaic.rendering.train import PulseTrain, TrainState, lay_train, pulse_positions
from mosaic.selection.record import Selection
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import blocks, in_parallel

# These two trade a steady tone against the singer's own movement, and were tuned on the benchmark
# recordings.
_TRACT_SMOOTHING_PULSES = 5.0  # a tract's phase that moved faster would act as jitter
# The low harmonics waver with the library's own pitch and level. The guide's take their place.
_SMOOTHED_BELOW_HZ = 700.0

_CROSSFADE_PERIODS = 1.0  # each pulse fades all the way to the next
_TINY_POWER = 1e-30


class _PulseSpectra(NamedTuple):
    amplitudes: Floats  # (pulses, harmonics)
    phases: Floats  # (pulses, harmonics)
    slip_cycles: Floats  # (pulses,); see ``spread_phases``


class PulseRenderer:
    """The voiced part, up to ``band_hz``. ``smoothing_share`` of the pulses' noise is taken out."""

    def __init__(self, library: Library, band_hz: float, smoothing_share: float) -> None:
        self._library = library
        self._band_hz = band_hz
        self._smoothing_share = smoothing_share
        self._state: TrainState | None = None  # counted from the guide's very first frame
        # Of the last settled pulse:
        self._offset_cycles = 0.0
        self._phases = float32(np.zeros(0))

    def add(
        self, buffer: BlockBuffer, block: Block, selection: Selection, pulse_shares: Floats
    ) -> None:
        """``pulse_shares`` are shaped like the envelopes, and come from ``voicing``."""
        guide = block.guide
        state = self._starting_state(block, buffer.span.start)
        positions = pulse_positions(guide, state)
        is_pulsed = pulse_shares.max(axis=1) > 0
        train = lay_train(
            positions, guide, is_pulsed, selection.frames, self._library, state.played
        )
        played_count = 0
        if state.played is not None:
            played_count = len(state.played.position)
            train = train.after(state.played)

        # A pulse fades in from the one before, so the first past the block's end is settled too.
        last = int(np.searchsorted(positions, buffer.span.stop))
        settled_stop = int(np.searchsorted(train.position, positions[last], "right"))
        settling = slice(played_count, settled_stop)
        self._play(buffer, train, settling, guide.level_db, selection.envelope_db, pulse_shares)

        played = None
        if settled_stop > 0 and abs(train.position[settled_stop - 1] - positions[last]) < 1:
            # The last settled pulse was played, so its note goes on into the next block.
            played = train.part(slice(max(0, settled_stop - MARGIN_PULSES), settled_stop))
        state = TrainState(positions[last], positions[last + 1], played)
        self._state = state.seen_from(-block.first_frame)

    def _starting_state(self, block: Block, start: int) -> TrainState:
        if self._state is not None:
            return self._state.seen_from(block.first_frame)
        period = WIDE_RATE / float(gaps_filled(block.guide.pitch_hz)[0])
        return TrainState(start - period, float(start))

    def _play(
        self,
        buffer: BlockBuffer,
        train: PulseTrain,
        settling: slice,
        level_db: Floats,
        envelope_db: Floats,
        pulse_shares: Floats,
    ) -> None:
        """The pulses before ``settling`` are only context, and those after it are the draft."""
        frame_power = to_power(level_db)
        played_phases = self._phases  # read now, since the loop below changes it while threads run

        def periods(span: slice) -> tuple[Floats, Floats, Floats]:
            """A table, the phases and the slip of each pulse."""
            start = max(0, span.start - MARGIN_PULSES)
            context = train.part(slice(start, span.stop + MARGIN_PULSES))
            amplitudes, phases, slip_cycles = self._spectra(
                context, frame_power, envelope_db, pulse_shares
            )
            first = span.start - start
            if span.start == settling.start and settling.start > 0:
                count = len(phases) - first
                phases[first:] += phase_corrections(played_phases, phases[first - 1], count)
            rows = slice(first, span.stop - start)
            tables = period_tables(amplitudes[rows] * phasors(phases[rows]))
            return tables, phases[rows], slip_cycles[rows]

        offset_cycles = self._offset_cycles
        spans = blocks(len(train.position), start=settling.start)
        for span, result in zip(spans, in_parallel(periods, spans), strict=True):
            tables, phases, slip_cycles = result
            offsets = (offset_cycles - np.cumsum(slip_cycles)) % 1
            count = max(0, min(settling.stop, span.stop) - span.start)
            _add_periods(buffer.settled, tables[:count], offsets[:count], train, span.start)
            _add_periods(buffer.draft, tables[count:], offsets[count:], train, span.start + count)
            offset_cycles = offsets[-1]
            if count:
                self._offset_cycles = offsets[count - 1]
                self._phases = phases[count - 1]

    def _spectra(
        self, train: PulseTrain, frame_power: Floats, envelope_db: Floats, pulse_shares: Floats
    ) -> _PulseSpectra:
        """The filtered pulses, at their share of the guide's level."""
        frames = train.position / WIDE_HOP
        pitch_hz = float32(2 * WIDE_RATE / (train.period_before + train.period_after))
        harmonic_count = min(HARMONICS, int(self._band_hz / pitch_hz.min()) + 2)
        harmonics = Harmonics(pitch_hz, harmonic_count)
        amplitudes, phases, slip_cycles = self._filtered_pulses(
            train, harmonics, interpolated_at(envelope_db, frames)
        )
        shares = harmonics.read(interpolated_at(pulse_shares, frames))
        power = shares * interpolated_at(frame_power, frames)[:, None]
        # Fading over a harmonic's spacing, so that none pops in or out as the pitch moves.
        power *= np.clip((self._band_hz - harmonics.hz) / pitch_hz[:, None], 0, 1)
        gains = np.sqrt(np.maximum(power, 0) / 2)  # a table's harmonic of size 1 has a power of 2
        return _PulseSpectra(amplitudes * gains, phases, slip_cycles)

    def _filtered_pulses(
        self, train: PulseTrain, harmonics: Harmonics, envelope_db: Floats
    ) -> _PulseSpectra:
        """The source through the target's vocal tract, at unit level."""
        amplitudes, phases = source_pulses(train, self._library, harmonics.hz.shape[1])
        smoothing_shares = self._smoothing_shares(train, harmonics)

        amplitudes = smoothed_amplitudes(amplitudes, smoothing_shares, train)
        amplitudes = amplitudes * to_power(harmonics.read(envelope_db) / 2)
        amplitudes[:, 0] = 0  # DC
        power = amplitudes**2
        # Level is measured in the narrow band, but the fundamental counts wherever it lies.
        power[:, 2:] *= harmonics.hz[:, 2:] < NARROW_RATE / 2
        amplitudes /= np.sqrt(power.sum(axis=1, keepdims=True) + _TINY_POWER)

        tract_db = smoothed(envelope_db, _TRACT_SMOOTHING_PULSES, note_parity(train))
        phases += harmonics.read(minimum_phase(tract_db))
        phases, slip_cycles = spread_phases(phases, power, smoothing_shares, train)
        return _PulseSpectra(amplitudes, phases, slip_cycles)

    def _smoothing_shares(self, train: PulseTrain, harmonics: Harmonics) -> Floats:
        """For each harmonic: 1 up to half the cutoff, and falling to 0 at one and a half of it."""
        # Played lower than it was sung, a pulse would bring its high noise down with it.
        lowering = np.maximum(train.source_hz / harmonics.hz[:, 1], 1)[:, None]
        cutoff_hz = _SMOOTHED_BELOW_HZ * lowering
        return np.clip(1.5 - harmonics.hz / cutoff_hz, self._smoothing_share, 1)


def _add_periods(
    sound: Floats, tables: Floats, offset_cycles: Floats, train: PulseTrain, first: int
) -> None:
    """Play one table at each pulse of the train, from ``first`` on."""
    rows = slice(first, first + len(tables))
    play_periods(
        tables,
        offset_cycles,
        train.position[rows],
        train.period_before[rows],
        train.period_after[rows],
        _CROSSFADE_PERIODS,
        sound,
    )
