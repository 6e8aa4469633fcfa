"""The periods that each frame could have: the troughs of YIN's difference function.

See de Cheveigné and Kawahara 2002. YIN takes one trough a frame; here several are kept, for
``pitch`` to choose from. Thresholds with no reason given were tuned on the benchmark recordings.
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_RATE, to_db
from mosaic.dsp.tracks import sliding_windows
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

TROUGH_COUNT = 7  # kept for each frame; the decoder's work grows with its square
OCTAVE_COST = 0.03  # every multiple of a period is a trough too, so prefer the shortest

_LOWEST_HZ = 50.0  # under a bass's lowest note
_HIGHEST_HZ = 1600.0  # over a soprano's highest
# In samples, with a margin so that a trough at either limit is still a local minimum.
_SHORTEST_LAG = int(NARROW_RATE / _HIGHEST_HZ) - 1
_LONGEST_LAG = int(NARROW_RATE / _LOWEST_HZ) + 6
_WINDOW_SAMPLES = 384  # 24 ms: more than the longest period, less than a syllable's glide

# Falls by 7 dB to 2 kHz and to nothing at 5 kHz. High harmonics make a trough too narrow to find
# between whole lags, and they lose step first in a glide.
_LOW_PASS = float32(np.hanning(15) / 7 + 1.5 * np.pad(np.hanning(7) / 3, 4))
_REACH_SAMPLES = (_WINDOW_SAMPLES + _LONGEST_LAG) // 2 + len(_LOW_PASS)  # each side of a centre
# The difference function's mean over all lags is about the energy in the window.
_DIFFERENCE_SUM_TO_POWER = 1 / (_WINDOW_SAMPLES * _LONGEST_LAG * float(_LOW_PASS.sum()) ** 2)

_MOST_APERIODICITY = 0.5  # at this value, half of the sound repeats
_FAR_DEEPER_RATIO = 0.7  # a trough this much deeper than every shorter one is always kept
# An unused slot is worse than any real trough.
_UNUSED_APERIODICITY = 2.0
_UNUSED_RANK = 9.0

_SALIENCE_WINDOW = float32(np.hanning(640))  # 40 ms resolves the harmonics of a bass
# What a perfectly periodic sound would score at each lag, through that window.
_WINDOW_AUTOCORRELATION = float32(
    np.correlate(_SALIENCE_WINDOW, _SALIENCE_WINDOW, "full")[len(_SALIENCE_WINDOW) - 1 :]
    / (_SALIENCE_WINDOW @ _SALIENCE_WINDOW)
)
_SALIENCE_HARMONICS = 8  # higher ones are blurred by vibrato
_BAND_WEIGHT_EXPONENT = 0.2  # flattens the bands' powers, so that no one formant decides

# The rows of a frame's table, each with a column for every trough.
_LAG_ROW, _APERIODICITY_ROW, _SALIENCE_ROW, _DIFFERENCE_SUM_ROW = range(4)


class YinTroughs(NamedTuple):
    """All but the level are shaped (frames, TROUGH_COUNT), in no order within a frame."""

    lags: Floats  # in samples at NARROW_RATE
    aperiodicities: Floats  # the share of the sound that does not repeat after the lag
    salience: Floats  # the share that does, in the typical harmonic's band
    level_db: Floats  # (frames,), of the low-passed sound


def find_troughs(padded: Floats, centres: Ints) -> YinTroughs:
    """The troughs of the frames at the samples ``centres``, of audio at ``NARROW_RATE``.

    The audio must have room for half a window before the first centre. Here as in the rest of the
    analysis, a window that would pass the end of the audio moves back.
    """

    def block_tables(span: slice) -> Floats:
        first = max(0, centres[span.start] - _REACH_SAMPLES)
        stop = centres[span.stop - 1] + _REACH_SAMPLES
        low_passed = np.convolve(padded[first:stop], _LOW_PASS, "same")
        tables = _trough_tables(low_passed, centres[span] - first)
        _fill_salience(tables, padded, centres[span])
        return tables

    tables = by_blocks(block_tables, len(centres))
    return YinTroughs(
        lags=tables[:, _LAG_ROW],
        aperiodicities=tables[:, _APERIODICITY_ROW],
        salience=tables[:, _SALIENCE_ROW],
        level_db=to_db(tables[:, _DIFFERENCE_SUM_ROW, 0] * _DIFFERENCE_SUM_TO_POWER),
    )


def _fill_salience(tables: Floats, padded: Floats, centres: Ints) -> None:
    """Only for the periodic troughs, which spares a spectrum in each frame of noise."""
    is_periodic = tables[:, _APERIODICITY_ROW] < _MOST_APERIODICITY
    frames = np.flatnonzero(is_periodic.any(axis=1))
    pieces = sliding_windows(padded, len(_SALIENCE_WINDOW))
    starts = np.minimum(centres[frames] - len(_SALIENCE_WINDOW) // 2, len(pieces) - 1)
    power = np.abs(fft.rfft(pieces[starts] * _SALIENCE_WINDOW)) ** 2
    periodic_lags = np.where(is_periodic, tables[:, _LAG_ROW], 0)
    tables[frames, _SALIENCE_ROW] = _salience(power, periodic_lags[frames])


@kernel
def _trough_tables(samples: Floats, centres: Ints) -> Floats:
    """Each frame's table, shaped (frames, 4, TROUGH_COUNT), with its salience left at 0."""
    tables = np.zeros((len(centres), 4, TROUGH_COUNT), np.float32)
    differences = np.zeros(_LONGEST_LAG + 2)
    normalised = np.ones(_LONGEST_LAG + 2)
    ranks = np.empty(TROUGH_COUNT)
    energy_up_to = np.zeros(2 * _REACH_SAMPLES + 1)
    for frame in range(len(centres)):
        first = max(0, min(centres[frame] - _REACH_SAMPLES, len(samples) - 2 * _REACH_SAMPLES))
        piece = samples[first : first + 2 * _REACH_SAMPLES]
        for n in range(len(piece)):
            energy_up_to[n + 1] = energy_up_to[n] + np.float64(piece[n]) ** 2

        # YIN's difference function, plain and over its cumulative mean.
        centre = centres[frame] - first
        difference_sum = 0.0
        for lag in range(1, _LONGEST_LAG + 2):
            # Both windows move, so that the pair stays centred on the frame.
            start = min(centre - (_WINDOW_SAMPLES + lag) // 2, len(piece) - _WINDOW_SAMPLES - lag)
            early = piece[start:]
            late = piece[start + lag :]
            product = np.float32(0)
            for n in range(_WINDOW_SAMPLES):
                product += early[n] * late[n]
            early_energy = energy_up_to[start + _WINDOW_SAMPLES] - energy_up_to[start]
            late_energy = energy_up_to[start + lag + _WINDOW_SAMPLES] - energy_up_to[start + lag]
            # The squared difference with both windows at one level, so that a swell is periodic.
            difference = max(0.0, np.sqrt(early_energy * late_energy) - product)
            difference_sum += difference
            differences[lag] = difference
            normalised[lag] = difference * lag / difference_sum if difference_sum > 1e-20 else 1.0

        for slot in range(TROUGH_COUNT):
            tables[frame, _LAG_ROW, slot] = _LONGEST_LAG
            tables[frame, _APERIODICITY_ROW, slot] = _UNUSED_APERIODICITY
            tables[frame, _DIFFERENCE_SUM_ROW, slot] = difference_sum
            ranks[slot] = _UNUSED_RANK
        _keep_best_troughs(differences, normalised, ranks, tables[frame])
    return tables


@kernel
def _keep_best_troughs(
    differences: Floats, normalised: Floats, ranks: Floats, table: Floats
) -> None:
    """Put the troughs of lowest rank into a frame's table."""
    deepest = _MOST_APERIODICITY
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        before, here, after = differences[lag - 1], differences[lag], differences[lag + 1]
        if before > here <= after:
            # The vertex of a parabola through the three.
            shift = 0.5 * (before - after) / (before - 2 * here + after)
            aperiodicity = normalised[lag] * max(0.0, 1 - 0.25 * (before - after) * shift / here)
            aperiodicity = aperiodicity if here > 0 else 0.0
            rank = aperiodicity + OCTAVE_COST * np.log2(lag)
            # Two voices share many long periods, which must not crowd out the lead's own. So the
            # first periodic trough, and each that is far deeper, goes before all others.
            if (
                aperiodicity < deepest * _FAR_DEEPER_RATIO
                or deepest == _MOST_APERIODICITY > aperiodicity
            ):
                rank -= 1
                deepest = aperiodicity
            worst = 0
            for slot in range(TROUGH_COUNT):
                worst = slot if ranks[slot] > ranks[worst] else worst
            if rank < ranks[worst]:
                table[_LAG_ROW, worst] = lag + shift
                table[_APERIODICITY_ROW, worst] = aperiodicity
                ranks[worst] = rank


@kernel
def _salience(power: Floats, lags: Floats) -> Floats:
    """How far each lag's harmonics stand over what lies between them. A lag of 0 is skipped.

    It is the autocorrelation at the lag, taken in a triangular band around each harmonic.
    """
    salience = np.zeros(lags.shape, np.float32)
    periodic_power = np.empty(_SALIENCE_HARMONICS + 2)
    band_power = np.empty(_SALIENCE_HARMONICS + 2)
    for frame in range(len(lags)):
        for slot in range(TROUGH_COUNT):
            if lags[frame, slot] == 0:
                continue
            for band in range(_SALIENCE_HARMONICS + 2):
                periodic_power[band] = 0.0
                band_power[band] = 1e-30
            harmonics_per_bin = lags[frame, slot] / len(_SALIENCE_WINDOW)
            comb = 1 + 0j  # its real part is 1 on each harmonic, and -1 halfway between
            comb_step = np.exp(2j * np.pi * harmonics_per_bin)
            bin_count = min(power.shape[1], int((_SALIENCE_HARMONICS + 1) / harmonics_per_bin))
            for index in range(bin_count):
                band = int(index * harmonics_per_bin)
                upper = power[frame, index] * (index * harmonics_per_bin - band)
                lower = power[frame, index] - upper
                periodic_power[band] += lower * comb.real
                periodic_power[band + 1] += upper * comb.real
                band_power[band] += lower
                band_power[band + 1] += upper
                comb *= comb_step
            weighted_sum = weight_sum = 0.0
            for band in range(1, _SALIENCE_HARMONICS + 1):
                weight = band_power[band] ** _BAND_WEIGHT_EXPONENT
                weighted_sum += weight * periodic_power[band] / band_power[band]
                weight_sum += weight
            whole_lag = int(lags[frame, slot])
            salience[frame, slot] = weighted_sum / weight_sum / _WINDOW_AUTOCORRELATION[whole_lag]
    return salience
