"""Options that more than one command takes, and the flags that come from ``Settings``."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import click

from mosaic.errors import MosaicError
from mosaic.settings import Settings

Command = TypeVar("Command", bound=Callable[..., Any])

# Whether a path can be read is found out where it is opened, which gives exit status 1, not 2.
PATH = click.Path(path_type=Path, readable=False)

overwrite = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
channel = click.option(
    "--channel", type=click.IntRange(min=1), metavar="N", help="Use only this channel; 1 is left."
)
stem = click.option(
    "--stem", is_flag=True, default=None, help="Take out echo, reverb and backing first."
)


def checked(context: click.Context, option: click.Parameter, value: Any) -> Any:
    """A flag's value, once ``Settings`` has accepted it."""
    if value is not None:
        try:
            Settings(**{str(option.name): value})
        except MosaicError as error:
            raise click.BadParameter(str(error)) from error
    return value


def semitones_or_auto(text: str) -> float | str:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise ValueError(f"{text!r} is neither a number of semitones nor auto") from None


def controls(command: Command) -> Command:
    """A flag for each setting that has help. One that is not given leaves the model's value."""
    for each in reversed(fields(Settings)):
        if text := each.metadata.get("help"):
            low, high = each.metadata["range"]
            command = click.option(
                f"--{each.name.replace('_', '-')}",
                type=int if each.type is int else float,
                metavar="N" if each.name == "seed" else f"{low}..{high}",
                callback=checked,
                help=text,
            )(command)
    return command
