"""From a Selection to one voice's samples."""

from dataclasses import replace

from mosaic.analysis.frames import WIDE_RATE
from mosaic.audio.resampling import resample
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.rendering.classic import render_frames
from mosaic.rendering.consonants import balanced
from mosaic.rendering.growl import add_growl
from mosaic.rendering.level import follow_level
from mosaic.rendering.noise import add_noise
from mosaic.rendering.pulses import render_pulses
from mosaic.rendering.roughness import roughened
from mosaic.rendering.timbre import reshaped
from mosaic.rendering.voicing import pulse_shares
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import Floats


def render(
    guide: Performance, selection: Selection, library: Library, settings: Settings
) -> Floats:
    """Mono samples with the guide's rate, length and level."""
    guide = replace(guide, level_db=guide.level_db + selection.accent_db)
    if settings.renderer == "frames":
        samples = render_frames(guide, selection, library)
    else:
        guide, selection = balanced(guide, selection, library)
        envelope_db = reshaped(selection.envelope_db, guide.pitch_hz, settings)
        selection = replace(selection, envelope_db=envelope_db)
        band_hz = min(float(library.take_bands_hz.max()), guide.rate / 2)
        shares, calm = pulse_shares(guide, settings.breath), max(-settings.breath, 0)
        samples = render_pulses(
            guide, selection, library, shares=shares, band_hz=band_hz, calm=calm
        )
        add_noise(
            samples, guide, selection, library, shares=shares, band_hz=band_hz, seed=settings.seed
        )
    add_growl(samples, guide, settings.growl)
    samples = roughened(samples, guide, settings)
    samples = resample(samples, WIDE_RATE, guide.rate, count=guide.sample_count)
    follow_level(samples, guide, settings.gate)
    return samples
