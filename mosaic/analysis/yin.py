"""The periods that each frame could have: YIN's dips (de Cheveigné and Kawahara 2002)."""

from typing import NamedTuple

import numpy as np

from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_RATE, to_db
from mosaic.dsp.tracks import windows
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

LOWEST_HZ = 50.0
HIGHEST_HZ = 1600.0
DIPS = 7  # a frame
OCTAVE_COST = 0.03  # every multiple of a period is a dip too, so prefer the shortest

_WINDOW = 384  # 24 ms: more than the longest period, less than a syllable's glide
_SHORTEST_LAG = int(NARROW_RATE / HIGHEST_HZ) - 1
_LONGEST_LAG = int(NARROW_RATE / LOWEST_HZ) + 6
# Falls by 7 dB to 2 kHz and to nothing at 5 kHz. High harmonics make a dip too narrow to find
# between whole lags, and they lose step first in a glide.
_DULLING = float32(np.hanning(15) / 7 + 1.5 * np.pad(np.hanning(7) / 3, 4))
_REACH = (_WINDOW + _LONGEST_LAG) // 2 + len(_DULLING)
_TO_POWER = 1 / (_WINDOW * _LONGEST_LAG * float(_DULLING.sum()) ** 2)  # from a sum over lags
_PERIODIC_DEPTH = 0.5  # at this depth, half of the sound repeats
_DEEPER = 0.7  # a dip this much deeper than every shorter one is always kept

_TAPER = float32(np.hanning(640))  # 40 ms resolves the harmonics of a bass
_TAPER_OVERLAP = float32(
    np.correlate(_TAPER, _TAPER, "full")[len(_TAPER) - 1 :] / (_TAPER @ _TAPER)
)
_HARMONICS = 8
_EVENNESS = 0.2  # a band counts by this power of its own, so that no one formant decides


class YinTroughs(NamedTuple):
    """All but the level are shaped (frames, DIPS)."""

    lags: Floats  # in samples at NARROW_RATE
    depths: Floats  # the share of the sound that does not repeat after the lag
    salience: Floats  # the share that does, in the typical harmonic's band
    level_db: Floats  # of the dulled sound


def find_troughs(padded: Floats, centres: Ints) -> YinTroughs:
    """The dips at ``centres`` of audio at ``NARROW_RATE``, which has room before them.

    Here as in the rest of the analysis, a window that would pass the end of the audio moves back.
    """
    pieces = windows(padded, len(_TAPER))

    def block(span: slice) -> Floats:
        first = max(0, centres[span.start] - _REACH)
        dulled = np.convolve(padded[first : centres[span.stop - 1] + _REACH], _DULLING, "same")
        found = _dips(dulled, centres[span] - first)
        periodic = found[:, 1] < _PERIODIC_DEPTH
        rows = np.flatnonzero(periodic.any(axis=1))
        starts = np.minimum(centres[span][rows] - len(_TAPER) // 2, len(pieces) - 1)
        spectra = fft.rfft(pieces[starts] * _TAPER)
        found[rows, 2] = _salience(np.abs(spectra) ** 2, (found[:, 0] * periodic)[rows])
        return found

    lags, depths, salience, power = by_blocks(block, len(centres)).transpose(1, 0, 2)
    return YinTroughs(lags, depths, salience, to_db(power[:, 0] * _TO_POWER))


@kernel
def _dips(padded: Floats, centres: Ints) -> Floats:
    """Per frame: the lags of the best dips, their depths, a row of zeros, and the frame's power."""
    found = np.zeros((len(centres), 4, DIPS), np.float32)
    raw, normalised = np.zeros(_LONGEST_LAG + 2), np.ones(_LONGEST_LAG + 2)
    ranks, energy = np.empty(DIPS), np.zeros(2 * _REACH + 1)
    for frame in range(len(centres)):
        first, total = max(0, min(centres[frame] - _REACH, len(padded) - 2 * _REACH)), 0.0
        near = padded[first : first + 2 * _REACH]
        for n in range(len(near)):
            energy[n + 1] = energy[n] + np.float64(near[n]) ** 2
        for lag in range(1, _LONGEST_LAG + 2):
            # Both windows move, so that the pair stays centred on the frame.
            start = min(centres[frame] - first - (_WINDOW + lag) // 2, len(near) - _WINDOW - lag)
            early, late, product = near[start:], near[start + lag :], np.float32(0)
            for n in range(_WINDOW):
                product += early[n] * late[n]
            early_energy = energy[start + _WINDOW] - energy[start]
            late_energy = energy[start + lag + _WINDOW] - energy[start + lag]
            # The squared difference with both windows at one level, so that a swell is periodic.
            difference = max(0.0, np.sqrt(early_energy * late_energy) - product)
            total += difference
            raw[lag] = difference
            normalised[lag] = difference * lag / total if total > 1e-20 else 1.0
        for slot in range(DIPS):
            found[frame, 0, slot], found[frame, 1, slot], ranks[slot] = _LONGEST_LAG, 2.0, 9.0
            found[frame, 3, slot] = total
        deepest = _PERIODIC_DEPTH
        for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
            before, here, after = raw[lag - 1], raw[lag], raw[lag + 1]
            if before > here <= after:
                shift = 0.5 * (before - after) / (before - 2 * here + after)
                depth = normalised[lag] * max(0.0, 1 - 0.25 * (before - after) * shift / here)
                depth = depth if here > 0 else 0.0
                rank, worst = depth + OCTAVE_COST * np.log2(lag), 0
                # Two voices share many long periods, which must not crowd out the lead's own.
                if depth < deepest * _DEEPER or deepest == _PERIODIC_DEPTH > depth:
                    rank, deepest = rank - 1, depth
                for slot in range(DIPS):
                    worst = slot if ranks[slot] > ranks[worst] else worst
                if rank < ranks[worst]:
                    found[frame, 0, worst], found[frame, 1, worst] = lag + shift, depth
                    ranks[worst] = rank
    return found


@kernel
def _salience(power: Floats, lags: Floats) -> Floats:
    """How far each lag's harmonics stand over what lies between them. A lag of 0 is skipped."""
    salience = np.zeros(lags.shape, np.float32)
    repeating, total = np.empty(_HARMONICS + 2), np.empty(_HARMONICS + 2)
    for row in range(len(lags)):
        for slot in range(DIPS):
            if lags[row, slot] == 0:
                continue
            for band in range(_HARMONICS + 2):
                repeating[band], total[band] = 0.0, 1e-30
            step = lags[row, slot] / len(_TAPER)  # harmonics a bin
            comb, comb_step = 1 + 0j, np.exp(2j * np.pi * step)
            for index in range(min(power.shape[1], int((_HARMONICS + 1) / step))):
                band = int(index * step)
                upper = power[row, index] * (index * step - band)
                lower = power[row, index] - upper
                repeating[band] += lower * comb.real
                repeating[band + 1] += upper * comb.real
                total[band] += lower
                total[band + 1] += upper
                comb *= comb_step
            weighted = weights = 0.0
            for band in range(1, _HARMONICS + 1):
                weight = total[band] ** _EVENNESS
                weighted += weight * repeating[band] / total[band]
                weights += weight
            salience[row, slot] = weighted / weights / _TAPER_OVERLAP[int(lags[row, slot])]
    return salience
