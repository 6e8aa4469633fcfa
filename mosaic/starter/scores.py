"""What the synthetic singer sings: exercises for a library, and a tune for the demo."""

from pathlib import Path

import numpy as np

from mosaic.starter.phonemes import CONSONANTS, VOWELS
from mosaic.starter.singer import Singer, SungSyllable, SyntheticTake, sing

RATE = 44_100
DEMO_SCORE = Path(__file__).with_name("song.musicxml")

# "Frère Jacques" (traditional), on made-up syllables. Each note is its syllable, its semitones
# over the tonic and its beats. One without a syllable is a rest.
_TUNE = (
    ":0:1 la:0:2 le:2:2 li:4:2 lo:0:2 ma:0:2 me:2:2 mi:4:2 mo:0:2 "
    ":0:1 sa:4:2 to:5:2 nu:7:4 xi:4:2 ka:5:2 yo:7:4 "
    ":0:1 ha:0:2 we:-5:2 la:0:6 :0:1"
)
_BEAT_S = 0.2
_TONIC_SEMITONES = 50  # D3
_DEMO_SINGER = Singer(tract=0.97, brightness_hz=2600, breath=0.015)

_EXERCISE_NOTE_S = 0.45  # leaves a steady vowel after the longest consonant
_LONG_NOTE_S = 2.0
_REST_S = 0.1


def demo_guide() -> SyntheticTake:
    """Nine seconds by a low, plain voice, unlike any of the starter libraries."""
    score = []
    for note in _TUNE.split():
        text, semitones, beats = note.split(":")
        score.append(SungSyllable(text, _TONIC_SEMITONES + int(semitones), int(beats) * _BEAT_S))
    return sing(score, _DEMO_SINGER, RATE)


def exercises(lowest: int, highest: int) -> dict[str, list[SungSyllable]]:
    """One take for each consonant, by name: it goes twice before every vowel.

    The notes are spread between two MIDI note numbers, in a shuffled order that never changes.
    """
    random = np.random.default_rng(0)
    takes = {}
    for consonant in ("", *CONSONANTS):
        vowels = [*random.permutation(list(VOWELS)), *random.permutation(list(VOWELS))]
        notes = random.permutation(np.linspace(lowest, highest, len(vowels)).round())
        score = [
            SungSyllable(consonant + vowel, note, _EXERCISE_NOTE_S)
            for vowel, note in zip(vowels, notes, strict=True)
        ]
        takes[consonant or "vowels"] = _between_rests(score)
    return takes


def long_notes(lowest: int, highest: int) -> dict[str, list[SungSyllable]]:
    """One take for every other MIDI note, by name, on one vowel, as an instrument is sampled."""
    return {
        f"note-{note}": _between_rests([SungSyllable("e", note, _LONG_NOTE_S)])
        for note in range(lowest, highest + 1, 2)
    }


def _between_rests(score: list[SungSyllable]) -> list[SungSyllable]:
    """Each rest has its neighbour's note, so that the pitch does not glide from or to it."""
    return [
        SungSyllable("", score[0].semitones, _REST_S),
        *score,
        SungSyllable("", score[-1].semitones, _REST_S),
    ]
