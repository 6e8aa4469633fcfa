"""Options that more than one command takes, and the flags that come from ``Settings``."""

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.errors import MosaicError
from mosaic.settings import Settings, flag_of, model_names

Options = Callable[[Any], Any]

# The options that go under one heading of a command's help.
PITCH = "transpose tune tune_strength vibrato vibrato_cents vibrato_hz stretch"
VOICE = "formant resonances effort_db breath roughness growl choir"
SELECTION = "clarity continuity blend pitch_range seed"
REPORTS = "report frames labels as_json"
BATCHES = "rate audio_format workers scheduler overwrite"

# Whether a path can be read is found out where it is opened, which gives exit status 1, not 2.
PATH = click.Path(path_type=Path, readable=False)

library = click.option(
    "-l",
    "--library",
    "sources",
    metavar="LIBRARY",
    multiple=True,
    required=True,
    help="A folder of recordings, one recording, a built library, or a name from "
    "`mosaic library list`. Repeat it for a choir of several voices.",
)
output = click.option(
    "-o",
    "--output",
    metavar="FILE|FOLDER",
    required=True,
    help="The file to write, or a folder for several.",
)
performance = click.option(
    "--performance",
    metavar="FILE.csv",
    type=PATH,
    help="Take pitch and level from a table, as `mosaic analyze` writes.",
)
notes = click.option(
    "--notes",
    metavar="FILE.json",
    type=PATH,
    help="Apply the edits of single notes that the studio has saved.",
)
report = click.option(
    "--report",
    metavar="FILE.html",
    type=PATH,
    help="Write a page with both sounds, pictures and advice.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
channel = click.option(
    "--channel",
    type=click.IntRange(min=1),
    metavar="N",
    help="Use only this channel; 1 is left. The default is all of them.",
)
quick = click.option(
    "--quick",
    is_flag=True,
    default=None,
    help="When converting live, take 20 ms off the delay, for twice the work.",
)


def given_settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that are to win over the model."""
    return {name: flags[name] for name in vars(Settings()) if flags.get(name) is not None}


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


def together(*several: Options) -> Options:
    """Several decorators as one, with the options in the order given."""

    def add_all(command: Any) -> Any:
        for add in reversed(several):
            command = add(command)
        return command

    return add_all


def model(default: str, *, without: str = "") -> Options:
    """``without`` names a model that the command cannot use."""
    names = [name for name in model_names() if name != without]
    return click.option(
        "--model",
        metavar="NAME|FILE.toml",
        default=default,
        help=f"A set of controls: {', '.join(names)}, or a file of your own. "
        f"The default is {default}.",
    )


def rate(default: str) -> Options:
    return click.option(
        "--rate",
        metavar="HZ",
        type=click.IntRange(LOWEST_RATE_HZ, HIGHEST_RATE_HZ),
        help=f"The output's sample rate. The default is {default}.",
    )


def controls(
    *names: str, hidden: str = "", without_auto: str = "", model: str = "voice"
) -> Options:
    """A flag for each of the settings named. One that is not given leaves the model's value.

    The help gives the values of ``model``. It leaves out the settings in ``hidden``, and the
    value auto of those in ``without_auto``: the command takes them only to say why it cannot.
    """
    defaults = Settings.load(model)
    flags = (
        _control(name, defaults, name in hidden.split(), name not in without_auto.split())
        for name in " ".join(names).split()
    )
    return together(*flags)


def default_text(value: object) -> str:
    """A setting's value as it is typed after its flag."""
    if isinstance(value, tuple):
        return ",".join(map(default_text, value))
    if isinstance(value, float):
        return f"{value:g}"
    return "off" if value is None else str(value)


def _control(name: str, defaults: Settings, is_hidden: bool, has_auto: bool) -> Options:
    field = next(each for each in fields(Settings) if each.name == name)
    sentences = [field.metadata["help"]]
    if has_auto and name in _AUTO_HELP:
        sentences.append(_AUTO_HELP[name])
    if field.type is not bool:
        sentences.append(f"The default is {default_text(getattr(defaults, name))}.")
    flag = functools.partial(
        click.option, flag_of(name), callback=checked, hidden=is_hidden, help=" ".join(sentences)
    )
    if field.type is bool:
        return flag(is_flag=True, default=None)
    if name in _SPELLINGS:
        metavar, kind = _SPELLINGS[name]
        return flag(metavar=metavar if has_auto else metavar.removesuffix("|auto"), type=kind)
    low, high = field.metadata["range"]
    return flag(type=field.type, metavar=f"{low}..{high}")


_AUTO_HELP = {
    "transpose": "auto moves by whole octaves into the library's range.",
    "tune": "auto finds the key.",
}
_SPELLINGS: dict[str, tuple[str, Any]] = {
    "transpose": ("SEMITONES|auto", semitones_or_auto),
    "tune": ("KEY|auto", str),
    "stretch": ("FACTOR", str),
    "resonances": ("S1,S2,S3", str),
    "gate": ("DB", float),
    "seed": ("N", int),
    "encoder": ("NAME|FOLDER|off", str),
}

stem = controls("stem")
# For a command that an encoder cannot serve, so that it can say why.
refused_encoder = controls("encoder", hidden="encoder")
reports = together(
    report,
    click.option(
        "--frames",
        metavar="FILE.csv",
        type=PATH,
        help="List which moments of the library were used.",
    ),
    click.option(
        "--labels",
        metavar="FILE.txt",
        type=PATH,
        help="Write the same list as labels for Audacity.",
    ),
    as_json,
)
batches = together(
    click.option(
        "--format",
        "audio_format",
        metavar="SUFFIX",
        type=click.Choice(list(OUTPUT_FORMATS), case_sensitive=False),
        help=f"The format of a folder's outputs: {', '.join(OUTPUT_FORMATS)}. The default is wav.",
    ),
    click.option(
        "--jobs",
        "workers",
        metavar="N",
        type=click.IntRange(1, 1024),
        help="How many files to convert at once. The default is one for each core.",
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster with shared storage."
    ),
)
