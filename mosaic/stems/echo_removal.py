"""Subtracting echoes, as delayed and filtered copies of the stem.

Each copy's filter is fitted by weighted prediction error (Nakatani and others 2010): a moment
counts for more the quieter it is once the copies are gone, so that the pauses decide.
"""

from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import smoothed
from mosaic.stems.echo import FAINTEST_GAIN, echo_sections, find_echoes
from mosaic.system.arrays import Complexes, Floats, float32
from mosaic.system.threads import in_parallel

_CROSSFADE_S = 0.05  # between sections, so that a change of filter makes no click

# Which copies are subtracted. More of them leave less echo, and the fit takes longer.
_MOST_COPIES = 12
_MOST_DELAYS_IN_SUM = 6
_FAINTEST_COPY_GAIN = FAINTEST_GAIN / 10
_ASSUMED_FEEDBACK = 0.35  # a faint echo may still repeat this strongly

_WINDOW_S = 0.046  # about four times the filter's reach, so that it acts as one gain in each bin
_FILTER_REACH_S = 0.011  # to each side of a copy's delay
_COLUMN_STRIDE = 3  # windows overlap by three quarters, so every third still covers all samples
_END_COLUMNS = 4  # their windows may run past the last sample
_POOLING_SIGMA_BINS = 1.5  # short filters have smooth gains, so neighbouring bins pool their data
# A weight spans the gaps between harmonics, or a held note would predict itself.
_WEIGHT_SIGMA_BINS = 3.0
# Of a bin's mean power: in each round, no moment counts as quieter than this. It starts high, or
# the pauses would forbid every copy, since one alone leaves its own echo in them.
_POWER_FLOOR_BY_ROUND = (1e-1, 5e-3, 2e-4, 1e-5)


def without_echoes(samples: Floats, rate: int) -> Floats:
    """Mono ``samples`` themselves if they have no echo, and otherwise a copy without."""
    sections = echo_sections(len(samples), rate)
    fade_count = round(_CROSSFADE_S * rate)
    fade_in = float32(np.linspace(0, 1, fade_count))
    predictions = in_parallel(partial(_predicted_echoes, samples, rate, fade_count), sections)
    dry = samples
    for section, echoes in zip(sections, predictions, strict=True):
        if echoes is None:
            continue
        if dry is samples:
            dry = samples.copy()
        if section.start > 0:
            echoes[:fade_count] *= fade_in
        if section.stop < len(samples):
            echoes[-fade_count:] *= fade_in[::-1]
        dry[section.start : section.start + len(echoes)] -= echoes
    return dry


def _predicted_echoes(samples: Floats, rate: int, fade_count: int, section: slice) -> Floats | None:
    """The echoes alone, over a section and the crossfade after it; None if it has none."""
    delays_s = _copy_delays_s(find_echoes(samples[section], rate))
    if not delays_s:
        return None
    delays = [round(delay_s * rate) for delay_s in delays_s]
    # The section's first echoes are of earlier sound. A tenth of a second more covers a window.
    start = max(0, section.start - max(delays) - rate // 10)
    piece = samples[start : section.stop + 2 * fade_count]
    lead_in_count = section.start - start
    response = _echo_response(piece / np.abs(piece).max(), rate, delays, lead_in_count)
    size = fft.fast_size(len(piece) + len(response))
    echoes = fft.irfft(fft.rfft(piece, size) * fft.rfft(response, size), size)
    return echoes[lead_in_count : min(len(piece), section.stop + fade_count - start)]


def _copy_delays_s(gains_by_delay_s: dict[float, float]) -> list[float]:
    """The delays to subtract. Taking an echo out leaves its own echo, so sums of delays count."""
    candidates = []
    for term_count in range(1, _MOST_DELAYS_IN_SUM + 1):
        for terms_s in combinations_with_replacement(gains_by_delay_s, term_count):
            gains = [max(gains_by_delay_s[term_s], _ASSUMED_FEEDBACK) for term_s in terms_s]
            expected_gain = max(gains_by_delay_s.values()) * np.prod(gains) / _ASSUMED_FEEDBACK
            candidates.append((expected_gain, sum(terms_s)))
    delays_s: list[float] = []
    for expected_gain, delay_s in sorted(candidates, reverse=True):
        is_new = all(abs(delay_s - other_s) > _FILTER_REACH_S for other_s in delays_s)
        if is_new and expected_gain > _FAINTEST_COPY_GAIN:
            delays_s.append(delay_s)
    return delays_s[:_MOST_COPIES]


def _echo_response(samples: Floats, rate: int, delays: list[int], first_sample: int) -> Floats:
    """The impulse response that best predicts the echoes from ``first_sample`` on."""
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    first_column = first_sample // spectrogram.hop
    columns = slice(first_column, len(spectrogram) - _END_COLUMNS, _COLUMN_STRIDE)
    # Every second bin is enough for filters that are under half a window long.
    observed = np.ascontiguousarray(spectrogram.spectra(columns).T[::2])
    copies = np.stack([spectrogram.spectra(columns, delay).T[::2] for delay in delays], axis=1)
    filters = fft.irfft(_fitted_gains(observed, copies), axis=0).T

    reach = round(_FILTER_REACH_S * rate)
    offsets = np.arange(-reach, reach + 1)
    taper = np.minimum(1, 2 * np.hanning(len(offsets)))  # flat over its middle half
    response = np.zeros(max(delays) + reach + 1, np.float32)
    for delay, taps in zip(delays, filters, strict=True):
        response[delay - reach : delay + reach + 1] += taps[offsets] * taper
    return response


def _fitted_gains(observed: Complexes, copies: Complexes) -> Complexes:
    """Each copy's gain in each bin. Shapes: (bins, columns) and (bins, copies, columns)."""
    mean_power = np.mean(np.abs(observed) ** 2, axis=1, keepdims=True) + np.float32(1e-9)
    conjugates = copies.conj()
    residual = observed
    for power_floor in _POWER_FLOOR_BY_ROUND:
        residual_power = smoothed(np.abs(residual) ** 2, _WEIGHT_SIGMA_BINS)
        weights = 1 / (residual_power + power_floor * mean_power)
        weighted = conjugates * weights[:, None]
        covariance = smoothed(weighted @ copies.transpose(0, 2, 1), _POOLING_SIGMA_BINS)
        covariance = covariance.astype(np.complex128)
        correlation = smoothed(weighted @ observed[..., None], _POOLING_SIGMA_BINS)
        # As if each copy had been seen once more with no echo, which settles empty bins.
        covariance += np.eye(copies.shape[1])
        gains = np.linalg.solve(covariance, correlation).astype(np.complex64)
        residual = observed - (gains.transpose(0, 2, 1) @ copies)[:, 0]
    return gains[..., 0]
