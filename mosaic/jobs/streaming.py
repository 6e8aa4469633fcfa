"""A recorded guide through the stream, with the delay taken out."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mosaic.audio.reading import read_audio
from mosaic.audio.resampling import resample
from mosaic.jobs.result import JobResult
from mosaic.library.record import Library
from mosaic.live.processor import StreamProcessor, check_settings
from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.record import Conversion, LibraryLine
from mosaic.performance.blocks import Block
from mosaic.performance.edits import edited
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import blocks

_FLUSH_S = 0.1  # for the search to reach the guide's last frame


@dataclass(frozen=True)
class Streaming:
    channel: int | None = None

    def inputs(self, path: Path) -> list[Path]:
        return [path]

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = unwatched,
    ) -> JobResult:
        check_settings(settings, len(libraries))
        recording = read_audio(path, channel=self.channel)
        # Only the warnings and the report use this analysis of the whole.
        guide = analyse_guide(recording.samples, recording.rate, stem=False)
        line = edited(guide, settings, float(settings.transpose)).at_rate(rate or guide.rate)
        samples = resample(recording.samples, guide.rate, line.rate, count=line.sample_count)
        frames, mismatch = array("q"), array("f")

        def watch(block: Block, selection: Selection) -> None:
            frames.extend(selection.frames[block.own].tolist())
            mismatch.extend(selection.mismatch[block.own].tolist())

        stream = StreamProcessor(libraries[0], line.rate, settings, watch)

        def sounds() -> Iterator[Floats]:
            for span in blocks(len(samples), line.rate):
                progress("Singing", span.start, len(samples))
                yield stream.process(samples[span])
            yield stream.process(np.zeros(round(_FLUSH_S * line.rate), np.float32))

        output = scratch.joined(sounds())[stream.latency :][: len(samples)]
        progress("Singing", 1, 1)
        chosen = np.array(frames[: len(line)]), np.array(mismatch[: len(line)])
        lead = LibraryLine(float(settings.transpose), line, libraries[0], *chosen)
        conversion = Conversion(output, line.rate, guide, lead, make_headroom(output))
        read_stem = partial(read_audio, path, channel=self.channel, mono=False)
        return JobResult(
            conversion, [recording.note] if recording.note else [], recording, read_stem
        )
