"""What every kind of job hands to the runner."""

from collections.abc import Callable
from typing import NamedTuple

from mosaic.audio.reading import Recording
from mosaic.mixing.record import Conversion


class JobResult(NamedTuple):
    conversion: Conversion
    warnings: list[str]
    recording: Recording | None = None  # of the guide, where it is one
    # Reads the guide with all its channels, if the new voice is to be as loud in a remix.
    read_stem: Callable[[], Recording] | None = None
    loudness_change_db: float = 0.0  # against the guide, where single notes were turned up or down


def reading_warnings(recording: Recording) -> list[str]:
    return [recording.note] if recording.note else []
