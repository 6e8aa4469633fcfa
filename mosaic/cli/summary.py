"""Telling the user how each conversion ended, in lines or as JSON."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from mosaic.cli import console
from mosaic.settings import Settings

if TYPE_CHECKING:
    from mosaic.jobs.batch.running import Outcome

_STATUSES = ("converted", "skipped", "failed")


def print_outcome(outcome: "Outcome", settings: Settings, *, quiet: bool) -> None:
    """A transposition or a key is told only where it was Mosaic's choice."""
    job = outcome.job
    for text in outcome.warnings:
        console.tell("warning", f"{job.guide}: {text}")
    if outcome.status == "failed":
        console.tell("error", outcome.error)
    elif outcome.status == "skipped" and not quiet:
        console.say(f"{job.output}: skipped, since it exists; --overwrite replaces it")
    elif not quiet:
        if settings.transpose == "auto" and outcome.transpose is not None:
            console.say(f"{job.guide}: transposed by {outcome.transpose:+g} semitones")
        if settings.tune == "auto" and outcome.key:
            console.say(f"{job.guide}: tuned to {outcome.key}")
        console.say(f"{job.guide} -> {', '.join(map(str, job.outputs))}")


def print_counts(outcomes: Sequence["Outcome"], passed_over: int, others: str) -> None:
    counts = [f"{count} {status}" for status, count in _counts(outcomes).items()]
    if passed_over:
        counts.append(f"{passed_over} passed over as {others}")
    console.say(", ".join(counts))


def print_json(outcomes: Sequence["Outcome"], passed_over: int, error: str | None) -> None:
    files = sorted(map(_entry, outcomes), key=lambda entry: entry["guide"])
    rest = {"passed_over": passed_over, "error": error, "files": files}
    click.echo(json.dumps(_counts(outcomes) | rest, indent=2))


def _counts(outcomes: Sequence["Outcome"]) -> dict[str, int]:
    counts: Counter[str] = Counter(outcome.status for outcome in outcomes)
    return {status: counts[status] for status in _STATUSES}


def _entry(outcome: "Outcome") -> dict[str, Any]:
    return {
        "guide": str(outcome.job.guide),
        "output": str(outcome.job.output),
        "status": outcome.status,
        "error": outcome.error or None,
        "warnings": list(outcome.warnings),
        "transpose": outcome.transpose,
        "key": outcome.key,
        "remix": str(outcome.job.remix.output) if outcome.job.remix else None,
    }
