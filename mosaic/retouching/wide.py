"""Wide-band voice pulse modelling (Bonada 2.3.2).

One period is one row of harmonics, noise and all. Each new harmonic takes over the one that lay
nearest to it, at the envelope's level for its own frequency.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics
from mosaic.analysis.pulses import HARMONICS, cut_calibrated_pulses, period_window
from mosaic.dsp.frames import WIDE_RATE, to_power
from mosaic.dsp.periods import period_tables, play_periods
from mosaic.retouching.plan import PulsePlan, PulseTable
from mosaic.retouching.unvoiced import with_unvoiced
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

# Both were tuned on the benchmark recordings.
# The share of a period that fades into the next. Less is truer to the source; more hides the seams.
_CROSSFADE_PERIODS = 0.6
# Raised, the lowest harmonics keep their numbers, since they carry the detail of the pitch.
_KEPT_HARMONICS = 3

_WINDOW = period_window(_CROSSFADE_PERIODS)
_ROUNDING = 0.499  # just off the middle, where an octave down would waver between two harmonics


def render(audio: Floats, plan: PulsePlan) -> Floats:
    def tables_of(span: slice) -> list[Floats]:
        return _channel_tables(audio, plan, plan.pulses.part(span))

    output = plan.silence(len(audio))
    spans = blocks(len(plan.pulses.position))
    for span, channel_tables in zip(spans, in_parallel(tables_of, spans), strict=True):
        pulses = plan.pulses.part(span)
        offset_cycles = np.zeros(len(pulses.position))
        for channel, tables in zip(output, channel_tables, strict=True):
            play_periods(
                float32(tables),
                offset_cycles,
                pulses.position,
                pulses.period_before,
                pulses.period_after,
                _CROSSFADE_PERIODS,
                channel,
            )
    return with_unvoiced(output, audio, plan)


def _channel_tables(audio: Floats, plan: PulsePlan, pulses: PulseTable) -> list[Floats]:
    """For each channel, one period of each pulse."""
    sources = plan.sources_of(pulses)
    harmonics = pulses.harmonics()
    source_numbers = _source_numbers(pulses.pitch_ratio, harmonics.hz.shape[1])
    gains = _harmonic_gains(plan, pulses, harmonics, source_numbers)

    tables = list[Floats]()
    for channel in audio:
        spectra = cut_calibrated_pulses(channel, sources.position, sources.periods, _WINDOW)
        spectra = plan.retimed(spectra, sources, pulses)
        tables.append(period_tables(np.take_along_axis(spectra, source_numbers, 1) * gains))
    return tables


def _source_numbers(pitch_ratios: Floats, count: int) -> Ints:
    """The number of the source's harmonic that each new one is made of."""
    numbers = np.arange(count)
    nearest = (pitch_ratios[:, None] * numbers + _ROUNDING).clip(1, HARMONICS - 1).astype(int)
    return np.where(numbers <= _KEPT_HARMONICS, np.minimum(nearest, numbers), nearest)


def _harmonic_gains(
    plan: PulsePlan, pulses: PulseTable, harmonics: Harmonics, source_numbers: Ints
) -> Floats:
    """From the source's envelope at each old harmonic, to the target's at the new one."""
    source_hz = plan.source_hz_at(pulses)
    source_db = Harmonics(source_hz, HARMONICS).read(plan.source_db_at(pulses))
    change_db = harmonics.read(plan.target_db_at(pulses))
    change_db -= np.take_along_axis(source_db, source_numbers, 1)
    # Harmonics that lie further apart must each carry more power.
    pulse_gains = pulses.gain * np.sqrt(pulses.pitch_hz / source_hz)
    return to_power(change_db / 2) * pulse_gains[:, None] * (harmonics.hz < WIDE_RATE / 2)
