"""Measuring a stem's echo, reverb and place in the stereo field.

In each channel and band, the stem's power is modelled as a weighted sum of the dry lead's power,
its delayed copies, its decaying tails and a steady floor. The weights are fitted under the
Itakura-Saito divergence (Févotte, Bertin and Durrieu 2009), which counts an error by its ratio.
So the quiet pauses, where the effects are heard alone, matter as much as the notes.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import quantile, sampled, smoothed
from mosaic.stems.echo import find_echoes, sections
from mosaic.system.arrays import Bools, Floats, float32

BAND_CENTRES_HZ = np.array([200, 500, 1000, 2000, 4000, 8000.0])
# The times in which the tails fall by 60 dB, from a small room's to a cathedral's.
DECAYS_S = np.array([0.4, 0.9, 2.0, 4.5])
PRE_DELAY_S = 0.03  # what comes sooner is heard as the voice itself

_WINDOW_S = 0.04
_STEADY_COLUMNS = 1.5
_REPEATS = 5  # of each echo
_LONGEST_ECHO_S = 4.0
_SAME_DELAY_S = 0.004
_MOST_COLUMNS = 12_000
_ITERATIONS = 150
_FAINTEST = 1e-6  # of the loud notes' power; a fit would otherwise chase digital silence
_MOST_RATIO = 3.0  # of the stem over the model; more is a breath or the backing, and no tail
_MOST_DRY_SHARE = 0.1  # of a moment in which the tail is heard alone


class Echo(NamedTuple):
    delay_s: float
    spans_s: list[tuple[float, float]]  # the parts of the song that have it


class Effects(NamedTuple):
    """Powers are shares of the dry voice's, shaped (channels, copies or tails, bands)."""

    pan: Floats  # the dry voice's gain in each channel
    echoes: list[Echo]
    echo_power: Floats
    tail_power: Floats  # one tail for each of ``DECAYS_S``
    tail_correlation: float  # between the channels


def measure_effects(stem: Floats, mono: Floats, dry: Floats, rate: int) -> Effects:
    """``stem`` is shaped (count, channels), ``mono`` is its fold and ``dry`` its ``dry_lead``."""
    echoes = _find_copies(mono, rate)
    dry_power, step_s = _band_power(dry, rate)
    terms = _terms(dry_power, echoes, step_s)
    powers = np.array([_band_power(channel, rate)[0] for channel in stem.T])
    # Where an editor has cut the stem to silence, it says nothing about a tail.
    total = powers.sum(axis=(0, 2))
    columns = sampled(total >= 1e-3 * _FAINTEST * total.max(), _MOST_COLUMNS)
    weights = np.array([_fitted(terms[columns], power[columns]) for power in powers])

    direct_power = weights[:, 0] @ dry_power.sum(axis=0) + 1e-30
    pan = np.sqrt(direct_power / direct_power.mean())
    # One scale for all bands, since a band that the dry voice hardly reaches has no sure weight.
    weights /= direct_power.mean() / (dry_power.sum() + 1e-30)
    is_tail = dry_power.sum(axis=1) < _MOST_DRY_SHARE * total / len(powers)
    return Effects(
        pan=float32(pan),
        echoes=echoes,
        echo_power=weights[:, 1 : 1 + len(echoes)],
        tail_power=weights[:, 1 + len(echoes) : -1],
        tail_correlation=_correlation(stem, is_tail, round(step_s * rate)),
    )


def band_shapes(hz: Floats) -> Floats:
    """Triangles on a logarithmic axis that sum to 1, shaped (bands, frequencies)."""
    octaves = np.log2(np.maximum(hz, 1))
    peaks = np.eye(len(BAND_CENTRES_HZ))
    return float32(np.array([np.interp(octaves, np.log2(BAND_CENTRES_HZ), row) for row in peaks]))


def _find_copies(mono: Floats, rate: int) -> list[Echo]:
    """Every echo with its repeats. A mix may use one in a chorus only."""
    copies: list[Echo] = []
    for span in sections(len(mono), rate):
        span_s = (span.start / rate, span.stop / rate)
        firsts_s = list(find_echoes(mono[span], rate))
        for delay_s in np.outer(firsts_s, np.arange(1, _REPEATS + 1)).ravel().tolist():
            if delay_s > _LONGEST_ECHO_S:
                continue
            known = [each for each in copies if abs(each.delay_s - delay_s) < _SAME_DELAY_S]
            if not known:
                copies.append(Echo(delay_s, [span_s]))
            elif span_s not in known[0].spans_s:
                known[0].spans_s.append(span_s)
    return copies


def _band_power(samples: Floats, rate: int) -> tuple[Floats, float]:
    """Shaped (columns, bands), and the time from one column to the next."""
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    shapes = band_shapes(spectrogram.hz).T
    power = np.vstack([spectrogram.power(span) @ shapes for span in spectrogram.spans()])
    return smoothed(power, _STEADY_COLUMNS).astype(np.float64), spectrogram.hop_s


def _terms(dry_power: Floats, echoes: list[Echo], step_s: float) -> Floats:
    """The dry power, each copy, each tail and the floor, shaped (columns, terms, bands)."""
    times_s = np.arange(len(dry_power)) * step_s
    terms = [dry_power]
    for echo in echoes:
        is_sent = np.any([(times_s >= start) & (times_s < stop) for start, stop in echo.spans_s], 0)
        terms.append(_delayed(dry_power * is_sent[:, None], round(echo.delay_s / step_s)))
    sent = _delayed(dry_power, round(PRE_DELAY_S / step_s))
    for decay_s in DECAYS_S:
        kept = 10 ** (-6 * step_s / decay_s)
        terms.append(signal.lfilter([1 - kept], [1, -kept], sent, axis=0))
    terms.append(np.broadcast_to(dry_power.mean(axis=0) + 1e-30, dry_power.shape))
    return np.stack(terms, axis=1)


def _delayed(power: Floats, columns: int) -> Floats:
    return np.pad(power, ((columns, 0), (0, 0)))[: len(power)]


def _fitted(terms: Floats, power: Floats) -> Floats:
    """The weight of each term in each band, by multiplicative updates."""
    weights = np.full(terms.shape[1:], 0.01)
    weights[0] = 1
    floor = _FAINTEST * quantile(power.sum(axis=1), 0.9) + 1e-30
    for band in range(power.shape[1]):
        own_terms = np.ascontiguousarray(terms[:, :, band])
        wanted = power[:, band] + floor
        for _ in range(_ITERATIONS):
            model = own_terms @ weights[:, band] + floor
            ratios = np.minimum(wanted / model, _MOST_RATIO)
            weights[:, band] *= (ratios / model) @ own_terms / ((1 / model) @ own_terms + 1e-30)
    return weights


def _correlation(stem: Floats, is_tail: Bools, step: int) -> float:
    count = len(stem) // step
    steps = stem[: count * step].reshape(count, step, stem.shape[1])
    tails = steps[sampled(is_tail[:count], _MOST_COLUMNS)].astype(np.float64)
    left = tails[..., 0]
    right = tails[..., -1]
    return float(np.sum(left * right) / (np.sqrt(np.sum(left**2) * np.sum(right**2)) + 1e-30))
