"""A sampler: the library's own notes, each with a gain and a fade (Fonseca 3.3.4)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import blocks, in_parallel
from mosaic.transcription.instrument import KEPT_S, Instrument
from mosaic.transcription.notes import PlayedNote, gain_of

# About the release that the search assumes. A straight fade then takes it to exactly 0.
_RELEASE_S = 0.3
_RELEASE_DB = 40
_BLOCK_S = 20  # is mixed at a time, so that memory stays flat
_FURTHEST_SEMITONES = 6  # past its samples, an instrument no longer sounds like itself


def playable_key(key: int, instrument: Instrument) -> int:
    """``key``, or else its nearest octave that the instrument reaches. Both are MIDI numbers."""
    lowest = min(instrument.samples) - _FURTHEST_SEMITONES
    highest = max(instrument.samples) + _FURTHEST_SEMITONES
    if key < lowest:
        return key + 12 * math.ceil((lowest - key) / 12)
    if key > highest:
        return key - 12 * math.ceil((key - highest) / 12)
    return key


def play(
    notes: Sequence[PlayedNote],
    instrument: Instrument,
    sample_count: int,
    rate: int,
    *,
    sharp: float = 0.0,
    progress: Progress = unwatched,
) -> Floats:
    """Mono samples, ``sharp`` semitones over A = 440 Hz.

    A note at full velocity is as loud as it is in the library.
    """
    ramp = np.linspace(1, 0, round(_RELEASE_S * rate), dtype=np.float32)
    release = ramp * 10 ** (_RELEASE_DB / 20 * (ramp - 1))

    def sound_of(note: PlayedNote) -> Floats:
        duration_s = min(note.end_s - note.start_s, KEPT_S) + _RELEASE_S
        sound = instrument.sound(playable_key(note.key, instrument), duration_s, rate, sharp)
        sound[-len(release) :] *= release
        return sound * np.float32(gain_of(note.velocity))

    def mixed_blocks() -> Iterator[Floats]:
        tail = np.zeros(0, np.float32)  # of the notes that ring on from the last block
        for block in blocks(sample_count, _BLOCK_S * rate):
            progress("Playing the notes", block.start, sample_count)
            starting = [
                note for note in notes if block.start <= round(note.start_s * rate) < block.stop
            ]
            mix = np.zeros((_BLOCK_S + KEPT_S + 1) * rate, np.float32)  # 1 s holds the release
            mix[: len(tail)] = tail
            for note, sound in zip(starting, in_parallel(sound_of, starting), strict=True):
                start = round(note.start_s * rate) - block.start
                mix[start : start + len(sound)] += sound
            finished, tail = np.split(mix, [block.stop - block.start])
            yield finished.copy()
        progress("Playing the notes", sample_count, sample_count)

    return scratch.joined(mixed_blocks())
