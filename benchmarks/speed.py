"""Time whole Mosaic processes beside WORLD's analysis and resynthesis of the same guide.

    pip install -r benchmarks/requirements-speed.txt
    python benchmarks/speed.py GUIDE LIBRARY_FOLDER [--score SCORE] [--encoder NAME]

Every figure is a ratio within this one run. Needs Linux or macOS, and an otherwise idle machine.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from mosaic.audio.finding import find_recordings

WORLD = (
    "import sys, pyworld, soundfile; x, rate = soundfile.read(sys.argv[1]);"
    "soundfile.write(sys.argv[2], pyworld.synthesize(*pyworld.wav2world(x, rate), rate), rate)"
)
SCALE = 10
# A process starts with its parent's peak memory, so each is measured under a small, new parent.
MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(*words: object, repeats: int = 1) -> Cost:
    """The median wall time and the peak memory of ``python *words``."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *map(str, words)]
    runs = []
    for _ in range(repeats):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        runs.append([float(word) for word in done.stdout.split()])
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return Cost(statistics.median(run[0] for run in runs), max(run[1] for run in runs) / unit)


def write_larger_library(folder: Path, larger: Path) -> None:
    """Copies at slightly different speeds, so that no two are equal and the index must work."""
    larger.mkdir()
    for number, path in enumerate(find_recordings(folder)):
        samples, rate = soundfile.read(path, dtype="int16")
        for copy, speed in enumerate(np.linspace(0.95, 1.05, SCALE)):
            soundfile.write(larger / f"{number}-{copy}.wav", samples, round(rate * speed))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("guide", type=Path, help="a mono recording")
    parser.add_argument("library", type=Path, help="a folder of recordings")
    parser.add_argument("--score", type=Path, help="to sing, and then convert what was sung")
    parser.add_argument("--encoder", help="to measure this one too; a name is downloaded")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        output = scratch / "out.wav"
        built = scratch / "built.mosaic"
        large = scratch / "large.mosaic"

        def build(folder: Path, path: Path, *flags: str) -> Cost:
            words = ("library", "build", folder, "-o", path, "--overwrite", *flags)
            return measure("-m", "mosaic", *words)

        def convert(
            guide: Path, library: Path, repeats: int = arguments.repeats, *flags: str
        ) -> Cost:
            words = ("convert", guide, "-l", library, "-o", output, "--overwrite", *flags)
            return measure("-m", "mosaic", *words, repeats=repeats)

        def show(task: str, cost: Cost, against: Cost, name: str) -> None:
            ratio = cost.seconds / against.seconds
            text = (
                f"{ratio:.2f} times {name}"
                if ratio >= 1
                else f"{1 / ratio:.1f} times faster than {name}"
            )
            print(
                f"| {task} | {cost.seconds:.2f} s | {cost.megabytes:.0f} MB | {text} |", flush=True
            )

        print("| Process | Time | Peak memory | Ratio |\n|---|---|---|---|")
        world = measure("-c", WORLD, arguments.guide, output)
        print(f"| WORLD | {world.seconds:.2f} s | {world.megabytes:.0f} MB | |")
        os.environ["MOSAIC_CACHE"] = str(scratch / "cache")
        os.environ["NUMBA_CACHE_DIR"] = str(scratch / "kernels of a new user")
        first = convert(arguments.guide, arguments.library, 1)
        show("First conversion from the folder, compiling", first, world, "WORLD")
        os.environ["NUMBA_CACHE_DIR"] = str(scratch / "kernels for building")
        show("First build, compiling", build(arguments.library, built), world, "WORLD")
        show("Build", build(arguments.library, built), world, "WORLD")
        os.environ["NUMBA_CACHE_DIR"] = str(scratch / "kernels")
        show("First conversion, compiling", convert(arguments.guide, built, 1), world, "WORLD")
        usual = convert(arguments.guide, built)
        show("Conversion", usual, world, "WORLD")
        stem = convert(arguments.guide, built, arguments.repeats, "--stem")
        show("With --stem", stem, usual, "the conversion")

        if arguments.score:
            words = (
                "sing",
                arguments.score,
                "-l",
                built,
                "-o",
                scratch / "sung.wav",
                "--overwrite",
            )
            sung = measure("-m", "mosaic", *words, repeats=arguments.repeats)
            show("Singing a score", sung, convert(scratch / "sung.wav", built), "converting it")

        samples, rate = soundfile.read(arguments.guide, dtype="int16")
        soundfile.write(scratch / "long.flac", np.tile(samples, SCALE), rate)
        show(
            f"Guide {SCALE} times as long",
            convert(scratch / "long.flac", built, 1),
            usual,
            "the conversion",
        )
        hour = np.resize(samples, 3600 * rate)
        soundfile.write(scratch / "hour.wav", np.column_stack([hour, hour]), rate, "PCM_24")
        show("An hour, stereo", convert(scratch / "hour.wav", built, 1), usual, "the conversion")
        soundfile.write(scratch / "clip.wav", samples[: 2 * rate], rate)
        show("Two seconds", convert(scratch / "clip.wav", built), usual, "the conversion")
        write_larger_library(arguments.library, scratch / "larger")
        build(scratch / "larger", large)
        show(
            f"Library {SCALE} times as long",
            convert(arguments.guide, large),
            usual,
            "the conversion",
        )

        if arguments.encoder:
            flags = ("--encoder", arguments.encoder)
            convert(scratch / "clip.wav", scratch / "clip.wav", 1, *flags)  # any download, untimed
            show("Encoder: build", build(arguments.library, built, *flags), world, "WORLD")
            encoded = convert(arguments.guide, built, arguments.repeats, *flags)
            show("Encoder: conversion", encoded, world, "WORLD")
            longest = convert(scratch / "hour.wav", built, 1, *flags)
            show("Encoder: an hour, stereo", longest, encoded, "its conversion")


if __name__ == "__main__":
    main()
