"""Giving a new voice the effects that were measured in its guide."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from mosaic.audio.channels import to_mono, to_stereo
from mosaic.audio.reading import Recording
from mosaic.dsp import fft
from mosaic.mixing.effects import (
    DECAYS_S,
    PRE_DELAY_S,
    Effects,
    decayed_power,
    measure_effects,
    triangular_filterbank,
)
from mosaic.stems.echo import echo_sections
from mosaic.stems.recovery import dry_lead
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import even_blocks

_LONGEST_PART_S = 340  # a song is measured whole, and a longer recording in parts
_TAIL_S = 4.0  # the slowest tail has fallen by 53 dB
_ECHO_FILTER_S = 0.02  # resolves 50 Hz, which is enough for the lowest band


class _Section(NamedTuple):
    end_s: float | None  # in the guide; None for the last
    impulse_response: Floats  # shaped (count, channels)


def with_effects(voice: Recording, guide: Recording, *, stretch: float, seed: int) -> Floats:
    """``voice`` with the echo, reverb and panning of ``guide``, at its own length and rate.

    It is shaped (count, 2) if either one is stereo. Echoes follow ``stretch``, since they are set
    to a song's tempo.
    """
    if not guide.samples.any():
        return voice.samples
    stem = guide.samples[:, None] if guide.samples.ndim == 1 else to_stereo(guide.samples)
    channels = voice.samples.reshape(len(voice.samples), -1)
    channel_count = max(stem.shape[1], channels.shape[1])

    def overlap_added() -> Iterator[Floats]:
        start = 0
        overlap = np.zeros((0, channel_count), np.float32)
        for end_s, impulse_response in _sections(stem, guide.rate, voice.rate, stretch, seed):
            stop = None if end_s is None else round(end_s * stretch * voice.rate)
            dry = channels[start:stop]
            if not len(dry):
                continue
            wet = float32(signal.oaconvolve(dry, impulse_response, axes=0))
            wet = _padded_to(wet, len(overlap))
            wet[: len(overlap)] += overlap
            yield wet[: len(dry)]
            overlap = wet[len(dry) :]
            start += len(dry)

    wet = scratch.joined(overlap_added())
    return wet[:, 0] if channel_count == 1 else wet


def _sections(
    stem: Floats, stem_rate: int, rate: int, stretch: float, seed: int
) -> Iterator[_Section]:
    for part in even_blocks(len(stem), _LONGEST_PART_S * stem_rate):
        effects = _effects_of(stem[part], stem_rate)
        reverb = _reverb_response(effects, rate, seed)
        for section in echo_sections(part.stop - part.start, stem_rate):
            middle_s = (section.start + section.stop) / 2 / stem_rate
            end = part.start + section.stop
            end_s = end / stem_rate if end < len(stem) else None
            yield _Section(end_s, _with_echoes(reverb, effects, middle_s, rate, stretch))


def _effects_of(stem: Floats, rate: int) -> Effects:
    stem = stem / max(scratch.peak(stem), 1e-30)
    mono = to_mono(stem, rate)
    return measure_effects(stem, mono, dry_lead(mono, rate), rate)


def _reverb_response(effects: Effects, rate: int, seed: int) -> Floats:
    """The direct sound and a tail of decaying noise, shaped (count, channels)."""
    count = round(_TAIL_S * rate)
    times_s = np.arange(count) / rate - PRE_DELAY_S
    decays = decayed_power(times_s, DECAYS_S[:, None])
    decays[:, times_s < 0] = 0
    decays /= decays.sum(axis=1, keepdims=True)
    filterbank = triangular_filterbank(fft.rfftfreq(count, 1 / rate))
    noises = _noise_pair(count, effects.tail_correlation, seed)

    response = np.zeros((count, len(effects.pan)), np.float32)
    for channel, tail_power in enumerate(effects.tail_power):
        noise_bands = fft.irfft(fft.rfft(float32(noises[channel])) * filterbank, count)
        envelopes = np.sqrt(tail_power.T @ decays)
        response[:, channel] = np.sum(noise_bands * envelopes, axis=0)
    response[0] = effects.pan
    return response


def _noise_pair(count: int, correlation: float, seed: int) -> Floats:
    """White noise of unit power, shaped (2, count)."""
    noises = np.random.default_rng(seed).standard_normal((2, count))
    independent_gain = np.sqrt(max(0, 1 - correlation**2))
    noises[1] = correlation * noises[0] + independent_gain * noises[1]
    return noises


def _with_echoes(
    reverb: Floats, effects: Effects, time_s: float, rate: int, stretch: float
) -> Floats:
    """``reverb`` with the echoes that the guide has at that time, each as a linear-phase filter."""
    tap_count = 2 * round(_ECHO_FILTER_S * rate / 2)
    centre_tap = tap_count // 2
    window = np.hanning(tap_count + 1)[:-1]
    filterbank = triangular_filterbank(fft.rfftfreq(tap_count, 1 / rate))
    response = reverb.copy()
    for number, echo in enumerate(effects.echoes):
        if any(start_s <= time_s < stop_s for start_s, stop_s in echo.spans_s):
            gains = np.sqrt(effects.echo_power[:, number] @ filterbank)
            taps = np.roll(np.fft.irfft(gains, tap_count), centre_tap, axis=1) * window
            start = round(echo.delay_s * stretch * rate) - centre_tap
            response = _padded_to(response, start + tap_count)
            response[start : start + tap_count] += taps.T
    return response


def _padded_to(channels: Floats, least_count: int) -> Floats:
    return np.pad(channels, ((0, max(0, least_count - len(channels))), (0, 0)))
