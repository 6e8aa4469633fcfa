"""The ``mosaic`` command, and how its process starts and ends."""

import contextlib
import glob
import io
import logging
import os
import sys

import click
from threadpoolctl import threadpool_limits

from mosaic import __version__
from mosaic.cli import console
from mosaic.cli.convert import convert
from mosaic.cli.demo import demo
from mosaic.cli.inspect import analyze, compare, model
from mosaic.cli.library import library
from mosaic.cli.live import live
from mosaic.cli.retouch import retouch
from mosaic.cli.sing import say, sing
from mosaic.cli.studio import studio
from mosaic.cli.transcribe import transcribe
from mosaic.errors import MosaicError, describe
from mosaic.system.kernels import on_first_compilation
from mosaic.system.process import tune_process


class _Commands(click.Group):
    """Turns whatever a user can mend into one line and exit status 1."""

    def invoke(self, ctx: click.Context) -> None:
        logger = logging.getLogger("mosaic")
        handler = console.LogToConsole()
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            # For a caller that loaded numpy without ``tune_process``, as the tests do.
            # ``one_blas_thread`` would import numpy, which makes --help slow.
            with threadpool_limits(1):
                super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except (MosaicError, OSError, MemoryError) as error:
            name = getattr(error, "filename", None)
            console.tell("error", f"{name}: {describe(error)}" if name else describe(error))
            ctx.exit(1)
        finally:
            logger.removeHandler(handler)


@click.group(
    cls=_Commands,
    commands=[
        analyze,
        compare,
        convert,
        demo,
        library,
        live,
        model,
        retouch,
        say,
        sing,
        studio,
        transcribe,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="mosaic")
def cli() -> None:
    """Re-sing a guide vocal in another voice, from a folder of plain recordings.

    \b
    Examples:
      mosaic demo
      mosaic studio
      mosaic convert guide.wav --library singer/ --transpose auto --output new.wav
      mosaic sing song.musicxml --library singer/ --transpose auto --output song.wav
      mosaic retouch take.wav --tune "A minor" --stretch 120/96 --output tuned.wav
      mosaic live --library singer/ --transpose 12
      mosaic transcribe piece.wav --library piano/ --output piece.mid
      mosaic library info singer/
    """


def main() -> None:
    tune_process()
    on_first_compilation.append(_share_the_compiling)
    _mute_decoders()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        words = expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
        cli(words, prog_name="mosaic", windows_expand_args=False)
    except SystemExit as ended:
        # Every file is closed by now. Leaving at once skips numba's slow teardown, and after
        # Ctrl-C the conversions under way, whose outputs do not exist until they are whole.
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(ended.code if isinstance(ended.code, int) else 1)


def expanded(words: list[str]) -> list[str]:
    """What a Unix shell does and Windows' leave to us. Unlike click, take brackets as they are."""
    found = []
    for word in words:
        pattern = word if os.path.lexists(word) else os.path.expanduser(os.path.expandvars(word))
        is_pattern = "*" in pattern or "?" in pattern
        matches = glob.glob(pattern.replace("[", "[[]"), recursive=True) if is_pattern else []
        found += sorted(matches) or [pattern]
    return found


def _share_the_compiling() -> None:
    from mosaic.precompiling import start_helpers

    start_helpers()


def _mute_decoders() -> None:
    """The MP3 decoder prints about damaged files by itself; we say it in one line."""
    with contextlib.suppress(OSError, AttributeError):
        sys.stderr = open(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")  # noqa: SIM115
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
