"""What the commands that make sound share: from files and folders to jobs, run and reported."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mosaic.cli import console, mixing, options, summary
from mosaic.cli.destinations import is_one_file, names_one_file
from mosaic.errors import MosaicError, describe
from mosaic.settings import Settings, model_path
from mosaic.system.kernels import preload_compiler

if TYPE_CHECKING:
    from mosaic.jobs.batch.planning import Inputs
    from mosaic.jobs.batch.running import Outcome
    from mosaic.jobs.runner import Job, JobKind

Flags = dict[str, Any]

_FOR_ONE_FILE = ("performance", "notes", "report", "frames", "labels")


def run_command(
    places: Sequence[Path],
    inputs: "Inputs",
    source: "JobKind",
    flags: Flags,
    check: Callable[[Settings], None] = lambda _: None,
) -> None:
    """Run ``source`` on each of the files, and end with the exit status of the worst."""
    from mosaic.jobs.batch.planning import VOCALS
    from mosaic.jobs.batch.running import Outcome

    mixing.check_flags(flags, inputs)
    if mixing.finds_backing(flags):
        inputs = VOCALS
    jobs = list["Job"]()
    outcomes = list[Outcome]()
    passed_over = 0
    as_json = flags["as_json"]
    try:
        settings = Settings.load(flags["model"], **options.given_settings(flags))
        check(settings)
        if flags.get("keep_effects") and not settings.stem:
            raise click.UsageError("--keep-effects needs --stem, which takes the effects out")
        jobs, passed_over = _jobs(places, inputs, source, flags)
        for outcome in _run(jobs, settings, flags):
            outcomes.append(outcome)
            summary.print_outcome(outcome, settings, quiet=as_json)
            console.progress_bar("Converting", len(outcomes), len(jobs))
    except (MosaicError, OSError, MemoryError) as error:
        if as_json:  # what stopped the run fails every job that was left
            ended = {outcome.job.guide for outcome in outcomes}
            cause = describe(error)
            outcomes += [Outcome(job, "failed", cause) for job in jobs if job.guide not in ended]
            summary.print_json(outcomes, passed_over, cause)
        raise
    if as_json:
        summary.print_json(outcomes, passed_over, None)
    elif len(jobs) > 1 or os.path.isdir(places[0]):
        summary.print_counts(outcomes, passed_over, inputs.others)
    if any(outcome.status == "failed" for outcome in outcomes):
        click.get_current_context().exit(1)


def check_choir(flags: Flags) -> None:
    if flags["choir"] and flags["choir"] < (count := len(flags["sources"])):
        raise click.UsageError(f"--choir {flags['choir']} is too few for {count} libraries")


def _jobs(
    places: Sequence[Path], inputs: "Inputs", source: "JobKind", flags: Flags
) -> tuple[list["Job"], int]:
    """The jobs, and the count of the folders' other files."""
    from mosaic.jobs.batch.planning import OutputPlan, plan_outputs
    from mosaic.jobs.runner import Job
    from mosaic.system.files import same_file

    output = Path(flags["output"])
    audio_format = flags.get("audio_format")
    is_one_output = names_one_file("--output", flags["output"], places, inputs)
    for name in _FOR_ONE_FILE:
        if flags.get(name) and not is_one_file(places):
            raise click.UsageError(f"--{name} goes with one {inputs.name} file")
    if is_one_output:
        if audio_format and f".{audio_format}" != output.suffix.lower():
            raise click.UsageError(f"--format {audio_format} contradicts the name {output.name!r}")
        plan = OutputPlan({places[0]: output}, [])
    else:
        plan = plan_outputs(places, output, f".{audio_format or 'wav'}", inputs)
    backing = mixing.named_backing(flags)
    # A backing may lie in the folder of takes that are to go over it.
    outputs = {
        guide: path
        for guide, path in plan.outputs.items()
        if guide in places or not any(same_file(guide, each) for each in backing)
    }
    if not outputs:
        raise MosaicError(f"{places[0]}: holds nothing but the backing")
    remixes = mixing.plan_remixes(places, inputs, outputs, flags)
    shared: Flags = {name: flags.get(name) for name in ("report", "frames", "labels", "rate")}
    jobs = [
        Job(place, path, source, overwrite=flags["overwrite"], remix=remixes.get(place), **shared)
        for place, path in outputs.items()
    ]
    return jobs, len(plan.passed_over)


def _run(jobs: list["Job"], settings: Settings, flags: Flags) -> Iterator["Outcome"]:
    from mosaic.encoder.opening import open_encoder
    from mosaic.jobs.batch.running import run_here, triage_jobs, try_job
    from mosaic.library.opening import library_files, open_library, warn_of_outputs_inside
    from mosaic.pipeline import with_encodings
    from mosaic.system.files import check_inputs_are_safe

    sources = flags.get("sources", ())
    inputs = [path for job in jobs for path in job.inputs]
    check_inputs_are_safe(
        [path for job in jobs for path in job.outputs],
        [model_path(flags["model"]), *library_files(sources), *inputs],
    )
    settled, waiting = triage_jobs(jobs)
    yield from settled
    if not waiting:
        return
    preload_compiler()  # while the library is checked and the guide is read
    warn_of_outputs_inside(sources, [job.outputs[0] for job in waiting])
    open_encoder(settings, console.progress_bar)  # a wrong one fails before a long analysis
    opened = [open_library(source, progress=console.progress_bar) for source in sources]
    libraries = with_encodings(settings, opened, console.progress_bar)
    console.progress_bar("Converting", len(settled), len(jobs))
    if flags.get("scheduler"):
        from mosaic.jobs.batch.cluster import run_on_cluster

        yield from run_on_cluster(waiting, sources, settings, flags["scheduler"])
    elif len(jobs) == 1:
        yield try_job(waiting[0], libraries, settings, console.progress_bar)
    else:
        yield from run_here(waiting, libraries, settings, workers=flags["workers"])
