"""Make a table of mean phones from labelled recordings.

    python models/diction/measure.py FOLDER TABLE.npz

The labels are a `.lab` or TextGrid beside each recording, or one `phones.tsv` in the folder with
the recording's name, start and end in seconds, and phone.
"""

import sys
from collections import defaultdict
from pathlib import Path

from mosaic.audio.finding import find_recordings
from mosaic.audio.reading import decode
from mosaic.diction.measuring import examples_of
from mosaic.diction.table import fit_table, save_table
from mosaic.library.labels import Label, labels_beside
from mosaic.performance.analysing import analyse


def listed_labels(path: Path) -> dict[str, list[Label]]:
    """By the recording's name. One that is not listed has none."""
    labels = defaultdict[str, list[Label]](list)
    if not path.exists():
        return labels
    for line in path.read_text().splitlines():
        name, start_s, end_s, phone = line.split("\t")
        labels[name].append(Label(float(start_s), float(end_s), phone))
    return labels


def main(folder: Path, output: Path) -> None:
    listed = listed_labels(folder / "phones.tsv")
    examples = []
    rates = []
    for path in find_recordings(folder):
        labels = labels_beside(path) or listed[path.stem]
        recording = decode(path)
        examples += examples_of(analyse(recording.samples, recording.rate), labels)
        rates.append(recording.rate)
    table = fit_table(examples, min(rates))
    save_table(table, output)
    print(f"{output}: {len(table.durations_s)} phones, from {len(examples)} examples")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
