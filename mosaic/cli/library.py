"""``mosaic library``."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mosaic.cli import console, options

if TYPE_CHECKING:
    from mosaic.library.record import Library


@click.group()
def library() -> None:
    """Build, inspect and download libraries.

    \b
    Examples:
      mosaic library build takes/ extra.wav --output singer.mosaic
      mosaic library build takes/ --encoder whisper-tiny --output singer.mosaic
      mosaic library info singer.mosaic
      mosaic library get pjs
    """


@library.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, type=options.PATH, help="The file to write.")
@options.stem
@options.controls("encoder")
@options.overwrite
def build(
    sources: Sequence[Path], output: Path, stem: bool | None, encoder: str | None, overwrite: bool
) -> None:
    """Analyse recordings into one file that can be moved or sent."""
    from mosaic.library.opening import build_library

    built = build_library(
        sources,
        output,
        stem=bool(stem),
        encoder=encoder or "off",
        overwrite=overwrite,
        progress=console.progress_bar,
    )
    _warn_of_labels(built, output)
    console.say(f"{output}: {_summary(built)}")


@library.command()
@click.argument("source", metavar="LIBRARY")
def info(source: str) -> None:
    """Show a library's length, its pitch coverage, and what was skipped."""
    from mosaic.encoder.opening import encoder_name
    from mosaic.library.coverage import coverage_chart
    from mosaic.library.opening import open_quietly

    opened = open_quietly(source, console.progress_bar)
    _warn_of_labels(opened, source)
    console.say(f"{source}: {_summary(opened)}")
    if opened.credit:
        console.say(f"Credit: {opened.credit}")
    if opened.encoding:
        console.say(
            f"Built for the encoder {encoder_name(opened.encoding.digest) or 'of a folder'}"
        )
    for name, reason in opened.skipped:
        console.say(f"Skipped {name}: {reason}")
    console.say()
    for line in coverage_chart(opened, "█" if sys.stdout.encoding.lower() == "utf-8" else "#"):
        console.say(line)


@library.command("list")
def list_recipes() -> None:
    """Show the libraries that have names."""
    from mosaic.library.downloads import find_download
    from mosaic.library.recipes import read_recipe, shipped_recipes
    from mosaic.library.saved_voices import saved_voices

    for recipe in map(read_recipe, shipped_recipes()):
        state = "downloaded" if find_download(recipe) else "to download"
        size = f"{recipe.download_bytes / 1e6:.0f} MB {state}" if recipe.files else "built in"
        console.say(f"{recipe.name:<14}{recipe.description} ({size})")
        console.say(f"{'':<14}{recipe.licence}; {recipe.credit}")
    for voice in saved_voices().values():
        kind = "An instrument" if voice.is_instrument else "A voice"
        console.say(f"{voice.name + ' ':<14}{kind} that you made in the studio")
        if voice.credit:
            console.say(f"{'':<14}{voice.credit}")


@library.command()
@click.argument("name", metavar="NAME")
@options.overwrite
def get(name: str, overwrite: bool) -> None:
    """Download, check and build a named library, or one from your own RECIPE.toml."""
    from mosaic.library.downloads import download_path, find_download
    from mosaic.library.fetching import fetch
    from mosaic.library.opening import open_named
    from mosaic.library.recipes import read_recipe, shipped_recipes

    recipe = read_recipe(name)
    source = name if name in shipped_recipes() else str(download_path(recipe))
    if recipe.files and (overwrite or not find_download(recipe)):
        fetch(recipe, progress=console.progress_bar)
    console.say(f"{recipe.name}: {_summary(open_named(name, console.progress_bar))}")
    console.say(f"{recipe.licence}; {recipe.credit}")
    console.say(f"Use it with --library {console.quoted(source)}")


def _warn_of_labels(opened: "Library", name: object) -> None:
    from mosaic.diction.labelled import label_warnings

    for warning in label_warnings(opened):
        console.tell("warning", f"{name}: {warning}")


def _summary(opened: "Library") -> str:
    from mosaic.library.coverage import range_text

    count = len(opened.takes)
    low_hz, high_hz = opened.pitch_range_hz
    return (
        f"{count} recording{'' if count == 1 else 's'}, duration {opened.duration_s:.1f} s, "
        f"pitch range {range_text(opened)} ({low_hz:.0f} to {high_hz:.0f} Hz), "
        f"{len(opened.skipped)} skipped"
    )
