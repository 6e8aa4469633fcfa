"""A stream between two audio devices.

It converts in the device's own callback, so a block that is late is lost and never queued.
"""

import contextlib
import functools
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

_QUEUED_BLOCKS = 2  # between two devices, so that their callbacks may come in either order
_MOST_OUTPUT_CHANNELS = 2  # the voice is mono, and goes to both ears
_NATIVE_BLOCK_SIZE = 0  # leaves the choice to the audio system


class LiveSession:
    """Converts the input's ``channel``, counted from 1. Its attributes may be read as it runs."""

    def __init__(self, library: Library, rate: int, settings: Settings, channel: int) -> None:
        self.level_db = SILENCE_DB  # of the guide's latest frame
        self.pitch_hz = 0.0  # likewise, after the edits
        self.dropouts = 0
        self.delay_s = 0.0  # from input to output, with the devices' own
        self.sung: deque[Floats] | None = None  # set it, and it gets each converted block
        self._processor = StreamProcessor(library, rate, settings, self._update_meter)
        self._channel = channel
        self._streams: list[Any] = []  # PortAudio's
        self._failure: Exception | None = None

    @contextlib.contextmanager
    def between(
        self, source: Device, sink: Device, sink_rate: int, block_s: float
    ) -> Iterator[None]:
        """Runs while the ``with`` block does."""
        audio = portaudio()
        rate = self._processor.rate
        with contextlib.ExitStack() as stack:
            try:
                if rate == sink_rate and source.system == sink.system:
                    buffered_s = self._start_duplex(stack, source, sink, block_s)
                else:
                    buffered_s = self._start_queued(stack, source, sink, sink_rate, block_s)
            except audio.PortAudioError as error:
                raise MosaicError(f"{source.name} to {sink.name}: {error.args[0]}") from error
            self.delay_s = buffered_s + self._processor.latency / rate
            yield

    @property
    def trouble(self) -> str:
        """Why the sound has stopped; empty while it runs."""
        if self._failure:
            return describe(self._failure)
        return "" if all(each.active for each in self._streams) else "an audio device has stopped"

    def _start_duplex(
        self, stack: contextlib.ExitStack, source: Device, sink: Device, block_s: float
    ) -> float:
        """One stream for both devices. Returns the delay that they add, in seconds."""
        stream = portaudio().Stream(
            device=(source.number, sink.number),
            channels=(self._channel, min(_MOST_OUTPUT_CHANNELS, sink.outputs)),
            callback=self._on_duplex,
            **_stream_options(sink, self._processor.rate, block_s),
        )
        return sum(self._start(stack, stream).latency)

    def _start_queued(
        self,
        stack: contextlib.ExitStack,
        source: Device,
        sink: Device,
        sink_rate: int,
        block_s: float,
    ) -> float:
        """A stream for each device, and a queue between. Returns their delay, in seconds."""
        rate = self._processor.rate
        queued_s = _QUEUED_BLOCKS * block_s
        queue = SampleQueue(Resampler(rate, sink_rate), round(queued_s * sink_rate))
        input_stream = portaudio().InputStream(
            device=source.number,
            channels=self._channel,
            callback=functools.partial(self._on_input, queue),
            **_stream_options(source, rate, block_s),
        )
        input_s = self._start(stack, input_stream).latency
        output_stream = portaudio().OutputStream(
            device=sink.number,
            channels=min(_MOST_OUTPUT_CHANNELS, sink.outputs),
            callback=functools.partial(self._on_output, queue),
            **_stream_options(sink, sink_rate, block_s),
        )
        output_s = self._start(stack, output_stream).latency
        return queued_s + input_s + output_s

    def _start(self, stack: contextlib.ExitStack, stream: Any) -> Any:
        started = stack.enter_context(stream)
        self._streams.append(started)
        return started

    # PortAudio's callbacks. Blocks are shaped (count, channels), and a true status is a dropout.

    def _on_duplex(
        self, captured: Floats, output: Floats, _count: int, _time: Any, status: Any
    ) -> None:
        output[:] = self._converted(captured, status)[:, None]

    def _on_input(
        self, queue: "SampleQueue", captured: Floats, _count: int, _time: Any, status: Any
    ) -> None:
        if not queue.put(self._converted(captured, status)):
            self.dropouts += 1

    def _on_output(
        self, queue: "SampleQueue", output: Floats, count: int, _time: Any, status: Any
    ) -> None:
        samples, is_unbroken = queue.take(count)
        output[:] = samples[:, None]
        if status or not is_unbroken:
            self.dropouts += 1

    def _converted(self, captured: Floats, status: Any) -> Floats:
        if status:
            self.dropouts += 1
        try:
            # The device was opened with just enough channels, so the wanted one is the last.
            samples = np.nan_to_num(captured[:, -1], posinf=0, neginf=0)
            converted = self._processor.process(float32(samples))
        except Exception as error:  # PortAudio would only print it
            self._failure = self._failure or error
            converted = np.zeros(len(captured), np.float32)
        if self.sung is not None:
            self.sung.append(converted)
        return converted

    def _update_meter(self, block: Block, _: Selection) -> None:
        frame = block.own.stop - 1
        self.level_db = float(block.guide.level_db[frame])
        self.pitch_hz = float(block.guide.pitch_hz[frame])


def _stream_options(device: Device, rate: int, block_s: float) -> dict[str, Any]:
    # JACK has one block size for all, and any other would only be buffered.
    block_size = _NATIVE_BLOCK_SIZE if "JACK" in device.system else round(block_s * rate)
    return {"samplerate": rate, "blocksize": block_size, "dtype": "float32", "latency": "low"}


class SampleQueue:
    """Between devices with clocks of their own. It drops sound before it lets the delay grow.

    It fills to ``target_count`` samples before it gives any, at first and after running dry.
    """

    def __init__(self, resampler: Resampler, target_count: int) -> None:
        self._resampler = resampler
        self._target_count = target_count
        self._lock = threading.Lock()
        self._samples = np.zeros(0, np.float32)
        self._is_filling = True

    def put(self, samples: Floats) -> bool:
        """Whether there was room. If not, the oldest samples are dropped."""
        samples = self._resampler.process(samples)
        target_count = max(self._target_count, len(samples))
        with self._lock:
            self._samples = np.concatenate([self._samples, samples])
            fits = len(self._samples) <= 2 * target_count
            if not fits:
                self._samples = self._samples[-target_count:]
            return fits

    def take(self, count: int) -> tuple[Floats, bool]:
        """The samples, and whether the queue has not just run dry."""
        with self._lock:
            was_filling = self._is_filling
            needed_count = max(self._target_count, count) if was_filling else count
            self._is_filling = len(self._samples) < needed_count
            if self._is_filling:
                return np.zeros(count, np.float32), was_filling
            taken = self._samples[:count]
            self._samples = self._samples[count:]
            return taken, True
