"""``mosaic sing`` and ``mosaic say``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mosaic.cli import batches, mixing, options
from mosaic.cli.grouping import GroupedCommand

_SING_HEADINGS = {
    "What to sing, and where": "sources output model",
    "The score": "part verse lyrics language rubato performance notes",
    "Pitch and time": options.PITCH,
    "The voice": options.VOICE,
    "Choosing the library's frames": options.SELECTION,
    "The whole song": mixing.NAMES,
    "Seeing what was done": options.REPORTS,
    "Files and batches": options.BATCHES,
}
_SAY_HEADINGS = {
    "What to say, and where": "file sources output model performance notes",
    "The voice": f"transpose stretch {options.VOICE}",
    "Choosing the library's frames": options.SELECTION,
    "The whole song": mixing.NAMES,
    "Seeing what was done": options.REPORTS,
    "Files": "rate overwrite",
}


@click.command(cls=GroupedCommand, headings=_SING_HEADINGS)
@click.argument("scores", metavar="SCORE...", nargs=-1, required=True, type=options.PATH)
@options.library
@options.output
@options.model("voice")
@click.option(
    "--part",
    metavar="NAME|N|all",
    help="Which part to sing. all sings every vocal part, in stereo. The default is the first "
    "with lyrics.",
)
@click.option(
    "--verse",
    metavar="N",
    type=click.IntRange(min=1),
    help="Sing only this verse. The default is all that the repeats give.",
)
@click.option("--lyrics", metavar="TEXT", help="Set these words to the tune, a syllable a note.")
@click.option(
    "--language",
    type=click.Choice(["english", "japanese"], case_sensitive=False),
    help="The language of words in Latin letters. By default it is told from the words.",
)
@click.option(
    "--rubato",
    is_flag=True,
    help='Take time for MusicXML\'s fermatas, breath marks, "rit." and "accel.". The output then '
    "no longer lines up with the score's tempo.",
)
@options.performance
@options.notes
@options.controls(options.PITCH, options.VOICE, options.SELECTION)
@mixing.remix_options(has_auto=False)
@options.refused_encoder
@options.reports
@options.rate("48000")
@options.batches
@options.overwrite
def sing(scores: Sequence[Path], **flags: Any) -> None:
    """Sing MusicXML, MIDI or UTAU scores, with their words.

    \b
    Examples:
      mosaic sing song.musicxml --library singer/ --transpose auto --output song.wav
      mosaic sing hymn.mxl --part all --library high/ --library low/ --output hymn.wav
      mosaic sing tune.mid --lyrics "row row row your boat" --library singer/ --output row.wav
      mosaic sing scores/ --library singer/ --output sung/
    """
    from mosaic.jobs.batch.planning import SCORES
    from mosaic.jobs.singing import Singing, check_settings

    if str(flags["part"]).casefold() != "all":
        batches.check_choir(flags)
    names = ("part", "verse", "lyrics", "language", "performance", "rubato", "notes")
    source = Singing(**{name: flags[name] for name in names})
    batches.run_command(scores, SCORES, source, flags, check_settings)


@click.command(cls=GroupedCommand, headings=_SAY_HEADINGS)
@click.argument("words", metavar="[TEXT]", nargs=-1)
@click.option("--file", metavar="FILE.txt", type=options.PATH, help="Say this file's text.")
@options.library
@options.output
@options.model("text")
@options.performance
@options.notes
@options.controls("transpose stretch", options.VOICE, options.SELECTION, model="text")
@mixing.remix_options(has_auto=False)
@options.refused_encoder
@options.reports
@options.rate("48000")
@options.overwrite
def say(words: Sequence[str], file: Path | None, **flags: Any) -> None:
    """Speak English text in a library's voice.

    \b
    Examples:
      mosaic say "Is it 9:30 already?" --library speaker/ --output question.wav
      mosaic say --file story.txt --library speaker/ --output story.wav
    """
    from mosaic.jobs.batch.planning import RECORDINGS
    from mosaic.jobs.saying import TYPED_TEXT, Saying
    from mosaic.jobs.singing import check_settings

    if bool(words) == bool(file):
        raise click.UsageError("give either the text or --file")
    if file and file.is_dir():
        raise click.UsageError(f"--file takes a text file, and {file} is a folder")
    batches.check_choir(flags)
    source = Saying(" ".join(words) if words else None, flags["performance"], flags["notes"])
    batches.run_command([file or TYPED_TEXT], RECORDINGS, source, flags, check_settings)
