"""The pipeline, a frame or two at a time."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.errors import MosaicError
from mosaic.library.record import Library
from mosaic.live.analysing import StreamAnalyser
from mosaic.live.editing import Editor
from mosaic.live.limiting import Limiter
from mosaic.live.rates import REACH_S, Resampler
from mosaic.performance.blocks import CONTEXT_FRAMES, Block, CarriedPerformance
from mosaic.performance.statistics import RollingStatistics
from mosaic.rendering.render import Renderer
from mosaic.selection.pool import Pool
from mosaic.selection.record import Selection
from mosaic.selection.select import Selector
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import BlasLimit

Watch = Callable[[Block, Selection], None]

_LAG_FRAMES = 1  # that the search sees before it decides
_WINDOW_REACH_S = 0.0137  # past the newest frame's centre
_SOUND_FRAMES = 14  # of the past serve for a sound, where a note needs all of the context
_MOST_LOADED_BYTES = 1 << 28  # of one track of the library


def check_settings(settings: Settings, library_count: int = 1) -> None:
    refused = {
        "stem": (settings.stem, "it learns the room from a whole take"),
        f"encoder {settings.encoder}": (settings.uses_encoder, "it reads 30 seconds at a time"),
        "transpose auto": (settings.transpose == "auto", "give a number of semitones"),
        "tune auto": (settings.tune == "auto", "it needs the whole song; name the key"),
        "stretch": (settings.stretch != 1, "a stream keeps its length"),
        "choir": (max(settings.choir, library_count) > 1, "a stream is one voice, of one library"),
        'matcher "classic"': (settings.matcher == "classic", "it searches a whole take"),
        'renderer "frames"': (settings.renderer == "frames", "it plays whole runs"),
    }
    for name, (is_set, why) in refused.items():
        if is_set:
            raise MosaicError(f"{name} cannot work live: {why}")


class StreamProcessor:
    """A stream's state. It steps at fixed samples, however those are handed in.

    ``watch`` is shown each block as it is sung. The latency is in samples.
    """

    def __init__(
        self, library: Library, rate: int, settings: Settings, watch: Watch | None = None
    ) -> None:
        check_settings(settings)
        self.rate, self._settings, self._pool = rate, settings, Pool.of(library, settings)
        self._blas = BlasLimit()
        self._frames, self._reach = 1 if settings.quick else 2, int(_WINDOW_REACH_S * rate)
        # Two frames at once are half the work, and are rendered a frame later to spread it.
        self._pause = (self._frames - 1) * math.ceil(rate / FRAME_RATE)
        waiting_s = (self._frames + _LAG_FRAMES) / FRAME_RATE + REACH_S
        self.latency = math.ceil(waiting_s * rate) + self._reach + self._pause + 1

        for track in (*library.tracks, library.index.keys):  # a page from disk would come late
            track.reshape(-1).view(np.uint8)[:_MOST_LOADED_BYTES:4096].sum()
        self._watch: Watch | None = None
        self.reset()
        self.process(_rehearsal(rate))
        self._watch = watch
        self.reset()

    def reset(self) -> None:
        self._input = np.zeros(0, np.float32)
        self._output = self._dry = np.zeros(self.latency, np.float32)
        self._count, self._sounds, self._steps = 0, list[Floats](), self._run()
        self._due = next(self._steps)

    def process(self, samples: Floats) -> Floats:
        count, mix = len(samples), np.float32(self._settings.mix)
        self._input, self._count = np.concatenate([self._input, samples]), self._count + count
        if self._count >= self._due:
            with self._blas:  # more threads would only spin
                while self._count >= self._due:
                    self._due = next(self._steps)
        output = np.concatenate([self._output, *self._sounds])
        self._sounds.clear()
        self._output, output = output[count:].copy(), output[:count]
        if mix < 1:
            dry, self._dry = np.split(np.concatenate([self._dry, samples]), [count])
            return mix * output + (1 - mix) * dry
        return output

    def _run(self) -> Generator[int, None, None]:
        """Yields how many samples must have come in for it to go on."""
        rate, settings, statistics = self.rate, self._settings, RollingStatistics()
        own = slice(CONTEXT_FRAMES, CONTEXT_FRAMES + self._frames)
        listener, editor = (
            StreamAnalyser(rate, own, _LAG_FRAMES, statistics, settings.gate),
            Editor(settings),
        )
        heard, wanted = CarriedPerformance(), CarriedPerformance()
        selector = Selector(self._pool, settings)
        renderer = Renderer(self._pool.library, settings, rate)
        resampler, limiter = Resampler(WIDE_RATE, rate), Limiter(rate)
        frame = taken = 0
        while True:
            needed = (frame + self._frames + _LAG_FRAMES - 1) * rate // FRAME_RATE + self._reach
            yield needed
            samples, self._input = self._input[: needed - taken], self._input[needed - taken :]
            guide = heard.joined(listener.hear(samples, frame), own)
            block = Block(guide, own, frame - own.start, statistics)
            block = replace(block, guide=wanted.joined(editor.edited(block), own))
            block = block.narrowed(CONTEXT_FRAMES if settings.matcher == "notes" else _SOUND_FRAMES)
            selection = selector.select(block)

            yield needed + self._pause
            early = WIDE_HOP * (frame == 0)  # the first block starts a frame before the stream
            sound = resampler.process(renderer.render(block, selection)[early:])
            self._sounds.append(limiter.process(sound))
            statistics.update()
            if self._watch:
                self._watch(block, selection)
            frame, taken = frame + self._frames, needed


def _rehearsal(rate: int) -> Floats:
    """A hiss and a note, which take every path once, so that nothing is left to compile or load."""
    time_s = np.arange(round(0.9 * rate)) / rate
    hiss = np.random.default_rng(0).standard_normal(len(time_s)) * (time_s < 0.08)
    return float32(0.02 * hiss + 0.2 * (time_s * 220 % 1 - 0.5) * (time_s > 0.08))
