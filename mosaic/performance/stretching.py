"""Changing a performance's length. Plosives keep theirs, and vibrato keeps its rate.

``source_frames`` hold, for each new frame, the guide's frame that it comes from, with a fraction.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.level import STEPS_PER_FRAME, at_fine_steps, joined_level_db, split_level
from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, frame_count, to_power
from mosaic.dsp.tracks import find_runs, gaps_filled, interpolated_at
from mosaic.performance.edits import pitch_modulations, transposed
from mosaic.performance.record import Performance
from mosaic.system import scratch
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks

# A burst rises this far within 7.5 ms, over anything in the 15 ms before. Steady noise never does.
_BURST_RISE_DB = 9.0
_RISE_STEPS = 3
_CLOSURE_STEPS = 6
_MIN_BURST_DB = -45.0  # against the loud notes; a fainter click need not be kept
# The end of a plosive's closure and its release keep their speed.
_KEPT_FRAMES_BEFORE = 2.0
_KEPT_FRAMES_AFTER = 3.0
_MAX_KEPT_SHARE = 0.4  # of the gap between two bursts, for each, which leaves some to stretch

# Singers' vibratos lie well inside this band. Its filter slopes off, so as not to ring.
_LOW_STOP_HZ = 1.5
_LOW_PASS_HZ = 3.5
_HIGH_PASS_HZ = 9.0
_HIGH_STOP_HZ = 12.0
_MIN_VIBRATO_SHARE = 0.6  # of the modulation's variance lies in that band, or it is only unsteady
_MIN_VIBRATO_CYCLES = 1.5  # less is a scoop or an overshoot
_TAPER_FRAMES = 6  # the new vibrato ends out of phase with the old, so it fades back into it


def stretched(guide: Performance, factor: float) -> tuple[Performance, Floats]:
    """The guide made ``factor`` times as long, and its ``source_frames``, shaped (new frames,)."""
    if factor == 1:
        return guide, np.arange(len(guide), dtype=np.float64)
    sample_count = max(1, round(guide.sample_count * factor))
    source_frames = _source_frames(guide, factor, frame_count(sample_count, guide.rate))
    result = retimed(guide, source_frames)
    change_semitones, change_db = _vibrato_changes(guide, source_frames)
    result = replace(result, sample_count=sample_count, level_db=result.level_db + change_db)
    return transposed(result, change_semitones), source_frames


def retimed(guide: Performance, source_frames: Floats) -> Performance:
    """One frame for each of the guide's fractional ``source_frames``. ``sample_count`` stays."""
    nearest = np.round(source_frames).astype(int)
    fine_power = to_power(joined_level_db(guide.level_db, guide.detail_db))
    source_steps = at_fine_steps(source_frames) * STEPS_PER_FRAME
    level_db, detail_db = split_level(
        np.interp(source_steps, np.arange(len(fine_power)), fine_power)
    )
    return replace(
        guide,
        pitch_hz=interpolated_at(gaps_filled(guide.pitch_hz), source_frames)
        * guide.voiced[nearest],
        level_db=level_db,
        detail_db=detail_db,
        aperiodicity=guide.aperiodicity[nearest],
        voicing=guide.voicing[nearest],
        envelope_db=_retimed_track(guide.envelope_db, source_frames),
        measured_hz=guide.measured_hz[nearest],
        growl=guide.growl[nearest],
        growl_cycle=guide.growl_cycle[nearest],
        fry_hz=guide.fry_hz[nearest],
        known_loud_db=None if guide.known_loud_db is None else guide.known_loud_db[nearest],
        features=None if guide.features is None else _retimed_track(guide.features, source_frames),
        waveform=None,  # its grains would ring if they were repeated, or shared by a choir
    )


def _retimed_track(track: Floats, source_frames: Floats) -> Floats:
    """By blocks, since a wide track of a long guide is kept out of memory."""
    spans = blocks(len(source_frames))
    return scratch.joined(
        interpolated_at(track, source_frames[span]).astype(track.dtype) for span in spans
    )


def _source_frames(guide: Performance, factor: float, new_count: int) -> Floats:
    """Each burst lands on its new beat and runs at its own speed; the rest makes up for it."""
    bursts = _burst_frames(guide)
    new_bursts, first_of_each = np.unique(np.round(factor * bursts), return_index=True)
    old_bursts = bursts[first_of_each]
    is_inside = (new_bursts > 0) & (new_bursts < new_count - 2)
    old_end = max((new_count - 1) / factor, len(guide) - 1)
    old_anchors = np.r_[0, old_bursts[is_inside], old_end]
    new_anchors = np.r_[0, new_bursts[is_inside], factor * old_anchors[-1]]

    # Of each gap between anchors, both ends keep their length, except at the ends of the guide.
    room_frames = _MAX_KEPT_SHARE * np.minimum(np.diff(old_anchors), np.diff(new_anchors))
    kept_at_start = np.minimum(room_frames, _KEPT_FRAMES_AFTER)
    kept_at_end = np.minimum(room_frames, _KEPT_FRAMES_BEFORE)
    kept_at_start[0] = 0
    kept_at_end[-1] = 0

    def knots(anchors: Floats) -> Floats:
        return np.column_stack([anchors[:-1] + kept_at_start, anchors[1:] - kept_at_end]).ravel()

    source_frames = np.interp(np.arange(new_count), knots(new_anchors), knots(old_anchors))
    return np.minimum(source_frames, len(guide) - 1)


def _burst_frames(guide: Performance) -> Ints:
    fine_db = joined_level_db(guide.level_db, guide.detail_db)
    padded_db = np.pad(fine_db, (_CLOSURE_STEPS + _RISE_STEPS - 1, 0), "edge")
    closure_db = sliding_window_view(padded_db, _CLOSURE_STEPS).max(axis=1)[: len(fine_db)]
    is_sudden = fine_db > closure_db + _BURST_RISE_DB
    is_audible = fine_db > at_fine_steps(guide.loud_db) + _MIN_BURST_DB
    frames = np.array(
        [round(run.start / STEPS_PER_FRAME) for run in find_runs(is_sudden & is_audible)], int
    )
    frames = frames[frames < len(guide) - 1]
    return frames[guide.fry_hz[frames] == 0]  # each pulse of fry looks like a burst


def _vibrato_changes(guide: Performance, source_frames: Floats) -> tuple[Floats, Floats]:
    """Semitones and dB that take the stretched vibrato out, and put one of the old rate in."""
    change_semitones = np.zeros(len(source_frames), np.float32)
    change_db = np.zeros(len(source_frames), np.float32)
    for body, modulation in pitch_modulations(guide):
        vibrato = _analytic_vibrato(modulation)
        radians = np.unwrap(np.angle(vibrato))
        start, stop = np.searchsorted(source_frames, (body.start, body.stop - 1))
        if stop - start < 2 or not _is_vibrato(modulation, vibrato, radians):
            continue
        change = _rate_correction(vibrato, radians, source_frames[start:stop] - body.start)
        # The level swings with the pitch, by some factor and some delay.
        tremolo = _analytic_vibrato(guide.level_db[body])
        db_per_semitone = np.vdot(vibrato, tremolo) / np.vdot(vibrato, vibrato)
        change_semitones[start:stop] = change.real
        change_db[start:stop] = (db_per_semitone * change).real
    return change_semitones, float32(change_db)


def _is_vibrato(modulation: Floats, vibrato: Complexes, radians: Floats) -> bool:
    is_regular = np.var(modulation - vibrato.real) < (1 - _MIN_VIBRATO_SHARE) * np.var(modulation)
    return bool(is_regular and radians[-1] - radians[0] >= 2 * np.pi * _MIN_VIBRATO_CYCLES)


def _rate_correction(vibrato: Complexes, radians: Floats, source_frames: Floats) -> Complexes:
    """The vibrato at its old rate, less the stretched one. Frames count from the note's body."""
    frames = np.arange(len(vibrato))
    depths = np.interp(source_frames, frames, np.abs(vibrato))
    stretched_radians = np.interp(source_frames, frames, radians)
    radians_per_frame = np.interp(source_frames, frames, np.gradient(radians))
    wanted_radians = stretched_radians[0] + np.cumsum(radians_per_frame)
    frames_left = np.arange(len(source_frames))[::-1]
    taper = np.minimum(frames_left / _TAPER_FRAMES, 1)
    return depths * taper * (np.exp(1j * wanted_radians) - np.exp(1j * stretched_radians))


def _analytic_vibrato(track: Floats) -> Complexes:
    """The analytic signal of what moves at a vibrato's rate."""
    size = fft.fast_size(len(track) + FRAME_RATE)  # a second of padding, against wrapping round
    corners_hz = (_LOW_STOP_HZ, _LOW_PASS_HZ, _HIGH_PASS_HZ, _HIGH_STOP_HZ)
    # Positive frequencies are doubled, since the negative ones are dropped.
    gains = np.interp(fft.fftfreq(size, 1 / FRAME_RATE), corners_hz, (0, 2, 2, 0))
    return fft.ifft(fft.fft(track - track.mean(), size) * gains)[: len(track)]
