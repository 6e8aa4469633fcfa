"""From a recording to its notes, a section at a time, so that time is linear and memory flat."""

import itertools
from typing import NamedTuple

import librosa
import numpy as np

from mosaic.audio.resampling import resample
from mosaic.performance.midi_file import velocity_of
from mosaic.system import scratch
from mosaic.system.arrays import Floats, Ints
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import even_blocks, in_parallel, one_blas_thread
from mosaic.transcription.genes import LEVEL, ONSET, in_order
from mosaic.transcription.guess import guess
from mosaic.transcription.instrument import LONGEST_NOTE_S, Instrument
from mosaic.transcription.notes import PlayedNote
from mosaic.transcription.search import ROUNDS, Search
from mosaic.transcription.spectra import FRAME_RATE, HOP, LEAD_FRAMES, RATE, spectrogram

_SECTION_FRAMES = 40 * FRAME_RATE  # enough for most keys to show their timbre
_BEFORE_FRAMES, _AFTER_FRAMES = 2 * FRAME_RATE, 6 * FRAME_RATE  # that a section also hears
_SHARED_FRAMES = 1  # both sections keep a note this near their edge, and it is then made one
_SILENT_SHARE = 0.003  # of the recording's peak
_TUNING_S = 60
_IN_TUNE_SEMITONES = 0.1


class Transcription(NamedTuple):
    """The errors are the search's fitness, as shares of what silence would get."""

    keys: range  # that were looked for
    notes: list[PlayedNote]
    first_notes: list[PlayedNote]  # of the guess
    error: float
    first_error: float
    sharp: float  # the semitones by which the recording lies over A = 440 Hz


@one_blas_thread()
def transcribe(
    samples: Floats, rate: int, instrument: Instrument, seed: int, progress: Progress = unwatched
) -> Transcription:
    """Of mono samples."""
    progress("Analysing the recording", 0, 1)
    samples = resample(samples, rate, RATE)
    if not (peak := scratch.peak(samples)):
        return Transcription(instrument.keys, [], [], 0.0, 0.0, 0.0)
    sharp, keys = _tuning(samples, peak), instrument.keys
    spectra = np.stack(list(in_parallel(lambda key: _note_spectra(instrument, key, sharp), keys)))
    sections = even_blocks(len(samples) // HOP + 1, _SECTION_FRAMES)
    rounds = itertools.count(1)

    def searched(own: slice) -> tuple[Ints, Ints, Floats]:
        """The notes before and after the search, and their errors."""
        first = max(0, own.start - _BEFORE_FRAMES)
        heard = samples[first * HOP : (own.stop + _AFTER_FRAMES) * HOP] / peak
        wanted = spectrogram(heard * (np.abs(heard).max() > _SILENT_SHARE))
        search = Search(wanted, spectra, keys, guess(wanted, spectra), [seed, own.start])
        before = search.genes, search.errors()
        search.run(lambda: progress("Searching", next(rounds), ROUNDS * len(sections)))
        found, errors = zip(before, (search.genes, search.errors()), strict=True)
        guessed, best = (_within(genes + np.array([0, first, first, 0]), own) for genes in found)
        return (
            guessed,
            best,
            np.array(errors)[..., own.start - first : own.stop - first].sum(axis=2),
        )

    progress("Searching", 0, ROUNDS * len(sections))
    guessed, best, errors = zip(*scratch.swept(in_parallel(searched, sections)), strict=True)
    (first_error, silence), (error, _) = np.sum(errors, axis=0, dtype=float)
    notes, first_notes = (_notes(each, keys, len(samples) / RATE) for each in (best, guessed))
    return Transcription(keys, notes, first_notes, error / silence, first_error / silence, sharp)


def _tuning(samples: Floats, peak: float) -> float:
    """Around the middle octaves, where no piano is stretched."""
    start = max(0, (len(samples) - _TUNING_S * RATE) // 2)
    heard = np.pad(samples[start : start + _TUNING_S * RATE] / peak, 2048)
    hz, sizes = librosa.piptrack(y=heard, sr=RATE, n_fft=4096, fmin=150, fmax=1200)
    turn = sizes[hz > 0] @ np.exp(2j * np.pi * librosa.hz_to_midi(hz[hz > 0]))
    sharp = float(np.angle(turn) / (2 * np.pi))
    return sharp if abs(sharp) > _IN_TUNE_SEMITONES else 0.0


def _note_spectra(instrument: Instrument, key: int, sharp: float) -> Floats:
    sound = instrument.sound(key, LONGEST_NOTE_S, RATE, sharp)
    sound = np.pad(sound / np.float32(instrument.peak), (LEAD_FRAMES * HOP, 0))
    return spectrogram(sound)[: LONGEST_NOTE_S * FRAME_RATE]


def _within(genes: Ints, own: slice) -> Ints:
    onsets = genes[:, ONSET]
    return genes[(onsets >= own.start - _SHARED_FRAMES) & (onsets < own.stop + _SHARED_FRAMES)]


def _notes(sections: tuple[Ints, ...], keys: range, end_s: float) -> list[PlayedNote]:
    genes = in_order(np.concatenate(sections))
    loud_db = np.quantile(genes[:, LEVEL], 0.95) if len(genes) else 0
    return sorted(
        PlayedNote(
            onset / FRAME_RATE,
            min(end / FRAME_RATE, end_s),
            keys[key],
            round(velocity_of(db - loud_db)),
        )
        for key, onset, end, db in genes.tolist()
        if onset / FRAME_RATE < end_s - 0.01
    )
