"""One recording through an engine: from a wanted Performance to samples."""

from dataclasses import replace

import numpy as np

from mosaic.analysis.level import (
    STEPS_PER_FRAME,
    apply_gains,
    at_fine_steps,
    fine_power,
    split_level,
)
from mosaic.analysis.pulses import cumulative_cycles
from mosaic.analysis.ripple import evenly_deepening_db
from mosaic.audio.channels import to_mono
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_db, to_power
from mosaic.dsp.grains import add_grains, white_spectra
from mosaic.dsp.tracks import gaps_filled, interpolated_at, smoothed
from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.rendering.growl import add_growl
from mosaic.rendering.level import gate_gains
from mosaic.rendering.noise import noise_gains
from mosaic.rendering.timbre import with_timbre_controls
from mosaic.rendering.voicing import shares_after_breath, tail_shares
from mosaic.retouching import narrow, sinusoidal, wide
from mosaic.retouching.marking import PitchMarks
from mosaic.retouching.plan import PulsePlan
from mosaic.settings import Settings
from mosaic.system.arrays import Complexes, Floats, float32

_ENGINES = {"wide": wide.render, "narrow": narrow.render, "sinusoidal": sinusoidal.render}

# Gaussian widths, tuned on the benchmark recordings. Quicker flicker belongs to the pulses.
_ENVELOPE_SMOOTHING_FRAMES = 1.5
_LEVEL_SMOOTHING_FRAMES = 1.5
# The ripple grows by this share for each hertz that the harmonics move closer together, up to a
# limit. Both were tuned on twenty singers' phrases.
_SHARPENING_PER_HZ = 0.005
_MOST_SHARPENING = 0.8
_SHARPENING_RAMP_FRAMES = 1.0  # so that it does not step at a note's edges

_MOST_CORRECTION_DB = 15.0  # of an engine's level; more would raise what is no part of the sound
_MOST_CHANGE_DB = 60.0  # of a level or a spectrum; more would only raise rounding noise
_EMPTY_CHANNEL_RATIO = 1000  # a channel that is 30 dB under the loudest holds no voice
_TINY_POWER = 1e-30


class RecordedVoice:
    """A recording at the guide's rate, shaped (count,) or (count, channels), with its analysis."""

    def __init__(self, samples: Floats, guide: Performance) -> None:
        self._guide = guide
        self._channel_shape = samples.shape[1:]
        count = len(guide) * WIDE_HOP
        channels = samples.reshape(len(samples), -1).T
        self._audio = np.array(
            [resample(channel, guide.rate, WIDE_RATE, count=count) for channel in channels]
        )
        mono = resample(to_mono(samples, guide.rate), guide.rate, WIDE_RATE)
        self._marks = PitchMarks(guide, mono)
        self._envelope_db = smoothed(guide.envelope_db, _ENVELOPE_SMOOTHING_FRAMES, guide.voiced)
        self._level_db = _level_db(self._audio, guide.pitch_hz)

    def sing(self, wanted: Performance, source_frames: Floats, settings: Settings) -> Floats:
        """The recording's channels, with the pitch, level, rate and length of ``wanted``.

        ``source_frames`` holds the recording's fractional frame for each frame of ``wanted``.
        """
        unedited = retimed(self._guide, source_frames)
        shares = _engine_shares(unedited, wanted, settings.breath)
        plan = self.plan(wanted, source_frames, settings)
        target_db = plan.target_db
        plan = replace(plan, target_db=target_db + np.maximum(to_db(shares), -_MOST_CHANGE_DB))

        output = _ENGINES[settings.engine](self._audio, plan)
        if shares.min() < 1:
            self._add_breath(output, unedited, target_db + to_db(1 - shares), settings.seed)

        gains = self._level_gains(output, unedited, wanted, plan)
        if settings.gate is not None:
            gains *= gate_gains(wanted, settings.gate)
        without_growl = replace(wanted, growl=np.zeros_like(wanted.growl))  # the pulses have theirs
        pitch_cycles = cumulative_cycles(wanted.pitch_hz)
        for channel in output:
            add_growl(channel, without_growl, pitch_cycles, settings.growl)
            apply_gains(channel, float32(gains), STEPS_PER_FRAME / WIDE_HOP)

        count = wanted.sample_count
        channels = [resample(channel, WIDE_RATE, wanted.rate, count=count) for channel in output]
        return np.stack(channels, axis=1).reshape(count, *self._channel_shape)

    def plan(self, wanted: Performance, source_frames: Floats, settings: Settings) -> PulsePlan:
        """What an engine needs for ``sing``, before any breath is added."""
        nearest = np.round(source_frames).astype(int)
        voiced = self._guide.voiced[nearest]
        is_pulsed = voiced | (tail_shares(self._guide)[nearest] > 0)

        source_hz = interpolated_at(gaps_filled(self._guide.pitch_hz), source_frames)
        pitch_ratios = np.ones_like(source_hz)
        if (voiced & wanted.voiced).any():
            pitch_ratios[is_pulsed] = gaps_filled(wanted.pitch_hz / source_hz * voiced)[is_pulsed]
        roughness = settings.roughness * is_pulsed

        source_db = interpolated_at(self._envelope_db, source_frames)
        sharpened_db = _sharpened(source_db, lowered_hz=source_hz * (1 - pitch_ratios) * voiced)
        target_db = with_timbre_controls(sharpened_db, source_hz * voiced, settings)
        return PulsePlan(
            source_pulses=self._marks.source_pulses,
            source_db=self._envelope_db,
            pulses=self._marks.pulses(pitch_ratios, source_frames, roughness, settings.seed),
            smoothing_share=max(-settings.breath, 0),
            seed=settings.seed,
            source_frames=source_frames,
            is_pulsed=is_pulsed,
            target_db=np.minimum(target_db, source_db + _MOST_CHANGE_DB),
        )

    def _add_breath(
        self, output: Floats, unedited: Performance, envelope_db: Floats, seed: int
    ) -> None:
        """In each channel as loud as the voice is there."""
        powers = np.einsum("ij,ij->i", self._audio, self._audio) + _TINY_POWER
        has_voice = powers > powers.max() / _EMPTY_CHANNEL_RATIO
        channel_gains = np.sqrt(powers / powers[has_voice].mean())[:, None, None]
        band_hz = unedited.rate / 2

        def spectra_of(span: slice) -> Complexes:
            white = channel_gains * white_spectra(span, seed)
            return white * noise_gains(unedited, envelope_db[span], band_hz, span)

        add_grains(output, spectra_of)

    def _level_gains(
        self, output: Floats, unedited: Performance, wanted: Performance, plan: PulsePlan
    ) -> Floats:
        """At each fine step: back to the source's level, and then any edit."""
        source_level_db = interpolated_at(self._level_db, plan.source_frames)
        correction_db = source_level_db - _level_db(output, wanted.pitch_hz)
        correction_db = correction_db.clip(-_MOST_CORRECTION_DB, _MOST_CORRECTION_DB)
        correction_db = smoothed(correction_db, _LEVEL_SMOOTHING_FRAMES, plan.is_pulsed)
        edit_db = np.minimum(wanted.level_db - unedited.level_db, _MOST_CHANGE_DB)
        return at_fine_steps(to_power((correction_db + edit_db) / 2))


def _engine_shares(unedited: Performance, wanted: Performance, breath: float) -> Floats:
    """The engine's share of the power, shaped like the envelopes. The rest is added as breath."""
    is_devoiced = unedited.voiced & ~wanted.voiced
    note_shares = np.where(is_devoiced[:, None], 0, shares_after_breath(breath))
    return float32(np.where(unedited.voiced[:, None], note_shares, 1))


def _sharpened(envelope_db: Floats, lowered_hz: Floats) -> Floats:
    """A lowered voice has harmonics where the recording had none, and its formants are blurred."""
    growth = np.clip(_SHARPENING_PER_HZ * lowered_hz, 0, _MOST_SHARPENING)
    if not growth.any():
        return envelope_db
    ripple_gains = 1 + smoothed(growth, _SHARPENING_RAMP_FRAMES)
    return envelope_db + evenly_deepening_db(envelope_db, ripple_gains)


def _level_db(audio: Floats, pitch_hz: Floats) -> Floats:
    """Of all the channels together."""
    powers = [fine_power(resample(channel, WIDE_RATE, NARROW_RATE), pitch_hz) for channel in audio]
    level_db, _ = split_level(np.sum(powers, axis=0))
    return level_db
