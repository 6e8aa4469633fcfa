"""The pipeline, a frame or two at a time."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.errors import MosaicError
from mosaic.library.record import Library
from mosaic.live.analysing import StreamAnalyser
from mosaic.live.editing import StreamEditor
from mosaic.live.limiting import Limiter
from mosaic.live.rates import LOOK_AHEAD_S, Resampler
from mosaic.performance.blocks import CONTEXT_FRAMES, Block, CarriedPerformance
from mosaic.performance.statistics import RollingStatistics
from mosaic.rendering.render import Renderer
from mosaic.selection.pool import Pool
from mosaic.selection.record import Selection
from mosaic.selection.select import Selector
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import BlasLimit

BlockWatcher = Callable[[Block, Selection], None]

_AHEAD_FRAMES = 1  # that the search sees before it decides; each adds 10 ms to the delay
_WINDOW_REACH_S = 0.0137  # past the newest frame's centre: about half an analysis window
_VOICE_CONTEXT_FRAMES = 14  # of the past are enough, unless whole notes are matched

_MOST_PRELOADED_BYTES = 1 << 28  # of one track, so that a huge library does not fill the memory
_PAGE_BYTES = 4096

_REHEARSAL_S = 0.9  # long enough for a held note, and for the statistics to be measured
_REHEARSAL_HISS_S = 0.08
_REHEARSAL_HZ = 220


def check_settings(settings: Settings, library_count: int = 1) -> None:
    """Raise a ``MosaicError`` that names the first setting that a stream cannot follow."""
    refusals = {
        "stem": (settings.stem, "it learns the room from a whole take"),
        f"encoder {settings.encoder}": (settings.uses_encoder, "it reads 30 seconds at a time"),
        "transpose auto": (settings.transpose == "auto", "give a number of semitones"),
        "tune auto": (settings.tune == "auto", "it needs the whole song; name the key"),
        "stretch": (settings.stretch != 1, "a stream keeps its length"),
        "choir": (max(settings.choir, library_count) > 1, "a stream is one voice, of one library"),
        'matcher "classic"': (settings.matcher == "classic", "it searches a whole take"),
        'renderer "frames"': (settings.renderer == "frames", "it plays whole runs"),
    }
    for name, (is_set, reason) in refusals.items():
        if is_set:
            raise MosaicError(f"{name} cannot work live: {reason}")


class StreamProcessor:
    """A stream's state. It steps at fixed samples, however those are handed in.

    ``watch`` is shown each block as it is sung. ``latency`` is in samples.
    """

    def __init__(
        self, library: Library, rate: int, settings: Settings, watch: BlockWatcher | None = None
    ) -> None:
        check_settings(settings)
        self.rate = rate
        self._settings = settings
        self._pool = Pool.of(library, settings)
        self._blas_limit = BlasLimit()

        # Two frames at once are half the work, and are rendered a frame later to spread it.
        self._block_frames = 1 if settings.quick else 2
        self._render_delay_samples = (self._block_frames - 1) * math.ceil(rate / FRAME_RATE)
        self._window_reach_samples = int(_WINDOW_REACH_S * rate)
        waiting_s = (self._block_frames + _AHEAD_FRAMES) / FRAME_RATE + LOOK_AHEAD_S
        waiting_samples = math.ceil(waiting_s * rate)
        self.latency = waiting_samples + self._window_reach_samples + self._render_delay_samples + 1

        _preload(library)
        self._watch: BlockWatcher | None = None  # the rehearsal is not shown
        self.reset()
        self.process(_rehearsal(rate))
        self._watch = watch
        self.reset()

    def reset(self) -> None:
        self._input = np.zeros(0, np.float32)  # not analysed yet
        self._rendered = list[Floats]()  # not in ``_output`` yet
        self._output = np.zeros(self.latency, np.float32)  # not handed out yet
        self._delayed_dry = np.zeros(self.latency, np.float32)
        self._received_count = 0
        self._steps = self._pipeline_steps()
        self._needed_count = next(self._steps)

    def process(self, samples: Floats) -> Floats:
        """As many converted samples as these mono float32 ones, ``latency`` samples late."""
        count = len(samples)
        self._input = np.concatenate([self._input, samples])
        self._received_count += count
        if self._received_count >= self._needed_count:
            with self._blas_limit:  # more threads would only spin
                while self._received_count >= self._needed_count:
                    self._needed_count = next(self._steps)

        ready = np.concatenate([self._output, *self._rendered])
        self._rendered.clear()
        self._output = ready[count:].copy()
        return self._mixed(ready[:count], samples)

    def _mixed(self, wet: Floats, samples: Floats) -> Floats:
        mix = np.float32(self._settings.mix)
        if mix >= 1:
            return wet
        dry, self._delayed_dry = np.split(np.concatenate([self._delayed_dry, samples]), [len(wet)])
        return mix * wet + (1 - mix) * dry

    def _pipeline_steps(self) -> Generator[int, None, None]:
        """Yields how many samples must have come in for it to go on."""
        rate = self.rate
        settings = self._settings
        own = slice(CONTEXT_FRAMES, CONTEXT_FRAMES + self._block_frames)
        context_frames = CONTEXT_FRAMES if settings.matcher == "notes" else _VOICE_CONTEXT_FRAMES
        statistics = RollingStatistics()
        analyser = StreamAnalyser(rate, own, _AHEAD_FRAMES, statistics, settings.gate)
        editor = StreamEditor(settings)
        analysed = CarriedPerformance()
        edited = CarriedPerformance()
        selector = Selector(self._pool, settings)
        renderer = Renderer(self._pool.library, settings, rate)
        resampler = Resampler(WIDE_RATE, rate)
        limiter = Limiter(rate)

        first_frame = 0
        analysed_count = 0
        while True:
            newest_frame = first_frame + self._block_frames + _AHEAD_FRAMES - 1
            needed_count = newest_frame * rate // FRAME_RATE + self._window_reach_samples
            yield needed_count
            samples = self._take_input(needed_count - analysed_count)
            guide = analysed.joined(analyser.analyse(samples, first_frame), own)
            block = Block(guide, own, first_frame - own.start, statistics)
            block = replace(block, guide=edited.joined(editor.edited(block), own))
            block = block.narrowed(context_frames)
            selection = selector.select(block)

            yield needed_count + self._render_delay_samples
            wide = renderer.render(block, selection)
            if first_frame == 0:
                wide = wide[WIDE_HOP:]  # the first block starts a frame before the stream
            self._rendered.append(limiter.process(resampler.process(wide)))
            statistics.update()
            if self._watch:
                self._watch(block, selection)
            first_frame += self._block_frames
            analysed_count = needed_count

    def _take_input(self, count: int) -> Floats:
        samples = self._input[:count]
        self._input = self._input[count:]
        return samples


def _preload(library: Library) -> None:
    """Read a byte of each mapped page, since a page from disk would come late."""
    for track in (*library.tracks, library.index.keys):
        track_bytes = track.reshape(-1).view(np.uint8)
        track_bytes[:_MOST_PRELOADED_BYTES:_PAGE_BYTES].sum()


def _rehearsal(rate: int) -> Floats:
    """A hiss and a note, which take every path once, so that nothing is left to compile or load."""
    time_s = np.arange(round(_REHEARSAL_S * rate)) / rate
    hiss = 0.02 * np.random.default_rng(0).standard_normal(len(time_s))
    sawtooth = 0.2 * (time_s * _REHEARSAL_HZ % 1 - 0.5)
    return float32(np.where(time_s < _REHEARSAL_HISS_S, hiss, sawtooth))
