"""What lies between the harmonics: a growl (Bonada 2.2.4), or the odd harmonics of a lower note.

A second voice falls into some of the gaps between harmonics, and noise fills them evenly.
Subharmonics stand at the same place in every gap. Those halfway between harmonics may instead
mean that the pitch was taken an octave too high.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.loudness import SHORTEST_NOTE_FRAMES
from mosaic.analysis.pulses import unit_phasors
from mosaic.dsp import fft
from mosaic.dsp.frames import NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import (
    dilated,
    find_runs,
    gaps_filled,
    quantile,
    smoothed,
    without_short_runs,
)
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

# A window has this many periods, and so this many bins from one harmonic to the next. Halves,
# thirds and quarters of the pitch then fall on bins.
_WINDOW_PERIODS = 12
_PERIOD_POINTS = 64  # eight for each cycle of the highest harmonic that is used
_POINTS_PER_PITCH_UPDATE = 16
_WINDOW = float32(np.hanning(_WINDOW_PERIODS * _PERIOD_POINTS))
_HARMONIC_BINS = _WINDOW_PERIODS * np.arange(1, 9)
_HALFWAY_BINS = _WINDOW_PERIODS // 2
_MAIN_LOBE_BINS = 2  # from a Hann window's peak to its first null
_TOP_HZ = 6000.0  # safely inside the band of ``NARROW_RATE``

# A pattern that repeats after this many pulses has a partial about this many bins from a harmonic.
_CYCLE_PULSES = np.array([2, 3, 4, 5])
_CYCLE_OFFSET_BINS = np.array([6, 4, 3, 5])

# The rest trade missed growls and octave errors against false ones in noise and doubled vocals.
# They were tuned on the benchmark recordings.
_SMOOTHING_FRAMES = 1.5
_GAP_QUANTILE = 0.25  # so a partial has to be in three quarters of the gaps

# Ratios of power.
_PRESENT_RATIO = 0.0025  # -26 dB against the harmonics on each side
_GROWL_RATIO = 0.008  # -21 dB, on average over a run
_EMPTY_GAP_RATIO = 1e-5  # -50 dB against the strongest harmonic
_NOISE_MARGIN_RATIO = 3.2  # 5 dB over the valley beside a partial

# Whether the halfway partials keep their phase: compared this far apart, and averaged this widely.
_COHERENCE_LAG_FRAMES = 8
_COHERENCE_SMOOTHING_FRAMES = 80.0
_COHERENCE_PRIOR_COUNT = 0.1  # pulls it towards 0 where there are few partials to compare
_LEAST_COHERENCE = 0.82  # a double seldom reaches this, even one that is made from the lead itself
_LEAST_COHERENCE_AT_LEAP = 0.3  # enough where the note beside it lies far lower
_LEAP_OCTAVES = 0.6  # just over a fifth
_NEIGHBOUR_REACH_FRAMES = 60

_EXTENSION_FRAMES = 2 * SHORTEST_NOTE_FRAMES
_BREAK_OCTAVES = 0.5  # from one frame to the next

# A growl is an accent. Halfway partials in most of some seconds are a voice an octave below.
_DOUBLING_SMOOTHING_FRAMES = 200.0
_DOUBLING_SHARE = 0.6
_DOUBLING_STEP_FRAMES = 10  # so wide an average need not be taken at every frame


class Subharmonics(NamedTuple):
    pitch_hz: Floats  # an octave lower where they were a note's weak odd harmonics
    growl: Floats  # their amplitude against the harmonics', where they are a growl
    cycle: Ints  # the pulses after which a growl repeats, or 0


def find_subharmonics(narrow: Floats, pitch_hz: Floats) -> Subharmonics:
    """The subharmonics of ``pitch_hz`` in samples at ``NARROW_RATE``, as one value a frame."""
    strengths, halfway_phases = _measure(narrow, pitch_hz)
    has_halfway = (strengths[:, 0] > _PRESENT_RATIO) | (halfway_phases[:, 0] != 0)
    is_octave_high = _octave_errors(pitch_hz, has_halfway, halfway_phases)
    strengths[is_octave_high] = 0
    growl, cycle = _growl(strengths, pitch_hz > 0)
    return Subharmonics(np.where(is_octave_high, pitch_hz / 2, pitch_hz), growl, cycle)


def _measure(narrow: Floats, pitch_hz: Floats) -> tuple[Floats, Complexes]:
    """Each frame's ``_strengths`` and ``_halfway_phases``, which are 0 where it is unvoiced."""
    voiced_frames = np.flatnonzero(pitch_hz)
    smooth_hz = gaps_filled(smoothed(pitch_hz, _SMOOTHING_FRAMES, pitch_hz > 0))
    peak = max(float(narrow.max()), -float(narrow.min()), 1e-30)

    def side_by_side(span: slice) -> Complexes:
        frames = voiced_frames[span]
        spectra = fft.rfft(_pitch_synchronous_windows(narrow, smooth_hz, frames, 1 / peak))
        spectra = spectra[:, : _HARMONIC_BINS[-1] + 1]
        power = smoothed(np.abs(spectra) ** 2, _SMOOTHING_FRAMES) + np.float32(1e-12)
        return np.hstack([_strengths(power, pitch_hz[frames]), _halfway_phases(spectra, power)])

    cycle_count = len(_CYCLE_PULSES)
    strengths = np.zeros((len(pitch_hz), cycle_count), np.float32)
    halfway_phases = np.zeros((len(pitch_hz), len(_HARMONIC_BINS)), np.complex64)
    if len(voiced_frames):
        columns = by_blocks(side_by_side, len(voiced_frames))
        strengths[voiced_frames] = columns[:, :cycle_count].real
        halfway_phases[voiced_frames] = columns[:, cycle_count:]
    return strengths, halfway_phases


def _strengths(power: Floats, pitch_hz: Floats) -> Floats:
    """For each cycle, the power that most gaps have at its offset, against the harmonics'.

    It is shaped (frames, cycles), and is 0 where it does not stand out from the noise.
    """
    # These are shaped (frames, gaps, offsets).
    lower_bins = _HARMONIC_BINS[:-1, None]
    upper_bins = _HARMONIC_BINS[1:, None]
    offset_bins = np.arange(_HALFWAY_BINS + 1)
    harmonic_power = np.sqrt(power[:, lower_bins] * power[:, upper_bins])
    over_lower = power[:, lower_bins + offset_bins] / harmonic_power
    under_upper = power[:, upper_bins - offset_bins] / harmonic_power
    ratios = np.minimum(over_lower[:, 1:], under_upper[:, :-1])  # on both sides of a harmonic

    # A gap that cannot be measured sorts last, so that the others decide.
    is_empty = harmonic_power[:, 1:, 0] < _EMPTY_GAP_RATIO * power.max(axis=1, keepdims=True)
    is_past_top = _HARMONIC_BINS[2:] / _WINDOW_PERIODS * pitch_hz[:, None] > _TOP_HZ
    ratios[is_empty | is_past_top] = 1
    typical = quantile(ratios, _GAP_QUANTILE, axis=1)

    # A glide widens the harmonics, so a partial counts only where it rises again from their skirts.
    valleys = np.minimum.accumulate(typical, axis=1)
    stands_out = typical > _NOISE_MARGIN_RATIO * valleys
    return np.where(stands_out, typical, 0)[:, _CYCLE_OFFSET_BINS]


def _halfway_phases(spectra: Complexes, power: Floats) -> Complexes:
    """A phasor for the partial halfway under each harmonic, or 0 where there is no such partial.

    Its angle is twice the partial's phase less its two neighbours', which no shift in time changes.
    """
    bins = _HARMONIC_BINS - _HALFWAY_BINS
    lower = unit_phasors(spectra[:, _HARMONIC_BINS - _WINDOW_PERIODS])
    lower[:, 0] = 1  # DC has no phase
    phases = (
        unit_phasors(spectra[:, bins]) ** 2
        * (lower * unit_phasors(spectra[:, _HARMONIC_BINS])).conj()
    )

    noise_power = np.minimum(power[:, bins - _MAIN_LOBE_BINS], power[:, bins + _MAIN_LOBE_BINS])
    floor_power = _EMPTY_GAP_RATIO * power.max(axis=1, keepdims=True)
    least_power = _PRESENT_RATIO * power[:, _HARMONIC_BINS] + floor_power
    is_present = power[:, bins] - _NOISE_MARGIN_RATIO * noise_power > least_power
    return np.where(is_present, phases, 0)


def _growl(strengths: Floats, is_voiced: Bools) -> tuple[Floats, Ints]:
    """The ``growl`` and ``cycle`` of ``Subharmonics``."""
    strongest = strengths.max(axis=1)
    cycle = np.zeros(len(is_voiced), np.int8)
    for run in find_runs(strongest > _PRESENT_RATIO, SHORTEST_NOTE_FRAMES):
        if strongest[run].mean() > _GROWL_RATIO:
            cycle[run] = _CYCLE_PULSES[strengths[run].mean(axis=0).argmax()]
    is_doubled = _doubled_an_octave_below(strengths[:, 0] > _PRESENT_RATIO, is_voiced)
    cycle[(cycle == 2) & is_doubled] = 0
    amplitude = np.sqrt(strongest.clip(0, 1))
    return float32(np.where(cycle > 0, amplitude, 0)), cycle


def _doubled_an_octave_below(has_halfway: Bools, is_voiced: Bools) -> Bools:
    masks = np.column_stack([has_halfway, is_voiced])[::_DOUBLING_STEP_FRAMES]
    sigma_steps = _DOUBLING_SMOOTHING_FRAMES / _DOUBLING_STEP_FRAMES
    halfway_share, voiced_share = smoothed(masks, sigma_steps).T
    is_doubled = halfway_share > _DOUBLING_SHARE * voiced_share
    return np.repeat(is_doubled, _DOUBLING_STEP_FRAMES)[: len(is_voiced)]


def _octave_errors(pitch_hz: Floats, has_halfway: Bools, halfway_phases: Complexes) -> Bools:
    """Where the halfway partials keep their phase, as those of one source do and of two do not."""
    is_octave_high = np.zeros_like(has_halfway)
    frames = np.flatnonzero(has_halfway[:-_COHERENCE_LAG_FRAMES])
    if not len(frames):
        return is_octave_high
    coherence = _phase_coherence(halfway_phases, frames)
    is_plain = (pitch_hz > 0) & ~dilated(has_halfway, SHORTEST_NOTE_FRAMES // 2)
    plain_hz = np.where(without_short_runs(is_plain, SHORTEST_NOTE_FRAMES), pitch_hz, 0)
    for run in find_runs(has_halfway, SHORTEST_NOTE_FRAMES):
        if coherence[run].mean() > _coherence_needed(pitch_hz, plain_hz, run):
            is_octave_high[_extended_to_breaks(pitch_hz, run)] = True
    return is_octave_high


def _phase_coherence(phases: Complexes, frames: Ints) -> Floats:
    """The mean cosine of the phases' change, measured at ``frames`` and interpolated between."""
    changes = phases[frames + _COHERENCE_LAG_FRAMES] * phases[frames].conj()
    sums = np.column_stack([changes.real.sum(axis=1), np.abs(changes).sum(axis=1)])
    cosine_sum, partial_count = smoothed(sums, _COHERENCE_SMOOTHING_FRAMES).T
    coherence = cosine_sum / (partial_count + _COHERENCE_PRIOR_COUNT)
    return np.interp(np.arange(len(phases)), frames, coherence)


def _coherence_needed(pitch_hz: Floats, plain_hz: Floats, run: slice) -> float:
    """Growl and weak odd harmonics look alike, so the tune is taken to stay in its register.

    ``plain_hz`` is the pitch of the notes that have neither.
    """
    before_hz = plain_hz[max(0, run.start - _NEIGHBOUR_REACH_FRAMES) : run.start]
    after_hz = plain_hz[run.stop : run.stop + _NEIGHBOUR_REACH_FRAMES]
    neighbour_ratios = []
    if before_hz.any():
        neighbour_ratios.append(
            before_hz[before_hz > 0][-1] / pitch_hz[run][SHORTEST_NOTE_FRAMES - 1]
        )
    if after_hz.any():
        neighbour_ratios.append(after_hz[after_hz > 0][0] / pitch_hz[run][-SHORTEST_NOTE_FRAMES])

    if not neighbour_ratios:
        return _LEAST_COHERENCE
    if any(np.log2(ratio) < -_LEAP_OCTAVES for ratio in neighbour_ratios):
        return _LEAST_COHERENCE_AT_LEAP
    return np.inf


def _extended_to_breaks(pitch_hz: Floats, run: slice) -> slice:
    """``run`` with the end frames that its window was too long to see, up to a jump in pitch."""
    start = max(0, run.start - _EXTENSION_FRAMES)
    stop = run.stop + _EXTENSION_FRAMES
    octaves = np.log2(np.maximum(pitch_hz[start:stop], 1))
    breaks = start + 1 + np.flatnonzero(np.abs(np.diff(octaves)) > _BREAK_OCTAVES)
    middle = (run.start + run.stop) // 2
    start = max(breaks[breaks <= middle], default=start)
    stop = min(breaks[breaks > middle], default=stop)
    return slice(start, stop)


@kernel
def _pitch_synchronous_windows(
    narrow: Floats, pitch_hz: Floats, frames: Ints, gain: float
) -> Floats:
    """A window at each frame, resampled to a constant pitch, so that vibrato blurs nothing."""
    segments = np.zeros((len(frames), len(_WINDOW)), np.float32)
    half = len(_WINDOW) // 2
    for row in range(len(frames)):
        for direction in (-1, 1):  # outwards from the centre
            position = np.float64(frames[row] * NARROW_HOP)
            step = 0.0
            for point in range(half):
                if point % _POINTS_PER_PITCH_UPDATE == 0:
                    # Just short of the last frame, so that there is one after it.
                    frame = min(max(position / NARROW_HOP, 0.0), len(pitch_hz) - 1.001)
                    low, high = pitch_hz[int(frame)], pitch_hz[int(frame) + 1]
                    local_hz = low + frame % 1 * (high - low)
                    step = direction * NARROW_RATE / _PERIOD_POINTS / local_hz
                if 0 <= position < len(narrow) - 1:
                    n = int(position)
                    index = half + direction * point
                    value = narrow[n] + (position - n) * (narrow[n + 1] - narrow[n])
                    segments[row, index] = gain * _WINDOW[index] * value
                position += step
    return segments
