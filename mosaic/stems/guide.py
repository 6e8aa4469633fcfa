"""A guide as users bring it: analysed, with its lead recovered or its flaw named."""

from dataclasses import replace

from mosaic.analysis.cleaning import cleaned
from mosaic.performance.analysing import analyse_cleaned
from mosaic.performance.record import Flaw, Performance
from mosaic.stems.diagnosis import diagnose
from mosaic.stems.recovery import dry_lead
from mosaic.system.arrays import Floats

_RECOVERED = (Flaw.ECHO, Flaw.REVERB, Flaw.BACKING)


def analyse_guide(samples: Floats, rate: int, *, stem: bool) -> Performance:
    """``analyse``, of the dry lead if the samples are a ``stem``."""
    samples = (dry_lead if stem else cleaned)(samples, rate)
    guide = analyse_cleaned(samples, rate)
    flaw = diagnose(samples, rate, guide)
    # What lies between the harmonics is then no growl of the lead's.
    growl = guide.growl * (flaw is not Flaw.SECOND_VOICE)
    return replace(guide, growl=growl, flaw=None if stem and flaw in _RECOVERED else flaw)
