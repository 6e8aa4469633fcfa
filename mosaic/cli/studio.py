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
    help="The default is any that is free.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def studio(port: int, no_browser: bool) -> None:
    """Work in a page in your browser. Nothing leaves this machine.

    \b
    Examples:
      mosaic studio
      mosaic studio --port 8765 --no-browser
    """
    from mosaic.studio.server import serving

    with console.stop_signals() as stop, serving(port) as address:
        console.say(f"The studio is at {address}")
        console.say("Keep this window open while you work. Ctrl-C stops it.")
        if not no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while not stop.is_set():  # waiting on it would hold the lock that the signal needs
            time.sleep(0.1)
