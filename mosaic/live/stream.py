"""The stream of the Python interface."""

import os

import numpy as np
from numpy.typing import ArrayLike

from mosaic.audio.channels import checked_samples
from mosaic.audio.limits import check_rate
from mosaic.errors import MosaicError, about
from mosaic.library.opening import open_library
from mosaic.library.record import Library
from mosaic.live.processor import StreamProcessor, check_settings
from mosaic.settings import Settings
from mosaic.system.arrays import Floats


class Stream:
    """Converts a voice as it comes in. The output is ``latency_s`` late, and never more or less.

    ``library`` is anything that ``open_library`` takes or returns. Everything is compiled and
    loaded here, so make the stream before the sound starts. One thread at a time may use it.
    """

    def __init__(
        self,
        library: Library | str | os.PathLike[str],
        rate: int,
        settings: Settings | None = None,
    ) -> None:
        settings = settings or Settings()
        check_rate(rate)
        # ``convert`` takes a list of libraries, so one may come here too.
        sources = list(library) if isinstance(library, list | tuple) else [library]
        if not sources:
            raise MosaicError("no library was given")
        check_settings(settings, len(sources))
        source = sources[0]
        opened = source if isinstance(source, Library) else open_library(source)
        self._processor = StreamProcessor(opened, int(rate), settings)

    @property
    def latency_s(self) -> float:
        return self._processor.latency / self._processor.rate

    def reset(self) -> None:
        """Forget the singer and all that was sung, as if the stream were new."""
        self._processor.reset()

    def process(self, block: ArrayLike) -> Floats:
        """Mono float32, as long as ``block``, which is shaped (count,) or (count, channels).

        Channels are averaged. A block that is refused leaves the stream as it was.
        """
        samples = np.asarray(block)
        if samples.ndim in (1, 2) and not len(samples):
            return np.zeros(0, np.float32)
        with about("the block"):
            samples = checked_samples(samples, self._processor.rate)
        mono = samples if samples.ndim == 1 else samples.mean(axis=1)
        return self._processor.process(mono)
