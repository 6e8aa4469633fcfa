"""Musical keys by name."""

import re

from mosaic.errors import MosaicError

_LETTERS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "sharp": 1, "b": -1, "♭": -1, "flat": -1}
_MAJOR = (0, 2, 4, 5, 7, 9, 11)
_MINOR = (0, 2, 3, 5, 7, 8, 10)
_SCALES = {
    "": _MAJOR,
    "maj": _MAJOR,
    "major": _MAJOR,
    "m": _MINOR,
    "min": _MINOR,
    "minor": _MINOR,
    "harmonic minor": (0, 2, 3, 5, 7, 8, 11),
    "major pentatonic": (0, 2, 4, 7, 9),
    "minor pentatonic": (0, 3, 5, 7, 10),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
}
_SHORT_NAMES = ("", "maj", "m", "min")
NOTE_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def pitch_classes(key: str) -> frozenset[int]:
    """The notes of ``"chromatic"``, ``"A minor"`` or ``"F# major"``, with C as 0."""
    name = " ".join(re.split(r"[\s_-]+", key.strip()))
    name = re.sub(r"(?<=.)M$", "maj", name).lower()  # as in chord symbols, CM is major and Cm minor
    if name == "chromatic":
        return frozenset(range(12))
    match = re.fullmatch(r"([a-g]) ?(sharp|flat|[#♯b♭]|) ?(.*)", name)
    if not match or match[3] not in _SCALES:
        raise MosaicError(f'{key!r} is not a key such as chromatic, "A minor" or "F# major"')
    letter, accidental, scale = match.groups()
    tonic = _LETTERS[letter] + _ACCIDENTALS[accidental]
    return frozenset((tonic + step) % 12 for step in _SCALES[scale])


def scale_names() -> list[str]:
    """One spelling of every scale that has a tonic."""
    return [name for name in _SCALES if name not in _SHORT_NAMES]


def note_name(semitones: float) -> str:
    """The nearest note to a MIDI number; 60 is C4."""
    octave, step = divmod(round(semitones), 12)
    return f"{NOTE_NAMES[step]}{octave - 1}"
