"""Listing, opening, renaming and deleting projects, and carrying one to another machine."""

from dataclasses import replace

from mosaic.encoder.opening import is_downloaded
from mosaic.settings import ENCODER_NAMES
from mosaic.studio import project_file
from mosaic.studio.answers.exporting import link
from mosaic.studio.answers.opening import uploaded
from mosaic.studio.project import Project, project_from, project_name, project_values
from mosaic.studio.project_store import DELETED_SUFFIX, StoredProject
from mosaic.studio.workspace import Workspace
from mosaic.system.json_values import JsonObject, required
from mosaic.system.progress import Progress


def list_projects(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    stored, problems = workspace.projects.latest()
    deleted, _ = workspace.projects.latest(DELETED_SUFFIX)
    ids = {each.id for each in stored}  # an undo may have saved a deleted one again
    return {
        "projects": list(map(_summary, stored)),
        "deleted": [_summary(each) for each in deleted if each.id not in ids],
        "problems": problems,
    }


def open_project(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    return _opened(workspace, required(request, "id", str))


def save_project(workspace: Workspace, request: JsonObject) -> JsonObject:
    """It has no lane, since nothing may cancel it."""
    project_id = workspace.projects.save(
        required(request, "id", str),
        project_from(request),
        required(request, "stamp", str),
        required(request, "seen", list),
    )
    return {"id": project_id}


def rename_project(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    name = project_name(required(request, "name", str))
    workspace.projects.rename(required(request, "id", str), name)
    return list_projects(workspace, request, progress)


def delete_project(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    workspace.projects.delete(required(request, "id", str))
    return list_projects(workspace, request, progress)


def restore_project(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    workspace.projects.restore(required(request, "id", str))
    return list_projects(workspace, request, progress)


def export_project(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    project = workspace.projects.open(required(request, "id", str)).project
    file = workspace.files.new(f"{project.name.replace('/', ' ')}{project_file.SUFFIX}")
    project_file.write_project_file(project, workspace.projects, file.path)
    return link(workspace.downloads.add(file))


def import_project(workspace: Workspace, request: JsonObject, progress: Progress) -> JsonObject:
    """Always as a new project, so that it replaces nothing."""
    with uploaded(workspace, request.get("upload")) as file:
        project = project_file.read_project_file(file, workspace.projects, workspace.files)
    return _opened(workspace, workspace.projects.add(project))


def _opened(workspace: Workspace, project_id: str) -> JsonObject:
    stored = workspace.projects.open(project_id)
    project, notice = _with_usable_encoder(workspace, stored.project)
    values = project_values(project) | {"id": project_id}
    return {"project": values, "stamp": stored.stamp, "notice": notice}


def _with_usable_encoder(workspace: Workspace, project: Project) -> tuple[Project, str]:
    """Opening a project must neither start a download nor read a folder that it names."""
    encoder = project.changes.get("encoder", "off")
    is_here = is_downloaded(encoder) if encoder in ENCODER_NAMES else encoder in workspace.encoders
    if encoder == "off" or is_here:
        return project, ""
    notice = f"This project uses the encoder {str(encoder)[:200]}, which is not here, so it is off."
    return replace(project, changes=project.changes | {"encoder": "off"}), notice


def _summary(stored: StoredProject) -> JsonObject:
    project = stored.project
    return {
        "id": stored.id,
        "name": project.name,
        "savedS": stored.saved_s,
        "voice": project.voice,
        "editCount": sum(map(len, project.notes.values())),
        "backingCount": len(project.backing),
    }
