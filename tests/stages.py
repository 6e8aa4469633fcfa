"""Single stages on a whole performance."""

from mosaic.audio.resampling import resample
from mosaic.dsp.frames import WIDE_RATE
from mosaic.performance.blocks import Block
from mosaic.rendering.render import Renderer
from mosaic.selection.pool import Pool
from mosaic.selection.select import Selector


def select(guide, library, settings):
    return Selector(Pool.of(library, settings), settings).select(Block.whole(guide))


def render(guide, selection, library, settings):
    sound = Renderer(library, settings, guide.rate).render(Block.whole(guide), selection)
    return resample(sound, WIDE_RATE, guide.rate, count=guide.sample_count)
