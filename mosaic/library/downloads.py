"""Where a recipe's library is kept. It is found by what it was made from, not by its name alone.

A download holds its recipe's digest as every take's fingerprint. So an edited recipe is fetched
afresh, to a new path, and a user's own never takes the place of a shipped one. A download whose
fingerprints are empty holds no digest, and is known by its credit and its files' names.
"""

from pathlib import Path

from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.recipes import Recipe
from mosaic.system.folders import download_folder


def find_download(recipe: Recipe) -> Path | None:
    for path in (_plain_path(recipe), _digest_path(recipe)):
        if _is_made_from(path, recipe):
            return path
    return None


def download_path(recipe: Recipe) -> Path:
    """Where the library is, or is to go: under its plain name, unless that is another's."""
    if path := find_download(recipe):
        return path
    is_name_taken = _plain_path(recipe).exists() or recipe.borrows_name
    return _digest_path(recipe) if is_name_taken else _plain_path(recipe)


def _plain_path(recipe: Recipe) -> Path:
    return download_folder() / f"{recipe.name}{storage.SUFFIX}"


def _digest_path(recipe: Recipe) -> Path:
    return _plain_path(recipe).with_stem(f"{recipe.name}-{recipe.digest}")


def _is_made_from(path: Path, recipe: Recipe) -> bool:
    try:
        takes, skipped, credit = storage.contents(path)
    except MosaicError:  # missing or damaged
        return False
    if digest := takes[0].fingerprint:
        return digest == recipe.digest
    names = [take.name for take in takes] + [file.name for file in skipped]
    recipe_names = [file.name for file in recipe.files]
    return credit == recipe.full_credit and sorted(names) == sorted(recipe_names)
