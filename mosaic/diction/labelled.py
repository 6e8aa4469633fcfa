"""The symbols of a take's label file as our phones."""

import re
from collections.abc import Sequence

import numpy as np

from mosaic.analysis.frames import frames_between
from mosaic.diction import japanese
from mosaic.diction.phones import FAMILY, PAUSE, VOWELS, Segment
from mosaic.library.labels import Label
from mosaic.system.arrays import Bools

_GLIDE_SHARE = 0.4  # of a label such as "ky", which is two phones of ours
_SCHWA_S = 0.075  # where stress is not marked, a shorter "AH" is taken for an unstressed one
_ENGLISH_SYMBOLS = {"AH0": "AX", "AXR": "ER", "IX": "IH", "EL": "L", "EM": "M", "EN": "N"}


def segments_of(labels: Sequence[Label]) -> list[Segment]:
    """In the language whose vowels the labels have. A symbol that it lacks becomes a pause."""
    english_vowels = sum(_english(label)[0] in VOWELS for label in labels)
    is_english = english_vowels > sum(label.symbol.lower() in VOWELS for label in labels)
    segments = []
    for label in labels:
        first, *glide = _english(label) if is_english else japanese.spelt(label.symbol) or (PAUSE,)
        turn_s = label.end_s - _GLIDE_SHARE * (label.end_s - label.start_s) * len(glide)
        segments.append(Segment(first, label.start_s, turn_s))
        segments += [Segment(phone, turn_s, label.end_s) for phone in glide]
    return segments


def _english(label: Label) -> tuple[str]:
    symbol = label.symbol.upper()
    if symbol == "AH" and label.end_s - label.start_s < _SCHWA_S:
        return ("AX",)
    phone = _ENGLISH_SYMBOLS.get(symbol) or re.sub("[012]$", "", symbol)
    return (phone if phone in FAMILY else PAUSE,)


def vowel_frames(segments: Sequence[Segment], count: int) -> Bools:
    found = np.zeros(count, bool)
    for segment in segments:
        found[frames_between(segment.start_s, segment.end_s)] = segment.phone in VOWELS
    return found
