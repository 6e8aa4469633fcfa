"""``mosaic analyze``, ``compare`` and ``model``."""

import contextlib
import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mosaic.cli import console, options
from mosaic.settings import model_names, model_path
from mosaic.system.files import check_outputs, whole_file
from mosaic.system.score_files import MIDI_SUFFIXES, WRITTEN_MIDI_SUFFIXES, is_midi_data

if TYPE_CHECKING:
    from mosaic.performance.record import Performance


@click.command()
@click.argument("guide", type=options.PATH)
@click.option(
    "-o",
    "--output",
    metavar="FILE.csv|FILE.mid",
    required=True,
    type=options.PATH,
    help="A table to edit, or MIDI notes with pitch bends.",
)
@options.stem
@options.channel
@options.overwrite
def analyze(
    guide: Path, output: Path, stem: bool | None, channel: int | None, overwrite: bool
) -> None:
    """Write a guide's pitch and level as CSV or MIDI.

    \b
    Example:
      mosaic analyze guide.wav --output take.csv
      mosaic convert guide.wav --performance take.csv --library singer/ --output new.wav
    """
    from mosaic.advice import guide_warning
    from mosaic.audio.reading import read_audio
    from mosaic.performance.csv_file import to_csv
    from mosaic.performance.midi_file import to_midi
    from mosaic.stems.guide import analyse_guide

    suffix = output.suffix.lower()
    if suffix not in (".csv", *WRITTEN_MIDI_SUFFIXES):
        raise click.BadParameter(f"{output.name!r} must end in .csv or .mid", param_hint="--output")
    check_outputs([output], [guide], overwrite=overwrite)
    recording = read_audio(guide, channel=channel)
    performance = analyse_guide(recording.samples, recording.rate, stem=bool(stem))
    with whole_file(output, overwrite=overwrite) as file:
        file.write(to_csv(performance).encode() if suffix == ".csv" else to_midi(performance))
    for warning in filter(None, (recording.note, guide_warning(performance))):
        console.tell("warning", f"{guide}: {warning}")
    console.say(f"{guide} -> {output}")


@click.command()
@click.argument("guide", type=options.PATH)
@click.argument("output", type=options.PATH)
@click.option(
    "--transpose",
    metavar="SEMITONES|auto",
    type=options.semitones_or_auto,
    default="0",
    callback=options.checked,
    help="By how much the output was moved; auto finds the nearest semitone. The default is 0.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@options.channel
def compare(
    guide: Path, output: Path, transpose: float | str, as_json: bool, channel: int | None
) -> None:
    """Measure how well an output follows its guide, or one MIDI file another.

    \b
    Examples:
      mosaic compare guide.wav new.wav --transpose 12
      mosaic compare played.mid found.mid
    """
    if _is_midi(guide) or _is_midi(output):
        if transpose == "auto" or float(transpose) % 1 or channel:
            raise click.UsageError("MIDI files take no --channel, and only whole semitones")
        _compare_notes(guide, output, int(transpose), as_json)
        return
    from mosaic.report.measures import agreement, median_transposition

    wanted = _analysed(guide, channel)
    sung = _analysed(output, None)
    likely_move = median_transposition(wanted, sung)
    move = likely_move if transpose == "auto" else float(transpose)
    if likely_move and abs(move - likely_move) >= 1:
        console.tell(
            "warning",
            f"{output}: seems to be moved by {likely_move:+d} semitones; try --transpose auto",
        )
    found = agreement(wanted, sung, move)
    moved = [("Transposed", f"{move:+g} semitones")] if transpose == "auto" else []
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(found) | {"transpose": move}, indent=2))
    else:
        for name, value in moved + found.rows():
            console.say(f"{name:<28}{value}")


@click.command()
@click.argument("name", type=click.Choice(model_names()))
def model(name: str) -> None:
    """Print a model's settings, to copy and edit.

    \b
    Example:
      mosaic model voice > mine.toml
      mosaic convert guide.wav --model mine.toml --library singer/ --output new.wav
    """
    click.echo(model_path(name).read_text("utf-8"), nl=False)


def _is_midi(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if is_midi_data(file.read(12)):
                    return True
    return path.suffix.lower() in MIDI_SUFFIXES


def _compare_notes(original: Path, found: Path, transpose: int, as_json: bool) -> None:
    from mosaic.transcription.notes import read_notes
    from mosaic.transcription.scoring import scores

    wanted = [note._replace(key=note.key + transpose) for note in read_notes(original)]
    result = scores(wanted, read_notes(found))
    rows = {
        "decay": ("Decay score", result.decay.accuracy, result.decay._asdict()),
        "sustain": ("Sustain score", result.sustain.accuracy, result.sustain._asdict()),
        "final": ("Final score", result.final, {}),
        "f_measure": (
            "F-measure (onsets, 100 ms)",
            result.onsets.f_measure,
            result.onsets._asdict(),
        ),
    }
    figures = dict[str, float]()
    for name, (title, value, parts) in rows.items():
        figures |= {name: value} | {f"{name}_{part}": share for part, share in parts.items()}
        if not as_json:
            details = "".join(f"   {part} {share:.3f}" for part, share in parts.items())
            console.say(f"{title:<28}{value:.3f}{details}")
    if as_json:
        click.echo(json.dumps(figures, indent=2))


def _analysed(path: Path, channel: int | None) -> "Performance":
    from mosaic.audio.reading import read_audio
    from mosaic.performance.analysing import analyse

    recording = read_audio(path, channel=channel)
    return analyse(recording.samples, recording.rate)
