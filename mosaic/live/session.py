"""A stream between two audio devices.

It converts in the device's own callback, so a block that is late is lost and never queued.
"""

import contextlib
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from mosaic.dsp.frames import SILENCE_DB
from mosaic.errors import MosaicError, describe
from mosaic.library.record import Library
from mosaic.live.devices import Device, portaudio
from mosaic.live.processor import StreamProcessor
from mosaic.live.rates import Resampler
from mosaic.performance.blocks import Block
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, float32

_QUEUED_BLOCKS = 2


class Session:
    """Its attributes may be read while it runs. ``sung`` gets each block, if it is a deque."""

    def __init__(self, library: Library, rate: int, settings: Settings, channel: int) -> None:
        self.level_db, self.pitch_hz, self.dropouts, self.delay_s = SILENCE_DB, 0.0, 0, 0.0
        self.sung: deque[Floats] | None = None
        self._running, self._channel = (
            StreamProcessor(library, rate, settings, self._watch),
            channel,
        )
        self._streams: list[Any] = []
        self._failure: Exception | None = None

    @contextlib.contextmanager
    def between(
        self, source: Device, sink: Device, sink_rate: int, block_s: float
    ) -> Iterator[None]:
        """Runs while the ``with`` block does."""
        audio, rate, outputs = portaudio(), self._running.rate, min(2, sink.outputs)
        with contextlib.ExitStack() as streams:

            def start(kind: Any, system: str, rate: int, **options: Any) -> Any:
                # JACK has one block size for all, and any other would only be buffered.
                size = 0 if "JACK" in system else round(block_s * rate)
                try:
                    stream = kind(
                        samplerate=rate, blocksize=size, dtype="float32", latency="low", **options
                    )
                    self._streams.append(streams.enter_context(stream))
                except audio.PortAudioError as error:
                    raise MosaicError(f"{source.name} to {sink.name}: {error.args[0]}") from error
                return self._streams[-1].latency

            if rate == sink_rate and source.system == sink.system:
                ends = {
                    "device": (source.number, sink.number),
                    "channels": (self._channel, outputs),
                }
                waiting_s = sum(start(audio.Stream, sink.system, rate, callback=self._both, **ends))
            else:
                waiting_s = _QUEUED_BLOCKS * block_s
                hear, play = self._callbacks(
                    Queue(Resampler(rate, sink_rate), round(waiting_s * sink_rate))
                )
                heard = {"device": source.number, "channels": self._channel, "callback": hear}
                played = {"device": sink.number, "channels": outputs, "callback": play}
                waiting_s += start(audio.InputStream, source.system, rate, **heard)
                waiting_s += start(audio.OutputStream, sink.system, sink_rate, **played)
            self.delay_s = waiting_s + self._running.latency / rate
            yield

    @property
    def trouble(self) -> str:
        """Why the sound has stopped; empty while it runs."""
        if self._failure:
            return describe(self._failure)
        return "" if all(each.active for each in self._streams) else "an audio device has stopped"

    def _watch(self, block: Block, _: Selection) -> None:
        frame = block.own.stop - 1
        self.level_db = float(block.guide.level_db[frame])
        self.pitch_hz = float(block.guide.pitch_hz[frame])

    def _converted(self, heard: Floats, status: Any) -> Floats:
        self.dropouts += bool(status)
        try:
            sung = self._running.process(float32(np.nan_to_num(heard[:, -1], posinf=0, neginf=0)))
        except Exception as error:  # PortAudio would only print it
            self._failure, sung = self._failure or error, np.zeros(len(heard), np.float32)
        if self.sung is not None:
            self.sung.append(sung)
        return sung

    def _both(self, heard: Floats, played: Floats, _count: int, _time: Any, status: Any) -> None:
        played[:] = self._converted(heard, status)[:, None]

    def _callbacks(self, queue: "Queue") -> tuple[Any, Any]:
        def hear(heard: Floats, _count: int, _time: Any, status: Any) -> None:
            self.dropouts += not queue.put(self._converted(heard, status))

        def play(played: Floats, count: int, _time: Any, status: Any) -> None:
            samples, is_whole = queue.take(count)
            played[:] = samples[:, None]
            self.dropouts += bool(status) or not is_whole

        return hear, play


class Queue:
    """Between devices with clocks of their own. It drops sound before it lets the delay grow."""

    def __init__(self, resampler: Resampler, usual: int) -> None:
        self._resampler, self._usual, self._lock = resampler, usual, threading.Lock()
        self._samples, self._is_filling = np.zeros(0, np.float32), True

    def put(self, samples: Floats) -> bool:
        """Whether there was room."""
        samples = self._resampler.process(samples)
        with self._lock:
            self._samples = np.concatenate([self._samples, samples])
            if fits := len(self._samples) <= 2 * max(self._usual, len(samples)):
                return fits
            self._samples = self._samples[-max(self._usual, len(samples)) :]
            return False

    def take(self, count: int) -> tuple[Floats, bool]:
        """The samples, and whether the queue has not just run dry."""
        with self._lock:
            was_filling = self._is_filling
            self._is_filling = len(self._samples) < (
                max(self._usual, count) if was_filling else count
            )
            if self._is_filling:
                return np.zeros(count, np.float32), was_filling
            taken, self._samples = self._samples[:count], self._samples[count:]
            return taken, True
