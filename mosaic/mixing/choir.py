"""From one singer or a choir to one finished voice, for a library's voice or the singer's own."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.record import SungLine
from mosaic.mixing.voices import spread_in_stereo, with_dry
from mosaic.performance.choir import member_settings
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

# From a singer's number and own settings, to their samples and the line that they sang.
SingMember = Callable[[int, Settings], tuple[Floats, SungLine]]


class ChoirMix(NamedTuple):
    samples: Floats  # shaped (count,), or (count, 2) for several singers
    lead: SungLine  # the first singer's
    lowered_db: float  # so as not to clip


def mix_choir(
    settings: Settings,
    singer_count: int,
    sing_member: SingMember,
    dry_of_length: Callable[[int], Floats] | None,
) -> ChoirMix:
    """``dry_of_length`` gives that many samples of the guide, and is called only for ``mix``."""
    leads = list[SungLine]()

    def voices() -> Iterator[Floats]:  # one at a time, so that only one is in memory
        for number, own_settings in enumerate(member_settings(settings, singer_count)):
            samples, line = sing_member(number, own_settings)
            if not leads:
                leads.append(line)
            yield samples

    samples = spread_in_stereo(voices(), singer_count)
    if dry_of_length and settings.mix < 1:
        samples = with_dry(samples, dry_of_length(len(samples)), settings.mix)
    return ChoirMix(samples, leads[0], make_headroom(samples))
