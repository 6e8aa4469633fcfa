"""Vocal fry: glottal pulses too slow and uneven to be a pitch, each of which rings like the last.

Pulses are peaks of the short-time level. Fry is a run of them with matching waveforms.
"""

import numpy as np

from mosaic.analysis.loudness import SHORTEST_NOTE_FRAMES
from mosaic.dsp.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE
from mosaic.dsp.tracks import find_runs, without_short_runs
from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.system.kernels import kernel

# The thresholds trade missed fry against fry found in low notes, noise and pairs of voices.
# They were tuned on the benchmark recordings.
_SLOWEST_HZ = 20.0
_FASTEST_HZ = 90.0

# The level is measured every millisecond, over a window that fits between the fastest pulses.
_SAMPLES_PER_MS = NARROW_RATE // 1000
_LEVEL_WINDOW_SAMPLES = 4 * _SAMPLES_PER_MS

# A pulse is the loudest moment for this long each way, and rises this far from the dip before it.
_PEAK_REACH_MS = 6
_LEAST_RISE_DB = 8.0
# Where a pitch was found. It is deeper than two voices beat, so that pitch was a formant ringing.
_LEAST_RISE_IN_NOTE_DB = 16.0

# A pulse repeats the last if their starts correlate, at the best lag, and their levels are close.
_COMPARED_SAMPLES = 6 * _SAMPLES_PER_MS
_MOST_LAG_SAMPLES = 2 * _SAMPLES_PER_MS
_LEAST_CORRELATION = 0.7
_MOST_LEVEL_CHANGE_DB = 10.0

_FEWEST_REPEATS = 5  # a few clicks may match by chance
_CLEAR_APERIODICITY = 0.15  # pulses that are more regular than this are a bass note
_QUIETEST_DB = -35.0  # relative level; fainter pulses are taken for background


def fry_rate(narrow: Floats, pitch_hz: Floats, aperiodicity: Floats, relative_db: Floats) -> Floats:
    """Pulses a second in each frame of fry, and 0 elsewhere.

    ``narrow`` is samples at ``NARROW_RATE``, and the rest are its tracks.
    """
    is_voiced = pitch_hz > 0
    is_low_and_clear = is_voiced & (pitch_hz <= _FASTEST_HZ) & (aperiodicity < _CLEAR_APERIODICITY)
    is_bass_note = without_short_runs(is_low_and_clear, SHORTEST_NOTE_FRAMES)
    is_note = without_short_runs(is_voiced, SHORTEST_NOTE_FRAMES)

    starts, rises_db, is_repeat = _find_pulses(narrow)
    pulse_frames = starts / NARROW_HOP
    nearest_frames = np.round(pulse_frames).astype(int)
    is_repeat &= (relative_db[nearest_frames] > _QUIETEST_DB) & ~is_bass_note[nearest_frames]

    fry_hz = np.zeros(len(pitch_hz), np.float32)
    for run in find_runs(is_repeat, _FEWEST_REPEATS):
        share_in_note = is_note[nearest_frames[run]].mean()
        if rises_db[run].mean() > _LEAST_RISE_IN_NOTE_DB * share_in_note:
            # The run's first repeat has a pulse before it.
            _write_rate(fry_hz, pulse_frames[run.start - 1 : run.stop])
    return fry_hz


def _write_rate(fry_hz: Floats, pulse_frames: Floats) -> None:
    """Give each frame among these pulses the rate of the interval that it lies in."""
    stop = min(round(pulse_frames[-1]) + 2, len(fry_hz))
    frames = np.arange(round(pulse_frames[0]), stop)
    intervals = np.searchsorted(pulse_frames[1:-1], frames)
    fry_hz[frames] = FRAME_RATE / np.diff(pulse_frames)[intervals]


@kernel
def _find_pulses(samples: Floats) -> tuple[Ints, Floats, Bools]:
    """Each pulse's first sample, its rise in dB, and whether it repeats the pulse before it."""
    length_ms = max((len(samples) - _COMPARED_SAMPLES - _MOST_LAG_SAMPLES) // _SAMPLES_PER_MS, 0)
    level_db = np.zeros(length_ms, np.float32)
    for time_ms in range(length_ms):
        segment = samples[time_ms * _SAMPLES_PER_MS :]
        energy = 0.0
        for n in range(_LEVEL_WINDOW_SAMPLES):
            energy += np.float64(segment[n]) ** 2
        level_db[time_ms] = 10 * np.log10(energy + 1e-30)

    most_pulses = length_ms // _PEAK_REACH_MS + 1
    starts = np.zeros(most_pulses, np.int64)
    rises_db = np.zeros(most_pulses, np.float32)
    is_repeat = np.zeros(most_pulses, np.bool_)
    count = 0
    last_pulse_ms = 0
    for time_ms in range(_PEAK_REACH_MS, length_ms):
        here_db = level_db[time_ms]
        peak_db = here_db
        dip_db = here_db
        stop_ms = min(time_ms + _PEAK_REACH_MS + 1, length_ms)
        for near_ms in range(time_ms - _PEAK_REACH_MS, stop_ms):
            peak_db = max(peak_db, level_db[near_ms])
            if near_ms < time_ms:
                dip_db = min(dip_db, level_db[near_ms])
        interval_ms = time_ms - last_pulse_ms
        if here_db < peak_db or here_db < dip_db + _LEAST_RISE_DB or interval_ms < _PEAK_REACH_MS:
            continue

        starts[count] = time_ms * _SAMPLES_PER_MS
        rises_db[count] = here_db - dip_db
        is_repeat[count] = (
            count > 0
            and _SLOWEST_HZ <= 1000 / interval_ms <= _FASTEST_HZ
            and abs(here_db - level_db[last_pulse_ms]) < _MOST_LEVEL_CHANGE_DB
            and _best_correlation(samples, starts[count - 1], starts[count]) > _LEAST_CORRELATION
        )
        count += 1
        last_pulse_ms = time_ms
    return starts[:count], rises_db[:count], is_repeat[:count]


@kernel
def _best_correlation(samples: Floats, earlier_start: int, later_start: int) -> float:
    """The normalised cross-correlation of two pulses, at the lag where it is highest."""
    best = 0.0
    for start in range(later_start - _MOST_LAG_SAMPLES, later_start + _MOST_LAG_SAMPLES + 1):
        product = 0.0
        earlier_energy = 1e-30
        later_energy = 1e-30
        for n in range(_COMPARED_SAMPLES):
            product += samples[earlier_start + n] * samples[start + n]
            earlier_energy += samples[earlier_start + n] ** 2
            later_energy += samples[start + n] ** 2
        best = max(best, product / np.sqrt(earlier_energy * later_energy))
    return best
