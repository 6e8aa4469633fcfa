"""Measure how much of a dry vocal's conversion is left when the guide is spoiled.

    python benchmarks/stems.py DRY LIBRARY SPOILED...

Each SPOILED file is DRY with something added, at the same length. It is converted with and without
--stem, and measured against DRY. The meters are those of quality.py, which says how to get them.
"""

import sys
import warnings
from pathlib import Path

import meters
import networks
import numpy as np
import soxr
from quality import phrases

import mosaic
from mosaic.audio.reading import read_audio


def main(dry_path: Path, library_path: Path, *spoiled: Path) -> None:
    warnings.simplefilter("ignore")
    dry = meters.read(dry_path)
    library = mosaic.open_library(library_path)
    recogniser = networks.Recogniser()
    spans = phrases(dry_path, len(dry))
    words = [recogniser.hear(dry[span]) for span in spans]

    def figures(path: Path, stem: bool) -> list[str]:
        guide = read_audio(path)
        sung = mosaic.convert(guide.samples, guide.rate, library, mosaic.Settings(stem=stem))
        output = soxr.resample(sung.astype(float), guide.rate, meters.RATE)
        melody = meters.melody(dry, output, 0)
        surprises = map(recogniser.surprises, (output[span] for span in spans), words)
        return [
            f"{melody['in_tune']:.0f}",
            f"{melody['voicing']:.0f}",
            f"{np.concatenate(list(surprises)).mean():.2f}",
            f"{meters.pause_db(dry, output):.0f}",
        ]

    print("| Guide | in_tune | voicing | surprise | pause_db |\n|---|---|---|---|---|")
    for path in (dry_path, *spoiled):
        cells = map(" / ".join, zip(figures(path, False), figures(path, True), strict=True))
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
