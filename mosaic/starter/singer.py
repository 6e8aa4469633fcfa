"""A small formant synthesiser: a source curve plus resonances (Bonada 2.5.1 and 3.1.2).

It shares no code with the renderer, and it reports its true glottal closures, so tests can
hold the rest of Mosaic against known answers. Its constants are plausible round figures for a
voice, and model no particular singer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mosaic.dsp import fft
from mosaic.starter.phonemes import PHONEMES, REST, PhonemeSegment
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import blocks

_CONTROL_RATE = 1000  # so that a step of a control track is a millisecond

# How long each control takes to reach a new value. The noise is quick, to keep a burst sharp.
_PITCH_GLIDE_MS = 50
_FORMANT_GLIDE_MS = 45
_VOICE_FADE_MS = 20
_VIBRATO_FADE_MS = 20
_NOISE_FADE_MS = 3

# A note starts straight, and its vibrato grows.
_VIBRATO_DELAY_S = 0.15
_VIBRATO_RISE_S = 0.2

_UPPER_FORMANTS_HZ = (3400, 4300)  # the same for every phoneme
_FORMANT_BANDWIDTHS_HZ = (90, 110, 150, 220, 300)
_FORMANT_GAINS_DB = (24, 22, 17, 15, 10)  # over the source curve
_SOURCE_DEPTH_DB = 55.0  # from 0 Hz down to the level that the source curve settles at
_HIGH_PASS_HZ = 80  # lips radiate no DC
_PULSE_S = 0.03  # the narrowest formant has died away by then
_SILENT_GAIN = 1e-6

_BREATH_HZ = 3000.0
_NOISE_Q = 1.5  # of each band of noise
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
    semitones: float  # a MIDI note number
    duration_s: float


class SyntheticTake(NamedTuple):
    samples: Floats
    rate: int
    closures_s: Floats  # of the glottis, one for each pulse


class _Timeline(NamedTuple):
    """One row for each control step."""

    segments: list[PhonemeSegment]
    semitones: Floats
    since_note_start_s: Floats


def sing(
    score: Sequence[SungSyllable], singer: Singer, rate: int, *, seed: int = 0
) -> SyntheticTake:
    """Render a score as mono float32, with a peak of half full scale. ``seed`` is the noise's."""
    timeline = _timeline(score)
    segments = timeline.segments
    sample_count = len(segments) * rate // _CONTROL_RATE
    formants_hz = _formant_tracks_hz(segments, singer)
    voice_gains = _eased(np.array([segment.voice_gain for segment in segments]), _VOICE_FADE_MS)

    closures_s = _period_starts_s(timeline, singer)
    steps = np.round(closures_s * _CONTROL_RATE).astype(int)
    is_voiced = voice_gains[steps] > _SILENT_GAIN
    closures_s = closures_s[is_voiced]
    steps = steps[is_voiced]
    samples = _pulse_train(
        closures_s * rate, formants_hz[steps], voice_gains[steps], singer, rate, sample_count
    )

    vowel_rms = _vowel_rms(samples, voice_gains, rate)
    random = np.random.default_rng(seed)
    sample_steps = np.arange(sample_count) * _CONTROL_RATE / rate
    for centre_hz, gains in _noise_gains(segments, singer.breath * voice_gains).items():
        noise = _band_noise(singer.tract * centre_hz, rate, sample_count, random)
        samples += vowel_rms * noise * np.interp(sample_steps, np.arange(len(gains)), gains)

    peak = np.abs(samples).max() + 1e-9
    return SyntheticTake(float32(samples * _PEAK / peak), rate, closures_s)


def _timeline(score: Sequence[SungSyllable]) -> _Timeline:
    segments: list[PhonemeSegment] = []
    semitones: list[float] = []
    since_note_start_s: list[float] = []
    for syllable in score:
        steps = _segment_at_each_step(syllable)
        segments += steps
        semitones += [syllable.semitones] * len(steps)
        since_note_start_s += (np.arange(len(steps)) / _CONTROL_RATE).tolist()
    return _Timeline(segments, np.array(semitones), np.array(since_note_start_s))


def _segment_at_each_step(syllable: SungSyllable) -> list[PhonemeSegment]:
    """Consonants take their own time, and the vowels share what is left."""
    step_count = round(syllable.duration_s * _CONTROL_RATE)
    segments = [segment for letter in syllable.text or REST for segment in PHONEMES[letter]]
    spare_ms = max(0, step_count - sum(segment.duration_ms for segment in segments))
    vowel_count = sum(not segment.duration_ms for segment in segments)
    vowel_ms = -(-spare_ms // max(1, vowel_count))  # rounded up
    steps: list[PhonemeSegment] = []
    for segment in segments:
        steps += [segment] * (segment.duration_ms or vowel_ms)
    return steps[:step_count]


def _eased(track: Floats, duration_ms: int) -> Floats:
    window = np.hanning(2 * (duration_ms // 2) + 3)  # an odd length, and a zero at each end
    padded = np.pad(track, len(window) // 2, "edge")
    return np.convolve(padded, window / window.sum(), "valid")


def _formant_tracks_hz(segments: list[PhonemeSegment], singer: Singer) -> Floats:
    """Shaped (steps, formants)."""
    targets_hz = np.array([segment.formants_hz + _UPPER_FORMANTS_HZ for segment in segments], float)
    tracks_hz = [_eased(track_hz, _FORMANT_GLIDE_MS) for track_hz in targets_hz.T]
    return singer.tract * np.column_stack(tracks_hz)


def _period_starts_s(timeline: _Timeline, singer: Singer) -> Floats:
    """When the pitch completes each cycle, in rests and unvoiced consonants too."""
    times_s = np.arange(len(timeline.segments)) / _CONTROL_RATE
    depth = np.clip((timeline.since_note_start_s - _VIBRATO_DELAY_S) / _VIBRATO_RISE_S, 0, 1)
    vibrato = depth * np.sin(2 * np.pi * singer.vibrato_hz * times_s)
    vibrato_semitones = _eased(vibrato, _VIBRATO_FADE_MS) * singer.vibrato_cents / 100
    semitones = _eased(timeline.semitones, _PITCH_GLIDE_MS) + vibrato_semitones
    pitch_hz = 440 * 2 ** ((semitones - 69) / 12)
    cycles = np.cumsum(pitch_hz) / _CONTROL_RATE
    return np.interp(np.arange(1, int(cycles[-1])), cycles, times_s)


def _pulse_train(
    positions: Floats,
    formants_hz: Floats,
    gains: Floats,
    singer: Singer,
    rate: int,
    sample_count: int,
) -> Floats:
    """A pulse at each of the ``positions``, in fractional samples, with its formants and gain."""
    size = fft.fast_size(int(_PULSE_S * rate))
    size += size % 2
    hz = float32(fft.rfftfreq(size, 1 / rate))
    source = _source_spectrum(hz, singer)
    lead_samples = size // 16  # a fractional delay rings a little ahead
    samples = np.zeros(sample_count + 2 * size)
    for span in blocks(len(positions)):
        delays = float32(lead_samples + positions[span, None] % 1)
        spectra = source * np.exp(np.complex64(-2j * np.pi / rate) * hz * delays)
        for centres_hz, bandwidth_hz, gain_db in zip(
            float32(formants_hz[span].T), _FORMANT_BANDWIDTHS_HZ, _FORMANT_GAINS_DB, strict=True
        ):
            spectra *= _peaking_response(hz, centres_hz, bandwidth_hz, gain_db)
        pulses = fft.irfft(spectra) * gains[span, None]
        for start, pulse in zip(positions[span].astype(int), pulses, strict=True):
            samples[start : start + size] += pulse
    return samples[lead_samples : lead_samples + sample_count]


def _source_spectrum(hz: Floats, singer: Singer) -> Complexes:
    """Bonada's equation 2.103 at minimum phase, through a first-order high-pass filter."""
    level_db = _SOURCE_DEPTH_DB * np.expm1(-hz / singer.brightness_hz)
    cepstrum = fft.irfft(level_db * np.log(10) / 20)
    # Folding the cepstrum onto its causal half gives the minimum phase.
    cepstrum[1 : len(hz) - 1] *= 2
    cepstrum[len(hz) :] = 0
    spectrum = np.exp(fft.rfft(cepstrum))
    return (spectrum * 1j * hz / (1j * hz + _HIGH_PASS_HZ)).astype(np.complex64)


def _peaking_response(
    hz: Floats, centres_hz: Floats, bandwidth_hz: float, gain_db: float
) -> Complexes:
    """For each centre, a peak that is 0 dB far away, and so stands on the source curve."""
    detuning = centres_hz[:, None] ** 2 - hz**2
    damping: NDArray[Any] = 1j * bandwidth_hz * hz
    return (detuning + damping * 10 ** (gain_db / 20)) / (detuning + damping)


def _vowel_rms(samples: Floats, voice_gains: Floats, rate: int) -> float:
    """The level of the pulses where their gain is 1, or else 1 if there are none."""
    full_gain_samples = float(voice_gains @ voice_gains) * rate / _CONTROL_RATE
    return np.sqrt(np.sum(samples**2) / max(full_gain_samples, 1)) or 1.0


def _noise_gains(segments: list[PhonemeSegment], breath_gains: Floats) -> dict[float, Floats]:
    """For the centre of each band of noise, in Hz, its gain at each step."""
    gains_by_centre = {_BREATH_HZ: breath_gains}
    for centre_hz in sorted({segment.noise_hz for segment in segments if segment.noise_gain}):
        targets = [each.noise_gain if each.noise_hz == centre_hz else 0.0 for each in segments]
        gains = _eased(np.array(targets), _NOISE_FADE_MS)
        gains_by_centre[centre_hz] = gains_by_centre.get(centre_hz, 0) + gains
    return gains_by_centre


def _band_noise(
    centre_hz: float, rate: int, sample_count: int, random: np.random.Generator
) -> Floats:
    """White noise through a second-order band-pass and a low-pass filter, at unit power."""
    size = fft.fast_size(sample_count)
    hz = fft.rfftfreq(size, 1 / rate)[1:]
    detuning = hz / centre_hz - centre_hz / hz
    gains = 1 / (1 + (_NOISE_Q * detuning) ** 2) ** 0.5
    gains /= 1 + (hz / _NOISE_TOP_HZ) ** 4
    spectrum = fft.rfft(random.standard_normal(size)) * np.append(0, gains)
    noise = fft.irfft(spectrum, size)[:sample_count]
    return noise / noise.std()
