"""Narrow-band voice pulse modelling, with a residual (Bonada 2.3.1).

The harmonics of three periods, joined into one spectrum, are a single pulse with all its ringing.
Such pulses are added up, each at its own time and size. What they leave of the source is the
residual, which is moved with them, period by period.
"""

from dataclasses import replace

import numpy as np

from mosaic.analysis.envelope import Harmonics, interpolation_matrix, minimum_phase
from mosaic.analysis.pulses import (
    HARMONICS,
    cut_calibrated_pulses,
    hann_window,
    phasors,
    unit_phasors,
)
from mosaic.dsp import fft
from mosaic.dsp.frames import WIDE_RATE, to_power
from mosaic.retouching.plan import PulsePlan, PulseTable
from mosaic.retouching.unvoiced import in_target_timbre, with_unvoiced
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

_WINDOW = hann_window(3)  # three periods, which keeps each harmonic out of its neighbours' bins
# A pulse that is joined from its harmonics spreads to both sides, and rings on after its onset.
_LEAST_PULSE_PERIODS = 5  # so at least this many fit in its transform,
_LEAD_SHARE = 0.375  # and this share of the transform comes before the onset
_BLOCK_PULSES = 128  # fewer than usual, since each has thousands of bins


def render(audio: Floats, plan: PulsePlan) -> Floats:
    residual = audio - _pulse_train(audio, _unedited(plan))
    moved_residual = _moved_residual(residual, plan)
    voiced = _pulse_train(audio, plan) + in_target_timbre(moved_residual, plan)
    return with_unvoiced(voiced, audio, plan)


def _unedited(plan: PulsePlan) -> PulsePlan:
    """The plan that gives the source back."""
    return replace(
        plan,
        pulses=plan.source_pulses,
        source_frames=np.arange(len(plan.source_db), dtype=float),
        target_db=plan.source_db,
        smoothing_share=0,
    )


def _moved_residual(residual: Floats, plan: PulsePlan) -> Floats:
    """At each output pulse, the residual of the source pulse that it plays."""
    pulses = plan.pulses
    sources = plan.source_pulses
    nearest = np.round(pulses.source_index).astype(int)
    lags = np.round(pulses.position - sources.position[nearest]).astype(np.int64)
    before = np.minimum(pulses.period_before, sources.period_before[nearest])
    after = np.minimum(pulses.period_after, sources.period_after[nearest])

    # Noise that is played twice has a pitch, unless it is as often upside down.
    signs = np.random.default_rng(plan.seed).choice((-1, 1), len(nearest))
    is_repeat = (np.diff(nearest, prepend=-1) == 0) & (pulses.stretch > 1)
    gains = float32(pulses.gain * (1 - plan.smoothing_share) * np.where(is_repeat, signs, 1))

    moved = plan.silence(len(residual))
    for source_channel, channel in zip(residual, moved, strict=True):
        _add_periods(source_channel, lags, pulses.position, before, after, gains, channel)
    return moved


def _pulse_train(audio: Floats, plan: PulsePlan) -> Floats:
    def waveforms_of(span: slice) -> tuple[Ints, list[Floats]]:
        return _pulse_waveforms(audio, plan, plan.pulses.part(span))

    output = plan.silence(len(audio))
    spans = blocks(len(plan.pulses.position), _BLOCK_PULSES)
    for starts, channel_waveforms in in_parallel(waveforms_of, spans):
        for channel, waveforms in zip(output, channel_waveforms, strict=True):
            _add_rows(float32(waveforms), starts, channel)
    return output


def _pulse_waveforms(
    audio: Floats, plan: PulsePlan, pulses: PulseTable
) -> tuple[Ints, list[Floats]]:
    """The sample at which each pulse's waveform starts, and the waveforms of each channel."""
    sources = plan.sources_of(pulses)
    source_hz = plan.source_hz_at(pulses)
    size = 1 << int(_LEAST_PULSE_PERIODS * WIDE_RATE / source_hz.min()).bit_length()
    bin_hz = float32(fft.rfftfreq(size, 1 / WIDE_RATE))
    bin_numbers = bin_hz / source_hz[:, None]  # as fractional harmonics
    starts = np.floor(pulses.position - _LEAD_SHARE * size)

    # Without the tract, neighbouring harmonics are alike, and what lies between them is plain.
    inverse_tract = _inverse_tract(Harmonics(source_hz, HARMONICS), plan.source_db_at(pulses))
    tract = _delayed_tract(plan.target_db_at(pulses), bin_hz, float32(pulses.position - starts))
    gains = pulses.gain * WIDE_RATE / np.sqrt(source_hz * pulses.pitch_hz)  # keeps the power

    waveforms = list[Floats]()
    for channel in audio:
        spectra = cut_calibrated_pulses(channel, sources.position, sources.periods, _WINDOW)
        spectra = plan.retimed(spectra, sources, pulses)
        excitation = _between_harmonics(spectra * inverse_tract, bin_numbers)
        waveforms.append(fft.irfft(excitation * tract) * gains[:, None])
    return starts.astype(np.int64), waveforms


def _inverse_tract(harmonics: Harmonics, envelope_db: Floats) -> Complexes:
    phases = harmonics.read(minimum_phase(envelope_db))
    return to_power(harmonics.read(envelope_db) / -2) * phasors(-phases)


def _delayed_tract(envelope_db: Floats, bin_hz: Floats, delay_samples: Floats) -> Complexes:
    """The vocal tract's response at each bin, with a delay that puts the onset in its place."""
    to_bins = interpolation_matrix(bin_hz)
    delay_radians = delay_samples[:, None] * bin_hz * np.float32(2 * np.pi / WIDE_RATE)
    phases = minimum_phase(envelope_db) @ to_bins - delay_radians
    return to_power(envelope_db / 2 @ to_bins) * phasors(phases)


def _between_harmonics(spectra: Complexes, numbers: Floats) -> Complexes:
    """Each row at fractional harmonics. It fades out under the first, where a voice has nothing."""
    spectra[:, 0] = 0
    spectra[:, -1] = 0
    below = np.minimum(numbers, HARMONICS - 2).astype(int)
    share = np.minimum(numbers - float32(below), 1)
    low = np.take_along_axis(spectra, below, 1)
    high = np.take_along_axis(spectra, below + 1, 1)
    # The amplitude is interpolated apart, or neighbours of opposite phase would cancel.
    amplitudes = np.abs(low) * (1 - share) + np.abs(high) * share
    return unit_phasors(low + share * (high - low)) * amplitudes


@kernel
def _add_rows(rows: Floats, starts: Ints, output: Floats) -> None:
    for row in range(len(rows)):
        for n in range(max(0, -starts[row]), min(rows.shape[1], len(output) - starts[row])):
            output[starts[row] + n] += rows[row, n]


@kernel
def _add_periods(
    audio: Floats,
    lags: Ints,
    positions: Floats,
    periods_before: Floats,
    periods_after: Floats,
    gains: Floats,
    output: Floats,
) -> None:
    """Pitch-synchronous overlap-add, under a smoothstep window."""
    for pulse in range(len(positions)):
        centre = positions[pulse]
        lag = lags[pulse]
        first = max(0, lag, int(np.ceil(centre - periods_before[pulse])))
        stop = min(len(output), len(audio) + lag, int(np.ceil(centre + periods_after[pulse])))
        for n in range(first, stop):
            period = periods_before[pulse] if n < centre else periods_after[pulse]
            ramp = 1 - abs(n - centre) / period
            output[n] += gains[pulse] * ramp * ramp * (3 - 2 * ramp) * audio[n - lag]
