"""Edits of a performance's pitch. Each returns a new one, or the same one at its neutral value."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_semitones
from mosaic.dsp.tracks import find_runs, gaps_filled, smoothed
from mosaic.performance.notes import SungNote, find_notes
from mosaic.performance.record import Performance
from mosaic.scales import pitch_classes
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, Ints, float32

# From the slowest pulses of fry, to just under the top of the band in which pitch is measured.
SINGABLE_RANGE_HZ = (20.0, 7000.0)

_NOTE_NUMBER_COUNT = 140  # MIDI numbers, to well past the highest singable pitch
_GLIDE_FRAMES = 2.0  # a Gaussian width; two notes that move apart must not be joined by a step
_TREND_FRAMES = 9.0  # passes drift, and under 3% of a 5 Hz vibrato
_TREND_REACH_FRAMES = round(3 * _TREND_FRAMES)

# A singer reaches a note before the vibrato starts, and steadies it before leaving. These times are
# chosen and not measured.
_VIBRATO_DELAY_S = 0.15
_VIBRATO_RISE_S = 0.15
_VIBRATO_FALL_S = 0.08
MIN_HELD_FRAMES = 35  # a shorter note would end before its vibrato had grown

_CONSONANT_FRAMES = 15  # noise that lies further from a note is taken for a breath
_BREATH_CUT_DB = 20.0  # an instrument would play a breath as a burst of noise
_BREATH_FADE_FRAMES = 2.0  # so that the cut does not click


def edited(guide: Performance, settings: Settings, semitones: float) -> Performance:
    """Transposed by ``semitones``, and then with every other edit that ``settings`` asks for."""
    guide = transposed(guide, semitones)
    guide = retuned(guide, settings)
    return with_unpitched_sounds_voiced(guide, settings)


def retuned(guide: Performance, settings: Settings, first_frame: int = 0) -> Performance:
    """The edits that go note by note. A block's ``first_frame`` keeps an added vibrato in step."""
    guide = _tuned(guide, settings.tune, settings.tune_strength)
    guide = _with_vibrato_scaled(guide, settings.vibrato)
    return _with_vibrato_added(guide, settings.vibrato_cents, settings.vibrato_hz, first_frame)


def with_unpitched_sounds_voiced(guide: Performance, settings: Settings) -> Performance:
    """With a pitch for the consonants or the fry, if the model plays them. This edit comes last."""
    if settings.legato:
        return _without_consonants(guide)
    if settings.renderer == "pulses":
        return _with_fry(guide)
    return guide


def transposed(guide: Performance, semitones: float | Floats) -> Performance:
    """Moved by one interval, or by one for each frame, and kept within ``SINGABLE_RANGE_HZ``."""
    if not np.any(semitones):
        return guide
    pitch_hz = np.clip(guide.pitch_hz * 2 ** (semitones / 12), *SINGABLE_RANGE_HZ)
    return replace(guide, pitch_hz=float32(pitch_hz * guide.voiced))


def with_notes_moved(
    guide: Performance, notes: Sequence[SungNote], semitones: Sequence[float]
) -> Performance:
    """Each note moved by its own interval, with a short glide between them."""
    moves = np.zeros(len(guide))
    for note, move in zip(notes, semitones, strict=True):
        moves[note.frames] = move
    return transposed(guide, smoothed(moves, _GLIDE_FRAMES, guide.voiced))


def move_to_key(semitones: float, key: str) -> float:
    """The semitones from a MIDI number to the nearest note of a key such as "A minor"."""
    moves = _note_numbers(key) - semitones
    return float(moves[np.abs(moves).argmin()])


def pitch_modulations(guide: Performance) -> Iterator[tuple[slice, Floats]]:
    """The frames of each note between its slides, and their semitones from its slow trend."""
    semitones = to_semitones(guide.pitch_hz)
    for frames, centre in find_notes(guide.pitch_hz):
        # The slides end where the pitch first, and last, crosses the centre.
        crossings = frames.start + 1 + np.flatnonzero(np.diff(semitones[frames] > centre))
        if len(crossings) < 2:
            continue
        is_cut_off = frames.stop == len(guide)
        body = slice(crossings[0], frames.stop if is_cut_off else crossings[-1])
        padding = np.full(_TREND_REACH_FRAMES, centre)
        trend = smoothed(np.concatenate([padding, semitones[body], padding]), _TREND_FRAMES)
        yield body, semitones[body] - trend[_TREND_REACH_FRAMES:-_TREND_REACH_FRAMES]


def vibrato_envelope(frame_count: int) -> Floats:
    """The depth of a vibrato through one note, from 0 to 1."""
    time_s = np.arange(frame_count) / FRAME_RATE - _VIBRATO_DELAY_S
    rise = time_s / _VIBRATO_RISE_S
    fall = (time_s[-1] - time_s) / _VIBRATO_FALL_S
    return np.minimum(rise, fall).clip(0, 1)


def _tuned(guide: Performance, key: str | None, strength: float) -> Performance:
    """Each note's centre moved towards the scale, with its vibrato and slides left on it."""
    if key is None:
        return guide
    notes = find_notes(guide.pitch_hz)
    moves = [strength * move_to_key(note.semitones, key) for note in notes]
    return with_notes_moved(guide, notes, moves)


@functools.lru_cache(maxsize=8)
def _note_numbers(key: str) -> Ints:
    classes = np.arange(_NOTE_NUMBER_COUNT) % 12
    return np.flatnonzero(np.isin(classes, list(pitch_classes(key))))


def _with_vibrato_scaled(guide: Performance, scale: float) -> Performance:
    if scale == 1:
        return guide
    moves = np.zeros(len(guide))
    for body, modulation in pitch_modulations(guide):
        moves[body] = (scale - 1) * modulation
    return transposed(guide, moves)


def _with_vibrato_added(
    guide: Performance, depth_cents: float, rate_hz: float, first_frame: int
) -> Performance:
    """A vibrato that grows on each held note, as a singer's does."""
    if depth_cents == 0:
        return guide
    envelope = np.zeros(len(guide))
    for note in find_notes(guide.pitch_hz):
        if note.frame_count >= MIN_HELD_FRAMES:
            envelope[note.frames] = vibrato_envelope(note.frame_count)
    radians = 2 * np.pi * rate_hz / FRAME_RATE * (first_frame + np.arange(len(guide)))
    return transposed(guide, envelope * np.sin(radians) * depth_cents / 100)


def _with_fry(guide: Performance) -> Performance:
    """Fry as pulses at its own rate. It is no note, so this comes after every move."""
    if not guide.fry_hz.any():
        return guide
    return guide.with_pitch(np.where(guide.voiced, guide.pitch_hz, guide.fry_hz))


def _without_consonants(guide: Performance) -> Performance:
    """The nearest note held through each consonant, and the breaths turned down."""
    is_played = np.zeros(len(guide), bool)
    for run in find_runs(guide.voiced):
        is_played[max(0, run.start - _CONSONANT_FRAMES) : run.stop + _CONSONANT_FRAMES] = True
    return replace(
        guide,
        pitch_hz=float32(gaps_filled(guide.pitch_hz) * is_played),
        level_db=guide.level_db - _BREATH_CUT_DB * smoothed(~is_played, _BREATH_FADE_FRAMES),
        voicing=np.ones_like(guide.voicing) * is_played[:, None],
    )
