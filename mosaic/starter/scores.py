"""What the synthetic singer sings: exercises for a library, and a tune for the demo."""

from pathlib import Path

import numpy as np

from mosaic.starter.phonemes import CONSONANTS, VOWELS
from mosaic.starter.singer import Singer, SungSyllable, SyntheticTake, sing

RATE = 44_100
DEMO_SCORE = Path(__file__).with_name("song.musicxml")

# "Frère Jacques" (traditional), on made-up syllables.
_TUNE = (
    "la:0:2 le:2:2 li:4:2 lo:0:2 ma:0:2 me:2:2 mi:4:2 mo:0:2 :0:1 sa:4:2 to:5:2 nu:7:4 "
    "xi:4:2 ka:5:2 yo:7:4 :0:1 ha:0:2 we:-5:2 la:0:6"
)
_BEAT_S = 0.2
_TUNE_TONIC = 50  # D3


def demo_guide() -> SyntheticTake:
    """Nine seconds by a low, plain voice, unlike any of the starter libraries."""
    notes = (note.split(":") for note in f":0:1 {_TUNE} :0:1".split())
    score = [
        SungSyllable(text, _TUNE_TONIC + int(step), int(n) * _BEAT_S) for text, step, n in notes
    ]
    return sing(score, Singer(tract=0.97, brightness_hz=2600, breath=0.015), RATE)


def exercises(lowest: int, highest: int) -> dict[str, list[SungSyllable]]:
    """One take for each consonant: it goes before every vowel, on notes all over the range."""
    random, takes = np.random.default_rng(0), {}
    for consonant in ("", *CONSONANTS):
        order = [*random.permutation(list(VOWELS)), *random.permutation(list(VOWELS))]
        notes = random.permutation(np.linspace(lowest, highest, len(order)).round())
        score = [SungSyllable(consonant + v, n, 0.45) for v, n in zip(order, notes, strict=True)]
        takes[consonant or "vowels"] = _between_rests(score)
    return takes


def long_notes(lowest: int, highest: int) -> dict[str, list[SungSyllable]]:
    """One take for every other semitone, on one sound, as an instrument is sampled."""
    notes = range(lowest, highest + 1, 2)
    return {f"note-{note}": _between_rests([SungSyllable("e", note, 2.0)]) for note in notes}


def _between_rests(score: list[SungSyllable]) -> list[SungSyllable]:
    return [
        SungSyllable("", score[0].semitones, 0.1),
        *score,
        SungSyllable("", score[-1].semitones, 0.1),
    ]
