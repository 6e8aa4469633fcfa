"""Wide-band voice pulse modelling (Bonada 2.3.2).

One period is one row of harmonics, noise and all. Each new harmonic takes over the one that lay
nearest to it, at the envelope's level for its own frequency.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics
from mosaic.analysis.frames import WIDE_RATE, to_power
from mosaic.analysis.pulses import HARMONICS, cut_evenly, period_window
from mosaic.analysis.tracks import between
from mosaic.rendering.periods import period_tables, play_periods
from mosaic.retouch.plan import Plan, Pulses
from mosaic.retouch.unvoiced import with_unvoiced
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import blocks, in_parallel

# The share of a period that fades into the next. Less is truer to the guide; more hides the seams.
_OVERLAP = 0.5
_WINDOW = period_window(_OVERLAP)
# Raised, the lowest harmonics keep their numbers, since they carry the detail of the pitch.
_NUMBERED = 3


def render(audio: Floats, plan: Plan) -> Floats:
    def tables(span: slice) -> list[Floats]:
        pulses = plan.pulses.part(span)
        (own, places), harmonics = plan.around(pulses), pulses.harmonics()
        source_hz = plan.source_hz(pulses)
        numbers = _nearest(pulses, source_hz, harmonics)
        source_db = Harmonics(source_hz, HARMONICS).read(plan.source_db(pulses))
        change_db = harmonics.read(between(plan.target_db, pulses.frames))
        change_db -= np.take_along_axis(source_db, numbers, 1)
        spacing = pulses.gains * np.sqrt(pulses.pitch_hz / source_hz)
        gains = to_power(change_db / 2) * spacing[:, None] * (harmonics.hz < WIDE_RATE / 2)
        turned = gains * plan.dither(pulses, harmonics)
        rows = (
            plan.mixed(cut_evenly(each, own.at, own.pitch_hz, _WINDOW), places) for each in audio
        )
        return [period_tables(np.take_along_axis(each, numbers, 1) * turned) for each in rows]

    output, spans = plan.silence(len(audio)), blocks(len(plan.pulses.at))
    for span, found in zip(spans, in_parallel(tables, spans), strict=True):
        at, before, after, *_ = plan.pulses.part(span)
        for channel, own in zip(output, found, strict=True):
            play_periods(float32(own), np.zeros(len(at)), at, before, after, _OVERLAP, channel)
    return with_unvoiced(output, audio, plan)


def _nearest(pulses: Pulses, source_hz: Floats, harmonics: Harmonics) -> Ints:
    """The number of the guide's harmonic that each new one is made of."""
    own = np.arange(harmonics.hz.shape[1])
    nearest = np.round(harmonics.hz / source_hz[:, None]).clip(1, HARMONICS - 1).astype(int)
    return np.where(own <= _NUMBERED, np.minimum(nearest, own), nearest)
