"""Measure how well Mosaic converts a guide with a folder of one singer's recordings.

    pip install -r benchmarks/requirements-quality.txt
    pip install --no-deps distillmos==0.9.1 senko==0.2.2 xls-r-sqa==0.1.0
    python benchmarks/quality.py GUIDE FOLDER --transpose 12 --models voice classic

It prints a table row for the singer, for the guide as it is, and for each model and library length.
docs/measurements.md explains the figures.
The recogniser knows English only. A file GUIDE.phrases, with a start and an end in seconds on each
line, tells it where the phrases are; without one the guide is cut into pieces of ten seconds.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import meters
import networks
import numpy as np
import soundfile

import mosaic
from mosaic.audio.finding import find_recordings
from mosaic.audio.reading import read_audio

FIGURES = ("identity", "leak", "natural", "surprise", "cer", "hnr_db", "in_tune", "level_db")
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


def print_row(title: str, cells: dict[str, str]) -> None:
    print(f"| {title} | {' | '.join(cells.get(name, '') for name in FIGURES)} |", flush=True)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("guide", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--reference", type=Path, help="the same singer, on other material")
    parser.add_argument("--transpose", type=float, default=0)
    parser.add_argument("--models", nargs="+", default=["voice", "classic"])
    parser.add_argument("--encoder", default="off", help="for every model that is named")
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
    real = np.concatenate([meters.read(path) for path in references])
    take = read_audio(arguments.guide)
    guide = meters.read(arguments.guide)
    singer = networks.voiceprint(real)
    guide_singer = networks.voiceprint(guide)
    recogniser = networks.Recogniser()
    spans = phrases(arguments.guide, len(guide))

    def hear(samples: meters.Signal) -> list[list[int]]:
        with ThreadPoolExecutor() as pool:
            return list(pool.map(recogniser.hear, [samples[span] for span in spans]))

    words = hear(guide)
    wanted = list(map(recogniser.text, words))

    def voice_figures(samples: meters.Signal) -> dict[str, str]:
        voice = networks.voiceprint(samples)
        return {
            "identity": f"{voice @ singer:.2f}",
            "leak": f"{voice @ guide_singer:.2f}",
            "natural": f"{networks.naturalness(samples):.2f}",
            "hnr_db": f"{meters.harmonicity_db(samples):.1f}",
        }

    def figures(output: meters.Signal, semitones: float) -> dict[str, str]:
        found = voice_figures(output)
        found["in_tune"] = f"{meters.melody(guide, output, semitones)['in_tune']:.0f}"
        found["level_db"] = f"{meters.level_error_db(guide, output):.1f}"
        if any(wanted):
            each = map(recogniser.surprises, (output[span] for span in spans), words)
            heard = list(map(recogniser.text, hear(output)))
            found["surprise"] = f"{np.concatenate(list(each)).mean():.2f}"
            found["cer"] = f"{networks.character_error(wanted, heard):.0f}"
        return found

    step = int((arguments.piece or 0) * take.rate) or len(take.samples)
    pieces = [take.samples[start : start + step] for start in range(0, len(take.samples), step)]
    print_row("Sound", {name: name for name in FIGURES})
    print_row("---", dict.fromkeys(FIGURES, "---"))
    own = np.concatenate([meters.read(path) for path in paths[::HELD_OUT]])
    print_row("The singer", voice_figures(own))
    print_row("The guide", figures(guide, 0))
    for seconds in arguments.seconds:
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            library = mosaic.build_library(
                first_seconds(paths, seconds, scratch / "takes"), scratch / "built"
            )
            for model in arguments.models:
                settings = mosaic.Settings.load(
                    model, transpose=arguments.transpose, encoder=arguments.encoder
                )
                sung = [mosaic.convert(piece, take.rate, library, settings) for piece in pieces]
                soundfile.write(scratch / "out.wav", np.concatenate(sung), take.rate, "FLOAT")
                found = figures(meters.read(scratch / "out.wav"), arguments.transpose)
                print_row(f"{model}, {library.duration_s:.0f} s of library", found)


if __name__ == "__main__":
    main()
