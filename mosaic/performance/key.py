"""Finding the key of a melody, by its fit to key profiles (Krumhansl and Kessler 1982)."""

from dataclasses import replace

import numpy as np

from mosaic.performance.notes import find_notes
from mosaic.performance.record import Performance
from mosaic.scales import NOTE_NAMES, pitch_classes
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

# How well listeners found each semitone above the tonic to fit the key.
_MAJOR_PROFILE = (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88)
_MINOR_PROFILE = (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17)
_PROFILES = {"major": _MAJOR_PROFILE, "minor": _MINOR_PROFILE, "harmonic minor": _MINOR_PROFILE}

# A wrong tonic is only a wrong name, but a wrong scale moves notes. So a tenth of the singing
# outside a scale costs as much as a whole unit of correlation with its profile.
_OUTSIDE_COST = 10.0
_HARMONIC_COST = 0.2  # that scale is rare, so it needs more than one flat note to speak for it
_FEWEST_NOTES = 3  # different ones; fewer fit many keys


def with_found_key(settings: Settings, guide: Performance) -> Settings:
    """With the key that the guide will have, once transposed, in place of ``tune="auto"``."""
    if settings.tune != "auto":
        return settings
    transpose = 0.0 if settings.transpose == "auto" else settings.transpose  # that keeps the key
    notes = find_notes(guide.pitch_hz * guide.sounding)
    semitones = np.array([note.semitones for note in notes]) + transpose
    frame_counts = np.array([note.frames.stop - note.frames.start for note in notes], float)
    return replace(settings, tune=find_key(semitones, frame_counts))


def find_key(semitones: Floats, durations: Floats) -> str:
    """The key of notes, which are MIDI numbers; ``"chromatic"`` if they are too few to tell."""
    # A singer with no accompaniment may be flat or sharp throughout.
    detuning = np.angle(np.sum(durations * np.exp(2j * np.pi * semitones))) / (2 * np.pi)
    classes = np.round(semitones - detuning).astype(int) % 12
    shares = np.bincount(classes, durations, minlength=12) / max(durations.sum(), 1)
    if np.count_nonzero(shares) < _FEWEST_NOTES or not shares.std():
        return "chromatic"

    scores = {}
    for scale, profile in _PROFILES.items():
        for tonic, note in enumerate(NOTE_NAMES):
            key = f"{note} {scale}"
            outside = 1 - shares[list(pitch_classes(key))].sum()
            correlation = np.corrcoef(shares, np.roll(profile, tonic))[0, 1]
            rarity = _HARMONIC_COST if scale == "harmonic minor" else 0
            scores[key] = correlation - _OUTSIDE_COST * outside - rarity
    return max(scores, key=lambda key: scores[key])
