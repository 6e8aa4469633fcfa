"""The Selection: for each frame of the guide, what to sing it with."""

from dataclasses import dataclass

from mosaic.system.arrays import Floats, Ints


@dataclass(frozen=True)
class Selection:
    """Tracks with one row for each frame of a block, its settled and draft frames included."""

    frames: Ints  # the library frame on the cheapest path
    envelope_db: Floats  # (frames, GRID_POINTS): the envelope to filter that frame to
    accent_db: Floats  # what the singer would add to the guide's level
    mismatch: Floats  # the distance to the closest frame, where unrelated frames score about 1
