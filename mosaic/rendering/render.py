"""From the blocks of a performance, and their Selections, to one voice's samples."""

from dataclasses import replace

from mosaic.analysis.level import STEPS_PER_FRAME, apply_gains
from mosaic.analysis.pulses import cumulative_cycles
from mosaic.dsp.frames import WIDE_HOP
from mosaic.library.record import Library
from mosaic.performance.blocks import Block, CarriedTrack
from mosaic.rendering.buffer import HISTORY_FRAMES, BlockBuffer
from mosaic.rendering.classic import render_frames
from mosaic.rendering.consonants import measure_sibilance_db, with_balanced_consonants
from mosaic.rendering.growl import add_growl
from mosaic.rendering.guide_noise import mix_in_guide_noise
from mosaic.rendering.level import level_gains
from mosaic.rendering.noise import add_noise
from mosaic.rendering.pulses import PulseRenderer
from mosaic.rendering.roughness import roughened
from mosaic.rendering.timbre import with_timbre_controls
from mosaic.rendering.voicing import pulse_shares
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import Floats


class Renderer:
    """Makes sound at ``WIDE_RATE``, with nothing in it that the output's ``rate`` could not hold.

    It carries its state from block to block, so give it one performance's blocks, in order.
    """

    def __init__(self, library: Library, settings: Settings, rate: int) -> None:
        self._library = library
        self._settings = settings
        library_bandwidth_hz = float(library.take_bands_hz.max())
        self._bandwidth_hz = min(library_bandwidth_hz, rate / 2)
        self._library_sibilance_db = measure_sibilance_db(library)
        smoothing_share = max(-settings.breath, 0)  # negative breath smooths the pulses' noise away
        self._pulses = PulseRenderer(library, self._bandwidth_hz, smoothing_share)

        self._envelope_db = CarriedTrack()
        self._pitch_cycles = CarriedTrack()
        self._buffer: BlockBuffer | None = None
        self._last_gain: float | None = None

    def render(self, block: Block, selection: Selection) -> Floats:
        """The samples from the previous block's last own frame to this one's, at the guide's level.

        They are mono, ``WIDE_HOP`` a frame. ``selection`` has a row for every frame of the block.
        """
        block = block.changed(level_db=block.guide.level_db + selection.accent_db)
        buffer = BlockBuffer(block, self._buffer)
        self._buffer = buffer
        if self._settings.renderer == "frames":
            sound = render_frames(block.guide, selection, self._library)
            buffer.settled[: len(sound)] = sound
        else:
            block = self._add_pulses_and_noise(buffer, block, selection)

        block = block.narrowed(HISTORY_FRAMES)
        sound = buffer.finish(len(block.guide))
        if self._settings.renderer == "pulses":  # Fonseca's renderer has no clarity
            mix_in_guide_noise(sound, block.guide, self._settings.clarity)
        sound = self._with_effects(sound, block)
        return self._at_guide_level(sound, block)

    def _add_pulses_and_noise(
        self, buffer: BlockBuffer, block: Block, selection: Selection
    ) -> Block:
        """Returns the block with the levels that were sung."""
        settings = self._settings
        block, envelope_db = with_balanced_consonants(
            block, selection.envelope_db, self._library_sibilance_db
        )
        fresh = block.fresh
        fresh_db = with_timbre_controls(envelope_db[fresh], block.guide.pitch_hz[fresh], settings)
        selection = replace(selection, envelope_db=self._envelope_db.joined(fresh_db, block.own))

        shares = pulse_shares(block.guide, settings.breath)
        self._pulses.add(buffer, block, selection, shares)
        add_noise(
            buffer,
            block,
            selection,
            self._library,
            pulse_shares=shares,
            band_hz=self._bandwidth_hz,
            settings=settings,
        )
        return block

    def _with_effects(self, sound: Floats, block: Block) -> Floats:
        pitch_cycles = self._count_pitch_cycles(block)
        add_growl(sound, block.guide, pitch_cycles, self._settings.growl)
        return roughened(sound, block.guide, pitch_cycles, self._settings)

    def _count_pitch_cycles(self, block: Block) -> Floats:
        """The periods that have passed by each frame, since the very first block."""
        cycles = cumulative_cycles(block.guide.pitch_hz)
        settled = self._pitch_cycles.settled
        if settled is not None:
            cycles += settled[-1] - cycles[block.own.start - 1]
        return self._pitch_cycles.joined(cycles[block.fresh], block.own)

    def _at_guide_level(self, sound: Floats, block: Block) -> Floats:
        """The block's own part of ``sound``. Its gain starts where the last block's ended."""
        # A block's samples end at its last own frame's centre, so they start a frame early.
        start = max(0, block.own.start - 1)
        stop = block.own.stop - 1
        gains = level_gains(sound, block.guide, self._settings.gate)
        gains = gains[start * STEPS_PER_FRAME : stop * STEPS_PER_FRAME + 1]
        starting_gain = self._last_gain
        self._last_gain = gains[-1]
        if starting_gain is not None:
            gains[0] = starting_gain

        samples = sound[start * WIDE_HOP : stop * WIDE_HOP]
        apply_gains(samples, gains, STEPS_PER_FRAME / WIDE_HOP)
        return samples
