"""The Conversion: a finished voice, and what its first singer was asked to sing."""

from dataclasses import dataclass

from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, Ints


@dataclass(frozen=True)
class SungLine:
    """What one singer was asked for."""

    transpose: float  # in semitones
    performance: Performance


@dataclass(frozen=True)
class LibraryLine(SungLine):
    """A line, and which of a library's frames it was sung with."""

    library: Library
    frames: Ints  # the library's frame for each of the performance's
    mismatch: Floats  # how unlike each of those is to what was asked for


@dataclass(frozen=True)
class Conversion:
    samples: Floats  # (count,) or, for a choir, (count, 2)
    rate: int
    guide: Performance
    lead: SungLine  # the first singer
    lowered_db: float  # by how much the level was turned down so as not to clip
    key: str | None = None  # that the notes were tuned to
