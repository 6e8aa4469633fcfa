"""``mosaic studio``."""

import threading
import time
import webbrowser

import click

from mosaic.cli import console


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port to listen on. The default is any that is free.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--encoder",
    default="off",
    metavar="NAME|FOLDER|off",
    help="Start with this encoder. A model's folder can only be named here. The default is off.",
)
def studio(port: int, no_browser: bool, encoder: str) -> None:
    """Work in a page in your browser. Nothing leaves this machine.

    \b
    Examples:
      mosaic studio
      mosaic studio --encoder whisper-tiny
      mosaic studio --port 8765 --no-browser
    """
    from mosaic.encoder.opening import open_encoder
    from mosaic.settings import Settings
    from mosaic.studio.server import serving

    open_encoder(Settings(encoder=encoder), console.progress_bar)  # a wrong one fails at once
    with console.stop_signals() as stop, serving(port, encoder) as address:
        console.say(f"The studio is at {address}")
        console.say("Keep this window open while you work. Ctrl-C stops it.")
        if not no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while not stop.is_set():  # waiting on it would hold the lock that the signal needs
            time.sleep(0.1)
