"""From a recording to its notes, a section at a time, so that time is linear and memory flat."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import librosa
import numpy as np

from mosaic.audio.resampling import resample
from mosaic.performance.midi_file import velocity_of
from mosaic.system import scratch
from mosaic.system.arrays import Floats, Ints
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import even_blocks, in_parallel, one_blas_thread
from mosaic.transcription.genes import LEVEL, delayed, in_order, starts_within
from mosaic.transcription.guess import guess
from mosaic.transcription.instrument import LONGEST_NOTE_S, Instrument
from mosaic.transcription.notes import PlayedNote
from mosaic.transcription.search import ROUNDS, Search
from mosaic.transcription.spectra import FRAME_RATE, HOP, LEAD_FRAMES, RATE, spectrogram

_SECTION_FRAMES = 40 * FRAME_RATE  # enough for most keys to show their timbre
# A section is searched with what rings on into it, and with the ends of its own last notes.
_MARGIN_BEFORE_FRAMES = 2 * FRAME_RATE
_MARGIN_AFTER_FRAMES = 6 * FRAME_RATE
_SHARED_FRAMES = 1  # both sections keep a note this near their edge, and it is then made one
_SILENT_SHARE = 0.003  # of the recording's peak, 50 dB down; a quieter section has no notes

_TUNING_S = 60  # from the middle of the recording; more would only take longer
_TUNING_WINDOW_SAMPLES = 4096
# The middle octaves, where no piano's tuning is stretched.
_TUNING_LOW_HZ = 150
_TUNING_HIGH_HZ = 1200
_IN_TUNE_SEMITONES = 0.1  # under half a band, so it is not worth following

_LOUD_QUANTILE = 0.95  # velocities count from here, so that one stray note does not set them
_SHORTEST_LAST_NOTE_S = 0.01  # of a note that the recording's end cuts off


class Transcription(NamedTuple):
    """The errors are spectral errors, as shares of what silence would get."""

    keys: range  # that were looked for
    notes: list[PlayedNote]
    guessed_notes: list[PlayedNote]  # of the guess
    error: float
    guess_error: float
    sharp: float  # the semitones by which the recording lies over A = 440 Hz


class _SectionResult(NamedTuple):
    first_genome: Ints
    genome: Ints
    errors: Floats  # (before and after the search, of the notes and of silence)


@one_blas_thread()
def transcribe(
    samples: Floats, rate: int, instrument: Instrument, seed: int, progress: Progress = unwatched
) -> Transcription:
    """The notes of ``instrument`` that sound most like these mono samples, at ``rate`` in Hz."""
    progress("Analysing the recording", 0, 1)
    samples = resample(samples, rate, RATE)
    keys = instrument.keys
    peak = scratch.peak(samples)
    if not peak:
        return Transcription(keys, [], [], 0.0, 0.0, 0.0)
    sharp = _tuning_semitones(samples, peak)
    key_spectra = np.stack(list(in_parallel(lambda key: _spectra_of(instrument, key, sharp), keys)))

    sections = even_blocks(len(samples) // HOP + 1, _SECTION_FRAMES)
    rounds_done = itertools.count(1)

    def on_round() -> None:
        progress("Searching", next(rounds_done), ROUNDS * len(sections))

    def searched(section: slice) -> _SectionResult:
        return _searched(section, samples, peak, key_spectra, keys, seed, on_round)

    progress("Searching", 0, ROUNDS * len(sections))
    results = list(scratch.releasing_pages(in_parallel(searched, sections)))
    errors = np.sum([result.errors for result in results], axis=0, dtype=float)
    (guess_error, silence_error), (error, _) = errors
    end_s = len(samples) / RATE
    return Transcription(
        keys,
        notes=_played_notes([result.genome for result in results], keys, end_s),
        guessed_notes=_played_notes([result.first_genome for result in results], keys, end_s),
        error=error / silence_error,
        guess_error=guess_error / silence_error,
        sharp=sharp,
    )


def _tuning_semitones(samples: Floats, peak: float) -> float:
    """The circular mean of the spectral peaks' distances from whole semitones."""
    start = max(0, (len(samples) - _TUNING_S * RATE) // 2)
    middle = np.pad(samples[start : start + _TUNING_S * RATE] / peak, _TUNING_WINDOW_SAMPLES // 2)
    peaks_hz, magnitudes = librosa.piptrack(
        y=middle, sr=RATE, n_fft=_TUNING_WINDOW_SAMPLES, fmin=_TUNING_LOW_HZ, fmax=_TUNING_HIGH_HZ
    )
    is_peak = peaks_hz > 0
    phasors = np.exp(2j * np.pi * librosa.hz_to_midi(peaks_hz[is_peak]))
    sharp = float(np.angle(magnitudes[is_peak] @ phasors) / (2 * np.pi))
    return sharp if abs(sharp) > _IN_TUNE_SEMITONES else 0.0


def _spectra_of(instrument: Instrument, key: int, sharp: float) -> Floats:
    sound = instrument.sound(key, LONGEST_NOTE_S, RATE, sharp)
    sound = np.pad(sound / np.float32(instrument.peak), (LEAD_FRAMES * HOP, 0))
    return spectrogram(sound)[: LONGEST_NOTE_S * FRAME_RATE]


def _searched(
    section: slice,
    samples: Floats,
    peak: float,
    key_spectra: Floats,
    keys: range,
    seed: int,
    on_round: Callable[[], None],
) -> _SectionResult:
    first = max(0, section.start - _MARGIN_BEFORE_FRAMES)
    sound = samples[first * HOP : (section.stop + _MARGIN_AFTER_FRAMES) * HOP] / peak
    if np.abs(sound).max() <= _SILENT_SHARE:
        sound = np.zeros_like(sound)
    target = spectrogram(sound)

    search = Search(target, key_spectra, keys, guess(target, key_spectra), [seed, section.start])
    first_genome = search.genome
    first_errors = search.errors()
    search.run(on_round)
    errors = np.array([first_errors, search.errors()])
    return _SectionResult(
        _within(delayed(first_genome, first), section),
        _within(delayed(search.genome, first), section),
        errors[..., section.start - first : section.stop - first].sum(axis=2),
    )


def _within(genome: Ints, section: slice) -> Ints:
    widened = slice(section.start - _SHARED_FRAMES, section.stop + _SHARED_FRAMES)
    return genome[starts_within(genome, widened)]


def _played_notes(genomes: Sequence[Ints], keys: range, end_s: float) -> list[PlayedNote]:
    genome = in_order(np.concatenate(genomes))
    loud_db = np.quantile(genome[:, LEVEL], _LOUD_QUANTILE) if len(genome) else 0
    return sorted(
        PlayedNote(
            onset / FRAME_RATE,
            min(end / FRAME_RATE, end_s),
            keys[key],
            round(velocity_of(level_db - loud_db)),
        )
        for key, onset, end, level_db in genome.tolist()
        if onset / FRAME_RATE < end_s - _SHORTEST_LAST_NOTE_S
    )
