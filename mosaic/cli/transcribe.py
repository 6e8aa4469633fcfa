"""``mosaic transcribe``."""

from pathlib import Path
from typing import Any

import click

from mosaic.cli import console, options
from mosaic.scales import note_name


@click.command()
@click.argument("recording", type=options.PATH)
@click.option(
    "-l",
    "--library",
    "libraries",
    metavar="NOTES",
    multiple=True,
    required=True,
    help="A folder of single notes, a few semitones apart, or a library of such.",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE.mid",
    required=True,
    type=options.PATH,
    help="The MIDI file to write.",
)
@click.option("--audio", metavar="FILE", type=options.PATH, help="Also write the notes as sound.")
@click.option(
    "--play-with", "player", metavar="NOTES", help="Play --audio with another library of notes."
)
@options.channel
@options.rate("the recording's")
@click.option(
    "--seed",
    type=int,
    default=0,
    metavar="N",
    callback=options.checked,
    help="Another number gives another search. The default is 0.",
)
@options.overwrite
def transcribe(recording: Path, libraries: tuple[str, ...], **flags: Any) -> None:
    """Find the notes of a piano piece, and play them again.

    \b
    Examples:
      mosaic transcribe piece.wav --library piano/ --output piece.mid --audio again.wav
      mosaic transcribe piece.wav -l piano/ -o piece.mid --play-with cello --audio cellos.wav
    """
    from mosaic.jobs.transcribing import Transcribing

    if len(libraries) > 1:
        raise click.UsageError("one --library finds the notes; name a second with --play-with")
    if flags["player"] and not flags["audio"]:
        raise click.UsageError("--play-with needs --audio")
    found = Transcribing(recording, libraries[0], **flags).run(console.progress_bar)
    console.say(
        f"The library reaches from {note_name(found.keys[0])} to {note_name(found.keys[-1])}."
    )
    for when, notes, error in (
        ("Before the search:", found.guessed_notes, found.guess_error),
        ("After the search:", found.notes, found.error),
    ):
        console.say(f"{when:<19}{len(notes)} notes, spectral error {error:.1%}")
    written = (str(flags[name]) for name in ("output", "audio") if flags[name])
    console.say(f"{recording} -> {', '.join(written)}")
