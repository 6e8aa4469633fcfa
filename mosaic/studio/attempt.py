"""A project with its guide analysed and its voice opened: all that is needed to sing it."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from mosaic.library.record import Library
from mosaic.performance.fit import automatic_transposition
from mosaic.performance.key import with_found_key
from mosaic.performance.note_editing import EditedGuide
from mosaic.performance.record import Performance
from mosaic.settings import Settings
from mosaic.studio.guides import Analysis, Guide
from mosaic.studio.project import Project


@dataclass(frozen=True)
class Attempt:
    project: Project
    guide: Guide
    analysis: Analysis
    library: Library | None  # None is the singer's own voice
    settings: Settings
    table: Path | None

    @functools.cached_property
    def edited(self) -> EditedGuide:
        return self.analysis.edited(self.table, self.project.edits)

    @property
    def performance(self) -> Performance:
        return self.edited.performance

    @functools.cached_property
    def transpose(self) -> float:
        if self.settings.transpose != "auto":
            return float(self.settings.transpose)
        if self.library is None:
            return 0.0
        return automatic_transposition(self.performance, self.library.pitch_range_hz)

    @functools.cached_property
    def resolved(self) -> Settings:
        """With each "auto" decided for the whole guide. A passage might seem in another key."""
        key = self.settings.tune
        if key == "auto":
            key = _found_key(self.edited, self.settings.transpose)
        return replace(self.settings, tune=key, transpose=self.transpose)


@functools.lru_cache(maxsize=1)
def _found_key(edited: EditedGuide, transpose: float | Literal["auto"]) -> str | None:
    return with_found_key(Settings(tune="auto", transpose=transpose), edited.performance).tune
