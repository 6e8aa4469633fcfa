"""Measuring a stem's echo, reverb and place in the stereo field.

In each channel and band, the stem's power is modelled as a weighted sum of the dry lead's power,
its delayed copies, its decaying tails and a steady floor. The weights are fitted under the
Itakura-Saito divergence (Févotte, Bertin and Durrieu 2009), which counts an error by its ratio.
So the quiet pauses, where the effects are heard alone, matter as much as the notes.

Unless a comment gives another reason, the constants were tuned on the benchmark recordings.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import quantile, smoothed, spread_indices
from mosaic.stems.echo import echo_sections, find_echoes
from mosaic.system.arrays import Bools, Floats, float32

# The times in which the tails fall by 60 dB, from a small room's to a cathedral's.
DECAYS_S = np.array([0.4, 0.9, 2.0, 4.5])
PRE_DELAY_S = 0.03  # what comes sooner is heard as the voice itself

_BAND_CENTRES_HZ = np.array([200, 500, 1000, 2000, 4000, 8000.0])  # about octaves, as for rooms
_WINDOW_S = 0.04  # short enough to tell a slapback echo from its note
_POWER_SIGMA_COLUMNS = 1.5  # evens out the beating of a tail

# Each repeat of an echo is one more term to fit, so the late and faint ones are left out.
_REPEAT_COUNT = 5
_LONGEST_ECHO_S = 4.0
_SAME_DELAY_S = 0.004  # two sections measure one delay to within this

# The fit. Its time grows with the columns and the iterations.
_MOST_COLUMNS = 12_000
_ITERATIONS = 150
_FIRST_EFFECT_WEIGHT = 0.01  # nearly dry, but a multiplicative update could never leave 0
_LOUD_QUANTILE = 0.9
_FAINTEST_POWER = 1e-6  # of the loud notes'; a fit would otherwise chase digital silence
_DIGITAL_SILENCE = 1e-3 * _FAINTEST_POWER  # of the greatest power
_MOST_RATIO = 3.0  # of the stem over the model; more is a breath or the backing, and no tail
_MOST_DRY_SHARE = 0.1  # of a column in which the tail is heard alone


class Echo(NamedTuple):
    delay_s: float
    spans_s: list[tuple[float, float]]  # the parts of the song that have it


class Effects(NamedTuple):
    """Powers are shares of the dry voice's, shaped (channels, echoes or tails, bands)."""

    pan: Floats  # the dry voice's gain in each channel
    echoes: list[Echo]
    echo_power: Floats
    tail_power: Floats  # one tail for each of ``DECAYS_S``
    tail_correlation: float  # between the channels


def measure_effects(stem: Floats, mono: Floats, dry: Floats, rate: int) -> Effects:
    """``stem`` is shaped (count, channels), ``mono`` is its downmix, ``dry`` its ``dry_lead``."""
    echoes = _echoes_with_repeats(mono, rate)
    dry_power, hop_s = _band_power(dry, rate)
    terms = _model_terms(dry_power, echoes, hop_s)
    channel_powers = np.array([_band_power(channel, rate)[0] for channel in stem.T])
    total_power = channel_powers.sum(axis=(0, 2))
    # Where an editor has cut the stem to silence, it says nothing about a tail.
    columns = spread_indices(total_power >= _DIGITAL_SILENCE * total_power.max(), _MOST_COLUMNS)
    weights = np.array(
        [_fitted_weights(terms[columns], power[columns]) for power in channel_powers]
    )

    direct_power = weights[:, 0] @ dry_power.sum(axis=0) + 1e-30
    pan = np.sqrt(direct_power / direct_power.mean())
    # One scale for all bands, since a band that the dry voice hardly reaches has no sure weight.
    weights /= direct_power.mean() / (dry_power.sum() + 1e-30)
    is_tail = dry_power.sum(axis=1) < _MOST_DRY_SHARE * total_power / len(channel_powers)
    first_tail_term = 1 + len(echoes)
    return Effects(
        pan=float32(pan),
        echoes=echoes,
        echo_power=weights[:, 1:first_tail_term],
        tail_power=weights[:, first_tail_term:-1],
        tail_correlation=_tail_correlation(stem, is_tail, round(hop_s * rate)),
    )


def triangular_filterbank(bins_hz: Floats) -> Floats:
    """Triangles on a logarithmic axis that sum to 1, shaped (bands, bins)."""
    bin_octaves = np.log2(np.maximum(bins_hz, 1))
    centre_octaves = np.log2(_BAND_CENTRES_HZ)
    peaks = np.eye(len(_BAND_CENTRES_HZ))
    return float32(np.array([np.interp(bin_octaves, centre_octaves, peak) for peak in peaks]))


def decayed_power(elapsed_s: Floats | float, decay_s: Floats) -> Floats:
    """The share of its power that is left to a tail which falls by 60 dB in ``decay_s``."""
    return 10 ** (-6 * elapsed_s / decay_s)


def _echoes_with_repeats(mono: Floats, rate: int) -> list[Echo]:
    """Each with the sections that have it, since a mix may use one in a chorus only."""
    echoes: list[Echo] = []
    for section in echo_sections(len(mono), rate):
        span_s = (section.start / rate, section.stop / rate)
        first_delays_s = list(find_echoes(mono[section], rate))
        delays_s = np.outer(first_delays_s, np.arange(1, _REPEAT_COUNT + 1))
        for delay_s in delays_s[delays_s <= _LONGEST_ECHO_S].tolist():
            known = [echo for echo in echoes if abs(echo.delay_s - delay_s) < _SAME_DELAY_S]
            if not known:
                echoes.append(Echo(delay_s, [span_s]))
            elif span_s not in known[0].spans_s:
                known[0].spans_s.append(span_s)
    return echoes


def _band_power(samples: Floats, rate: int) -> tuple[Floats, float]:
    """Shaped (columns, bands), and the seconds from one column to the next."""
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    filterbank = triangular_filterbank(spectrogram.hz).T
    power = np.vstack([spectrogram.power(span) @ filterbank for span in spectrogram.spans()])
    return smoothed(power, _POWER_SIGMA_COLUMNS).astype(np.float64), spectrogram.hop_s


def _model_terms(dry_power: Floats, echoes: list[Echo], hop_s: float) -> Floats:
    """The dry power, each echo, each tail and the floor, shaped (columns, terms, bands)."""
    times_s = np.arange(len(dry_power)) * hop_s
    terms = [dry_power]
    for echo in echoes:
        is_sent = np.zeros(len(times_s), bool)
        for start_s, stop_s in echo.spans_s:
            is_sent |= (times_s >= start_s) & (times_s < stop_s)
        echo_send = np.where(is_sent[:, None], dry_power, 0)
        terms.append(_delayed(echo_send, round(echo.delay_s / hop_s)))
    reverb_send = _delayed(dry_power, round(PRE_DELAY_S / hop_s))
    for decay_s in DECAYS_S:
        pole = decayed_power(hop_s, decay_s)
        terms.append(signal.lfilter([1 - pole], [1, -pole], reverb_send, axis=0))
    terms.append(np.broadcast_to(dry_power.mean(axis=0) + 1e-30, dry_power.shape))
    return np.stack(terms, axis=1)


def _delayed(power: Floats, delay_columns: int) -> Floats:
    return np.pad(power, ((delay_columns, 0), (0, 0)))[: len(power)]


def _fitted_weights(terms: Floats, power: Floats) -> Floats:
    """Shaped (terms, bands), by multiplicative updates."""
    weights = np.full(terms.shape[1:], _FIRST_EFFECT_WEIGHT)
    weights[0] = 1
    floor = _FAINTEST_POWER * quantile(power.sum(axis=1), _LOUD_QUANTILE) + 1e-30
    for band in range(power.shape[1]):
        band_terms = np.ascontiguousarray(terms[:, :, band])
        observed = power[:, band] + floor
        for _ in range(_ITERATIONS):
            model = band_terms @ weights[:, band] + floor
            ratios = np.minimum(observed / model, _MOST_RATIO)
            numerator = (ratios / model) @ band_terms
            denominator = (1 / model) @ band_terms + 1e-30
            weights[:, band] *= numerator / denominator
    return weights


def _tail_correlation(stem: Floats, is_tail: Bools, hop: int) -> float:
    column_count = len(stem) // hop
    hops = stem[: column_count * hop].reshape(column_count, hop, stem.shape[1])
    tails = hops[spread_indices(is_tail[:column_count], _MOST_COLUMNS)].astype(np.float64)
    left = tails[..., 0]
    right = tails[..., -1]
    return float(np.sum(left * right) / (np.sqrt(np.sum(left**2) * np.sum(right**2)) + 1e-30))
