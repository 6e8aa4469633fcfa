"""``mosaic convert``."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.cli import console, options
from mosaic.settings import Settings, model_path

if TYPE_CHECKING:
    from mosaic.batch.running import Outcome
    from mosaic.job import Job

_FOR_ONE_GUIDE = ("performance", "report", "frames", "labels")
_STATUSES = ("converted", "skipped", "failed")


@click.command()
@click.argument("guides", metavar="GUIDE...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-l",
    "--library",
    "sources",
    metavar="LIBRARY",
    multiple=True,
    required=True,
    help="A folder of recordings, one recording, a built library, or a name from "
    "`mosaic library list`. Repeat it for a choir of several voices.",
)
@click.option("-o", "--output", metavar="FILE|FOLDER", required=True, help="Where to write.")
@click.option(
    "--model",
    metavar="NAME|FILE.toml",
    default="voice",
    help="voice (the default), speech, instrument, classic, or a file of your own.",
)
@click.option(
    "--transpose",
    metavar="SEMITONES|auto",
    type=options.semitones_or_auto,
    callback=options.checked,
    help="auto moves by whole octaves into the library's range.",
)
@click.option(
    "--tune",
    metavar="KEY",
    callback=options.checked,
    help='Move notes to a scale: chromatic, "A minor", "F# major".',
)
@options.stem
@click.option(
    "--gate",
    metavar="DB",
    type=float,
    callback=options.checked,
    help="Fall silent this far under the loud notes.",
)
@options.controls
@options.channel
@click.option(
    "--performance",
    metavar="FILE.csv",
    type=options.PATH,
    help="Take pitch and level from an edited `mosaic analyze` table.",
)
@click.option("--report", metavar="FILE.html", type=options.PATH, help="Show what was done.")
@click.option("--frames", metavar="FILE.csv", type=options.PATH, help="List the chosen frames.")
@click.option("--labels", metavar="FILE.txt", type=options.PATH, help="The same, for Audacity.")
@click.option(
    "--format",
    "kind",
    metavar="SUFFIX",
    type=click.Choice(list(OUTPUT_FORMATS), case_sensitive=False),
    help=f"For a folder's files: {', '.join(OUTPUT_FORMATS)}. The default is wav.",
)
@click.option(
    "--jobs",
    "workers",
    metavar="N",
    type=click.IntRange(1, 1024),
    help="Files converted at once. The default is one a core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster with shared storage.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
@options.overwrite
def convert(guides: Sequence[Path], sources: Sequence[str], **flags: Any) -> None:
    """Re-sing files or folders in a library's voice.

    \b
    Examples:
      mosaic convert guide.wav --library singer/ --transpose auto --output new.wav
      mosaic convert guide.wav --library sax/ --model instrument --output sax.wav
      mosaic convert guide.wav --library singer/ --choir 8 --output choir.flac
      mosaic convert album/ --library singer/ --output converted/ --jobs 4
    """
    from mosaic.library.opening import library_files
    from mosaic.system.files import check_inputs_are_safe

    given = {name: flags[name] for name in vars(Settings()) if flags.get(name) is not None}
    if given.get("choir", len(sources)) < len(sources):
        raise click.UsageError(f"--choir {given['choir']} is too few for {len(sources)} libraries")
    settings = Settings.load(flags["model"], **given)
    jobs = _jobs(guides, flags)
    check_inputs_are_safe(
        [path for job in jobs for path in job.outputs],
        [
            model_path(flags["model"]),
            *library_files(sources),
            *(p for job in jobs for p in job.inputs),
        ],
    )

    outcomes = []
    for outcome in _run(jobs, sources, settings, flags):
        outcomes.append(outcome)
        _print(outcome, quiet=flags["as_json"])
        console.progress_bar("Converting", len(outcomes), len(jobs))
    counts: Counter[str] = Counter(outcome.status for outcome in outcomes)
    if flags["as_json"]:
        files = sorted(map(_as_json, outcomes), key=lambda entry: entry["guide"])
        click.echo(json.dumps({key: counts[key] for key in _STATUSES} | {"files": files}, indent=2))
    elif len(jobs) > 1 or guides[0].is_dir():
        console.say(", ".join(f"{counts[key]} {key}" for key in _STATUSES))
    if counts["failed"]:
        click.get_current_context().exit(1)


def _jobs(guides: Sequence[Path], flags: dict[str, Any]) -> list["Job"]:
    from mosaic.batch.planning import plan_outputs
    from mosaic.job import Job

    output, kind = Path(flags["output"]), flags["kind"]
    suffix = output.suffix.lower().removeprefix(".")
    is_folder = os.path.isdir(output) or flags["output"].endswith(("/", os.sep)) or not suffix
    is_one_file = len(guides) == 1 and not os.path.isdir(guides[0])
    if not is_one_file:
        if suffix in OUTPUT_FORMATS and not is_folder:
            raise click.UsageError("with a folder or several guides, --output must be a folder")
        if single := [name for name in _FOR_ONE_GUIDE if flags[name]]:
            raise click.UsageError(f"--{single[0]} goes with one guide file")
    if is_one_file and not is_folder:
        if kind and kind != suffix:
            raise click.UsageError(f"--format {kind} contradicts the name {output.name!r}")
        outputs = {guides[0]: output}
    else:
        outputs = plan_outputs(guides, output, f".{kind or 'wav'}")
    shared = {name: flags[name] for name in (*_FOR_ONE_GUIDE, "channel", "overwrite")}
    return [Job(guide, path, **shared) for guide, path in outputs.items()]


def _run(
    jobs: list["Job"], sources: Sequence[str], settings: Settings, flags: dict[str, Any]
) -> Iterator["Outcome"]:
    from mosaic.batch.cluster import run_on_cluster
    from mosaic.batch.running import attempt, run_here, sort_out
    from mosaic.library.opening import open_library

    settled, waiting = sort_out(jobs)
    yield from settled
    if not waiting:
        return
    libraries = [open_library(source, progress=console.progress_bar) for source in sources]
    console.progress_bar("Converting", len(settled), len(jobs))
    if flags["scheduler"]:
        yield from run_on_cluster(waiting, sources, settings, flags["scheduler"])
    elif len(jobs) == 1:
        yield attempt(jobs[0], libraries, settings, console.progress_bar)
    else:
        yield from run_here(waiting, libraries, settings, workers=flags["workers"])


def _print(outcome: "Outcome", *, quiet: bool) -> None:
    job = outcome.job
    for text in outcome.warnings:
        console.tell("warning", f"{job.guide}: {text}")
    if outcome.status == "failed":
        console.tell("error", outcome.error)
    elif outcome.status == "skipped" and not quiet:
        console.say(f"{job.output}: skipped, since it exists; --overwrite replaces it")
    elif not quiet:
        console.say(f"{job.guide} -> {', '.join(map(str, job.outputs))}")


def _as_json(outcome: "Outcome") -> dict[str, Any]:
    return {
        "guide": str(outcome.job.guide),
        "output": str(outcome.job.output),
        "status": outcome.status,
        "error": outcome.error or None,
        "warnings": list(outcome.warnings),
    }
