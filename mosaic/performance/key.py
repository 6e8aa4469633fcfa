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
_OUTSIDE_SCALE_COST = 10.0
_HARMONIC_MINOR_COST = 0.2  # that scale is rare, so one note out of tune must not choose it
_MIN_PITCH_CLASSES = 3  # fewer fit many keys


def with_found_key(settings: Settings, guide: Performance) -> Settings:
    """With the key that the guide will have, once transposed, in place of ``tune="auto"``."""
    if settings.tune != "auto":
        return settings
    # An automatic transposition moves by octaves, and so keeps the key.
    transpose = 0.0 if settings.transpose == "auto" else settings.transpose
    notes = find_notes(guide.pitch_hz * guide.sounding)
    semitones = np.array([note.semitones for note in notes]) + transpose
    frame_counts = np.array([note.frame_count for note in notes], float)
    return replace(settings, tune=find_key(semitones, frame_counts))


def find_key(semitones: Floats, durations: Floats) -> str:
    """The key of notes, which are MIDI numbers; ``"chromatic"`` if they are too few to tell."""
    shares = _pitch_class_shares(semitones, durations)
    if np.count_nonzero(shares) < _MIN_PITCH_CLASSES or not shares.std():
        return "chromatic"

    scores = {}
    for scale, profile in _PROFILES.items():
        for tonic, note in enumerate(NOTE_NAMES):
            key = f"{note} {scale}"
            outside_share = 1 - shares[list(pitch_classes(key))].sum()
            correlation = np.corrcoef(shares, np.roll(profile, tonic))[0, 1]
            rarity_cost = _HARMONIC_MINOR_COST if scale == "harmonic minor" else 0
            scores[key] = correlation - _OUTSIDE_SCALE_COST * outside_share - rarity_cost
    return max(scores, key=lambda key: scores[key])


def _pitch_class_shares(semitones: Floats, durations: Floats) -> Floats:
    """The share of the time that is spent on each of the twelve, from C up."""
    # A singer with no accompaniment may be flat or sharp throughout, by this circular mean.
    phasor = np.sum(durations * np.exp(2j * np.pi * semitones))
    detuning_semitones = np.angle(phasor) / (2 * np.pi)
    classes = np.round(semitones - detuning_semitones).astype(int) % 12
    return np.bincount(classes, durations, minlength=12) / max(durations.sum(), 1)
