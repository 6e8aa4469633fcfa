"""The analysis-by-synthesis, overlap-add sinusoidal model (Macon chapter 3).

A frame is one steady sinusoid near each harmonic, voiced or not. Frames are centred on the pulses,
so they need no alignment, and are short enough to serve as the subframes of phase dithering.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import HARMONICS, phasors, unit_phasors
from mosaic.dsp.frames import WIDE_RATE, to_power
from mosaic.dsp.tracks import interpolated_at, smoothed
from mosaic.retouching.analysis_by_synthesis import find_sinusoids
from mosaic.retouching.plan import DitherStream, PulsePlan, PulseTable
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

# Both were tuned on the benchmark recordings.
_NOISE_SMOOTHING_HARMONICS = 3.0  # a Gaussian width; less lets noise ring, and more blurs formants
_MOST_COMPENSATION = 2.0  # Macon's C_max; with no limit, an octave down would divide by zero

_MOST_MODULATION_DEPTH = (_MOST_COMPENSATION - 1) / (_MOST_COMPENSATION + 1)  # equation 3.18


def render(audio: Floats, plan: PulsePlan) -> Floats:
    def piece_of(span: slice) -> tuple[int, Floats]:
        return _synthesised(audio, plan, plan.pulses.part(span))

    output = plan.silence(len(audio))
    for start, piece in in_parallel(piece_of, blocks(len(plan.pulses.position))):
        # The pulses begin before the output and end after it.
        destination = output[:, max(start, 0) : max(start + piece.shape[1], 0)]
        skipped = max(-start, 0)
        destination += piece[:, skipped : skipped + destination.shape[1]]
    return output


def modulation_depth(pitch_ratios: Floats) -> Floats:
    """How far phasor interpolation swells at each pulse of a lowered voice (equation 3.17)."""
    depths = 2 * np.cos(np.pi / 2 * np.minimum(pitch_ratios, 1)) ** 2
    return float32(np.minimum(depths, _MOST_MODULATION_DEPTH))


def _synthesised(audio: Floats, plan: PulsePlan, pulses: PulseTable) -> tuple[int, Floats]:
    """The sample at which these pulses' sound starts, and that sound in each channel."""
    start = int(pulses.position[0] - pulses.period_before[0])
    stop = int(pulses.position[-1] + pulses.period_after[-1]) + 2
    positions = pulses.position - start
    depths = modulation_depth(pulses.pitch_hz / plan.source_hz_at(pulses))
    piece = np.zeros((len(audio), stop - start), np.float32)
    for source_channel, channel in zip(audio, piece, strict=True):
        sinusoids, hz = _modified(source_channel, plan, pulses)
        _add_frames(
            np.ascontiguousarray(sinusoids, np.complex64),
            float32(2 * np.pi / WIDE_RATE * hz),
            positions,
            pulses.period_before,
            pulses.period_after,
            depths,
            channel,
        )
    return start, piece


def _modified(audio: Floats, plan: PulsePlan, pulses: PulseTable) -> tuple[Complexes, Floats]:
    """The phasors and frequencies of the output's sinusoids, shaped (pulses, harmonics)."""
    sources = plan.sources_of(pulses)
    source_hz = plan.source_hz_at(pulses)
    source_sinusoids, source_offsets_hz = find_sinusoids(audio, sources.position, sources.pitch_hz)
    source_tract = _tract(Harmonics(source_hz, HARMONICS), plan.source_db_at(pulses))
    excitation = plan.retimed(source_sinusoids, sources, pulses) / source_tract

    harmonics = pulses.harmonics()
    interpolated = _PhasorInterpolator(harmonics.hz / source_hz[:, None])
    tract = _tract(harmonics, plan.target_db_at(pulses))
    sinusoids = interpolated(excitation) * tract

    # Slowed noise would turn into tones, so its amplitudes are smoothed and the rest is dithered.
    noise_shares = 1 - interpolated_at(float32(plan.is_pulsed), pulses.frames)[:, None]
    dither_depths = np.broadcast_to(noise_shares * pulses.slowed_shares, sinusoids.shape)
    amplitudes = _without_chance_peaks(np.abs(sinusoids), dither_depths)
    gains = pulses.gain * np.sqrt(pulses.pitch_hz / source_hz)  # keeps the power
    sinusoids = gains[:, None] * amplitudes * unit_phasors(sinusoids)
    sinusoids *= plan.dither(pulses, dither_depths, DitherStream.UNVOICED_PHASE)

    # Slowed, a voice must become more harmonic to keep its shape (equation 3.5). Noise must not.
    offset_shares = noise_shares + (1 - noise_shares) / np.maximum(pulses.stretch, 1)[:, None]
    nearest = np.round(pulses.source_index - sources.source_index[0]).astype(int)
    hz = harmonics.hz + offset_shares * interpolated(source_offsets_hz[nearest]).real
    dither = plan.dither(pulses, dither_depths, DitherStream.UNVOICED_FREQUENCY)
    hz += np.angle(dither) / (2 * np.pi) * source_hz[:, None]  # up to half way to a neighbour

    sinusoids *= (hz < WIDE_RATE / 2) & (harmonics.hz > 0)
    return sinusoids, hz


class _PhasorInterpolator:
    """Reads rows of harmonics at fractional ``numbers``, by a raised cosine (Macon 3.1.2)."""

    def __init__(self, numbers: Floats) -> None:
        numbers = np.minimum(numbers, HARMONICS - 1.001)  # so that each has a harmonic above it
        self._below = numbers.astype(int)
        self._share = np.sin(np.pi / 2 * (numbers - float32(self._below))) ** 2

    def __call__(self, rows: Complexes | Floats) -> Complexes:
        low = np.take_along_axis(rows, self._below, 1)
        high = np.take_along_axis(rows, self._below + 1, 1)
        return low + self._share * (high - low)


def _tract(harmonics: Harmonics, envelope_db: Floats) -> Complexes:
    phases = harmonics.read(minimum_phase(envelope_db))
    return to_power(harmonics.read(envelope_db) / 2) * phasors(phases)


def _without_chance_peaks(amplitudes: Floats, shares: Floats) -> Floats:
    """The chance peaks of a slowed noise would last, and ring, whatever their phases."""
    smooth = np.sqrt(smoothed(amplitudes.T**2, _NOISE_SMOOTHING_HARMONICS).T)
    return amplitudes + shares * (smooth - amplitudes)


@kernel
def _add_frames(
    sinusoids: Complexes,
    radians_per_sample: Floats,
    positions: Floats,
    periods_before: Floats,
    periods_after: Floats,
    modulation_depths: Floats,
    output: Floats,
) -> None:
    """Each frame's sinusoids, divided by their modulation, fading from and to its neighbours."""
    for frame in range(len(positions)):
        centre = positions[frame]
        first = int(np.ceil(centre - periods_before[frame]))
        stop = int(np.ceil(centre + periods_after[frame]))
        # Each oscillator is a phasor that is rotated once a sample, held as two real arrays so
        # that the inner loop is vectorised.
        starting = sinusoids[frame] * np.exp(1j * radians_per_sample[frame] * (first - centre))
        real = starting.real.astype(np.float32)
        imaginary = starting.imag.astype(np.float32)
        cosine = np.cos(radians_per_sample[frame])
        sine = np.sin(radians_per_sample[frame])
        for n in range(first, stop):
            total = np.float32(0)
            for k in range(len(real)):
                x, y = real[k], imaginary[k]
                total += x
                real[k] = x * cosine[k] - y * sine[k]
                imaginary[k] = x * sine[k] + y * cosine[k]
            period = periods_before[frame] if n < centre else periods_after[frame]
            ramp = 1 - abs(n - centre) / period
            modulation = 1 + modulation_depths[frame] * np.cos(2 * np.pi * ramp)
            output[n] += 2 * total * ramp * ramp * (3 - 2 * ramp) / modulation
