"""What lies between the harmonics: a growl (Bonada 2.2.4), or the odd harmonics of a lower note.

A second voice falls into some of the gaps between harmonics, and noise fills them evenly.
Subharmonics stand at the same place in every gap.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.loudness import HELD_FRAMES
from mosaic.analysis.pulses import unit
from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import bridged, in_runs, quantile, runs, smoothed, widened
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

_PERIODS = 12  # a window, and so the bins from one harmonic to the next
_PERIOD_POINTS = 64
_WINDOW = float32(np.hanning(_PERIODS * _PERIOD_POINTS))
_HARMONIC_BINS = _PERIODS * np.arange(1, 9)
_HALFWAY = _PERIODS // 2
# A pattern of 2, 3, 4 or 5 pulses has a partial this many bins from each harmonic.
_CYCLES, _OFFSETS = np.array([2, 3, 4, 5]), np.array([6, 4, 3, 5])
_TOP_HZ = 6000.0
_STEADY_FRAMES = 1.5

# Powers, against that of the harmonics on each side.
_AUDIBLE = 0.0025
_GROWLING = 0.008
_EMPTY_GAP = 1e-5  # against the strongest harmonic
_NOISE_MARGIN = 3.2  # times the valley beside a partial

# Whether the halfway partials keep their phase: compared this far apart, and averaged this widely.
_LOCK_FRAMES = 8
_LOCK_MEMORY_FRAMES = 80.0
_LOCKED = 0.82  # a double seldom reaches this, even one that is made from the lead itself
_LOCKED_IN_CONTEXT = 0.3
_CONTEXT_FRAMES = 2 * HELD_FRAMES
_TUNE_FRAMES = 60
_DOUBLED_FRAMES = 200.0  # a growl is an accent; what goes on for seconds is a second voice
_DOUBLED_SHARE = 0.6


class Subharmonics(NamedTuple):
    pitch_hz: Floats  # an octave lower where they were a note's weak odd harmonics
    growl: Floats  # their amplitude against the harmonics', where they are a growl
    cycle: Ints  # the pulses after which a growl repeats


def find_subharmonics(narrow: Floats, pitch_hz: Floats) -> Subharmonics:
    """The subharmonics of ``pitch_hz`` in audio at ``NARROW_RATE``."""
    voiced = np.flatnonzero(pitch_hz)
    steady_hz = bridged(smoothed(pitch_hz, _STEADY_FRAMES, pitch_hz > 0))
    scale = 1 / max(float(narrow.max()), -float(narrow.min()), 1e-30)
    strengths = np.zeros((len(pitch_hz), len(_CYCLES)), np.float32)
    shapes = np.zeros((len(pitch_hz), len(_HARMONIC_BINS)), np.complex64)

    def measured(span: slice) -> Complexes:
        frames = voiced[span]
        spectra = fft.rfft(_steadied(narrow, steady_hz, frames, scale))[:, : _HARMONIC_BINS[-1] + 1]
        power = smoothed(np.abs(spectra) ** 2, _STEADY_FRAMES) + np.float32(1e-12)
        return np.hstack([_strengths(power, pitch_hz[frames]), _halfway_shapes(spectra, power)])

    if len(voiced):
        found = by_blocks(measured, len(voiced))
        strengths[voiced], shapes[voiced] = found[:, : len(_CYCLES)].real, found[:, len(_CYCLES) :]
    lower = _has_odd_harmonics(pitch_hz, (strengths[:, 0] > _AUDIBLE) | (shapes[:, 0] != 0), shapes)
    strengths[lower] = 0
    growl, cycle = _growl(strengths, pitch_hz > 0)
    return Subharmonics(np.where(lower, pitch_hz / 2, pitch_hz), growl, cycle)


def _strengths(power: Floats, pitch_hz: Floats) -> Floats:
    """For each cycle, the power that nearly every gap has at its place, over the noise."""
    low = _HARMONIC_BINS[:-1, None]
    high = _HARMONIC_BINS[1:, None]
    offsets = np.arange(_HALFWAY + 1)
    harmonics = np.sqrt(power[:, low] * power[:, high])
    over, under = power[:, low + offsets] / harmonics, power[:, high - offsets] / harmonics
    gaps = np.minimum(over[:, 1:], under[:, :-1])  # on both sides of a harmonic
    empty = harmonics[:, 1:, 0] < _EMPTY_GAP * power.max(axis=1, keepdims=True)
    gaps[empty | (_HARMONIC_BINS[2:] / _PERIODS * pitch_hz[:, None] > _TOP_HZ)] = 1
    typical = quantile(gaps, 0.25, axis=1)
    # A glide widens the harmonics, so a partial counts only where it rises again from their skirts.
    valleys = np.minimum.accumulate(typical, axis=1)
    return (typical * (typical > _NOISE_MARGIN * valleys))[:, _OFFSETS]


def _growl(strengths: Floats, voiced: Bools) -> tuple[Floats, Ints]:
    strength, cycle = strengths.max(axis=1), np.zeros(len(voiced), np.int8)
    for run in runs(strength > _AUDIBLE, HELD_FRAMES):
        if strength[run].mean() > _GROWLING:
            cycle[run] = _CYCLES[strengths[run].mean(axis=0).argmax()]
    paired = np.column_stack([strengths[:, 0] > _AUDIBLE, voiced])[::10]
    paired_near, voiced_near = smoothed(paired, _DOUBLED_FRAMES / 10).T
    doubled = np.repeat(paired_near > _DOUBLED_SHARE * voiced_near, 10)[: len(voiced)]
    cycle[(cycle == 2) & doubled] = 0
    return float32(np.sqrt(strength.clip(0, 1)) * (cycle > 0)), cycle


def _halfway_shapes(spectra: Complexes, power: Floats) -> Complexes:
    """The phase of the partial under each harmonic, in a form that no shift in time changes.

    It is 0 where there is no such partial.
    """
    halfway = _HARMONIC_BINS - _HALFWAY
    under = unit(spectra[:, _HARMONIC_BINS - _PERIODS])
    under[:, 0] = 1
    shapes = unit(spectra[:, halfway]) ** 2 * (under * unit(spectra[:, _HARMONIC_BINS])).conj()
    beside = np.minimum(power[:, halfway - 2], power[:, halfway + 2])
    least = _AUDIBLE * power[:, _HARMONIC_BINS] + _EMPTY_GAP * power.max(axis=1, keepdims=True)
    return shapes * (power[:, halfway] - _NOISE_MARGIN * beside > least)


def _has_odd_harmonics(pitch_hz: Floats, paired: Bools, shapes: Complexes) -> Bools:
    """Where the halfway partials keep their shape, as those of one source do and of two do not."""
    lower, frames = np.zeros_like(paired), np.flatnonzero(paired[:-_LOCK_FRAMES])
    if not len(frames):
        return lower
    alike = shapes[frames + _LOCK_FRAMES] * shapes[frames].conj()
    sums = np.column_stack([alike.real.sum(axis=1), np.abs(alike).sum(axis=1)])
    total, count = smoothed(sums, _LOCK_MEMORY_FRAMES).T
    lock = np.interp(np.arange(len(paired)), frames, total / (count + 0.1))
    plain_hz = pitch_hz * in_runs((pitch_hz > 0) & ~widened(paired, HELD_FRAMES // 2), HELD_FRAMES)
    for run in runs(paired, HELD_FRAMES):
        if lock[run].mean() > _lock_needed(pitch_hz, plain_hz, run):
            lower[_same_octave(pitch_hz, run)] = True
    return lower


def _lock_needed(pitch_hz: Floats, plain_hz: Floats, run: slice) -> float:
    """Growl and weak odd harmonics look alike, so the tune is taken to stay in its register.

    ``plain_hz`` is the pitch of the notes that have neither.
    """
    before = plain_hz[max(0, run.start - _TUNE_FRAMES) : run.start][::-1]
    after = plain_hz[run.stop : run.stop + _TUNE_FRAMES]
    sides = ((before, run.start + HELD_FRAMES - 1), (after, run.stop - HELD_FRAMES))
    octaves = [np.log2(side[side > 0][0] / pitch_hz[own]) for side, own in sides if side.any()]
    if any(leap < -0.6 for leap in octaves):
        return _LOCKED_IN_CONTEXT
    return np.inf if octaves else _LOCKED


def _same_octave(pitch_hz: Floats, run: slice) -> slice:
    """``run`` with the frames at each end that its window was too long to see."""
    start, stop = max(0, run.start - _CONTEXT_FRAMES), run.stop + _CONTEXT_FRAMES
    steps = np.abs(np.diff(np.log2(np.maximum(pitch_hz[start:stop], 1))))
    breaks = start + 1 + np.flatnonzero(steps > 0.5)
    middle = (run.start + run.stop) // 2
    return slice(max([start, *breaks[breaks <= middle]]), min([stop, *breaks[breaks > middle]]))


@kernel
def _steadied(narrow: Floats, pitch_hz: Floats, frames: Ints, scale: float) -> Floats:
    """A window at each frame, read at the pace of the pitch, so that vibrato blurs nothing."""
    windows = np.zeros((len(frames), len(_WINDOW)), np.float32)
    half = len(_WINDOW) // 2
    for row in range(len(frames)):
        for way in (-1, 1):
            at, step = np.float64(frames[row] * NARROW_HOP), 0.0
            for point in range(half):
                if point % 16 == 0:
                    frame = min(max(at / NARROW_HOP, 0.0), len(pitch_hz) - 1.001)
                    low, high = pitch_hz[int(frame)], pitch_hz[int(frame) + 1]
                    step = way * NARROW_RATE / _PERIOD_POINTS / (low + frame % 1 * (high - low))
                if 0 <= at < len(narrow) - 1:
                    n, index = int(at), half + way * point
                    value = narrow[n] + (at - n) * (narrow[n + 1] - narrow[n])
                    windows[row, index] = scale * _WINDOW[index] * value
                at += step
    return windows
