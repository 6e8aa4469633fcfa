"""``mosaic convert``."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.cli import console, options, summary
from mosaic.cli.grouping import GroupedCommand
from mosaic.errors import MosaicError, describe
from mosaic.settings import Settings, model_path

if TYPE_CHECKING:
    from mosaic.batch.running import Outcome
    from mosaic.job import Job

_FOR_ONE_GUIDE = ("performance", "report", "frames", "labels")
_HEADINGS = {
    "What to sing, and where": "sources output model",
    "The guide": "stem gate channel performance",
    "Pitch": "transpose tune tune_strength vibrato vibrato_cents vibrato_hz",
    "The voice": "formant effort_db breath roughness growl mix choir",
    "Choosing the library's frames": "clarity continuity blend pitch_range seed",
    "Seeing what was done": "report frames labels as_json",
    "Files and batches": "rate kind workers scheduler overwrite",
}


@click.command(cls=GroupedCommand, headings=_HEADINGS)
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
    help='Move notes to a scale: chromatic, "A minor", "F# major", or off.',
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
    "--rate",
    metavar="HZ",
    type=click.IntRange(LOWEST_RATE_HZ, HIGHEST_RATE_HZ),
    help="The output's sample rate. The default is the guide's.",
)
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
    from mosaic.batch.running import Outcome

    given = {name: flags[name] for name in vars(Settings()) if flags.get(name) is not None}
    if given.get("choir", len(sources)) < len(sources):
        raise click.UsageError(f"--choir {given['choir']} is too few for {len(sources)} libraries")
    jobs, outcomes, passed_over = list["Job"](), list[Outcome](), list[Path]()
    try:
        settings = Settings.load(flags["model"], **given)
        jobs = _jobs(guides, flags, passed_over)
        for outcome in _run(jobs, sources, settings, flags):
            outcomes.append(outcome)
            summary.print_outcome(
                outcome, quiet=flags["as_json"], auto=settings.transpose == "auto"
            )
            console.progress_bar("Converting", len(outcomes), len(jobs))
    except (MosaicError, OSError, MemoryError) as error:
        if flags["as_json"]:  # what stopped the run fails every job that was left
            ended, cause = {outcome.job.guide for outcome in outcomes}, describe(error)
            outcomes += [Outcome(job, "failed", cause) for job in jobs if job.guide not in ended]
            summary.print_json(outcomes, len(passed_over), cause)
        raise
    if flags["as_json"]:
        summary.print_json(outcomes, len(passed_over), None)
    elif len(jobs) > 1 or guides[0].is_dir():
        summary.print_counts(outcomes, len(passed_over))
    if any(outcome.status == "failed" for outcome in outcomes):
        click.get_current_context().exit(1)


def _jobs(guides: Sequence[Path], flags: dict[str, Any], passed_over: list[Path]) -> list["Job"]:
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
        outputs = plan_outputs(guides, output, f".{kind or 'wav'}", passed_over=passed_over)
    shared = {name: flags[name] for name in (*_FOR_ONE_GUIDE, "channel", "rate", "overwrite")}
    return [Job(guide, path, **shared) for guide, path in outputs.items()]


def _run(
    jobs: list["Job"], sources: Sequence[str], settings: Settings, flags: dict[str, Any]
) -> Iterator["Outcome"]:
    from mosaic.batch.cluster import run_on_cluster
    from mosaic.batch.running import attempt, run_here, sort_out
    from mosaic.library.opening import library_files, open_library, warn_of_outputs_inside
    from mosaic.system.files import check_inputs_are_safe

    inputs = [path for job in jobs for path in job.inputs]
    check_inputs_are_safe(
        [path for job in jobs for path in job.outputs],
        [model_path(flags["model"]), *library_files(sources), *inputs],
    )
    settled, waiting = sort_out(jobs)
    yield from settled
    if not waiting:
        return
    warn_of_outputs_inside(sources, [job.output for job in waiting])
    libraries = [open_library(source, progress=console.progress_bar) for source in sources]
    console.progress_bar("Converting", len(settled), len(jobs))
    if flags["scheduler"]:
        yield from run_on_cluster(waiting, sources, settings, flags["scheduler"])
    elif len(jobs) == 1:
        yield attempt(waiting[0], libraries, settings, console.progress_bar)
    else:
        yield from run_here(waiting, libraries, settings, workers=flags["workers"])
