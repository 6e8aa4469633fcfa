"""Hold the timing and vowels of sung scores against real takes of them.

    python benchmarks/diction.py FOLDER LIBRARY

FOLDER has NAME.musicxml, NAME.flac and NAME.lab for each song, and LIBRARY is the same singer.
"""

import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

import mosaic
from mosaic.analysis.mfcc import mfcc
from mosaic.audio.reading import decode
from mosaic.diction.labelled import segments_of
from mosaic.diction.phones import PAUSE, VOWELS, Segment
from mosaic.diction.words import Doubts
from mosaic.dsp.frames import WIDE_RATE, frames_between
from mosaic.library.labels import read_labels
from mosaic.performance.analysing import analyse
from mosaic.score.lyrics import song_of
from mosaic.score.reading import read_score
from mosaic.score.timing import time_phones
from mosaic.system.arrays import Floats


def leads_ms(segments: list[Segment], starts_s: Floats) -> list[tuple[float, float]]:
    """How long before its note each syllable's last consonant starts, and its vowel."""
    found = []
    for consonant, vowel in pairwise(segments):
        if vowel.phone in VOWELS and consonant.phone not in (*VOWELS, PAUSE):
            note_s = starts_s[np.abs(starts_s - vowel.start_s).argmin()]
            found.append((1000 * (note_s - consonant.start_s), 1000 * (note_s - vowel.start_s)))
    return found


def vowels(samples: Floats, rate: int, segments: list[Segment]) -> list[tuple[str, Floats]]:
    """The mean MFCC of each vowel's middle half."""
    terms = mfcc(analyse(samples, rate).envelope_db)
    found = []
    for phone, start_s, end_s in segments:
        if phone in VOWELS and (edge_s := (end_s - start_s) / 4) > 0.01:
            found.append((phone, terms[frames_between(start_s + edge_s, end_s - edge_s)].mean(0)))
    return found


def main(folder: Path, library: Path) -> None:
    singer = mosaic.open_library(library)
    leads = defaultdict(list)
    heard = defaultdict(list)
    for path in sorted(folder.glob("*.musicxml")):
        part = read_score(path).parts[0]
        take = decode(path.with_suffix(".flac"))
        real = segments_of(read_labels(path.with_suffix(".lab")))
        ours = time_phones(part.notes, song_of(part, None, None, Doubts()).setting)
        for name, segments, sound in (
            ("The singer", real, (take.samples, take.rate)),
            ("Mosaic", ours, (mosaic.sing(path, singer), WIDE_RATE)),
        ):
            leads[name] += leads_ms(segments, np.array([note.start_s for note in part.notes]))
            heard[name] += vowels(*sound, segments)

    names = sorted({phone for phone, _ in heard["The singer"]})
    means = np.array([np.mean([t for p, t in heard["The singer"] if p == n], 0) for n in names])
    print("| | Consonant before the note | Vowel before the note | Vowels nearest their own |")
    print("|---|---|---|---|")
    for name, found in heard.items():
        right = [names[np.linalg.norm(means - terms, axis=1).argmin()] == p for p, terms in found]
        consonant_ms, vowel_ms = np.median(leads[name], axis=0)
        print(f"| {name} | {consonant_ms:.0f} ms | {vowel_ms:.0f} ms | {np.mean(right):.0%} |")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
