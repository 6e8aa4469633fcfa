"""Changing a performance's length. Plosives keep theirs, and vibrato keeps its rate."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.level import STEPS, at_steps, joined_level_db, split_level
from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, frame_count, to_power
from mosaic.dsp.tracks import between, bridged, runs
from mosaic.performance.edits import swings, transposed
from mosaic.performance.record import Performance
from mosaic.system import scratch
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import blocks

_BURST_DB = 9.0  # within 7.5 ms, over anything in the 15 ms before; steady noise never does that
_RISE_STEPS, _LULL_STEPS = 3, 6
_AUDIBLE_DB = -45.0
_KEPT_FRAMES = (2.0, 3.0)  # before and after a burst
_KEPT_SHARE = 0.4  # of the way to the next burst, at most

_VIBRATO_HZ = (3.5, 9.0)
_VIBRATO_SHARE = 0.6  # of a note's swing lies in that band, or it is only unsteady
_FEWEST_CYCLES = 1.5
_TAPER_FRAMES = 6


def stretched(guide: Performance, factor: float) -> tuple[Performance, Floats]:
    """``factor`` times as long; and for each of its frames, the guide's own, with fractions."""
    if factor == 1:
        return guide, np.arange(len(guide), dtype=np.float64)
    sample_count = max(1, round(guide.sample_count * factor))
    when = _time_map(guide, factor, frame_count(sample_count, guide.rate))
    longer = replace(retimed(guide, when), sample_count=sample_count)
    semitones, level_db = _vibrato_changes(guide, when)
    longer = replace(longer, level_db=longer.level_db + level_db)
    return transposed(longer, semitones), when


def retimed(guide: Performance, when: Floats) -> Performance:
    """One frame for each of the guide's fractional frames ``when``."""
    nearest, power = np.round(when).astype(int), joined_level_db(guide.level_db, guide.detail_db)
    steps = np.interp(at_steps(when) * STEPS, np.arange(len(power)), to_power(power))
    level_db, detail_db = split_level(steps)
    return replace(
        guide,
        pitch_hz=between(bridged(guide.pitch_hz), when) * guide.voiced[nearest],
        level_db=level_db,
        detail_db=detail_db,
        aperiodicity=guide.aperiodicity[nearest],
        voicing=guide.voicing[nearest],
        envelope_db=_retimed_track(guide.envelope_db, when),
        measured_hz=guide.measured_hz[nearest],
        growl=guide.growl[nearest],
        growl_cycle=guide.growl_cycle[nearest],
        fry_hz=guide.fry_hz[nearest],
        known_loud_db=None if guide.known_loud_db is None else guide.known_loud_db[nearest],
        features=None if guide.features is None else _retimed_track(guide.features, when),
        waveform=None,  # its grains would ring if they were repeated, or shared by a choir
    )


def _retimed_track(track: Floats, when: Floats) -> Floats:
    parts = (between(track, when[span]).astype(track.dtype) for span in blocks(len(when)))
    return scratch.joined(parts)


def _time_map(guide: Performance, factor: float, count: int) -> Floats:
    """Each burst lands on its new beat and runs at its own speed; the rest makes up for it."""
    bursts = _bursts(guide)
    landed, firsts = np.unique(np.round(factor * bursts), return_index=True)
    inside = (landed > 0) & (landed < count - 2)
    old = np.r_[0, bursts[firsts][inside], max((count - 1) / factor, len(guide) - 1)]
    new = np.r_[0, landed[inside], factor * old[-1]]
    room = _KEPT_SHARE * np.minimum(np.diff(old), np.diff(new))
    before, after = (np.minimum(room, most) for most in _KEPT_FRAMES)
    before[-1] = after[0] = 0
    new, old = (np.column_stack([at[:-1] + after, at[1:] - before]).ravel() for at in (new, old))
    return np.minimum(np.interp(np.arange(count), new, old), len(guide) - 1)


def _bursts(guide: Performance) -> Ints:
    fine_db = joined_level_db(guide.level_db, guide.detail_db)
    padded = np.pad(fine_db, (_LULL_STEPS + _RISE_STEPS - 1, 0), "edge")
    lull_db = sliding_window_view(padded, _LULL_STEPS).max(axis=1)[: len(fine_db)]
    is_sudden = (fine_db > lull_db + _BURST_DB) & (fine_db > at_steps(guide.loud_db) + _AUDIBLE_DB)
    frames = np.array([round(run.start / STEPS) for run in runs(is_sudden)], int)
    frames = frames[frames < len(guide) - 1]
    return frames[guide.fry_hz[frames] == 0]


def _vibrato_changes(guide: Performance, when: Floats) -> tuple[Floats, Floats]:
    """Semitones and dB that take the slowed vibrato out, and put one of the old rate in."""
    semitones, level_db = np.zeros((2, len(when)), np.float32)
    for body, swing in swings(guide):
        vibrato = _in_band(swing)
        radians = np.unwrap(np.angle(vibrato))
        is_regular = np.var(swing - vibrato.real) < (1 - _VIBRATO_SHARE) * np.var(swing)
        span = slice(*np.searchsorted(when, (body.start, body.stop - 1)))
        own = when[span] - body.start
        if not is_regular or radians[-1] - radians[0] < 2 * np.pi * _FEWEST_CYCLES or len(own) < 2:
            continue
        frames = np.arange(len(swing))
        slowed, sizes = np.interp(own, frames, radians), np.interp(own, frames, np.abs(vibrato))
        kept = slowed[0] + np.cumsum(np.interp(own, frames, np.gradient(radians)))
        taper = np.minimum(np.arange(len(own))[::-1] / _TAPER_FRAMES, 1)
        change = sizes * taper * (np.exp(1j * kept) - np.exp(1j * slowed))
        # The level swings with the pitch, by some factor and some delay.
        tremolo = np.vdot(vibrato, _in_band(guide.level_db[body])) / np.vdot(vibrato, vibrato)
        semitones[span], level_db[span] = change.real, (tremolo * change).real
    return semitones, float32(level_db)


def _in_band(track: Floats) -> Complexes:
    """The analytic signal of what moves at a vibrato's rate."""
    size = fft.fast_size(len(track) + FRAME_RATE)
    low, high = _VIBRATO_HZ
    passed = np.interp(
        fft.fftfreq(size, 1 / FRAME_RATE), (low - 2, low, high, high + 3), (0, 2, 2, 0)
    )
    return fft.ifft(fft.fft(track - track.mean(), size) * passed)[: len(track)]
