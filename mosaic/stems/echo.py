"""Echoes: found as peaks of the cepstrum, and subtracted as filtered copies of the stem.

Each copy's filter is fitted by weighted prediction error (Nakatani and others 2010): a moment
counts for more the quieter it is once the copies are gone, so that the pauses decide.
"""

from itertools import combinations_with_replacement, pairwise

import numpy as np

from mosaic.audio.resampling import resample
from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import quantile, smoothed, widened
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import in_parallel

DELAYS_S = (0.05, 1.6)

_SECTION_S = 20.0  # each has its own echoes, since a mix may change them
_FADE_S = 0.05
_SEARCH_RATE = 8000
_STEP_S = 0.001
_PEAK_STEPS = 3
_AROUND_STEPS = 25  # longer than a period, since a steady note has a peak at each of its own
_PROMINENCE = 2.2
_FAINTEST_GAIN = 0.05
_FEWEST_ECHO_FRAMES = 15
_FEEDBACK = 0.35
_MOST_ECHOES = 3
_MOST_COPIES = 12

_WINDOW_S = 0.046
_SHARED_BINS = 1.5
_STEADY_BINS = 3.0  # a weight spans the gaps between harmonics, or a held note would predict itself
# Of a bin's mean power: in each round, no moment counts as quieter than this. It starts high, or
# the pauses would forbid every copy, since one alone leaves its own echo in them.
_QUIETEST = (1e-1, 5e-3, 2e-4, 1e-5)
_FILTER_S = 0.011


def sections(count: int, rate: int) -> list[slice]:
    edges = np.linspace(0, count, max(1, round(count / rate / _SECTION_S)) + 1).astype(int)
    return [slice(*pair) for pair in pairwise(edges.tolist())]


def find_echoes(samples: Floats, rate: int) -> dict[float, float]:
    """The gain of each echo in one section, by its delay in seconds, the strongest first."""
    low = resample(samples, rate, _SEARCH_RATE)
    step = round(_STEP_S * _SEARCH_RATE)
    steps = min(round(DELAYS_S[1] / _STEP_S) + _AROUND_STEPS, len(low) // (3 * step))
    if steps < DELAYS_S[0] / _STEP_S + _AROUND_STEPS or not low.any():
        return {}
    low = low / np.abs(low).max()
    # An echo is in both halves, and a likeness of two notes by chance is not.
    cepstrum = np.minimum(*(_cepstrum(half, steps * step) for half in np.array_split(low, 2)))
    gains = cepstrum.reshape(steps, step).max(axis=1)

    hop = _SEARCH_RATE // FRAME_RATE
    power = smoothed(np.mean(low[: len(low) // hop * hop].reshape(-1, hop) ** 2, axis=1), 2.0)
    found = {}
    peaks = (gains == widened(gains, _AROUND_STEPS)) & (gains > _FAINTEST_GAIN)
    for peak in np.flatnonzero(peaks):
        apart = np.abs(np.arange(steps) - peak)
        around = gains[(apart > _PEAK_STEPS) & (apart <= _AROUND_STEPS)]
        if peak * _STEP_S >= DELAYS_S[0] and gains[peak] > _PROMINENCE * quantile(around, 0.95):
            delay = peak * step + cepstrum[peak * step :][:step].argmax()
            if _fills_the_gaps(power, round(delay / hop), gains[peak]):
                found[float(delay / _SEARCH_RATE)] = float(gains[peak])
    repeats = [one + other for one in found for other in found]
    firsts = [
        s for s in found if all(abs(s - repeat) > _PEAK_STEPS * _STEP_S for repeat in repeats)
    ]
    return {s: found[s] for s in sorted(firsts, key=lambda s: -found[s])[:_MOST_ECHOES]}


def _cepstrum(samples: Floats, count: int) -> Floats:
    """An echo's gain at each delay. Analytic, so that its filter's phase does not matter."""
    size = fft.fast_size(len(samples) + count)
    sizes = np.abs(fft.rfft(samples, size))
    return 4 * np.abs(fft.ifft(np.log(sizes + 1e-3 * sizes.mean() + 1e-12), size)[:count])


def _fills_the_gaps(power: Floats, frames: int, gain: float) -> bool:
    """An echo lingers when the voice stops. Steady vibrato and like notes only resemble one."""
    before, after = power[:-frames], power[frames:]
    loud = before >= 0.1 * quantile(before, 0.9)
    kept = after[loud] / (before[loud] + 1e-30)
    lingering = np.count_nonzero((kept > 0.05 * gain**2) & (kept < 0.1 + 2 * gain**2))
    missing = np.count_nonzero(kept <= 0.05 * gain**2)
    return bool(lingering >= _FEWEST_ECHO_FRAMES and lingering >= 4 * missing)


def without_echoes(samples: Floats, rate: int) -> Floats:
    """``samples`` themselves if they have no echo, and otherwise a copy without."""
    spans, fade = sections(len(samples), rate), round(_FADE_S * rate)

    def echoes(span: slice) -> Floats | None:
        delays = [round(s * rate) for s in _copies_s(find_echoes(samples[span], rate))]
        if not delays:
            return None
        start = max(0, span.start - max(delays) - rate // 10)
        piece = samples[start : span.stop + 2 * fade]
        response = _response(piece / np.abs(piece).max(), rate, delays, span.start - start)
        size = fft.fast_size(len(piece) + len(response))
        found = fft.irfft(fft.rfft(piece, size) * fft.rfft(response, size), size)
        return found[span.start - start : min(len(piece), span.stop + fade - start)]

    dry, ramp = samples, float32(np.linspace(0, 1, fade))
    for span, found in zip(spans, in_parallel(echoes, spans), strict=True):
        if found is not None:
            dry = dry.copy() if dry is samples else dry
            found[:fade] *= ramp if span.start else 1
            found[-fade:] *= ramp[::-1] if span.stop < len(samples) else 1
            dry[span.start :][: len(found)] -= found
    return dry


def _copies_s(echoes: dict[float, float]) -> list[float]:
    """The delays to subtract. Taking an echo out leaves its own echo, so sums of delays count."""
    sums = [
        (
            max(echoes.values()) * np.prod([max(echoes[s], _FEEDBACK) for s in delays]) / _FEEDBACK,
            sum(delays),
        )
        for count in range(1, 7)
        for delays in combinations_with_replacement(echoes, count)
    ]
    kept: list[float] = []
    for gain, delay_s in sorted(sums, reverse=True):
        if gain > _FAINTEST_GAIN / 10 and all(abs(delay_s - other) > _FILTER_S for other in kept):
            kept.append(delay_s)
    return kept[:_MOST_COPIES]


def _response(samples: Floats, rate: int, delays: list[int], first: int) -> Floats:
    """The impulse response that predicts the echoes, from sample ``first`` on, from ``samples``."""
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    columns = slice(first // spectrogram.hop, len(spectrogram) - 4, 3)
    # Every second bin is enough for filters that are under half a window long.
    heard = np.ascontiguousarray(spectrogram.spectra(columns).T[::2])
    copies = np.stack([spectrogram.spectra(columns, delay).T[::2] for delay in delays], axis=1)
    filters = fft.irfft(_fitted_gains(heard, copies), axis=0).T

    reach = round(_FILTER_S * rate)
    taper = np.minimum(1, 2 * np.hanning(2 * reach + 1))
    response = np.zeros(max(delays) + reach + 1, np.float32)
    for delay, taps in zip(delays, filters, strict=True):
        response[delay - reach : delay + reach + 1] += taps[np.arange(-reach, reach + 1)] * taper
    return response


def _fitted_gains(heard: Complexes, copies: Complexes) -> Complexes:
    """Each copy's gain in each bin. Shapes: (bins, columns) and (bins, copies, columns)."""
    mean_power = np.mean(np.abs(heard) ** 2, axis=1, keepdims=True) + np.float32(1e-9)
    dry, conjugates = heard, copies.conj()
    for quietest in _QUIETEST:
        weights = 1 / (smoothed(np.abs(dry) ** 2, _STEADY_BINS) + quietest * mean_power)
        weighted = conjugates * weights[:, None]
        # The filters are short, so neighbouring bins share what they have seen.
        normal = smoothed(weighted @ copies.transpose(0, 2, 1), _SHARED_BINS).astype(np.complex128)
        wanted = smoothed(weighted @ heard[..., None], _SHARED_BINS)
        # As if each copy had been seen once more with no echo, which settles empty bins.
        normal += np.eye(copies.shape[1])
        gains = np.linalg.solve(normal, wanted).astype(np.complex64)
        dry = heard - (gains.transpose(0, 2, 1) @ copies)[:, 0]
    return gains[..., 0]
