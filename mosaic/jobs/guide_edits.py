"""A user's changes to a recorded guide: a performance table and a notes file."""

from dataclasses import dataclass
from pathlib import Path

from mosaic.errors import about
from mosaic.performance.csv_file import read_csv, with_csv_table
from mosaic.performance.note_editing import EditedGuide, unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import NoteEdits, read_note_edits
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats


@dataclass(frozen=True)
class GuideEdits:
    table_path: Path | None
    table: Floats | None
    note_edits: NoteEdits

    @classmethod
    def read(cls, table_path: Path | None, notes_path: Path | None) -> "GuideEdits":
        """Call it before the guide is analysed, so that a bad file fails at once."""
        table = read_csv(table_path) if table_path else None
        return cls(table_path, table, read_note_edits(notes_path))

    def applied_to(self, guide: Performance) -> EditedGuide:
        if self.table is not None:
            with about(self.table_path):
                guide = with_csv_table(guide, self.table)
        return with_note_edits(guide, self.note_edits)

    def warnings(self, guide: Performance) -> list[str]:
        return unused_edit_warnings(self.note_edits, guide)

    @property
    def sets_levels(self) -> bool:
        """A table does, and a remix must not undo that by matching the guide's loudness."""
        return self.table is not None
