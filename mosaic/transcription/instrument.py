"""A library of single notes, which can play any key near one of them."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy import ndimage

from mosaic.audio.reading import Recording, decode
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import WIDE_RATE
from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.building import list_take_files
from mosaic.library.opening import is_name, open_library, warn_of_skipped
from mosaic.library.record import Library, Skipped
from mosaic.system.arrays import Floats, float32
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_parallel
from mosaic.transcription.pitch import note_pitch

PIANO_KEYS = range(21, 109)
LONGEST_NOTE_S = 8  # that the search has spectra for; a longer note keeps the last of them
KEPT_S = 12  # of a sample, which runs out sooner when it is played higher

_REACH_SEMITONES = 2  # past the outermost samples, keys are still looked for
_LEAST_CLARITY = 0.5  # halfway from noise to a note whose every peak is a partial
_ATTACK_SHARE = 0.1  # of the peak: over the noise before a note, and early in its attack
_PRE_ATTACK_MS = 2  # a sample starts this long before that, so that the attack is whole
_RESAMPLER_MARGIN_S = 0.1  # so that the filter's edge falls after the note's end
_INT16_FULL_SCALE = np.float32(32768)

# A piano's ends are tuned wide on purpose. At these keys, so much mistuning is left alone.
_STRETCH_KEYS = (21, 36, 84, 108)
_STRETCH_SEMITONES = (0.4, 0, 0, 0.45)

# A note is sustained if it stays strong for over half of the time that it is audible. These were
# tuned to tell a bowed or blown note from a struck one.
_POWER_WINDOW_S = 0.1
_STRONG_SHARE = 0.25  # of the peak's amplitude: 12 dB down
_AUDIBLE_SHARE = 0.03  # 30 dB down
_SHORTEST_SUSTAINED_S = 0.6
# The loop lies after the attack and before the release, as shares of the strong part.
_LOOP_START_SHARE = 0.3
_LOOP_STOP_SHARE = 0.85


class NoteRecording(NamedTuple):
    samples: Floats  # from the attack on
    rate: int
    semitones: float  # a MIDI number
    clarity: float  # of that pitch, up to 1


@dataclass(frozen=True)
class Instrument:
    samples: dict[int, NoteRecording]  # by their nearest key

    @property
    def keys(self) -> range:
        lowest = max(min(self.samples) - _REACH_SEMITONES, PIANO_KEYS[0])
        highest = min(max(self.samples) + _REACH_SEMITONES, PIANO_KEYS[-1])
        return range(lowest, highest + 1)

    @cached_property
    def peak(self) -> float:
        return max(float(np.abs(each.samples).max()) for each in self.samples.values())

    def sound(self, key: int, duration_s: float, rate: int, sharp: float = 0.0) -> Floats:
        """Mono samples of the key held that long, and ``sharp`` semitones over its pitch."""
        nearest_key = min(self.samples, key=lambda sampled_key: abs(sampled_key - key))
        nearest = self.samples[nearest_key]
        most_stretch = np.interp(nearest_key, _STRETCH_KEYS, _STRETCH_SEMITONES)
        stretch = np.clip(nearest.semitones - nearest_key, -most_stretch, most_stretch)
        speed = 2 ** ((key + sharp - (nearest.semitones - stretch)) / 12)

        needed_count = round((duration_s * speed + _RESAMPLER_MARGIN_S) * nearest.rate)
        played = soxr.resample(nearest.samples[:needed_count], nearest.rate * speed, rate)
        count = round(duration_s * rate)
        return float32(np.pad(played[:count], (0, max(0, count - len(played)))))


def open_instrument(
    source: Library | str | os.PathLike[str], progress: Progress = unwatched
) -> Instrument:
    """From a folder of notes, or from any library whose takes are single notes."""
    clearest = dict[int, NoteRecording]()  # of the takes of each key
    skipped = []
    for take in _analysed_takes(source, progress):
        if isinstance(take, Skipped):
            skipped.append(take)
            continue
        key = round(take.semitones)
        if take.clarity > (clearest[key].clarity if key in clearest else 0):
            clearest[key] = take
    if not clearest:
        cause = f" ({skipped[0].name}: {skipped[0].reason})" if skipped else ""
        raise MosaicError(f"{source}: holds no single note{cause}")
    warn_of_skipped(source, skipped)
    return Instrument({key: clearest[key] for key in sorted(clearest)})


def _analysed_takes(
    source: Library | str | os.PathLike[str], progress: Progress
) -> Iterator[NoteRecording | Skipped]:
    if not isinstance(source, Library) and (is_name(source) or _is_built(Path(source))):
        source = open_library(source, progress=progress)
    names, read = _takes_of(source)

    def analysed(number: int) -> NoteRecording | Skipped:
        try:
            return _as_note(read(number))
        except MosaicError as error:
            return Skipped(names[number], str(error))

    for done_count, take in enumerate(in_parallel(analysed, range(len(names))), 1):
        progress("Finding the library's pitches", done_count, len(names))
        yield take


def _is_built(path: Path) -> bool:
    return os.access(path, os.R_OK) and storage.is_library_file(path)


def _takes_of(
    source: Library | str | os.PathLike[str],
) -> tuple[list[str], Callable[[int], Recording]]:
    """Their names, and a function that reads one by its number."""
    if isinstance(source, Library):
        return [take.name for take in source.takes], partial(_take_audio, source)
    files = list_take_files([Path(source)])
    return [file.name for file in files], lambda number: decode(files[number].path)


def _take_audio(library: Library, number: int) -> Recording:
    audio = library.take_tracks(number).audio.ravel()
    return Recording(float32(audio / _INT16_FULL_SCALE), WIDE_RATE)


def _as_note(recording: Recording) -> NoteRecording:
    amplitudes = np.abs(recording.samples)
    attack = int(np.argmax(amplitudes > _ATTACK_SHARE * amplitudes.max()))
    start = max(0, attack - recording.rate * _PRE_ATTACK_MS // 1000)
    kept = recording.samples[start : start + KEPT_S * recording.rate]
    rate = min(recording.rate, WIDE_RATE)
    samples = resample(kept, recording.rate, rate)
    semitones, clarity = note_pitch(samples, rate)
    if clarity < _LEAST_CLARITY:
        raise MosaicError("is not one clear note")
    return NoteRecording(_sustained(samples, rate), rate, semitones, clarity)


def _sustained(samples: Floats, rate: int) -> Floats:
    """A bowed or blown note is looped for as long as any is held. A decaying one is left alone."""
    power = ndimage.uniform_filter1d(samples.astype(np.float64) ** 2, round(_POWER_WINDOW_S * rate))
    strong_end = np.flatnonzero(power > _STRONG_SHARE**2 * power.max())[-1]
    audible_end = np.flatnonzero(power > _AUDIBLE_SHARE**2 * power.max())[-1]
    if strong_end < max(_SHORTEST_SUSTAINED_S * rate, audible_end / 2):
        return samples.copy()
    start = round(_LOOP_START_SHARE * strong_end)
    stop = round(_LOOP_STOP_SHARE * strong_end)
    return _looped(samples, start, stop, KEPT_S * rate)


def _looped(samples: Floats, start: int, stop: int, sample_count: int) -> Floats:
    """The loop's last quarter fades into its first, at equal power."""
    fade_count = (stop - start) // 4
    fade_start = stop - fade_count
    angles = np.linspace(0, np.pi / 2, fade_count, dtype=np.float32)
    fading_out = samples[fade_start:stop] * np.cos(angles)
    fading_in = samples[start : start + fade_count] * np.sin(angles)
    loop = np.concatenate([fading_out + fading_in, samples[start + fade_count : fade_start]])
    repeats = np.resize(loop, max(0, sample_count - fade_start))
    return np.concatenate([samples[:fade_start], repeats])
