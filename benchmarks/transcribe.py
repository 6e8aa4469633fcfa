"""Score the transcription of some pieces, before and after the search.

    python benchmarks/transcribe.py PIECES NOTES [--seed N]

PIECES has FLAC files, each beside a .tsv of onset, offset and MIDI number. The F-measure is
mir_eval's, for onsets within 100 ms. basic-pitch gets a row too, if it is installed.
"""

import argparse
import importlib.util
import time
from pathlib import Path

import mir_eval
import numpy as np
import soundfile

from mosaic.transcription.instrument import open_instrument
from mosaic.transcription.notes import PlayedNote
from mosaic.transcription.scoring import scores
from mosaic.transcription.sections import transcribe


def figures(played: list[PlayedNote], found: list[PlayedNote]) -> list[float]:
    tables = (np.array(sorted(notes)) for notes in (played, found))
    columns = [part for t in tables for part in (t[:, :2], mir_eval.util.midi_to_hz(t[:, 2]))]
    onsets = mir_eval.transcription.precision_recall_f1_overlap(
        *columns, onset_tolerance=0.1, offset_ratio=None
    )
    fonseca = scores(played, found)
    return [*onsets[:3], fonseca.decay.accuracy, fonseca.sustain.accuracy, fonseca.final]


def basic_pitch_notes(path: Path) -> list[PlayedNote]:
    from basic_pitch.inference import predict

    return [PlayedNote(*event[:3]) for event in predict(path)[2]]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("pieces", type=Path)
    parser.add_argument("notes")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    instrument = open_instrument(given.notes)
    rows = {}
    for path in sorted(given.pieces.glob("*.flac")):
        played = [
            PlayedNote(a, b, int(key)) for a, b, key, *_ in np.loadtxt(path.with_suffix(".tsv"))
        ]
        samples, rate = soundfile.read(path, dtype="float32")
        start = time.perf_counter()
        found = transcribe(samples, rate, instrument, given.seed)
        share = (time.perf_counter() - start) * rate / len(samples)
        own = {
            "The guess": [*figures(played, found.guessed_notes), found.guess_error],
            "After the search": [*figures(played, found.notes), found.error],
        }
        if importlib.util.find_spec("basic_pitch"):
            own["basic-pitch"] = figures(played, basic_pitch_notes(path))
        for name, row in own.items():
            rows.setdefault(name, []).append(row)
        print(f"{path.name}: F {own['After the search'][2]:.2f}, in {share:.2f} of its length")
    print("| | Precision | Recall | F | Decay | Sustain | Final | Spectral error |")
    for name, found in rows.items():
        print(f"| {name} |", " | ".join(f"{value:.3f}" for value in np.mean(found, axis=0)), "|")


if __name__ == "__main__":
    main()
