"""The flags that put a new voice back into its song, and the remix that they ask of each job."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mosaic.audio.limits import BACKING_RANGE_DB
from mosaic.cli import options
from mosaic.cli.destinations import names_one_file

if TYPE_CHECKING:
    from mosaic.jobs.batch.planning import Inputs
    from mosaic.mixing.remix import Remix

NAMES = "backing backing_db remix"

_AUTO = "auto"

keep_effects = click.option(
    "--keep-effects",
    is_flag=True,
    help="With --stem, give the new voice the guide's echo, reverb and place in the stereo field.",
)


def remix_options(*, has_auto: bool) -> options.Options:
    auto_help = " auto finds it beside each vocal of a separator." if has_auto else ""
    return options.together(
        click.option(
            "--backing",
            metavar="FILE|auto" if has_auto else "FILE",
            multiple=True,
            help=f"The rest of the song. Repeat it for several stems.{auto_help}",
        ),
        click.option(
            "--backing-db",
            metavar="DB",
            type=click.FloatRange(*BACKING_RANGE_DB),
            multiple=True,
            help="Turn the backing up or down. Give it once, or once for each --backing. "
            "The default is 0.",
        ),
        click.option(
            "--remix",
            metavar="FILE|FOLDER",
            help="Write the whole song too, in stereo. The backing follows the key and the tempo.",
        ),
    )


def check_flags(flags: dict[str, Any], inputs: "Inputs") -> None:
    backing = flags.get("backing")
    if backing and not flags.get("remix"):
        raise click.UsageError("--backing needs --remix, which says where to write the whole song")
    if flags.get("remix") and not backing:
        raise click.UsageError("--remix needs --backing, which names the rest of the song")
    if flags.get("backing_db") and not backing:
        raise click.UsageError("--backing-db needs --backing and --remix")
    if finds_backing(flags) and inputs.name != "guide":
        raise click.UsageError(f"--backing auto needs a separator's files, not a {inputs.name}")


def finds_backing(flags: dict[str, Any]) -> bool:
    return _AUTO in flags.get("backing", ())


def named_backing(flags: dict[str, Any]) -> tuple[Path, ...]:
    return tuple(Path(name) for name in flags.get("backing", ()) if name != _AUTO)


def plan_remixes(
    places: Sequence[Path], inputs: "Inputs", outputs: dict[Path, Path], flags: dict[str, Any]
) -> dict[Path, "Remix"]:
    """For each guide in ``outputs``, its remix."""
    from mosaic.jobs.batch.planning import name_remixes, plan_outputs
    from mosaic.mixing.remix import Remix
    from mosaic.mixing.separated import resolved_backing

    if not flags.get("remix"):
        return {}
    target = Path(flags["remix"])
    if names_one_file("--remix", flags["remix"], places, inputs):
        paths = {places[0]: target}
    else:
        suffix = f".{flags.get('audio_format') or 'wav'}"
        mirrored = plan_outputs(places, target, suffix, inputs).outputs
        paths = name_remixes(mirrored, target) if finds_backing(flags) else mirrored

    remixes = {}
    for guide in outputs:
        backing = resolved_backing(flags["backing"], guide)
        remixes[guide] = Remix(paths[guide], backing, _backing_db(flags))
    return remixes


def _backing_db(flags: dict[str, Any]) -> float | tuple[float, ...]:
    """A level for each file, or else the last that was given, as with any other flag."""
    levels_db = flags["backing_db"] or (0.0,)
    if len(levels_db) == len(flags["backing"]) and not finds_backing(flags):
        return tuple(levels_db)
    if 1 < len(levels_db) < len(flags["backing"]):
        raise click.UsageError("give --backing-db once, or once for each --backing")
    return levels_db[-1]
