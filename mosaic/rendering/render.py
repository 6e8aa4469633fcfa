"""From the blocks of a performance, and their Selections, to one voice's samples."""

from dataclasses import replace

from mosaic.analysis.level import STEPS, apply_gains
from mosaic.analysis.pulses import count_turns
from mosaic.dsp.frames import WIDE_HOP
from mosaic.library.record import Library
from mosaic.performance.blocks import Block, CarriedTrack
from mosaic.rendering.buffer import KEPT_FRAMES, BlockBuffer
from mosaic.rendering.classic import render_frames
from mosaic.rendering.consonants import balanced, their_sibilance_db
from mosaic.rendering.growl import add_growl
from mosaic.rendering.guide_noise import replace_consonants
from mosaic.rendering.level import level_gains
from mosaic.rendering.noise import add_noise
from mosaic.rendering.pulses import PulseRenderer
from mosaic.rendering.roughness import roughened
from mosaic.rendering.timbre import reshaped
from mosaic.rendering.voicing import pulse_shares
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import Floats


class Renderer:
    """Makes sound at ``WIDE_RATE``, with nothing in it that ``rate`` could not hold."""

    def __init__(self, library: Library, settings: Settings, rate: int) -> None:
        self._library, self._settings = library, settings
        self._band_hz = min(float(library.take_bands_hz.max()), rate / 2)
        self._sibilance_db = their_sibilance_db(library)
        self._pulses = PulseRenderer(library, self._band_hz, calm=max(-settings.breath, 0))
        self._envelope_db, self._turns = CarriedTrack(), CarriedTrack()
        self._canvas: BlockBuffer | None = None
        self._gain: float | None = None

    def render(self, block: Block, selection: Selection) -> Floats:
        """The samples from the last block's last own frame to this one's, at the guide's level."""
        block = block.changed(level_db=block.guide.level_db + selection.accent_db)
        canvas = self._canvas = BlockBuffer(block, self._canvas)
        if self._settings.renderer == "frames":
            sound = render_frames(block.guide, selection, self._library)
            canvas.settled[: len(sound)] = sound
        else:
            block = self._add_voice(canvas, block, selection)
        block = block.narrowed(KEPT_FRAMES)
        sound = canvas.sound(len(block.guide))
        if self._settings.renderer == "pulses":  # the thesis's renderer has no clarity
            replace_consonants(sound, block.guide, self._settings.clarity)
        return self._levelled(self._with_effects(sound, block), block)

    def _add_voice(self, canvas: BlockBuffer, block: Block, selection: Selection) -> Block:
        """Returns the block with the levels that were sung."""
        block, envelope_db = balanced(block, selection.envelope_db, self._sibilance_db)
        settings, fresh = self._settings, block.fresh
        envelope_db = reshaped(envelope_db[fresh], block.guide.pitch_hz[fresh], settings)
        selection = replace(selection, envelope_db=self._envelope_db.joined(envelope_db, block.own))
        shares = pulse_shares(block.guide, settings.breath)
        self._pulses.add(canvas, block, selection, shares)
        add_noise(
            canvas, block, selection, self._library,
            shares=shares, band_hz=self._band_hz, settings=settings,
        )  # fmt: skip
        return block

    def _with_effects(self, sound: Floats, block: Block) -> Floats:
        guide, own, settings = block.guide, block.own, self._settings
        turns, last = count_turns(guide.pitch_hz), self._turns.settled
        if last is not None:
            turns += last[-1] - turns[own.start - 1]
        turns = self._turns.joined(turns[block.fresh], own)
        add_growl(sound, guide, turns, settings.growl)
        return roughened(sound, guide, turns, settings)

    def _levelled(self, sound: Floats, block: Block) -> Floats:
        """The block's own part of ``sound``. Its gain starts where the last block's ended."""
        start, stop = max(0, block.own.start - 1), block.own.stop - 1
        gains = level_gains(sound, block.guide, self._settings.gate)
        gains = gains[start * STEPS : stop * STEPS + 1]
        own = sound[start * WIDE_HOP : stop * WIDE_HOP]
        last_gain, self._gain = self._gain, gains[-1]
        if last_gain is not None:
            gains[0] = last_gain
        apply_gains(own, gains, STEPS / WIDE_HOP)
        return own
