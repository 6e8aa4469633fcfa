"""``mosaic retouch``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mosaic.cli import batches, mixing, options
from mosaic.cli.grouping import GroupedCommand

_HEADINGS = {
    "What to change, and where": "output model engine",
    "The guide": "stem gate channel performance notes",
    "Pitch and time": options.PITCH,
    "The voice": f"{options.VOICE} mix seed",
    "The whole song": f"{mixing.NAMES} keep_effects",
    "Seeing what was done": "report as_json",
    "Files and batches": options.BATCHES,
}


@click.command(cls=GroupedCommand, headings=_HEADINGS)
@click.argument("guides", metavar="GUIDE...", nargs=-1, required=True, type=options.PATH)
@options.output
@options.model("voice")
@click.option(
    "--engine",
    type=click.Choice(["wide", "narrow", "sinusoidal"], case_sensitive=False),
    help="The method that changes the voice. The default is wide.",
)
@options.stem
@options.controls("gate")
@options.channel
@options.performance
@options.notes
@click.option(
    "--transpose",
    metavar="SEMITONES",
    type=options.semitones_or_auto,  # so that auto is refused with its reason
    callback=options.checked,
    help="Move the pitch up or down, in semitones. The default is 0.",
)
@options.controls(options.PITCH.removeprefix("transpose"), options.VOICE, "mix seed")
@options.refused_encoder
@mixing.remix_options(has_auto=True)
@mixing.keep_effects
@options.report
@options.as_json
@options.rate("the guide's")
@options.batches
@options.overwrite
def retouch(guides: Sequence[Path], **flags: Any) -> None:
    """Change the pitch, length or timbre of a singer's own voice.

    \b
    Examples:
      mosaic retouch take.wav --tune "A minor" --output tuned.wav
      mosaic retouch take.wav --transpose -2 --stretch 120/96 --output slower.wav
      mosaic retouch take.wav --resonances 2,0,0 --output open.wav
      mosaic retouch takes/ --choir 4 --output doubled/
    """
    from mosaic.jobs.batch.planning import RECORDINGS
    from mosaic.jobs.retouching import Retouching
    from mosaic.retouching.retouch import check_encoder

    source = Retouching(
        flags["channel"], flags["performance"], flags["keep_effects"], flags["notes"]
    )
    batches.run_command(guides, RECORDINGS, source, flags, check_encoder)
