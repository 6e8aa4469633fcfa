"""Edits of a performance's pitch. Each returns a new one, or the same one at its neutral value."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.dsp.tracks import bridged, runs, smoothed
from mosaic.performance.notes import SungNote, find_notes
from mosaic.performance.record import Performance
from mosaic.scales import pitch_classes
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, Ints, float32

SINGABLE_HZ = (20.0, 7000.0)

_RETUNE_FRAMES = 2.0
_TREND_FRAMES = 9.0  # passes drift, and under 3% of a 5 Hz vibrato
_VIBRATO_DELAY_S = 0.15
_VIBRATO_RISE_S = 0.15
_VIBRATO_FALL_S = 0.08
_HELD_FRAMES = 35
_CONSONANT_FRAMES = 15
_BREATH_CUT_DB = 20.0


def edited(guide: Performance, settings: Settings, semitones: float) -> Performance:
    """Every edit that ``settings`` asks for. Tuning comes after the move."""
    return as_played(retuned(transposed(guide, semitones), settings), settings)


def retuned(guide: Performance, settings: Settings, first_frame: int = 0) -> Performance:
    """The edits that go note by note. A block's ``first_frame`` keeps an added vibrato in step."""
    guide = tuned(guide, settings.tune, settings.tune_strength)
    guide = with_vibrato_scaled(guide, settings.vibrato)
    return with_vibrato_added(guide, settings.vibrato_cents, settings.vibrato_hz, first_frame)


def as_played(guide: Performance, settings: Settings) -> Performance:
    if settings.legato:
        return without_consonants(guide)
    return with_fry(guide) if settings.renderer == "pulses" else guide


def with_fry(guide: Performance) -> Performance:
    """Fry as pulses at its own rate. It is no note, so this comes after every move."""
    if not guide.fry_hz.any():
        return guide
    return guide.with_pitch(np.where(guide.voiced, guide.pitch_hz, guide.fry_hz))


def transposed(guide: Performance, semitones: float | Floats) -> Performance:
    """Moved by one interval, or by one for each frame."""
    if not np.any(semitones):
        return guide
    pitch_hz = np.clip(guide.pitch_hz * 2 ** (semitones / 12), *SINGABLE_HZ)
    return replace(guide, pitch_hz=float32(pitch_hz * guide.voiced))


def tuned(guide: Performance, key: str | None, strength: float) -> Performance:
    """Each note's centre moved towards the scale, with its vibrato and slides left on it."""
    if key is None:
        return guide
    notes = find_notes(guide.pitch_hz)
    moves = [strength * move_to_key(note.semitones, key) for note in notes]
    return with_notes_moved(guide, notes, moves)


def with_notes_moved(
    guide: Performance, notes: Sequence[SungNote], semitones: Sequence[float]
) -> Performance:
    """Each note moved by its own interval, with a short glide between them."""
    moves = np.zeros(len(guide))
    for note, move in zip(notes, semitones, strict=True):
        moves[note.frames] = move
    return transposed(guide, smoothed(moves, _RETUNE_FRAMES, guide.voiced))


def move_to_key(semitones: float, key: str) -> float:
    moves = _notes_of(key) - semitones
    return float(moves[np.abs(moves).argmin()])


@functools.lru_cache(maxsize=8)
def _notes_of(key: str) -> Ints:
    return np.flatnonzero(np.isin(np.arange(140) % 12, list(pitch_classes(key))))


def with_vibrato_scaled(guide: Performance, scale: float) -> Performance:
    """The swing of each note about its slow trend, multiplied by ``scale``."""
    if scale == 1:
        return guide
    moves = np.zeros(len(guide))
    for body, swing in swings(guide):
        moves[body] = (scale - 1) * swing
    return transposed(guide, moves)


def swings(guide: Performance) -> Iterator[tuple[slice, Floats]]:
    """The frames of each note between its slides, and their semitones from its slow trend."""
    semitones, reach = to_semitones(guide.pitch_hz), round(3 * _TREND_FRAMES)
    for frames, centre in find_notes(guide.pitch_hz):
        # The slides end where the pitch first, and last, crosses the centre.
        crossings = frames.start + 1 + np.flatnonzero(np.diff(semitones[frames] > centre))
        if len(crossings) >= 2:
            is_cut_off = frames.stop == len(guide)
            body = slice(crossings[0], frames.stop if is_cut_off else crossings[-1])
            padded = np.concatenate([rest := np.full(reach, centre), semitones[body], rest])
            yield body, semitones[body] - smoothed(padded, _TREND_FRAMES)[reach:-reach]


def with_vibrato_added(
    guide: Performance, depth_cents: float, rate_hz: float, first_frame: int = 0
) -> Performance:
    """A vibrato that grows on each held note, as a singer's does."""
    if depth_cents == 0:
        return guide
    swing = np.zeros(len(guide))
    for note in find_notes(guide.pitch_hz):
        if (length := note.frames.stop - note.frames.start) >= _HELD_FRAMES:
            swing[note.frames] = vibrato_envelope(length)
    swing *= np.sin(2 * np.pi * rate_hz / FRAME_RATE * (first_frame + np.arange(len(guide))))
    return transposed(guide, swing * depth_cents / 100)


def vibrato_envelope(frame_count: int) -> Floats:
    """The depth of a vibrato through one note, from 0 to 1."""
    time_s = np.arange(frame_count) / FRAME_RATE - _VIBRATO_DELAY_S
    depth = np.minimum(time_s / _VIBRATO_RISE_S, (time_s[-1] - time_s) / _VIBRATO_FALL_S)
    return depth.clip(0, 1)


def without_consonants(guide: Performance) -> Performance:
    """The nearest note held through each consonant, and the breaths turned down."""
    near = np.zeros(len(guide), bool)
    for run in runs(guide.voiced):
        near[max(0, run.start - _CONSONANT_FRAMES) : run.stop + _CONSONANT_FRAMES] = True
    level_db = guide.level_db - _BREATH_CUT_DB * smoothed(~near, 2.0)
    pitch_hz, voicing = bridged(guide.pitch_hz) * near, np.ones_like(guide.voicing) * near[:, None]
    return replace(guide, pitch_hz=float32(pitch_hz), level_db=level_db, voicing=voicing)
