"""Downloading, checking and building a recipe's library. Only ``mosaic library get`` comes here."""

import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pooch
import requests

from mosaic.audio.reading import Recording
from mosaic.audio.writing import write_audio
from mosaic.errors import MosaicError, describe
from mosaic.library import storage
from mosaic.library.building import Source, build
from mosaic.library.downloads import download_path
from mosaic.library.recipes import Download, Recipe
from mosaic.library.record import Library
from mosaic.system.files import check_writable
from mosaic.system.progress import Progress, unwatched

_RETRIES = 2
_TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 16


def fetch(recipe: Recipe, *, progress: Progress = unwatched) -> Library:
    """Build the library at its ``download_path``. A failed run keeps its files for the next."""
    built = download_path(recipe)
    check_writable(built, overwrite=True)
    staging, sources, done = built.with_suffix(".download"), [], 0

    def received(count: int) -> None:
        progress("Downloading", done + count, recipe.download_bytes)

    for number, file in enumerate(recipe.files):
        path = _download(file, staging / f"{number:04}-{file.name}", received)
        if recipe.headerless_rate:
            path = _with_header(path, recipe.headerless_rate)
        sources.append(Source(path, file.name, recipe.digest))
        done += file.bytes
    library = build(sources, label=recipe.name, credit=recipe.full_credit, progress=progress)
    storage.save(library, built, overwrite=True)
    shutil.rmtree(staging, ignore_errors=True)
    return library


def _download(file: Download, path: Path, received: Callable[[int], None]) -> Path:
    """pooch checks the sum, tries again and keeps what is whole. The bytes are counted here."""

    def attempt(address: str, draft: str, _: pooch.Pooch) -> None:
        with (
            requests.get(address, stream=True, timeout=_TIMEOUT_S) as answer,
            open(draft, "wb") as out,
        ):
            answer.raise_for_status()
            for chunk in answer.iter_content(_CHUNK_BYTES):
                out.write(chunk)
                if out.tell() > file.bytes:
                    raise ValueError("larger than stated")
                received(out.tell())

    pooch.get_logger().setLevel("WARNING")
    url, registry = file.url, {path.name: file.sha256}
    store = pooch.create(
        path.parent, "", registry=registry, urls={path.name: url}, retry_if_failed=_RETRIES
    )
    try:
        return Path(store.fetch(path.name, downloader=attempt))
    except requests.HTTPError as error:
        status = error.response.status_code if error.response is not None else "an error"
        raise MosaicError(f"{url}: the server answered {status}") from error
    except requests.RequestException as error:
        raise MosaicError(
            f"{url}: cannot be reached; if you are offline, run this again later to resume"
        ) from error
    except ValueError as error:
        raise MosaicError(f"{url}: does not match the recipe's size and checksum") from error
    except OSError as error:
        raise MosaicError(f"{store.abspath}: {describe(error)}") from error


def _with_header(path: Path, rate: int) -> Path:
    wav = path.with_name(f"{path.name}.wav")
    samples = np.fromfile(path, "<i2") / np.float32(32768)
    write_audio(wav, Recording(samples, rate, "PCM_16"), overwrite=True)
    return wav
