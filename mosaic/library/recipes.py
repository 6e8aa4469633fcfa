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


class Download(NamedTuple):
    url: str
    bytes: int
    sha256: str

    @property
    def name(self) -> str:
        """Tamed, so that no address can name a path."""
        return re.sub(r"[^\w.-]", "_", unquote(urlsplit(self.url).path.rpartition("/")[2]))[-80:]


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
        facts = ascii((files, self.headerless_rate, self.full_credit))
        return hashlib.sha256(facts.encode()).hexdigest()[:16]


def shipped_recipes() -> dict[str, Path]:
    paths = sorted(shipped("libraries").glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def read_recipe(name: str) -> Recipe:
    """A shipped recipe by name, or one's own list of downloads by its path."""
    path = shipped_recipes().get(name, Path(name))
    if path.suffix.lower() != ".toml":
        raise MosaicError(f"{name}: no such library; there are {', '.join(shipped_recipes())}")
    borrows_name = name not in shipped_recipes() and path.stem.lower() in shipped_recipes()
    text = read_text(path, most_bytes=2**24)
    try:
        values = tomllib.loads(text)
        if (version := values.pop("format", FORMAT)) != FORMAT:
            raise ValueError(f"it has format {version!r}, and this release reads {FORMAT}")
        files = tuple(Download(**entry) for entry in values.pop("files", ()))
        recipe = Recipe(name=path.stem, borrows_name=borrows_name, files=files, **values)
        if recipe.synthetic and name not in shipped_recipes():
            raise ValueError("only the shipped recipes can be synthetic")
        _check(recipe)
    except (ValueError, TypeError, RecursionError) as error:
        cause = re.sub(r"^\S+\(\) ", "", str(error)).replace("keyword argument", "key")
        raise MosaicError(f"{path}: is not a recipe: {cause}") from error
    return recipe


def _check(recipe: Recipe) -> None:
    if not recipe.files and not recipe.synthetic:
        raise ValueError("it lists no files")
    if not all(
        isinstance(text, str) for text in (recipe.description, recipe.licence, recipe.credit)
    ):
        raise ValueError("description, licence and credit must be text")
    if type(recipe.headerless_rate) is not int or not 0 <= recipe.headerless_rate < 2**20:
        raise ValueError("headerless_rate must be a sample rate in Hz")
    for file in recipe.files:
        if not re.fullmatch(r"https?://\S+", file.url):
            raise ValueError(f"{file.url!r} is not an http or https address")
        if type(file.bytes) is not int or not re.fullmatch("[0-9a-fA-F]{64}", file.sha256):
            raise ValueError(f"{file.url} needs its size in bytes and its SHA-256")
