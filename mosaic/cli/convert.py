"""``mosaic convert``."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from mosaic.cli import batches, mixing, options
from mosaic.cli.grouping import GroupedCommand
from mosaic.errors import MosaicError

_HEADINGS = {
    "What to sing, and where": "sources output model live quick",
    "The guide": "stem gate channel performance notes",
    "Pitch and time": options.PITCH,
    "The voice": f"{options.VOICE} mix",
    "Choosing the library's frames": f"encoder {options.SELECTION}",
    "The whole song": f"{mixing.NAMES} keep_effects",
    "Seeing what was done": options.REPORTS,
    "Files and batches": options.BATCHES,
}


@click.command(cls=GroupedCommand, headings=_HEADINGS)
@click.argument("guides", metavar="GUIDE...", nargs=-1, required=True, type=options.PATH)
@options.library
@options.output
@options.model("voice")
@click.option(
    "--live", is_flag=True, help="Convert as `mosaic live` would, with the delay taken out."
)
@options.quick
@options.stem
@options.controls("gate")
@options.channel
@options.performance
@options.notes
@options.controls(options.PITCH, options.VOICE, "mix encoder", options.SELECTION)
@mixing.remix_options(has_auto=True)
@mixing.keep_effects
@options.reports
@options.rate("the guide's")
@options.batches
@options.overwrite
def convert(guides: Sequence[Path], **flags: Any) -> None:
    """Re-sing files or folders in a library's voice.

    \b
    Examples:
      mosaic convert guide.wav --library singer/ --transpose auto --output new.wav
      mosaic convert guide.wav --library singer/ --encoder whisper-tiny --output best.wav
      mosaic convert guide.wav --library sax/ --model instrument --output sax.wav
      mosaic convert guide.wav --library singer/ --choir 8 --output choir.flac
      mosaic convert vocals.wav -l singer/ -o new.wav --backing no_vocals.wav --remix song.wav
      mosaic convert album/ --library singer/ --output converted/ --jobs 4
    """
    from mosaic.jobs.batch.planning import RECORDINGS
    from mosaic.jobs.converting import Converting

    batches.check_choir(flags)
    if flags["live"]:
        from mosaic.jobs.streaming import Streaming
        from mosaic.live.processor import check_settings

        for name in ("performance", "notes"):
            if flags[name]:
                raise MosaicError(f"{name} cannot work live: a stream finds its own pitch")
        check = partial(check_settings, library_count=len(flags["sources"]))
        batches.run_command(guides, RECORDINGS, Streaming(flags["channel"]), flags, check)
    else:
        source = Converting(
            flags["channel"],
            flags["performance"],
            keeps_guide_samples=bool(flags["report"]),
            keeps_effects=flags["keep_effects"],
            notes=flags["notes"],
        )
        batches.run_command(guides, RECORDINGS, source, flags)
