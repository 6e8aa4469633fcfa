"""The library frames that one singer may choose from."""

import functools
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mosaic.library.record import Index, Library
from mosaic.settings import Settings
from mosaic.system.arrays import Bools

Value = TypeVar("Value")

_SEGMENT_FRAMES = 100  # ``variety`` leaves out whole segments, so that the rest still hold runs


@dataclass(frozen=True, eq=False)
class Pool:
    library: Library
    allowed: Bools  # by library frame
    is_encoded: bool = False  # whether they are searched by the keys of the library's encoding

    @classmethod
    def of(cls, library: Library, settings: Settings) -> "Pool":
        """The frames above the model's floor, less the segments that this seed leaves out."""
        relative_db = library.tracks.relative_db
        segment_count = len(relative_db) // _SEGMENT_FRAMES + 1
        draws = np.random.default_rng(settings.seed).random(segment_count)
        is_kept = np.repeat(draws >= settings.variety, _SEGMENT_FRAMES)[: len(relative_db)]
        allowed = library.usable & (relative_db > -settings.floor_db) & is_kept
        if not (allowed & library.voiced).any():
            allowed = library.usable
        return cls(library, allowed, settings.uses_encoder)

    @property
    def index(self) -> Index:
        encoding = self.library.encoding
        return encoding.joint_index if self.is_encoded and encoding else self.library.index

    @functools.cached_property
    def has_unvoiced(self) -> bool:
        return bool((self.allowed & ~self.library.voiced).any())


def once_per_pool(compute: Callable[[Pool], Value]) -> Callable[[Pool], Value]:
    """Cache a function that reads the whole library, and so must not run for each block."""
    results = weakref.WeakKeyDictionary[Pool, Value]()

    @functools.wraps(compute)
    def cached(pool: Pool) -> Value:
        if pool not in results:
            results[pool] = compute(pool)
        return results[pool]

    return cached
