"""Pitch, voicing and aperiodicity: YIN (de Cheveigné and Kawahara 2002; Fonseca 4.3).

Each frame offers its deepest dips, a decoded path picks one or none, and the harmonics'
instantaneous frequencies make the pick exact.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.frames import NARROW_HOP, NARROW_RATE, to_db
from mosaic.analysis.tracks import bridged, runs
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

LOWEST_HZ = 50.0
HIGHEST_HZ = 1600.0

_WINDOW = 384  # 24 ms: more than the longest period, less than a syllable's glide
_SHORTEST_LAG = int(NARROW_RATE / HIGHEST_HZ) - 1
_LONGEST_LAG = int(NARROW_RATE / LOWEST_HZ) + 6
_MARGIN = 1024  # zeros at each end, for the widest window
_DIPS = 6
# Falls by 7 dB to 2 kHz and to nothing at 5 kHz. High harmonics make a dip too narrow to find
# between whole lags, and they lose step first in a glide.
_DULLING = float32(np.hanning(15) / 7 + 1.5 * np.pad(np.hanning(7) / 3, 4))

_UNVOICED_COST = 0.51  # the aperiodicity at which a frame could go either way
_OCTAVE_COST = 0.03  # every multiple of a period is a dip too, so prefer the shortest
_CLEAN_DEPTH = 0.01
_REDUNDANT_COST = 0.25
_JUMP_COST = 0.7  # per octave between frames
_SWITCH_COST = 0.22
_QUIET_DB = 28.0  # this far below the loudest frame, a pitch must be ever clearer to count
_QUIET_COST_PER_DB = 0.025
_MOST_DOUBT = 0.43
_SUDDEN_COST_PER_DB = 0.025  # of change in a frame
_MOST_SUDDEN_COST = 0.3
_INAUDIBLE_DB = 65.0
_HELD_FRAMES = 9
_REGISTER_OCTAVES = 1.1  # a grace note may leap this far
_REGISTER_COST = 1.0  # for each octave more
_SLIDE_FRAMES = 4
_SLIDE_DIP_DB = 3.0  # a deeper gap is a consonant
_REFINING_HARMONICS = 8
_REFINING_PERIODS = 4.0
_REFINING_SHORTEST = 256


def track_pitch(narrow: Floats, count: int) -> tuple[Floats, Floats]:
    """``pitch_hz`` and aperiodicity (0 to 1) for ``count`` frames of audio at ``NARROW_RATE``."""
    padded = np.pad(narrow, (_MARGIN, _MARGIN + 2 * NARROW_HOP))
    padded /= max(float(padded.max()), -float(padded.min()), 1e-30)
    centres = _MARGIN + NARROW_HOP * np.arange(count)
    dulled = np.convolve(padded, _DULLING, "same")
    dips = by_blocks(lambda span: _dips(dulled, centres[span]), count)
    lags, depths, level_db = dips[:, 0], dips[:, 1], to_db(dips[:, 2, 0])

    octaves = np.log2(lags)
    costs = np.column_stack([_dip_costs(depths, octaves), _unvoiced_costs(level_db)])
    path = _decode(float32(costs), float32(octaves))
    costs[:, :_DIPS] += _register_costs(path, octaves)
    path = _decode(float32(costs), float32(octaves))

    voiced, picked = path < _DIPS, (np.arange(count), np.minimum(path, _DIPS - 1))
    rough_hz = float32(np.where(voiced, NARROW_RATE / lags[picked], 0))
    pitch_hz = by_blocks(lambda span: _refined(padded, centres[span], rough_hz[span]), count)
    _mend_slides(pitch_hz, level_db)
    return pitch_hz, float32(np.where(voiced, depths[picked], depths.min(axis=1)).clip(0, 1))


def _dip_costs(depths: Floats, octaves: Floats) -> Floats:
    best = (depths + _OCTAVE_COST * octaves).argmin(axis=1)[:, None]
    best_depth, longer = (
        np.take_along_axis(depths, best, 1),
        octaves - np.take_along_axis(octaves, best, 1),
    )
    # A multiple of a clean period that is no cleaner is no pitch, or an octave leap would be lost.
    redundant = (
        (best_depth < _CLEAN_DEPTH) & (depths > best_depth - _CLEAN_DEPTH / 10) & (longer > 0.5)
    )
    return depths + _OCTAVE_COST * longer + _REDUNDANT_COST * redundant


def _unvoiced_costs(level_db: Floats) -> Floats:
    """The aperiodicity above which each frame is better called unvoiced."""
    below_db = level_db.max() - level_db
    quiet = _QUIET_COST_PER_DB * np.maximum(below_db - _QUIET_DB, 0)
    # The dips ignore level, so a click's decay can look periodic. Doubt what changes that fast.
    sudden = _SUDDEN_COST_PER_DB * np.abs(np.gradient(np.minimum(below_db, 50)))
    costs = _UNVOICED_COST - np.minimum(quiet + np.minimum(sudden, _MOST_SUDDEN_COST), _MOST_DOUBT)
    return np.where(below_db < _INAUDIBLE_DB, costs, -1)


def _held_runs(voiced: Bools) -> list[slice]:
    return [run for run in runs(voiced) if run.stop - run.start >= _HELD_FRAMES]


def _mend_slides(pitch_hz: Floats, level_db: Floats) -> None:
    """Join, in place, held notes that lose their period for a moment in a fast slide."""
    for one, other in pairwise(_held_runs(pitch_hz > 0)):
        gap, ends = np.arange(one.stop, other.start), [one.stop - 1, other.start]
        if len(gap) <= _SLIDE_FRAMES and level_db[gap].min() > level_db[ends].min() - _SLIDE_DIP_DB:
            pitch_hz[gap] = np.interp(gap, ends, pitch_hz[ends])


def _register_costs(path: Ints, octaves: Floats) -> Floats:
    """A price on dips far from the nearest held note. In creak a formant can pass for a pitch."""
    held = np.zeros(len(path))
    reach = _HELD_FRAMES - 1
    for run in _held_runs(path < _DIPS):
        sung = octaves[run][np.arange(run.stop - run.start), path[run]]
        windows = sliding_window_view(np.pad(sung, reach, "reflect"), 2 * reach + 1)
        held[run] = np.sort(windows)[:, reach]  # a running median
    apart = np.abs(octaves - bridged(held)[:, None]) * held.any()
    return _REGISTER_COST * np.clip(apart - _REGISTER_OCTAVES, 0, 0.5)


@kernel
def _dips(padded: Floats, centres: Ints) -> Floats:
    """Per frame: the lags of the best dips, their depths, and the frame's power."""
    found = np.empty((len(centres), 3, _DIPS), np.float32)
    raw, normalised = np.zeros(_LONGEST_LAG + 2), np.ones(_LONGEST_LAG + 2)
    ranks = np.empty(_DIPS)
    for frame in range(len(centres)):
        total = 0.0
        for lag in range(1, _LONGEST_LAG + 2):
            # Both windows move, so that the pair stays centred on the frame.
            start = centres[frame] - (_WINDOW + lag) // 2
            early, late = padded[start:], padded[start + lag :]
            product = early_energy = late_energy = np.float32(0)
            for n in range(_WINDOW):
                product += early[n] * late[n]
                early_energy += early[n] * early[n]
                late_energy += late[n] * late[n]
            # The squared difference with both windows at one level, so that a swell is periodic.
            difference = max(0.0, np.sqrt(np.float64(early_energy) * late_energy) - product)
            total += difference
            raw[lag] = difference
            normalised[lag] = difference * lag / total if total > 1e-20 else 1.0
        for slot in range(_DIPS):
            found[frame, 0, slot], found[frame, 1, slot], ranks[slot] = _LONGEST_LAG, 2.0, 9.0
            found[frame, 2, slot] = total
        for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
            before, here, after = raw[lag - 1], raw[lag], raw[lag + 1]
            if before > here <= after:
                shift = 0.5 * (before - after) / (before - 2 * here + after)
                depth = normalised[lag] * max(0.0, 1 - 0.25 * (before - after) * shift / here)
                depth = depth if here > 0 else 0.0
                rank, worst = depth + _OCTAVE_COST * np.log2(lag), 0
                for slot in range(_DIPS):
                    worst = slot if ranks[slot] > ranks[worst] else worst
                if rank < ranks[worst]:
                    found[frame, 0, worst], found[frame, 1, worst] = lag + shift, depth
                    ranks[worst] = rank
    return found


@kernel
def _decode(costs: Floats, octaves: Floats) -> Ints:
    """The cheapest path through each frame's dips and its last state, unvoiced."""
    came_from = np.zeros((len(costs), _DIPS + 1), np.int64)
    totals = np.zeros((len(costs) + 1, _DIPS + 1))
    for frame in range(len(costs)):
        for state in range(_DIPS + 1):
            best = np.inf
            for earlier in range(_DIPS + 1):
                if frame > 0 and state < _DIPS and earlier < _DIPS:
                    move = _JUMP_COST * abs(octaves[frame, state] - octaves[frame - 1, earlier])
                else:
                    move = 0.0 if state == earlier else _SWITCH_COST
                if totals[frame, earlier] + move < best:
                    best, came_from[frame, state] = totals[frame, earlier] + move, earlier
            totals[frame + 1, state] = best + costs[frame, state]
    path, last = np.zeros(len(costs), np.int64), 0
    for state in range(_DIPS + 1):
        last = state if totals[-1, state] < totals[-1, last] else last
    for frame in range(len(costs) - 1, -1, -1):
        path[frame], last = last, came_from[frame, last]
    return path


@kernel
def _refined(padded: Floats, centres: Ints, rough_hz: Floats) -> Floats:
    """The pitch that the low harmonics agree on, from a window of a few periods."""
    pitch_hz = np.zeros(len(centres), np.float32)
    sums = np.zeros((2, _REFINING_HARMONICS), np.complex128)
    for frame in range(len(centres)):
        if rough_hz[frame] == 0:
            continue
        step = 2 * np.pi * rough_hz[frame] / NARROW_RATE
        width = max(_REFINING_PERIODS * 2 * np.pi / step, _REFINING_SHORTEST)
        half = int(width / 2)
        harmonics = min(_REFINING_HARMONICS, int(0.9 * np.pi / step))
        carrier, carrier_step = 1 + 0j, np.exp(-1j * step)
        window, window_step = np.exp(-2j * np.pi * half / width), np.exp(2j * np.pi / width)
        for k in range(harmonics):
            sums[0, k] = sums[1, k] = 0
        for n in range(centres[frame] - half, centres[frame] + half + 1):
            # A Hann window, and its slope: their ratio is a partial's distance from the carrier.
            plain, sloped, rotor = padded[n] * (1 + window.real), padded[n] * window.imag, carrier
            for k in range(harmonics):
                sums[0, k] += complex(plain * rotor.real, plain * rotor.imag)
                sums[1, k] += complex(sloped * rotor.real, sloped * rotor.imag)
                rotor *= carrier
            carrier, window = carrier * carrier_step, window * window_step
        offset, weight = 0.0, 1e-30
        for k in range(harmonics):
            offset += (k + 1) * (sums[1, k] * sums[0, k].conjugate()).imag
            weight += (k + 1) ** 2 * (sums[0, k].real ** 2 + sums[0, k].imag ** 2)
        ratio = 1 + 2 * np.pi / width * offset / weight / step
        pitch_hz[frame] = rough_hz[frame] * min(max(ratio, 0.95), 1.05)
    return pitch_hz
