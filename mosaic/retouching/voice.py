"""One recording through an engine: from a wanted Performance to samples."""

from dataclasses import replace

import numpy as np

from mosaic.analysis.level import STEPS, apply_gains, at_steps, fine_power, split_level
from mosaic.analysis.pulses import count_turns
from mosaic.analysis.ripple import evenly_deepening_db
from mosaic.audio.channels import to_mono
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, WIDE_HOP, WIDE_RATE, to_db, to_power
from mosaic.dsp.grains import add_grains, white_spectra
from mosaic.dsp.tracks import between, bridged, smoothed
from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.rendering.growl import add_growl
from mosaic.rendering.level import gate_gains
from mosaic.rendering.noise import noise_gains
from mosaic.rendering.timbre import reshaped
from mosaic.rendering.voicing import breath_shares, tails
from mosaic.retouching import narrow, sinusoidal, wide
from mosaic.retouching.marking import Marks
from mosaic.retouching.plan import PulsePlan
from mosaic.settings import Settings
from mosaic.system.arrays import Bools, Floats, float32

_ENGINES = {"wide": wide.render, "narrow": narrow.render, "sinusoidal": sinusoidal.render}

_ENVELOPE_FRAMES = 1.5  # quicker flicker belongs to the pulses
_LEVEL_FRAMES = 1.5
# The ripple grows by this share for each hertz that the harmonics move closer together, up to a
# limit. Both were tuned on twenty singers' phrases.
_SHARPENING_PER_HZ = 0.005
_MOST_SHARPENING = 0.8
_MOST_CORRECTION_DB = 15.0
_MOST_CHANGE_DB = 60.0  # of a level or a spectrum; more would only raise rounding noise


class RecordedVoice:
    """A recording, shaped (count,) or (count, channels), with its analysis."""

    def __init__(self, samples: Floats, guide: Performance) -> None:
        count, self._guide, self._shape = len(guide) * WIDE_HOP, guide, samples.shape[1:]
        channels = samples.reshape(len(samples), -1).T
        self._audio = np.array(
            [resample(each, guide.rate, WIDE_RATE, count=count) for each in channels]
        )
        self._marks = Marks(guide, resample(to_mono(samples, guide.rate), guide.rate, WIDE_RATE))
        self._envelope_db = smoothed(guide.envelope_db, _ENVELOPE_FRAMES, guide.voiced)
        self._level_db = _level_db(self._audio, guide.pitch_hz)

    def sing(self, wanted: Performance, when: Floats, settings: Settings) -> Floats:
        """With the pitch, level, rate and length of ``wanted``; ``when`` has the guide's frames."""
        plain = retimed(self._guide, when)
        shares = np.where(
            (plain.voiced & ~wanted.voiced)[:, None], 0, breath_shares(settings.breath)
        )
        shares = float32(np.where(plain.voiced[:, None], shares, 1))
        plan = self.plan(wanted, when, settings)
        timbre_db = plan.target_db
        plan = replace(plan, target_db=timbre_db + np.maximum(to_db(shares), -_MOST_CHANGE_DB))

        output = _ENGINES[settings.engine](self._audio, plan)
        if shares.min() < 1:
            self._add_breath(output, plain, timbre_db + to_db(1 - shares), settings.seed)
        gains = self._gains(output, plain, wanted, when, plan.pulsed)
        if settings.gate is not None:
            gains *= gate_gains(wanted, abs(settings.gate))
        smooth, turns = replace(wanted, growl=0 * wanted.growl), count_turns(wanted.pitch_hz)
        for channel in output:
            add_growl(channel, smooth, turns, settings.growl)
            apply_gains(channel, float32(gains), STEPS / WIDE_HOP)
        count = wanted.sample_count
        channels = [resample(each, WIDE_RATE, wanted.rate, count=count) for each in output]
        return np.stack(channels, axis=1).reshape(count, *self._shape)

    def plan(self, wanted: Performance, when: Floats, settings: Settings) -> PulsePlan:
        nearest = np.round(when).astype(int)
        source_hz = between(bridged(self._guide.pitch_hz), when)
        voiced, pulsed = self._guide.voiced[nearest], tails(self._guide)[nearest] > 0
        pulsed |= voiced
        ratios = np.ones_like(source_hz)
        if (voiced & wanted.voiced).any():
            ratios[pulsed] = bridged(wanted.pitch_hz / source_hz * voiced)[pulsed]
        source_db = between(self._envelope_db, when)
        sharp_db = _sharpened(source_db, lowered_hz=source_hz * (1 - ratios) * voiced)
        target_db = reshaped(sharp_db, source_hz * voiced, settings)
        return PulsePlan(
            own=self._marks.own,
            own_db=self._envelope_db,
            pulses=self._marks.pulses(ratios, when, settings.roughness * pulsed, settings.seed),
            calm=max(-settings.breath, 0),
            seed=settings.seed,
            when=when,
            pulsed=pulsed,
            target_db=np.minimum(target_db, source_db + _MOST_CHANGE_DB),
        )

    def _add_breath(self, output: Floats, plain: Performance, shape_db: Floats, seed: int) -> None:
        """In each channel as loud as the voice is there."""
        powers = np.einsum("ij,ij->i", self._audio, self._audio) + 1e-30
        sizes = np.sqrt(powers / powers[powers > powers.max() / 1000].mean())[:, None, None]
        band_hz = plain.rate / 2
        add_grains(
            output,
            lambda s: sizes * white_spectra(s, seed) * noise_gains(plain, shape_db[s], band_hz, s),
        )

    def _gains(
        self, output: Floats, plain: Performance, wanted: Performance, when: Floats, pulsed: Bools
    ) -> Floats:
        """At each fine step: back to the guide's level, and then any edit."""
        lost_db = between(self._level_db, when) - _level_db(output, wanted.pitch_hz)
        lost_db = lost_db.clip(-_MOST_CORRECTION_DB, _MOST_CORRECTION_DB)
        edit_db = np.minimum(wanted.level_db - plain.level_db, _MOST_CHANGE_DB)
        return at_steps(to_power((smoothed(lost_db, _LEVEL_FRAMES, pulsed) + edit_db) / 2))


def _sharpened(envelope_db: Floats, lowered_hz: Floats) -> Floats:
    """A lowered voice has harmonics where the recording had none, and its formants are blurred."""
    growth = np.clip(_SHARPENING_PER_HZ * lowered_hz, 0, _MOST_SHARPENING)
    if not growth.any():
        return envelope_db
    return envelope_db + evenly_deepening_db(envelope_db, 1 + smoothed(growth, 1.0))


def _level_db(audio: Floats, pitch_hz: Floats) -> Floats:
    powers = [fine_power(resample(each, WIDE_RATE, NARROW_RATE), pitch_hz) for each in audio]
    return split_level(np.sum(powers, axis=0))[0]
