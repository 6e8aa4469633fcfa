"""What one running studio holds: its files, projects and voices, and the guides that are open."""

import contextlib
import re
from pathlib import Path

from mosaic.errors import MosaicError, describe
from mosaic.library.saved_voices import voices_folder
from mosaic.pipeline import with_encodings
from mosaic.settings import ENCODER_NAMES, Settings, changes_between
from mosaic.studio.attempt import Attempt
from mosaic.studio.controls import settings_of
from mosaic.studio.guides import Guide, open_guide
from mosaic.studio.lanes import Lanes
from mosaic.studio.project import FILE_KEY, GuideChoice, KeptFile, Project
from mosaic.studio.project_store import ProjectStore, remove_long_deleted
from mosaic.studio.sounds import Sounds
from mosaic.studio.temporary import NewestFiles, TemporaryFiles, with_newest
from mosaic.studio.voices import VoiceStore
from mosaic.system.progress import Progress

_MOST_GUIDES = 3  # for as many tabs, or steps of undo
_MOST_DOWNLOADS = 12  # two rounds of everything that the Save dialog offers


class Workspace:
    def __init__(self, folder: Path, first_encoder: str = "off") -> None:
        self.first_changes = changes_between(Settings(), Settings(encoder=first_encoder))
        self.encoders = list(dict.fromkeys([*ENCODER_NAMES, *self.first_changes.values()]))
        self.files = TemporaryFiles(folder)
        self.downloads = NewestFiles(self.files, _MOST_DOWNLOADS)
        self.projects = ProjectStore()
        self.voices = VoiceStore()
        self.sounds = Sounds(self.files)
        self.lanes = Lanes(self.explain)
        self._guides: dict[GuideChoice, Guide] = {}
        self._file_names = dict[str, str]()
        with contextlib.suppress(OSError):  # it can wait for the next start
            self.projects.clear_unused()
            remove_long_deleted(voices_folder())

    def explain(self, error: Exception) -> str:
        """One line, with the user's name for each file in place of its path."""
        kept_path = rf"{re.escape(str(self.projects.files_folder))}.({FILE_KEY.pattern})"
        text = self.files.with_names(describe(error))
        return re.sub(kept_path, lambda found: self._file_names.get(found[1], "the file"), text)

    def path_of(self, file: KeptFile) -> Path:
        self._file_names[file.key] = file.name
        return self.projects.path_of(file)

    def guide(self, choice: GuideChoice, progress: Progress) -> Guide:
        if not (guide := self._guides.get(choice)):
            progress("Reading the guide", 0, 1)
            guide = open_guide(choice, self.path_of(choice.file) if choice.file else None)
            self._guides = with_newest(self._guides, guide.choice, guide, _MOST_GUIDES)
        return guide

    def attempt(self, project: Project, progress: Progress) -> Attempt:
        guide = self.guide(project.guide, progress)
        settings = settings_of(project, is_recorded=guide.kind == "recording")
        if settings.uses_encoder and settings.encoder not in self.encoders:  # so never a new path
            raise MosaicError(
                f"the encoder must be {', '.join(self.encoders)} or off; to use a model's "
                "folder, start the studio with `mosaic studio --encoder FOLDER`"
            )
        library = None
        if project.voice is not None:
            (library,) = with_encodings(
                settings, [self.voices.open(project.voice, progress)], progress
            )
        elif guide.kind != "recording":
            raise MosaicError("only a recording has a singer's own voice; pick another voice")
        analysis = guide.analysis(library, settings, project.edits, progress)
        table = self.path_of(project.table) if project.table else None
        return Attempt(project, guide, analysis, library, settings, table)
