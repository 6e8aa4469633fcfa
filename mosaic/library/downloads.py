"""Where a recipe's library is kept. It is found by what it was made from, not by its name alone."""

import contextlib
from pathlib import Path

from mosaic.errors import MosaicError
from mosaic.library import storage
from mosaic.library.recipes import Recipe
from mosaic.system.folders import download_folder


def find_download(recipe: Recipe) -> Path | None:
    return next((path for path in _places(recipe) if _is_made_from(path, recipe)), None)


def download_path(recipe: Recipe) -> Path:
    """Where the library is, or is to go: under its plain name, unless that is another's."""
    plain, keyed = _places(recipe)
    return find_download(recipe) or (keyed if plain.exists() or recipe.borrows_name else plain)


def _places(recipe: Recipe) -> tuple[Path, Path]:
    plain = download_folder() / f"{recipe.name}{storage.SUFFIX}"
    return plain, plain.with_stem(f"{recipe.name}-{recipe.digest}")


def _is_made_from(path: Path, recipe: Recipe) -> bool:
    with contextlib.suppress(MosaicError):
        takes, skipped, credit = storage.contents(path)
        if takes[0].fingerprint:
            return takes[0].fingerprint == recipe.digest
        # A download without a digest is known by the credit and the files' names.
        names = sorted([take.name for take in takes] + [each.name for each in skipped])
        return credit == recipe.full_credit and names == sorted(file.name for file in recipe.files)
    return False
