"""``mosaic live``."""

import gc
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mosaic.cli import console, options
from mosaic.cli.grouping import GroupedCommand
from mosaic.errors import MosaicError
from mosaic.settings import Settings, model_path

if TYPE_CHECKING:
    from mosaic.live.session import LiveSession
    from mosaic.system.arrays import Floats

_HEADINGS = {
    "What to sing with": "source model",
    "Devices": "list_devices input_device output_device channel rate block_ms quick",
    "Recording": "record seconds overwrite",
    "Pitch": options.PITCH.removesuffix(" stretch"),
    "The voice": f"gate {options.VOICE.removesuffix(' choir')} mix",
    "Choosing the library's frames": options.SELECTION,
}

# The status line moves fast enough to follow a voice, and fits in 80 columns.
_REFRESH_S = 0.1
_METER_DB = 60
_METER_WIDTH = 20


@click.command(cls=GroupedCommand, headings=_HEADINGS)
@click.option(
    "-l", "--library", "source", metavar="LIBRARY", help="The voice, as for `mosaic convert`."
)
@options.model("voice", without="classic")
@click.option("--list", "list_devices", is_flag=True, help="List the audio devices, and stop.")
@click.option(
    "--input",
    "input_device",
    metavar="DEVICE",
    help="The microphone: its number, or part of its name. The default is the system's.",
)
@click.option(
    "--output",
    "output_device",
    metavar="DEVICE",
    help="Where the new voice is played, named in the same way.",
)
@click.option(
    "--channel",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="The microphone's channel. The default is 1.",
)
@options.rate("the devices' own")
@click.option(
    "--block-ms",
    type=click.FloatRange(10, 200),
    default=10,
    metavar="10..200",
    help="The devices' buffer, in ms. A longer one has more delay and fewer dropouts. "
    "The default is 10.",
)
@options.quick
@click.option(
    "--record", metavar="FILE", type=options.PATH, help="Also write the new voice to a file."
)
@click.option(
    "--seconds",
    type=click.FloatRange(0, min_open=True),
    metavar="N",
    help="Stop after this many seconds.",
)
@options.overwrite
@options.controls(
    options.PITCH,
    "gate",
    options.VOICE,
    "mix",
    options.SELECTION,
    hidden="stretch choir",
    without_auto="transpose tune",
)
@options.controls("stem", hidden="stem")
@options.refused_encoder
def live(**flags: Any) -> None:
    """Convert a microphone as you sing. Wear headphones, and press Ctrl-C to stop.

    \b
    Examples:
      mosaic live --list
      mosaic live --library singer/ --transpose 12 --gate 35
      mosaic live --library sax/ --model instrument --input USB --record take.wav
    """
    if flags["list_devices"]:
        _list_devices()
    elif flags["source"] is None:
        raise click.UsageError("Missing option '-l' / '--library'.")
    else:
        _run(Settings.load(flags["model"], **options.given_settings(flags)), flags)


def _list_devices() -> None:
    from mosaic.live.devices import all_devices

    if not (devices := all_devices()):
        raise MosaicError("no audio device was found")
    console.say("No.  In  Out     Hz  Device")
    for number, name, system, inputs, outputs, rate in devices:
        console.say(f"{number:>3} {inputs:>3} {outputs:>4} {rate:>6}  {name} ({system})")


def _run(settings: Settings, flags: dict[str, Any]) -> None:
    from mosaic.audio.reading import Recording
    from mosaic.audio.writing import write_audio
    from mosaic.library.opening import open_library
    from mosaic.live.devices import find_device, working_rates
    from mosaic.live.processor import check_settings
    from mosaic.live.session import LiveSession
    from mosaic.system import scratch

    check_settings(settings)
    if record := flags["record"]:
        _check_record(record, flags)
    source = find_device("input", flags["input_device"])
    sink = find_device("output", flags["output_device"], beside=source)
    if flags["channel"] > source.inputs:
        raise MosaicError(f"{source.name}: has no channel {flags['channel']}, only {source.inputs}")
    rate, sink_rate = working_rates(source, sink, flags["rate"])
    library = open_library(flags["source"], progress=console.progress_bar)
    session = LiveSession(library, rate, settings, flags["channel"])
    session.sung = deque() if record else None
    gc.freeze()  # or a collection of all that was loaded would cost several blocks

    with session.between(source, sink, sink_rate, flags["block_ms"] / 1000):
        console.say(
            f"{source.name} -> {sink.name}, at {rate} Hz with a delay of "
            f"{1000 * session.delay_s:.0f} ms. Ctrl-C stops."
        )
        samples = scratch.joined(_watched(session, flags["seconds"]))
        trouble = session.trouble
    console.say(f"Stopped, after {session.dropouts} dropout{'' if session.dropouts == 1 else 's'}.")
    if len(samples):
        write_audio(record, Recording(samples, rate), overwrite=flags["overwrite"])
        console.say(f"Recorded {len(samples) / rate:.1f} s -> {record}")
    if trouble:
        raise MosaicError(trouble)


def _check_record(path: Path, flags: dict[str, Any]) -> None:
    from mosaic.audio.writing import format_of
    from mosaic.library.opening import library_files
    from mosaic.system.files import check_outputs

    format_of(path)
    inputs = [model_path(flags["model"]), *library_files([flags["source"]])]
    check_outputs([path], inputs, overwrite=flags["overwrite"])


def _watched(session: "LiveSession", seconds: float | None) -> Iterator["Floats"]:
    """Shows the meter until it is time to stop, and yields what is recorded."""
    import numpy as np

    end = time.monotonic() + (seconds or float("inf"))
    with console.stop_signals() as stop:
        yield np.zeros(0, np.float32)
        while not (stop.is_set() or session.trouble or time.monotonic() > end):
            time.sleep(_REFRESH_S)
            console.status(meter(session))
            if session.sung:
                yield np.concatenate([session.sung.popleft() for _ in range(len(session.sung))])


def meter(session: "LiveSession") -> str:
    import numpy as np

    from mosaic.dsp.frames import to_semitones
    from mosaic.scales import note_name

    level_db = max(session.level_db, -99)  # so that it fits its three characters
    pitch_hz = session.pitch_hz
    note = ""
    if pitch_hz:
        semitones = float(to_semitones(np.array(pitch_hz)))
        note = f"{note_name(semitones)} {100 * (semitones - round(semitones)):+.0f}"
    bar = "#" * round(_METER_WIDTH * min(max(1 + level_db / _METER_DB, 0), 1))
    return (
        f"[{bar:-<{_METER_WIDTH}}] {level_db:3.0f} dB  {note:<8} "
        f"delay {1000 * session.delay_s:.0f} ms  dropouts {session.dropouts}"
    )
