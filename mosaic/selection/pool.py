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

_VARIETY_FRAMES = 100  # the library is shared out in stretches long enough for a run


@dataclass(frozen=True, eq=False)
class Pool:
    library: Library
    allowed: Bools
    is_encoded: bool = False  # whether they are searched by the keys of the library's encoding

    @classmethod
    def of(cls, library: Library, settings: Settings) -> "Pool":
        """The frames above the model's floor, less the stretches that this seed leaves out."""
        level_db = library.tracks.relative_db
        draws = np.random.default_rng(settings.seed).random(len(level_db) // _VARIETY_FRAMES + 1)
        kept = np.repeat(draws >= settings.variety, _VARIETY_FRAMES)[: len(level_db)]
        allowed = library.usable & (level_db > -settings.floor_db) & kept
        if not (allowed & library.voiced).any():
            allowed = library.usable
        return cls(library, allowed, settings.uses_encoder)

    @property
    def index(self) -> Index:
        encoding = self.library.encoding
        return encoding.joint_index if self.is_encoded and encoding else self.library.index

    @functools.cached_property
    def has_noise(self) -> bool:
        return bool((self.allowed & ~self.library.voiced).any())


def once_a_pool(work: Callable[[Pool], Value]) -> Callable[[Pool], Value]:
    """For what reads the whole library, and so must not be done for each block."""
    results = weakref.WeakKeyDictionary[Pool, Value]()

    @functools.wraps(work)
    def remembered(pool: Pool) -> Value:
        if pool not in results:
            results[pool] = work(pool)
        return results[pool]

    return remembered
