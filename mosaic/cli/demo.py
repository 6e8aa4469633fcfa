"""``mosaic demo``."""

from pathlib import Path

import click

from mosaic.cli import console, options
from mosaic.settings import Settings
from mosaic.system.files import check_writable, whole_file

_NEXT_STEPS = """
Both voices are synthetic. For a real one, put a few minutes of one singer in a folder:
  mosaic convert my-guide.wav --library my-singer/ --transpose auto --output new.wav
  mosaic sing my-song.musicxml --library my-singer/ --transpose auto --output sung.wav
or see which voices can be downloaded:
  mosaic library list
or do it all in your browser:
  mosaic studio"""


@click.command()
@click.option(
    "-o",
    "--output",
    metavar="FOLDER",
    default="mosaic-demo",
    type=options.PATH,
    help="The folder to write in. The default is mosaic-demo.",
)
@options.overwrite
def demo(output: Path, overwrite: bool) -> None:
    """Convert a synthetic guide, and sing a score with its words."""
    from mosaic.audio.reading import Recording
    from mosaic.audio.writing import write_audio
    from mosaic.jobs.runner import Job, run_job
    from mosaic.jobs.singing import Singing
    from mosaic.library.opening import open_named
    from mosaic.starter.scores import DEMO_SCORE, demo_guide

    names = ("guide.wav", "converted.wav", "report.html", "song.musicxml", "sung.wav")
    # A second run takes new names, so it neither fails nor replaces anything.
    folder = output
    run = 1
    while not overwrite and any((folder / name).exists() for name in names):
        run += 1
        folder = output / f"run-{run}"
    guide, converted, report, score, sung = (folder / name for name in names)
    check_writable(guide, overwrite=overwrite)

    song = demo_guide()
    library = open_named("starter", console.progress_bar)
    write_audio(guide, Recording(song.samples, song.rate), overwrite=overwrite)
    with whole_file(score, overwrite=overwrite) as file:
        file.write(DEMO_SCORE.read_bytes())
    for job in (
        Job(guide, converted, report=report, overwrite=overwrite),
        Job(score, sung, Singing(), overwrite=overwrite),
    ):
        run_job(job, [library], Settings(transpose="auto"), progress=console.progress_bar)
    console.say(f"The guide, a low voice:     {guide}")
    console.say(f"Re-sung by a high voice:    {converted}")
    console.say(f"Both, with what was done:   {report}")
    console.say(f"A score with words:         {score}")
    console.say(f"Sung by the high voice:     {sung}")
    click.echo(_NEXT_STEPS)
