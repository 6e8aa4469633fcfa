"""Vocal fry: pulses too slow and uneven to be a pitch, each of which rings like the last."""

import numpy as np

from mosaic.analysis.loudness import HELD_FRAMES
from mosaic.dsp.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import in_runs, runs
from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.system.kernels import kernel

FRY_HZ = (20.0, 90.0)

_STEP = NARROW_RATE // 1000  # the envelope has one value a millisecond
_LULL_STEPS = 6  # a pulse is the loudest moment for this long each way,
_RISE_DB = 8.0  # and this far above the lull before it
_RISE_IN_NOTE_DB = 16.0  # more than two voices beat, so the pitch was only a formant ringing
_RING = 96  # 6 ms of each pulse are compared,
_SLIP = 32  # at the best alignment within 2 ms
_ALIKE = 0.7
_MOST_STEP_DB = 10.0  # from one pulse to the next
_FEWEST_INTERVALS = 5
_CLEAR_APERIODICITY = 0.15
_QUIETEST_DB = -35.0


def fry_rate(narrow: Floats, pitch_hz: Floats, aperiodicity: Floats, relative_db: Floats) -> Floats:
    """Pulses a second in each frame of fry, and 0 elsewhere, of audio at ``NARROW_RATE``."""
    low_note = (pitch_hz > 0) & (pitch_hz <= FRY_HZ[1]) & (aperiodicity < _CLEAR_APERIODICITY)
    in_low_note, in_note = in_runs(low_note, HELD_FRAMES), in_runs(pitch_hz > 0, HELD_FRAMES)
    starts, rises_db, follows = _pulses(narrow)
    pulse_frames = starts / NARROW_HOP
    nearest = np.round(pulse_frames).astype(int)
    follows &= (relative_db[nearest] > _QUIETEST_DB) & ~in_low_note[nearest]

    fry_hz = np.zeros(len(pitch_hz), np.float32)
    for chain in runs(follows, _FEWEST_INTERVALS):
        needed_db = _RISE_IN_NOTE_DB * in_note[nearest[chain]].mean()
        if rises_db[chain].mean() > needed_db:
            at = pulse_frames[chain.start - 1 : chain.stop]
            frames = np.arange(round(at[0]), min(round(at[-1]) + 2, len(fry_hz)))
            fry_hz[frames] = FRAME_RATE / np.diff(at)[np.searchsorted(at[1:-1], frames)]
    return fry_hz


@kernel
def _pulses(samples: Floats) -> tuple[Ints, Floats, Bools]:
    """Each pulse's first sample, its rise in dB, and whether it repeats the pulse before it."""
    steps = max((len(samples) - _RING - _SLIP) // _STEP, 0)
    level_db = np.zeros(steps, np.float32)
    for step in range(steps):
        piece, total = samples[step * _STEP :], 0.0
        for n in range(4 * _STEP):
            total += np.float64(piece[n]) ** 2
        level_db[step] = 10 * np.log10(total + 1e-30)
    most = steps // _LULL_STEPS + 1
    starts, rises_db = np.zeros(most, np.int64), np.zeros(most, np.float32)
    follows, count, last = np.zeros(most, np.bool_), 0, 0
    for step in range(_LULL_STEPS, steps):
        highest = lull = level_db[step]
        for other in range(step - _LULL_STEPS, min(step + _LULL_STEPS + 1, steps)):
            highest = max(highest, level_db[other])
            lull = min(lull, level_db[other]) if other < step else lull
        if (
            level_db[step] < highest
            or level_db[step] < lull + _RISE_DB
            or step - last < _LULL_STEPS
        ):
            continue
        starts[count], rises_db[count] = step * _STEP, level_db[step] - lull
        follows[count] = (
            count > 0
            and FRY_HZ[0] <= 1000 / (step - last) <= FRY_HZ[1]
            and abs(level_db[step] - level_db[last]) < _MOST_STEP_DB
            and _likeness(samples, last * _STEP, step * _STEP) > _ALIKE
        )
        count, last = count + 1, step
    return starts[:count], rises_db[:count], follows[:count]


@kernel
def _likeness(samples: Floats, one: int, other: int) -> float:
    best = 0.0
    for start in range(other - _SLIP, other + _SLIP + 1):
        product, energy, other_energy = 0.0, 1e-30, 1e-30
        for n in range(_RING):
            product += samples[one + n] * samples[start + n]
            energy += samples[one + n] ** 2
            other_energy += samples[start + n] ** 2
        best = max(best, product / np.sqrt(energy * other_energy))
    return best
