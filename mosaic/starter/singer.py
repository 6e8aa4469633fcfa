"""A small synthetic singer: a source curve plus resonances (Bonada 2.5.1 and 3.1.2).

It shares no code with the renderer, and it reports its true pitch and closures, so tests can
hold the rest of Mosaic against known answers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosaic.dsp import fft
from mosaic.starter.phonemes import PHONEMES, Phoneme
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import blocks

_CONTROL_RATE = 1000
_FORMANT_WIDTHS_HZ = (90, 110, 150, 220, 300)
_FORMANT_GAINS_DB = (24, 22, 17, 15, 10)
_UPPER_FORMANTS_HZ = (3400, 4300)
_SOURCE_DEPTH_DB = 55.0
_RING_S = 0.03  # a pulse has died away by then
_NOISE_TOP_HZ = 16_000.0
_PEAK = 0.5


@dataclass(frozen=True, kw_only=True)
class Singer:
    tract: float = 1.0  # scales every formant: 1 is a man's, about 1.18 a woman's
    brightness_hz: float = 3000.0  # the source falls most of its depth by here
    breath: float = 0.01  # noise against the voice, in amplitude
    vibrato_cents: float = 35.0
    vibrato_hz: float = 5.5


class SungSyllable(NamedTuple):
    text: str  # keys of PHONEMES, such as "la" or "sun"; empty for a rest
    semitones: float
    duration_s: float


class SyntheticTake(NamedTuple):
    samples: Floats
    rate: int
    closures_s: Floats


def sing(
    score: Sequence[SungSyllable], singer: Singer, rate: int, *, seed: int = 0
) -> SyntheticTake:
    """Render a score, with a peak of half full scale."""
    sounds, semitones, held_s = _timeline(score)
    times_s = np.arange(len(sounds)) / _CONTROL_RATE
    vibrato = np.clip((held_s - 0.15) / 0.2, 0, 1) * np.sin(2 * np.pi * singer.vibrato_hz * times_s)
    semitones = _eased(semitones, 50) + _eased(vibrato, 20) * singer.vibrato_cents / 100
    turns = np.cumsum(440 * 2 ** ((semitones - 69) / 12)) / _CONTROL_RATE
    closures_s = np.interp(np.arange(1, int(turns[-1])), turns, times_s)

    formants_hz = np.array([sound.formants_hz + _UPPER_FORMANTS_HZ for sound in sounds], float)
    formants_hz = singer.tract * np.column_stack([_eased(each, 45) for each in formants_hz.T])
    voice = _eased(np.array([sound.voice for sound in sounds]), 20)
    at = np.round(closures_s * _CONTROL_RATE).astype(int)
    closures_s, at = closures_s[voice[at] > 1e-6], at[voice[at] > 1e-6]

    count = len(sounds) * rate // _CONTROL_RATE
    samples = _pulses(closures_s * rate, formants_hz[at], voice[at], singer, rate, count)
    loudness = (
        np.sqrt(np.sum(samples**2) / max(float(voice @ voice) * rate / _CONTROL_RATE, 1)) or 1.0
    )
    random, control = np.random.default_rng(seed), np.arange(count) * _CONTROL_RATE / rate
    amounts = {3000.0: singer.breath * voice}
    for centre_hz in sorted({sound.noise_hz for sound in sounds if sound.noise}):
        amount = np.array([sound.noise * (sound.noise_hz == centre_hz) for sound in sounds])
        amounts[centre_hz] = amounts.get(centre_hz, 0) + _eased(amount, 3)
    for centre_hz, amount in amounts.items():
        noise = _noise(singer.tract * centre_hz, rate, count, random)
        samples += loudness * noise * np.interp(control, np.arange(len(amount)), amount)
    return SyntheticTake(
        float32(samples * _PEAK / (np.abs(samples).max() + 1e-9)), rate, closures_s
    )


def _timeline(score: Sequence[SungSyllable]) -> tuple[list[Phoneme], Floats, Floats]:
    """For each control step: the sound, the note, and how long the note has been held."""
    sounds: list[Phoneme] = []
    semitones: list[float] = []
    held_s: list[float] = []
    for syllable in score:
        steps = round(syllable.duration_s * _CONTROL_RATE)
        parts = [part for letter in syllable.text or " " for part in PHONEMES[letter]]
        free = max(0, steps - sum(part.duration_ms for part in parts))
        each = -(-free // max(1, sum(not part.duration_ms for part in parts)))
        sung = [part for part in parts for _ in range(part.duration_ms or each)][:steps]
        sounds += sung
        semitones += [syllable.semitones] * len(sung)
        held_s += (np.arange(len(sung)) / _CONTROL_RATE).tolist()
    return sounds, np.array(semitones), np.array(held_s)


def _eased(track: Floats, steps: int) -> Floats:
    window = np.hanning(2 * (steps // 2) + 3)
    return np.convolve(np.pad(track, len(window) // 2, "edge"), window / window.sum(), "valid")


def _pulses(
    positions: Floats, formants_hz: Floats, gains: Floats, singer: Singer, rate: int, count: int
) -> Floats:
    size = fft.fast_size(int(_RING_S * rate))
    size += size % 2
    hz = float32(fft.rfftfreq(size, 1 / rate))
    source, lead = _source(hz, singer), size // 16  # a fractional delay rings a little ahead
    samples = np.zeros(count + 2 * size)
    for span in blocks(len(positions)):
        delays = float32(lead + positions[span, None] % 1)
        spectra = source * np.exp(np.complex64(-2j * np.pi / rate) * hz * delays)
        for centres_hz, width_hz, gain_db in zip(
            float32(formants_hz[span].T), _FORMANT_WIDTHS_HZ, _FORMANT_GAINS_DB, strict=True
        ):
            # A peak that stands on the source curve and leaves it alone elsewhere.
            detuning = centres_hz[:, None] ** 2 - hz**2
            damping = 1j * width_hz * hz
            spectra *= (detuning + damping * 10 ** (gain_db / 20)) / (detuning + damping)
        pulses = fft.irfft(spectra) * gains[span, None]
        for start, pulse in zip(positions[span].astype(int), pulses, strict=True):
            samples[start : start + size] += pulse
    return samples[lead : lead + count]


def _source(hz: Floats, singer: Singer) -> Complexes:
    """Equation 2.103 at minimum phase, without the DC that lips do not radiate."""
    level_db = _SOURCE_DEPTH_DB * np.expm1(-hz / singer.brightness_hz)
    cepstrum = fft.irfft(level_db * np.log(10) / 20)
    cepstrum[1 : len(hz) - 1] *= 2
    cepstrum[len(hz) :] = 0
    return (np.exp(fft.rfft(cepstrum)) * 1j * hz / (1j * hz + 80)).astype(np.complex64)


def _noise(centre_hz: float, rate: int, count: int, random: np.random.Generator) -> Floats:
    """A broad band of unit power."""
    size = fft.fast_size(count)
    hz = fft.rfftfreq(size, 1 / rate)[1:]
    shape = 1 / (1 + (1.5 * (hz / centre_hz - centre_hz / hz)) ** 2) ** 0.5
    shape /= 1 + (hz / _NOISE_TOP_HZ) ** 4
    noise = fft.irfft(fft.rfft(random.standard_normal(size)) * np.append(0, shape), size)[:count]
    return noise / noise.std()
