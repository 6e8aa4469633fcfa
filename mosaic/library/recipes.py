"""Recipes: TOML files that say how to synthesise or download a library."""

import hashlib
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from mosaic.errors import MosaicError
from mosaic.system.folders import shipped
from mosaic.system.text import read_text

FORMAT = 1

_MOST_RECIPE_BYTES = 2**24  # far above real use
_HEADERLESS_RATES_HZ = range(2**20)  # only a first check: the audio's own limits apply later
_LONGEST_FILE_NAME = 80  # with what is put around it, a name still fits any file system


class Download(NamedTuple):
    url: str
    bytes: int
    sha256: str

    @property
    def name(self) -> str:
        """The address's last part, made safe, so that no address can name a path."""
        last_part = unquote(urlsplit(self.url).path.rpartition("/")[2])
        return re.sub(r"[^\w.-]", "_", last_part)[-_LONGEST_FILE_NAME:]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    name: str
    borrows_name: bool  # it is a user's own, and a shipped recipe has its name
    description: str
    licence: str
    credit: str
    is_instrument: bool = False  # then the studio picks the instrument model with it
    files: tuple[Download, ...] = ()
    headerless_rate: int = 0  # if set, the files are bare mono 16-bit little-endian samples
    synthetic: dict[str, Any] = field(default_factory=dict)

    @property
    def download_bytes(self) -> int:
        return sum(file.bytes for file in self.files)

    @property
    def full_credit(self) -> str:
        return f"{self.credit} ({self.licence})"

    @property
    def digest(self) -> str:
        """Changes with anything that changes the library. A new host does not."""
        files = [(file.name, file.sha256.lower()) for file in self.files]
        identity = ascii((files, self.headerless_rate, self.full_credit))
        return hashlib.sha256(identity.encode()).hexdigest()[:16]


def shipped_recipes() -> dict[str, Path]:
    paths = sorted(shipped("libraries").glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def read_recipe(name: str) -> Recipe:
    """A shipped recipe by name, or one's own list of downloads by its path."""
    shipped_paths = shipped_recipes()
    is_shipped = name in shipped_paths
    path = shipped_paths[name] if is_shipped else Path(name)
    if path.suffix.lower() != ".toml":
        raise MosaicError(f"{name}: no such library; there are {', '.join(shipped_paths)}")
    borrows_name = not is_shipped and path.stem.lower() in shipped_paths
    text = read_text(path, most_bytes=_MOST_RECIPE_BYTES)
    try:
        recipe = _parsed(text, name=path.stem, borrows_name=borrows_name)
        if recipe.synthetic and not is_shipped:
            raise ValueError("only the shipped recipes can be synthetic")
        _check(recipe)
    except (ValueError, TypeError, RecursionError) as error:
        raise MosaicError(f"{path}: is not a recipe: {_in_toml_terms(error)}") from error
    return recipe


def _parsed(text: str, *, name: str, borrows_name: bool) -> Recipe:
    values = tomllib.loads(text)
    version = values.pop("format", FORMAT)
    if version != FORMAT:
        raise ValueError(f"it has format {version!r}, and this release reads {FORMAT}")
    files = tuple(Download(**entry) for entry in values.pop("files", ()))
    return Recipe(name=name, borrows_name=borrows_name, files=files, **values)


def _in_toml_terms(error: Exception) -> str:
    """Python reports a wrong key as "Recipe.__init__() got an unexpected keyword argument"."""
    without_function = re.sub(r"^\S+\(\) ", "", str(error))
    return without_function.replace("keyword argument", "key")


def _check(recipe: Recipe) -> None:
    if not recipe.files and not recipe.synthetic:
        raise ValueError("it lists no files")
    texts = (recipe.description, recipe.licence, recipe.credit)
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("description, licence and credit must be text")
    if (
        type(recipe.headerless_rate) is not int
        or recipe.headerless_rate not in _HEADERLESS_RATES_HZ
    ):
        raise ValueError("headerless_rate must be a sample rate in Hz")
    for file in recipe.files:
        if not re.fullmatch(r"https?://\S+", file.url):
            raise ValueError(f"{file.url!r} is not an http or https address")
        if type(file.bytes) is not int or not re.fullmatch("[0-9a-fA-F]{64}", file.sha256):
            raise ValueError(f"{file.url} needs its size in bytes and its SHA-256")
