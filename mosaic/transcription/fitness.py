"""How far a genome sounds from the recording (Fonseca 3.3.4, equation 3.10). Lower is fitter.

As there, it is the sum of the magnitudes' differences, with about the same weight for each octave.
Here their square roots are compared, or a loud note's timbre would outweigh a soft note.
"""

from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.transcription.genes import END, KEY, LEVEL, ONSET
from mosaic.transcription.spectra import BANDS_HZ, LEAD_FRAMES

# The bands already give each octave above the bass the same weight. This slight tilt towards the
# treble, and the length of the release, were tuned on six MAPS piano pieces.
BAND_WEIGHTS = (BANDS_HZ / 500) ** np.float32(0.2)
RELEASE_FRAMES = 12

_RELEASE_GAINS = (0.75 ** np.arange(RELEASE_FRAMES + 1)).astype(np.float32)  # 30 dB in all
_CACHE_SLOTS = 512  # for each frame; with fewer, more errors are overwritten and computed again


class Excerpt(NamedTuple):
    """The frames that genomes are judged on. Their times count from the first of these."""

    target_roots: Floats  # (frames, bands): of the recording
    background: Floats  # (frames, bands): the magnitudes of what sounds besides the genome
    key_spectra: Floats  # (keys, frames of a note, bands): magnitudes
    note_penalties: Floats  # (keys, frames): added once, for a note that starts there
    frame_penalties: Floats  # (frames,): added for each note that is held there


class ErrorCache(NamedTuple):
    """The spectral errors of frames, by a hash of the notes that sounded in them."""

    hashes: Ints
    errors: Floats

    @classmethod
    def of(cls, excerpt: Excerpt) -> "ErrorCache":
        shape = (len(excerpt.target_roots), _CACHE_SLOTS)
        return cls(np.zeros(shape, np.uint64), np.zeros(shape, np.float32))


@kernel
def frame_errors(genomes: Ints, excerpt: Excerpt, cache: ErrorCache) -> Floats:
    """The spectral error plus the penalties, shaped (genomes, frames).

    Only a frame whose notes are new to the cache is synthesised, so a child takes the time of what
    its mutation touched, whichever parents the rest came from.
    """
    frame_count, band_count = excerpt.target_roots.shape
    errors = np.zeros((len(genomes), frame_count), np.float32)
    hashes = np.empty(frame_count, np.uint64)
    mix = np.empty(band_count, np.float32)
    for number in range(len(genomes)):
        genome = genomes[number]
        _hash_frames(genome, hashes)
        gains = _gains(genome)
        for frame in range(frame_count):
            slot = hashes[frame] % np.uint64(_CACHE_SLOTS)
            if cache.hashes[frame, slot] != hashes[frame]:
                for band in range(band_count):
                    mix[band] = excerpt.background[frame, band]
                _add_notes(genome, gains, excerpt.key_spectra, frame, mix)
                cache.hashes[frame, slot] = hashes[frame]
                cache.errors[frame, slot] = _spectral_error(excerpt.target_roots[frame], mix)
            errors[number, frame] = cache.errors[frame, slot]
        for note in range(len(genome)):
            if genome[note, END] > genome[note, ONSET] >= 0:
                onset = genome[note, ONSET]
                errors[number, onset] += excerpt.note_penalties[genome[note, KEY], onset]
                for frame in range(onset, min(genome[note, END], frame_count)):
                    errors[number, frame] += excerpt.frame_penalties[frame]
    return errors


@kernel
def synthesised(genome: Ints, key_spectra: Floats, frame_count: int) -> Floats:
    """The notes' magnitudes, shaped (frames, bands)."""
    mix = np.zeros((frame_count, key_spectra.shape[2]), np.float32)
    gains = _gains(genome)
    for frame in range(frame_count):
        _add_notes(genome, gains, key_spectra, frame, mix[frame])
    return mix


@kernel
def _gains(genome: Ints) -> Floats:
    gains = np.empty(len(genome), np.float32)
    for note in range(len(genome)):
        gains[note] = 10 ** (genome[note, LEVEL] / 20)
    return gains


@kernel
def _add_notes(genome: Ints, gains: Floats, key_spectra: Floats, frame: int, mix: Floats) -> None:
    """Add to ``mix`` the magnitudes of the notes that sound in one frame."""
    for note in range(len(genome)):
        onset, end = genome[note, ONSET], genome[note, END]
        if end > onset and onset - LEAD_FRAMES <= frame < end + RELEASE_FRAMES:
            note_frame = min(frame - onset + LEAD_FRAMES, key_spectra.shape[1] - 1)
            spectrum = key_spectra[genome[note, KEY], note_frame]
            gain = gains[note] * _RELEASE_GAINS[max(0, frame - end + 1)]
            for band in range(len(mix)):
                mix[band] += gain * spectrum[band]


@kernel
def _spectral_error(target_roots: Floats, mix: Floats) -> float:
    total = np.float32(0)
    for band in range(len(mix)):
        total += BAND_WEIGHTS[band] * abs(target_roots[band] - np.sqrt(mix[band]))
    return float(total)


@kernel
def _hash_frames(genome: Ints, hashes: Ints) -> None:
    """A note's end enters only from its release on, so a new length leaves the start as it was."""
    for frame in range(len(hashes)):
        hashes[frame] = 1  # 0 marks an empty slot of the cache
    for note in range(len(genome)):
        onset, end = genome[note, ONSET], genome[note, END]
        if end > onset:
            held_hash = _hashed(np.uint64(1), genome[note, KEY])
            held_hash = _hashed(held_hash, onset)
            held_hash = _hashed(held_hash, genome[note, LEVEL])
            released_hash = _hashed(held_hash, end)
            for frame in range(max(0, onset - LEAD_FRAMES), min(end + RELEASE_FRAMES, len(hashes))):
                hashes[frame] += held_hash if frame < end else released_hash


@kernel
def _hashed(state: np.uint64, value: int) -> np.uint64:
    """SplitMix64's finaliser, on a state with one more value in it."""
    state = state + np.uint64(value + (1 << 31))  # a level may be negative
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
