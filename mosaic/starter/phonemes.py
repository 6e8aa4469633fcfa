"""The sounds that the synthetic singer knows, one letter each.

The figures are round ones, typical of a man's speech.
"""

from typing import NamedTuple


class PhonemeSegment(NamedTuple):
    """A steady part of a phoneme. Gains are amplitudes, where a vowel's is 1."""

    formants_hz: tuple[float, ...] = (500, 1500, 2500)  # those of a uniform tube of 17 cm
    voice_gain: float = 1.0
    duration_ms: int = 0  # 0 fills the rest of the syllable
    noise_gain: float = 0.0
    noise_hz: float = 0.0  # the centre of the noise's band


_ASPIRATION = PhonemeSegment(voice_gain=0, duration_ms=35, noise_gain=0.1, noise_hz=1400)


def _vowel(*formants_hz: float) -> tuple[PhonemeSegment, ...]:
    return (PhonemeSegment(formants_hz),)


def _approximant(*formants_hz: float) -> tuple[PhonemeSegment, ...]:
    return (PhonemeSegment(formants_hz, voice_gain=0.5, duration_ms=70),)


def _nasal(*formants_hz: float) -> tuple[PhonemeSegment, ...]:
    return (PhonemeSegment(formants_hz, voice_gain=0.35, duration_ms=80),)


def _fricative(noise_hz: float, *, gain: float) -> tuple[PhonemeSegment, ...]:
    return (PhonemeSegment(voice_gain=0, duration_ms=110, noise_gain=gain, noise_hz=noise_hz),)


def _plosive(burst_hz: float) -> tuple[PhonemeSegment, ...]:
    closure = PhonemeSegment(voice_gain=0, duration_ms=60)
    burst = PhonemeSegment(voice_gain=0, duration_ms=12, noise_gain=0.5, noise_hz=burst_hz)
    return closure, burst, _ASPIRATION


REST = " "
VOWELS = "aeiou"
CONSONANTS = "lmnwysxfhptk"

PHONEMES: dict[str, tuple[PhonemeSegment, ...]] = {
    REST: (PhonemeSegment(voice_gain=0),),
    "a": _vowel(730, 1150, 2550),
    "e": _vowel(480, 1850, 2550),
    "i": _vowel(290, 2250, 2950),
    "o": _vowel(480, 820, 2500),
    "u": _vowel(310, 800, 2300),
    "l": _approximant(350, 1200, 2800),
    "m": _nasal(240, 1000, 2100),
    "n": _nasal(240, 1550, 2600),
    "w": _approximant(290, 620, 2200),
    "y": _approximant(260, 2300, 3050),
    "s": _fricative(6500, gain=0.25),
    "x": _fricative(3200, gain=0.3),  # as in "she"
    "f": _fricative(5000, gain=0.08),
    "h": _fricative(1400, gain=0.1),
    "p": _plosive(900),
    "t": _plosive(4500),
    "k": _plosive(2000),
}
