"""Wide-band voice pulse modelling (Bonada 2.3.2).

One period is one row of harmonics, noise and all. Each new harmonic takes over the one that lay
nearest to it, at the envelope's level for its own frequency.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics
from mosaic.analysis.pulses import HARMONICS, cut_evenly, period_window
from mosaic.dsp.frames import WIDE_RATE, to_power
from mosaic.dsp.periods import period_tables, play_periods
from mosaic.dsp.tracks import between
from mosaic.retouching.plan import PulsePlan
from mosaic.retouching.unvoiced import with_unvoiced
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

# The share of a period that fades into the next. Less is truer to the guide; more hides the seams.
_OVERLAP = 0.6
_WINDOW = period_window(_OVERLAP)
# Raised, the lowest harmonics keep their numbers, since they carry the detail of the pitch.
_NUMBERED = 3


def render(audio: Floats, plan: PulsePlan) -> Floats:
    def tables(span: slice) -> list[Floats]:
        pulses = plan.pulses.part(span)
        own, harmonics = plan.around(pulses), pulses.harmonics()
        source_hz = plan.source_hz(pulses)
        numbers = _nearest(pulses.ratio, harmonics.hz.shape[1])
        source_db = Harmonics(source_hz, HARMONICS).read(plan.source_db(pulses))
        change_db = harmonics.read(between(plan.target_db, pulses.frames))
        change_db -= np.take_along_axis(source_db, numbers, 1)
        spacing = pulses.gains * np.sqrt(pulses.pitch_hz / source_hz)
        gains = to_power(change_db / 2) * spacing[:, None] * (harmonics.hz < WIDE_RATE / 2)
        rows = (
            plan.mixed(cut_evenly(each, own.at, own.periods, _WINDOW), own, pulses)
            for each in audio
        )
        return [period_tables(np.take_along_axis(each, numbers, 1) * gains) for each in rows]

    output, spans = plan.silence(len(audio)), blocks(len(plan.pulses.at))
    for span, found in zip(spans, in_parallel(tables, spans), strict=True):
        at, before, after, *_ = plan.pulses.part(span)
        for channel, own in zip(output, found, strict=True):
            play_periods(float32(own), np.zeros(len(at)), at, before, after, _OVERLAP, channel)
    return with_unvoiced(output, audio, plan)


def _nearest(ratios: Floats, count: int) -> Ints:
    """The number of the guide's harmonic that each new one is made of."""
    own = np.arange(count)
    # Just off the middle, where an octave down would waver between two.
    nearest = (ratios[:, None] * own + 0.499).clip(1, HARMONICS - 1).astype(int)
    return np.where(own <= _NUMBERED, np.minimum(nearest, own), nearest)
