"""Measure how well Mosaic converts a guide with a folder of one singer's recordings.

    pip install -r benchmarks/requirements-quality.txt
    pip install --no-deps resemblyzer==0.1.4
    python benchmarks/quality.py GUIDE FOLDER --transpose 12 --models voice classic

It prints one table row for each model and library length. docs/measurements.md explains them.
The recogniser knows English only. A file GUIDE.phrases, with a start and an end in seconds on each
line, tells it where the phrases are; without one the guide is cut into pieces of ten seconds.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import meters
import numpy as np
import soundfile

import mosaic
from mosaic.audio.finding import find_recordings
from mosaic.audio.reading import read_audio

PIECE_S = 10
HELD_OUT = 5  # without a reference, every fifth recording is kept out of the library to be one


def phrases(guide: Path, length: int) -> list[slice]:
    if guide.with_suffix(".phrases").exists():
        spans_s = np.loadtxt(guide.with_suffix(".phrases"), usecols=(0, 1), ndmin=2)
        return [slice(*span) for span in (spans_s * meters.RATE).astype(int)]
    edges = np.linspace(0, length, max(1, round(length / meters.RATE / PIECE_S)) + 1).astype(int)
    return [slice(*span) for span in np.column_stack([edges[:-1], edges[1:]])]


def first_seconds(paths: list[Path], seconds: float, folder: Path) -> Path:
    """A folder that holds the first ``seconds`` of the recordings."""
    folder.mkdir()
    for number, path in enumerate(paths):
        if seconds > 0:
            take = read_audio(path)
            kept = take.samples[: int(min(len(take.samples), seconds * take.rate))]
            soundfile.write(folder / f"{number:05}.wav", kept, take.rate, "FLOAT")
            seconds -= len(take.samples) / take.rate
    return folder


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("guide", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--reference", type=Path, help="the same singer, on other material")
    parser.add_argument("--transpose", type=float, default=0)
    parser.add_argument("--models", nargs="+", default=["voice", "classic"])
    parser.add_argument(
        "--seconds", nargs="+", type=float, default=[np.inf], help="library lengths"
    )
    parser.add_argument(
        "--piece", type=float, help="convert the guide in separate pieces this long"
    )
    return parser.parse_args()


def main() -> None:
    arguments = parse()
    warnings.simplefilter("ignore")
    paths = find_recordings(arguments.folder)
    references = [arguments.reference] if arguments.reference else paths[::HELD_OUT]
    paths = [path for path in paths if path not in references]
    singer = meters.voiceprint(np.concatenate([meters.read(path) for path in references]))
    take, guide = read_audio(arguments.guide), meters.read(arguments.guide)
    recogniser, spans = meters.Recogniser(), phrases(arguments.guide, len(guide))

    def words(samples: meters.Signal) -> list[str]:
        with ThreadPoolExecutor() as pool:
            return list(pool.map(recogniser.hear, [samples[span] for span in spans]))

    wanted, guide_singer = words(guide), meters.voiceprint(guide)
    step = int((arguments.piece or 0) * take.rate) or len(take.samples)
    pieces = [take.samples[start : start + step] for start in range(0, len(take.samples), step)]
    print("| Model | Library | cer | likeness | leak | mos | hnr_db | in_tune | level_db |")
    print("|---" * 9 + "|")
    for seconds in arguments.seconds:
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            library = mosaic.build_library(
                first_seconds(paths, seconds, scratch / "takes"), scratch / "built"
            )
            for model in arguments.models:
                settings = mosaic.Settings.load(model, transpose=arguments.transpose)
                sung = [mosaic.convert(piece, take.rate, library, settings) for piece in pieces]
                soundfile.write(scratch / "out.wav", np.concatenate(sung), take.rate, "FLOAT")
                output = meters.read(scratch / "out.wav")
                voice = meters.voiceprint(output)
                cells = [
                    model,
                    f"{library.duration_s:.0f} s",
                    f"{meters.character_error(wanted, words(output)):.1f}" if any(wanted) else "",
                    f"{voice @ singer:.3f}",
                    f"{voice @ guide_singer:.3f}",
                    f"{meters.quality(output):.2f}",
                    f"{meters.harmonicity_db(output):.1f}",
                    f"{meters.melody(guide, output, arguments.transpose)['in_tune']:.1f}",
                    f"{meters.level_error_db(guide, output):.2f}",
                ]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
