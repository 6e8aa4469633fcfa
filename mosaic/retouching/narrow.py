"""Narrow-band voice pulse modelling, with a residual (Bonada 2.3.1).

The harmonics of three periods, joined into one spectrum, are a single pulse with all its ringing.
Such pulses are added up, each at its own time and size. What they leave of the guide is moved
with them, period by period.
"""

from dataclasses import replace

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase, sampler
from mosaic.analysis.pulses import HARMONICS, cut_evenly, hann_window, phasors, unit
from mosaic.dsp import fft
from mosaic.dsp.frames import WIDE_RATE, to_power
from mosaic.dsp.tracks import between
from mosaic.retouching.plan import PulsePlan, PulseTable
from mosaic.retouching.unvoiced import filtered, with_unvoiced
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

_WINDOW = hann_window(3)
_PULSE_PERIODS = 5  # at least this many fit in a pulse's transform,
_LEAD = 0.375  # and this share of it comes before the onset
_BLOCK_PULSES = 128


def render(audio: Floats, plan: PulsePlan) -> Floats:
    frames = np.arange(len(plan.own_db), dtype=float)
    unchanged = replace(plan, pulses=plan.own, when=frames, target_db=plan.own_db, calm=0)
    residual, moved = audio - _pulse_train(audio, unchanged), plan.silence(len(audio))

    pulses, nearest = plan.pulses, np.round(plan.pulses.source).astype(int)
    # Noise that is played twice has a pitch, unless it is as often upside down.
    signs = np.random.default_rng(plan.seed).choice((-1, 1), len(nearest))
    is_again = (np.diff(nearest, prepend=-1) == 0) & (pulses.slowing > 1)
    gains = pulses.gains * (1 - plan.calm) * np.where(is_again, signs, 1)
    before = np.minimum(pulses.before, plan.own.before[nearest])
    after = np.minimum(pulses.after, plan.own.after[nearest])
    lags = np.round(pulses.at - plan.own.at[nearest]).astype(np.int64)
    for own, channel in zip(residual, moved, strict=True):
        _add_periods(own, lags, pulses.at, before, after, float32(gains), channel)
    return with_unvoiced(_pulse_train(audio, plan) + filtered(moved, plan), audio, plan)


def _pulse_train(audio: Floats, plan: PulsePlan) -> Floats:
    output, spans = plan.silence(len(audio)), blocks(len(plan.pulses.at), _BLOCK_PULSES)
    for starts, shapes in in_parallel(lambda s: _pulses(audio, plan, plan.pulses.part(s)), spans):
        for channel, own in zip(output, shapes, strict=True):
            _add_rows(float32(own), starts, channel)
    return output


def _pulses(audio: Floats, plan: PulsePlan, pulses: PulseTable) -> tuple[Ints, list[Floats]]:
    """Where each pulse's waveform starts, and the waveforms of each channel."""
    own, source_hz = plan.around(pulses), plan.source_hz(pulses)
    size = 1 << int(_PULSE_PERIODS * WIDE_RATE / source_hz.min()).bit_length()
    bin_hz = float32(fft.rfftfreq(size, 1 / WIDE_RATE))
    source_db, target_db = plan.source_db(pulses), between(plan.target_db, pulses.frames)
    # Without the tract, neighbouring harmonics are alike, and what lies between them is plain.
    harmonics, to_bins = Harmonics(source_hz, HARMONICS), sampler(bin_hz)
    undone = to_power(harmonics.read(source_db) / -2) * phasors(
        -harmonics.read(minimum_phase(source_db))
    )
    starts = np.floor(pulses.at - _LEAD * size)
    delays = float32(pulses.at - starts)[:, None] * bin_hz * np.float32(2 * np.pi / WIDE_RATE)
    sizes = pulses.gains * WIDE_RATE / np.sqrt(source_hz * pulses.pitch_hz)
    tract = to_power(target_db / 2 @ to_bins) * phasors(minimum_phase(target_db) @ to_bins - delays)
    numbers = bin_hz / source_hz[:, None]
    rows = (
        plan.mixed(cut_evenly(each, own.at, own.periods, _WINDOW), own, pulses) for each in audio
    )
    shapes: list[Floats] = [
        fft.irfft(_joined(each * undone, numbers) * tract) * sizes[:, None] for each in rows
    ]
    return starts.astype(np.int64), shapes


def _joined(harmonics: Complexes, numbers: Floats) -> Complexes:
    """Each row between its harmonics. It fades out under the first, where a voice has nothing."""
    harmonics[:, 0] = harmonics[:, -1] = 0
    below = np.minimum(numbers, HARMONICS - 2).astype(int)
    share = np.minimum(numbers - float32(below), 1)
    low, high = (np.take_along_axis(harmonics, below + n, 1) for n in (0, 1))
    return unit(low + share * (high - low)) * (np.abs(low) * (1 - share) + np.abs(high) * share)


@kernel
def _add_rows(rows: Floats, starts: Ints, output: Floats) -> None:
    for row in range(len(rows)):
        for n in range(max(0, -starts[row]), min(rows.shape[1], len(output) - starts[row])):
            output[starts[row] + n] += rows[row, n]


@kernel
def _add_periods(
    audio: Floats,
    lags: Ints,
    at: Floats,
    before: Floats,
    after: Floats,
    gains: Floats,
    output: Floats,
) -> None:
    """Pitch-synchronous overlap-add."""
    for pulse in range(len(at)):
        first = max(0, lags[pulse], int(np.ceil(at[pulse] - before[pulse])))
        stop = min(len(output), len(audio) + lags[pulse], int(np.ceil(at[pulse] + after[pulse])))
        for n in range(first, stop):
            near = 1 - abs(n - at[pulse]) / (before[pulse] if n < at[pulse] else after[pulse])
            output[n] += gains[pulse] * near * near * (3 - 2 * near) * audio[n - lags[pulse]]
