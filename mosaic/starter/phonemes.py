"""The sounds that the synthetic singer knows, one letter each."""

from typing import NamedTuple


class Phoneme(NamedTuple):
    formants_hz: tuple[float, ...] = (500, 1500, 2500)  # of a man's tract
    voice: float = 1.0
    duration_ms: int = 0  # 0 fills the rest of the syllable
    noise: float = 0.0
    noise_hz: float = 0.0


def _fricative(noise_hz: float, noise: float) -> tuple[Phoneme, ...]:
    return (Phoneme(voice=0, duration_ms=110, noise=noise, noise_hz=noise_hz),)


def _plosive(noise_hz: float) -> tuple[Phoneme, ...]:
    return (
        Phoneme(voice=0, duration_ms=60),
        Phoneme(voice=0, duration_ms=12, noise=0.5, noise_hz=noise_hz),
        Phoneme(voice=0, duration_ms=35, noise=0.1, noise_hz=1400),
    )


VOWELS = "aeiou"
CONSONANTS = "lmnwysxfhptk"

PHONEMES: dict[str, tuple[Phoneme, ...]] = {
    " ": (Phoneme(voice=0),),
    "a": (Phoneme((730, 1150, 2550)),),
    "e": (Phoneme((480, 1850, 2550)),),
    "i": (Phoneme((290, 2250, 2950)),),
    "o": (Phoneme((480, 820, 2500)),),
    "u": (Phoneme((310, 800, 2300)),),
    "l": (Phoneme((350, 1200, 2800), 0.5, 70),),
    "m": (Phoneme((240, 1000, 2100), 0.35, 80),),
    "n": (Phoneme((240, 1550, 2600), 0.35, 80),),
    "w": (Phoneme((290, 620, 2200), 0.5, 70),),
    "y": (Phoneme((260, 2300, 3050), 0.5, 70),),
    "s": _fricative(6500, 0.25),
    "x": _fricative(3200, 0.3),  # as in "she"
    "f": _fricative(5000, 0.08),
    "h": _fricative(1400, 0.1),
    "p": _plosive(900),
    "t": _plosive(4500),
    "k": _plosive(2000),
}
