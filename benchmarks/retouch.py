"""Compare the engines of `mosaic retouch` with Rubber Band, Praat's PSOLA and WORLD.

    python benchmarks/retouch.py PHRASES.tsv LONG_GUIDE

Needs the packages of quality.py and speed.py, and the program `rubberband`. Each line of the table
starts with a mono recording beside it and ends with its shift in semitones. The long guide is
timed.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import meters
import networks
import numpy as np

STRETCH = 1.5
TIMED_SEMITONES = 4

_MOSAIC = [sys.executable, "-m", "mosaic", "retouch", "{0}", "-o", "{1}", "--overwrite"]
_PEER = [sys.executable, str(Path(__file__).with_name("peers.py"))]
COMMANDS = {
    "WORLD": [*_PEER, "world", "{0}", "{1}", "{2}", "{3}"],
    "Praat's PSOLA": [*_PEER, "psola", "{0}", "{1}", "{2}", "{3}"],
    "Rubber Band, `-3 -F`": ["rubberband", "-3", "-F", "-p", "{2}", "-t", "{3}", "{0}", "{1}"],
    **{
        f"`{engine}`": [*_MOSAIC, "--engine", engine, "--transpose", "{2}", "--stretch", "{3}"]
        for engine in ("wide", "narrow", "sinusoidal")
    },
}


def run(command: list[str], *values: object) -> float:
    started = time.perf_counter()
    subprocess.run([word.format(*values) for word in command], check=True, capture_output=True)
    return time.perf_counter() - started


def figures(command: list[str], guide: Path, output: Path, semitones: float) -> list[float]:
    given = meters.read(guide)
    found = []
    for shift, factor in (semitones, 1), (0, STRETCH):
        run(command, guide, output, shift, factor)
        made = meters.read(output)
        found += [
            networks.voiceprint(made) @ networks.voiceprint(given),
            networks.naturalness(made),
        ]
        if factor == 1:
            aligned = np.pad(made, (0, len(given)))[: len(given)]
            found.append(meters.melody(given, aligned, shift)["in_tune"])
    return found


def main(table: Path, long_guide: Path) -> None:
    warnings.simplefilter("ignore")
    phrases = [line.split("\t") for line in table.read_text().splitlines()]
    print("| | Shift: kept | natural | in_tune | Stretch: kept | natural | Speed against WORLD |")
    print("|---|---|---|---|---|---|---|")
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "out.wav"
        for name, command in COMMANDS.items():
            rows = [figures(command, table.parent / p[0], output, float(p[-1])) for p in phrases]
            seconds[name] = run(command, long_guide, output, TIMED_SEMITONES, 1)
            cells = "{:.2f} | {:.2f} | {:.0f} | {:.2f} | {:.2f}".format(*np.mean(rows, axis=0))
            print(f"| {name} | {cells} | {seconds['WORLD'] / seconds[name]:.1f} |", flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
