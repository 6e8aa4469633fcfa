"""Giving a new voice the effects that were measured in its guide."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from mosaic.audio.channels import to_mono, to_stereo
from mosaic.audio.reading import Recording
from mosaic.dsp import fft
from mosaic.mixing.effects import DECAYS_S, PRE_DELAY_S, Effects, band_shapes, measure_effects
from mosaic.stems.echo import sections
from mosaic.stems.recovery import dry_lead
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import even_blocks

_LONGEST_PART_S = 340  # a song is measured whole, and a longer recording in parts
_TAIL_S = 4.0  # the slowest tail has fallen by 53 dB
_ECHO_FILTER_S = 0.02


def with_effects(voice: Recording, guide: Recording, *, stretch: float, seed: int) -> Floats:
    """``voice`` with the echo, reverb and panning of ``guide``. It is stereo if either one is.

    Echoes follow ``stretch``, since they are set to a song's tempo.
    """
    if not guide.samples.any():
        return voice.samples
    stem = guide.samples if guide.samples.ndim == 1 else to_stereo(guide.samples)
    stem = stem.reshape(len(stem), -1)
    channels = voice.samples.reshape(len(voice.samples), -1)
    channel_count = max(stem.shape[1], channels.shape[1])

    def pieces() -> Iterator[Floats]:
        start = 0
        ringing = np.zeros((0, channel_count), np.float32)
        for end_s, response in _responses(stem, guide.rate, voice.rate, stretch, seed):
            stop = min(round(end_s * stretch * voice.rate), len(channels)) if end_s else None
            dry = channels[start:stop]
            if not len(dry):
                continue
            wet = float32(signal.oaconvolve(dry, response, axes=0))
            wet = np.pad(wet, ((0, max(0, len(ringing) - len(wet))), (0, 0)))
            wet[: len(ringing)] += ringing
            yield wet[: len(dry)]
            ringing = wet[len(dry) :]
            start += len(dry)

    wet = scratch.joined(pieces())
    return wet[:, 0] if channel_count == 1 else wet


def _responses(
    stem: Floats, stem_rate: int, rate: int, stretch: float, seed: int
) -> Iterator[tuple[float | None, Floats]]:
    """For each section, its end in the guide (None for the last) and its impulse response."""
    for part in even_blocks(len(stem), _LONGEST_PART_S * stem_rate):
        effects = _measured(stem[part], stem_rate)
        reverb = _reverb(effects, rate, seed)
        for section in sections(part.stop - part.start, stem_rate):
            middle_s = (section.start + section.stop) / 2 / stem_rate
            end = part.start + section.stop
            end_s = end / stem_rate if end < len(stem) else None
            yield end_s, _with_echoes(reverb, effects, middle_s, rate, stretch)


def _measured(stem: Floats, rate: int) -> Effects:
    stem = stem / max(scratch.peak(stem), 1e-30)
    mono = to_mono(stem, rate)
    return measure_effects(stem, mono, dry_lead(mono, rate), rate)


def _reverb(effects: Effects, rate: int, seed: int) -> Floats:
    """The direct sound and a tail of decaying noise, shaped (count, channels)."""
    count = round(_TAIL_S * rate)
    times_s = np.arange(count) / rate - PRE_DELAY_S
    decays = 10 ** (-6 * times_s / DECAYS_S[:, None]) * (times_s >= 0)
    decays /= decays.sum(axis=1, keepdims=True)
    shapes = band_shapes(fft.rfftfreq(count, 1 / rate))

    noises = np.random.default_rng(seed).standard_normal((2, count))
    correlation = effects.tail_correlation
    noises[1] = correlation * noises[0] + np.sqrt(max(0, 1 - correlation**2)) * noises[1]
    response = np.zeros((count, len(effects.pan)), np.float32)
    for channel, tail_power in enumerate(effects.tail_power):
        bands = fft.irfft(fft.rfft(float32(noises[channel])) * shapes, count)
        sizes = np.sqrt(tail_power.T @ decays)
        response[:, channel] = np.sum(bands * sizes, axis=0)
    response[0] = effects.pan
    return response


def _with_echoes(
    reverb: Floats, effects: Effects, at_s: float, rate: int, stretch: float
) -> Floats:
    """``reverb`` with the echoes that the guide has at that time."""
    size = 2 * round(_ECHO_FILTER_S * rate / 2)
    shapes = band_shapes(fft.rfftfreq(size, 1 / rate))
    response = reverb.copy()
    for number, echo in enumerate(effects.echoes):
        if any(start <= at_s < stop for start, stop in echo.spans_s):
            gains = np.sqrt(effects.echo_power[:, number] @ shapes)
            taps = np.roll(np.fft.irfft(gains, size), size // 2, axis=1) * np.hanning(size + 1)[:-1]
            first = round(echo.delay_s * stretch * rate) - size // 2
            response = np.pad(response, ((0, max(0, first + size - len(response))), (0, 0)))
            response[first : first + size] += taps.T
    return response
