"""How far a list of notes sounds from the recording (Fonseca 3.3.4, equation 3.10).

As there, it is the sum of the magnitudes' differences, with about the same weight for each octave.
Here the magnitudes are square roots, or a loud note's timbre would outweigh a soft note.
"""

from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Floats, Ints
from mosaic.system.kernels import kernel
from mosaic.transcription.genes import END, KEY, LEVEL, ONSET
from mosaic.transcription.spectra import BANDS_HZ, LEAD_FRAMES

RELEASE_FRAMES = 12
WEIGHTS = (BANDS_HZ / 500) ** np.float32(0.2)

_RELEASE = (0.75 ** np.arange(RELEASE_FRAMES + 1)).astype(np.float32)  # 30 dB in all
_SLOTS = 512  # of remembered errors, for each frame


class Scene(NamedTuple):
    """A stretch of frames, which the notes' times count from."""

    wanted: Floats  # (frames, bands): the roots of the recording's magnitudes
    backdrop: Floats  # (frames, bands): the magnitudes of what sounds besides the notes
    spectra: Floats  # (keys, ages, bands)
    prices: Floats  # (keys, frames): what a note must gain to be worth starting there
    rents: Floats  # and to be worth holding through each frame


class Memo(NamedTuple):
    """The errors of frames, by a hash of what sounded in them."""

    hashes: Ints
    errors: Floats

    @classmethod
    def of(cls, scene: Scene) -> "Memo":
        shape = len(scene.wanted), _SLOTS
        return cls(np.zeros(shape, np.uint64), np.zeros(shape, np.float32))


@kernel
def frame_errors(genomes: Ints, scene: Scene, memo: Memo) -> Floats:
    """Shaped (genomes, frames). Only a frame whose notes are new to the memo is synthesised, so a
    child costs what its mutation touched, whichever parents the rest came from."""
    count, bands = scene.wanted.shape
    errors = np.zeros((len(genomes), count), np.float32)
    hashes, mix = np.empty(count, np.uint64), np.empty(bands, np.float32)
    for number in range(len(genomes)):
        genes = genomes[number]
        _hash_frames(genes, hashes)
        gains = _gains(genes)
        for frame in range(count):
            slot = hashes[frame] % np.uint64(_SLOTS)
            if memo.hashes[frame, slot] != hashes[frame]:
                for band in range(bands):
                    mix[band] = scene.backdrop[frame, band]
                _add_frame(genes, gains, scene.spectra, frame, mix)
                memo.hashes[frame, slot] = hashes[frame]
                memo.errors[frame, slot] = _error(scene.wanted[frame], mix)
            errors[number, frame] = memo.errors[frame, slot]
        for note in range(len(genes)):
            if genes[note, END] > genes[note, ONSET] >= 0:
                onset = genes[note, ONSET]
                errors[number, onset] += scene.prices[genes[note, KEY], onset]
                for frame in range(onset, min(genes[note, END], count)):
                    errors[number, frame] += scene.rents[frame]
    return errors


@kernel
def synthesised(genes: Ints, spectra: Floats, count: int) -> Floats:
    """The notes' magnitudes, shaped (count, bands)."""
    mix, gains = np.zeros((count, spectra.shape[2]), np.float32), _gains(genes)
    for frame in range(count):
        _add_frame(genes, gains, spectra, frame, mix[frame])
    return mix


@kernel
def _gains(genes: Ints) -> Floats:
    gains = np.empty(len(genes), np.float32)
    for note in range(len(genes)):
        gains[note] = 10 ** (genes[note, LEVEL] / 20)
    return gains


@kernel
def _add_frame(genes: Ints, gains: Floats, spectra: Floats, frame: int, mix: Floats) -> None:
    for note in range(len(genes)):
        onset, end = genes[note, ONSET], genes[note, END]
        if end > onset and onset - LEAD_FRAMES <= frame < end + RELEASE_FRAMES:
            age = min(frame - onset + LEAD_FRAMES, spectra.shape[1] - 1)
            spectrum = spectra[genes[note, KEY], age]
            gain = gains[note] * _RELEASE[max(0, frame - end + 1)]
            for band in range(len(mix)):
                mix[band] += gain * spectrum[band]


@kernel
def _error(wanted: Floats, mix: Floats) -> float:
    total = np.float32(0)
    for band in range(len(mix)):
        total += WEIGHTS[band] * abs(wanted[band] - np.sqrt(mix[band]))
    return float(total)


@kernel
def _hash_frames(genes: Ints, hashes: Ints) -> None:
    """A note's end enters only from its release on, so a new length leaves the start as it was."""
    for frame in range(len(hashes)):
        hashes[frame] = 1
    for note in range(len(genes)):
        onset, end = genes[note, ONSET], genes[note, END]
        if end > onset:
            held = _mixed(_mixed(_mixed(np.uint64(1), genes[note, KEY]), onset), genes[note, LEVEL])
            released = _mixed(held, end)
            for frame in range(max(0, onset - LEAD_FRAMES), min(end + RELEASE_FRAMES, len(hashes))):
                hashes[frame] += held if frame < end else released


@kernel
def _mixed(state: np.uint64, value: int) -> np.uint64:
    """The finish of SplitMix64."""
    state = state + np.uint64(value + (1 << 31))
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
