"""The Performance: what a recording did, without its waveform."""

from dataclasses import dataclass

import numpy as np

from mosaic.analysis.level import loud_db
from mosaic.system.arrays import Bools, Floats

SOUNDING_RANGE_DB = 40.0


@dataclass(frozen=True)
class Performance:
    """Tracks with one row a frame, in the conventions of ``mosaic.analysis.frames``."""

    pitch_hz: Floats
    level_db: Floats
    detail_db: Floats  # (frames, level.STEPS): the level within each frame, relative to it
    aperiodicity: Floats
    envelope_db: Floats  # (frames, envelope.POINTS)
    rate: int
    sample_count: int

    def __len__(self) -> int:
        return len(self.pitch_hz)

    @property
    def voiced(self) -> Bools:
        return self.pitch_hz > 0

    @property
    def relative_db(self) -> Floats:
        """The level, with the loud notes at 0."""
        return self.level_db - np.float32(loud_db(self.level_db))

    @property
    def sounding(self) -> Bools:
        return self.relative_db > -SOUNDING_RANGE_DB
