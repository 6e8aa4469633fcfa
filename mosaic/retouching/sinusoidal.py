"""The analysis-by-synthesis, overlap-add sinusoidal model (Macon 2.1.2 and chapter 3).

A frame is one steady sinusoid near each harmonic, voiced or not. Frames are centred on the pulses,
so they need no alignment, and are short enough to serve as the subframes of phase dithering.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import HARMONICS, PERIOD_POINTS, cut_evenly, hann_window, phasors, unit
from mosaic.dsp.frames import WIDE_RATE, to_power
from mosaic.dsp.tracks import between, smoothed
from mosaic.retouching.plan import PulsePlan, PulseTable
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import blocks, in_parallel

_PERIODS = 3
_WINDOW = hann_window(_PERIODS)
_BINS = 8  # from one harmonic to the next
_REACH = 20  # bins; the window's response is 60 dB down beyond
_FINE = 64  # points of that response a bin
_OFFSETS = np.arange((_REACH + 2) * _FINE) / _FINE * _PERIODS / _BINS
_RESPONSE = float32(np.sinc(_OFFSETS) + (np.sinc(_OFFSETS - 1) + np.sinc(_OFFSETS + 1)) / 2)
_SWEEPS = 2
_SMOOTH_HARMONICS = 3.0
_MOST_COMPENSATION = 2.0


def render(audio: Floats, plan: PulsePlan) -> Floats:
    def sound(span: slice) -> tuple[int, Floats]:
        pulses = plan.pulses.part(span)
        start = int(pulses.at[0] - pulses.before[0])
        piece = np.zeros(
            (len(audio), int(pulses.at[-1] + pulses.after[-1]) + 2 - start), np.float32
        )
        depths = modulation_depth(pulses.pitch_hz / plan.source_hz(pulses))
        for own, channel in zip(audio, piece, strict=True):
            times = pulses.at - start, pulses.before, pulses.after
            _add_frames(*_modified(own, plan, pulses), *times, depths, channel)
        return start, piece

    output = plan.silence(len(audio))
    for start, piece in in_parallel(sound, blocks(len(plan.pulses.at))):
        inside = output[:, max(start, 0) : max(start + piece.shape[1], 0)]
        inside += piece[:, max(-start, 0) :][:, : inside.shape[1]]
    return output


def find_sinusoids(audio: Floats, at: Floats, pitch_hz: Floats) -> tuple[Complexes, Floats]:
    """Around each instant, the phasor of one sinusoid a harmonic, and its Hz from that harmonic."""
    periods = WIDE_RATE / pitch_hz
    spectra = cut_evenly(audio, at, (periods, periods), _WINDOW, _BINS * PERIOD_POINTS)
    counts = np.minimum(WIDE_RATE / 2 / pitch_hz, HARMONICS - 3).astype(np.int64)
    strongest = np.argsort(-np.abs(spectra[:, ::_BINS]), axis=1, kind="stable")
    found, bins = _by_synthesis(np.ascontiguousarray(spectra), strongest, counts)
    return found, bins * pitch_hz[:, None] / _BINS


def modulation_depth(ratios: Floats) -> Floats:
    """How far phasor interpolation swells at each pulse of a lowered voice (3.17, 3.18)."""
    depth = 2 * np.cos(np.pi / 2 * np.minimum(ratios, 1)) ** 2
    return float32(np.minimum(depth, (_MOST_COMPENSATION - 1) / (_MOST_COMPENSATION + 1)))


def _modified(audio: Floats, plan: PulsePlan, pulses: PulseTable) -> tuple[Complexes, Floats]:
    """The output's phasors, and their radians a sample, by phasor interpolation (Macon 3.1.2)."""
    own, source_hz = plan.around(pulses), plan.source_hz(pulses)
    found, apart_hz = find_sinusoids(audio, own.at, own.pitch_hz)
    harmonics = pulses.harmonics()
    excitation = plan.mixed(found, own, pulses) / _tract(
        Harmonics(source_hz, HARMONICS), plan.source_db(pulses)
    )

    numbers = np.minimum(harmonics.hz / source_hz[:, None], HARMONICS - 1.001)
    below = numbers.astype(int)
    share = np.sin(np.pi / 2 * (numbers - float32(below))) ** 2

    def resampled(rows: Complexes | Floats) -> Complexes:
        low, high = (np.take_along_axis(rows, below + n, 1) for n in (0, 1))
        return low + share * (high - low)

    gains = (pulses.gains * np.sqrt(pulses.pitch_hz / source_hz))[:, None]
    new = resampled(excitation) * _tract(harmonics, between(plan.target_db, pulses.frames))
    is_noise = 1 - between(float32(plan.pulsed), pulses.frames)[:, None]
    spread = is_noise * np.clip(pulses.slowing - 1, 0, 1)[:, None]
    # The chance peaks of a noise would last, and ring, whatever their phases.
    sizes = np.abs(new)
    sizes += spread * (np.sqrt(smoothed(sizes.T**2, _SMOOTH_HARMONICS).T) - sizes)
    new = gains * sizes * unit(new) * plan.dither(pulses, spread + 0 * sizes, draw=2)
    # Slowed, a voice must become more harmonic to keep its shape (3.5). Noise must not.
    kept = is_noise + (1 - is_noise) / np.maximum(pulses.slowing, 1)[:, None]
    nearest = np.round(pulses.source - own.source[0]).astype(int)
    hz = harmonics.hz + kept * resampled(apart_hz[nearest]).real
    hz += (
        np.angle(plan.dither(pulses, spread + 0 * sizes, draw=3)) / (2 * np.pi) * source_hz[:, None]
    )
    new *= (hz < WIDE_RATE / 2) & (harmonics.hz > 0)
    return np.ascontiguousarray(new, np.complex64), float32(2 * np.pi / WIDE_RATE * hz)


def _tract(harmonics: Harmonics, envelope_db: Floats) -> Complexes:
    turns = phasors(harmonics.read(minimum_phase(envelope_db)))
    return to_power(harmonics.read(envelope_db) / 2) * turns


@kernel
def _by_synthesis(spectra: Complexes, order: Ints, counts: Ints) -> tuple[Complexes, Floats]:
    """Strongest first, each sinusoid is the one that takes most out of what the others leave."""
    found, apart = np.zeros(order.shape, np.complex64), np.zeros(order.shape, np.float32)
    for row in range(len(spectra)):
        left = spectra[row]
        for _ in range(_SWEEPS):
            for number in order[row]:
                if not 0 < number <= counts[row]:
                    continue
                centre = number * _BINS
                _take_out(left, centre + apart[row, number], -found[row, number])
                peak = centre
                for at in range(centre - _BINS // 2, centre + _BINS // 2 + 1):
                    if _power(left[at]) > _power(left[peak]):
                        peak = at
                low, top, high = abs(left[peak - 1]), abs(left[peak]), abs(left[peak + 1])
                off = min(max((high - low) / (2 * (2 * top - low - high) + 1e-30), -0.5), 0.5)
                found[row, number] = left[peak] / _RESPONSE[int(abs(off) * _FINE + 0.5)]
                apart[row, number] = peak + off - centre
                _take_out(left, peak + off, found[row, number])
    return found, apart


@kernel
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _take_out(spectrum: Complexes, at: float, phasor: complex) -> None:
    for index in range(max(0, int(at) - _REACH), min(len(spectrum), int(at) + _REACH + 1)):
        spectrum[index] -= phasor * _RESPONSE[int(abs(index - at) * _FINE + 0.5)]


@kernel
def _add_frames(
    values: Complexes,
    speeds: Floats,
    at: Floats,
    before: Floats,
    after: Floats,
    depths: Floats,
    output: Floats,
) -> None:
    """Each frame's sinusoids, divided by their modulation, fading from and to its neighbours."""
    for frame in range(len(at)):
        first = int(np.ceil(at[frame] - before[frame]))
        now = values[frame] * np.exp(1j * speeds[frame] * (first - at[frame]))
        real, imaginary = now.real.astype(np.float32), now.imag.astype(np.float32)
        cosine, sine = np.cos(speeds[frame]), np.sin(speeds[frame])
        for n in range(first, int(np.ceil(at[frame] + after[frame]))):
            total = np.float32(0)
            for k in range(len(real)):
                x, y = real[k], imaginary[k]
                total += x
                real[k] = x * cosine[k] - y * sine[k]
                imaginary[k] = x * sine[k] + y * cosine[k]
            near = 1 - abs(n - at[frame]) / (before[frame] if n < at[frame] else after[frame])
            swell = 1 + depths[frame] * np.cos(2 * np.pi * near)
            output[n] += 2 * total * near * near * (3 - 2 * near) / swell
