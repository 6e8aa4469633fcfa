"""A take's labels as our phones."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from mosaic.diction import alphabets
from mosaic.diction.alphabets import Phones
from mosaic.diction.phones import PAUSE, VOWELS, Segment
from mosaic.dsp.frames import FRAME_RATE, frames_between
from mosaic.library.labels import Label
from mosaic.library.record import Library
from mosaic.system.arrays import Bools
from mosaic.system.remarks import Remarks, listed

_GLIDE_SHARE = 0.4  # of a label such as "ky", which is two phones of ours
_SCHWA_S = 0.075  # where stress is not marked, a shorter "AH" is taken for an unstressed one
_KNOWN_SHARE = 0.6  # with fewer known labels they are words, or another alphabet's look-alikes
_OVERHANG_S = 0.5  # aligners round a take's end up, but not by more


def segments_of(labels: Sequence[Label]) -> list[Segment]:
    """In the alphabet that fits the labels best. A symbol that it lacks becomes a pause."""
    phones_of = _phones_by_symbol(labels)
    segments = []
    for start_s, end_s, symbol in labels:
        first, *glides = phones_of.get(symbol) or (PAUSE,)
        if symbol.upper() == "AH" and end_s - start_s < _SCHWA_S and first == "AH":
            first = "AX"
        glide_s = min(_GLIDE_SHARE, 1 / (len(glides) + 1)) * (end_s - start_s)
        edges_s = [start_s, *(end_s - glide_s * left for left in range(len(glides), -1, -1))]
        for phone, span_s in zip((first, *glides), pairwise(edges_s), strict=True):
            segments.append(Segment(phone, *span_s))
    return segments


def label_warnings(library: Library) -> list[str]:
    """The labels of a library's takes that cannot be used."""
    remarks = Remarks()
    for take in library.takes:
        phones_of = _phones_by_symbol(take.labels)
        unknown = sorted(symbol for symbol, phones in phones_of.items() if not phones)
        if unknown:
            cause = f"the labels {listed(unknown)} are no phones that Mosaic can use"
            remarks.add(cause, f"the take {take.name}")
        if take.labels and take.labels[-1].start_s > take.frame_count / FRAME_RATE + _OVERHANG_S:
            remarks.add("the labels after its end are not used", f"the take {take.name}")
    return list(remarks.lines())


def vowel_frames(segments: Sequence[Segment], frame_count: int) -> Bools:
    is_vowel = np.zeros(frame_count, bool)
    for segment in segments:
        is_vowel[frames_between(segment.start_s, segment.end_s)] = segment.phone in VOWELS
    return is_vowel


def _phones_by_symbol(labels: Sequence[Label]) -> dict[str, Phones]:
    """For each symbol that is no pause. One that cannot be used has no phones."""
    counts = Counter(label.symbol for label in labels if not alphabets.is_pause(label.symbol))
    readers: list[Callable[[str], Phones]] = [alphabets.romaji, alphabets.arpabet]
    if not all(map(str.isascii, counts)):
        readers += [alphabets.japanese_ipa, alphabets.english_ipa]
    readings = [{symbol: read(symbol) for symbol in counts} for read in readers]

    def known_count(reading: dict[str, Phones]) -> int:
        return sum(count for symbol, count in counts.items() if reading[symbol])

    best = max(readings, key=known_count)
    return best if known_count(best) >= _KNOWN_SHARE * counts.total() else dict.fromkeys(counts, ())
