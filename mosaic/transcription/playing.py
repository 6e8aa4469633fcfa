"""Notes as sound: the library's own, each with a gain and a fade (Fonseca 3.3.4)."""

from collections.abc import Iterator, Sequence

import numpy as np

from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import blocks, in_parallel
from mosaic.transcription.instrument import KEPT_S, Instrument
from mosaic.transcription.notes import PlayedNote, gain_of

_RELEASE_S = 0.3
_RELEASE_DB = 40
_PIECE_S = 20
_FURTHEST_SEMITONES = 5  # past its keys, an instrument no longer sounds like itself


def playable(key: int, instrument: Instrument) -> int:
    """``key``, or else its nearest octave that the instrument reaches."""
    low, high = min(instrument.samples), max(instrument.samples)
    beyond = key - int(np.clip(key, low, high))
    octaves = -(-max(0, abs(beyond) - _FURTHEST_SEMITONES - 1) // 12)
    return key - 12 * octaves * int(np.sign(beyond))


def play(
    notes: Sequence[PlayedNote],
    instrument: Instrument,
    count: int,
    rate: int,
    *,
    sharp: float = 0.0,
    progress: Progress = unwatched,
) -> Floats:
    """``count`` mono samples. A note at full velocity is as loud as it is in the library."""
    left = np.linspace(1, 0, round(_RELEASE_S * rate), dtype=np.float32)
    release = left * 10 ** (_RELEASE_DB / 20 * (left - 1))

    def sounded(note: PlayedNote) -> Floats:
        seconds = min(note.end_s - note.start_s, KEPT_S) + _RELEASE_S
        sound = instrument.sound(playable(note.key, instrument), seconds, rate, sharp)
        sound[-len(release) :] *= release
        return sound * np.float32(gain_of(note.velocity))

    def pieces() -> Iterator[Floats]:
        ringing = np.zeros(0, np.float32)
        for span in blocks(count, _PIECE_S * rate):
            progress("Playing the notes", span.start, count)
            own = [note for note in notes if span.start <= round(note.start_s * rate) < span.stop]
            piece = np.zeros((_PIECE_S + KEPT_S + 1) * rate, np.float32)
            piece[: len(ringing)] = ringing
            for note, sound in zip(own, in_parallel(sounded, own), strict=True):
                piece[round(note.start_s * rate) - span.start :][: len(sound)] += sound
            piece, ringing = np.split(piece, [span.stop - span.start])
            yield piece.copy()
        progress("Playing the notes", count, count)

    return scratch.joined(pieces())
