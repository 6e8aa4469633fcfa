"""A library of single notes, which can play any key near one of them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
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
from mosaic.library.building import list_sources
from mosaic.library.opening import is_name, open_library, warn_of_skipped
from mosaic.library.record import Library, Skipped
from mosaic.system.arrays import Floats, float32
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import in_parallel
from mosaic.transcription.pitch import note_pitch

PIANO_KEYS = range(21, 109)
LONGEST_NOTE_S = 8
KEPT_S = 12  # of a sample, which runs out sooner when it is played higher

_REACH_SEMITONES = 2  # past the outermost samples
_LEAST_CLARITY = 0.5
_ATTACK_SHARE = 0.1  # of the peak
# A piano's ends are tuned wide on purpose. By key, the semitones of that which are left alone.
_STRETCH = ((21, 36, 84, 108), (0.4, 0, 0, 0.45))
_LEVEL_S = 0.1
_HELD_SHARE = 0.25  # of the peak; a note that stays over it has no end of its own
_AUDIBLE_SHARE = 0.03
_SHORTEST_LOOP_S = 0.6


class NoteRecording(NamedTuple):
    samples: Floats  # from the attack on
    rate: int
    semitones: float


@dataclass(frozen=True)
class Instrument:
    samples: dict[int, NoteRecording]  # by their nearest key

    @property
    def keys(self) -> range:
        low, high = min(self.samples) - _REACH_SEMITONES, max(self.samples) + _REACH_SEMITONES
        return range(max(low, PIANO_KEYS.start), min(high + 1, PIANO_KEYS.stop))

    @cached_property
    def peak(self) -> float:
        return max(float(np.abs(each.samples).max()) for each in self.samples.values())

    def sound(self, key: int, seconds: float, rate: int, sharp: float = 0.0) -> Floats:
        """The key held that long, and ``sharp`` semitones over its pitch."""
        nearest = min(self.samples, key=lambda own: abs(own - key))
        samples, own_rate, semitones = self.samples[nearest]
        stretch = np.interp(nearest, *_STRETCH)
        semitones -= np.clip(semitones - nearest, -stretch, stretch)
        speed = 2 ** ((key + sharp - semitones) / 12)
        needed = samples[: round((seconds * speed + 0.1) * own_rate)]
        played, count = soxr.resample(needed, own_rate * speed, rate), round(seconds * rate)
        return float32(np.pad(played[:count], (0, max(0, count - len(played)))))


def open_instrument(
    source: Library | str | os.PathLike[str], progress: Progress = unwatched
) -> Instrument:
    """From a folder of notes, or from any library whose takes are single notes."""
    found: dict[int, tuple[float, NoteRecording]] = {}
    skipped = []
    for name, heard in _heard(source, progress):
        if isinstance(heard, str):
            skipped.append(Skipped(name, heard))
        elif heard[0] > found.get(key := round(heard[1].semitones), (0,))[0]:
            found[key] = heard  # of several takes of a key, the clearest
    if not found:
        cause = f" ({skipped[0].name}: {skipped[0].reason})" if skipped else ""
        raise MosaicError(f"{source}: holds no single note{cause}")
    warn_of_skipped(source, skipped)
    return Instrument({key: found[key][1] for key in sorted(found)})


def _heard(
    source: Library | str | os.PathLike[str], progress: Progress
) -> Iterator[tuple[str, tuple[float, NoteRecording] | str]]:
    """Each take's name, and its clarity and sample or else why it is of no use."""
    if not isinstance(source, Library) and (is_name(source) or _is_built(Path(source))):
        source = open_library(source, progress=progress)
    if isinstance(library := source, Library):
        names = [take.name for take in library.takes]

        def read(number: int) -> Recording:
            audio = library.take_tracks(number).audio.ravel()
            return Recording(float32(audio / np.float32(32768)), WIDE_RATE)
    else:
        files = list_sources([Path(library)])
        names = [file.name for file in files]

        def read(number: int) -> Recording:
            return decode(files[number].path)

    def hear(number: int) -> tuple[float, NoteRecording] | str:
        try:
            return _sampled(read(number))
        except MosaicError as error:
            return str(error)

    for number, heard in enumerate(in_parallel(hear, range(len(names)))):
        progress("Finding the library's pitches", number + 1, len(names))
        yield names[number], heard


def _is_built(path: Path) -> bool:
    return os.access(path, os.R_OK) and storage.is_library_file(path)


def _sampled(recording: Recording) -> tuple[float, NoteRecording]:
    rate, sizes = recording.rate, np.abs(recording.samples)
    # Two milliseconds early, so that the attack is whole.
    start = max(0, int(np.argmax(sizes > _ATTACK_SHARE * sizes.max())) - rate // 500)
    samples = recording.samples[start : start + KEPT_S * rate]
    samples, rate = resample(samples, rate, min(rate, WIDE_RATE)), min(rate, WIDE_RATE)
    semitones, clarity = note_pitch(samples, rate)
    if clarity < _LEAST_CLARITY:
        raise MosaicError("is not one clear note")
    return clarity, NoteRecording(_sustained(samples, rate), rate, semitones)


def _sustained(samples: Floats, rate: int) -> Floats:
    """A bowed or blown note, looped for as long as any is held. One that dies away is left to."""
    power = ndimage.uniform_filter1d(samples.astype(np.float64) ** 2, round(_LEVEL_S * rate))
    strong, audible = (
        np.flatnonzero(power > share**2 * power.max()) for share in (_HELD_SHARE, _AUDIBLE_SHARE)
    )
    if strong[-1] < max(_SHORTEST_LOOP_S * rate, audible[-1] / 2):
        return samples.copy()
    start, stop = round(0.3 * strong[-1]), round(0.85 * strong[-1])
    turns = np.linspace(0, np.pi / 2, (stop - start) // 4, dtype=np.float32)
    seam = stop - len(turns)
    faded = samples[seam:stop] * np.cos(turns) + samples[start : start + len(turns)] * np.sin(turns)
    loop = np.concatenate([faded, samples[start + len(turns) : seam]])
    return np.concatenate([samples[:seam], np.resize(loop, max(0, KEPT_S * rate - seam))])
