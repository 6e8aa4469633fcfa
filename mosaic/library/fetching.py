"""Downloading, checking and building a recipe's library. Only ``mosaic library get`` comes here."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pooch
import requests

from mosaic.audio.reading import Recording
from mosaic.audio.writing import write_audio
from mosaic.errors import MosaicError, describe
from mosaic.library import storage
from mosaic.library.building import Source, build
from mosaic.library.recipes import Recipe
from mosaic.library.record import Library
from mosaic.system.files import check_writable
from mosaic.system.progress import Progress, unwatched

_RETRIES = 2
_TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 16


def fetch(recipe: Recipe, *, progress: Progress = unwatched) -> Library:
    """Build the library at ``recipe.fetched_path``. A failed run keeps its files for the next."""
    check_writable(recipe.fetched_path, overwrite=True)
    staging = recipe.fetched_path.with_suffix(".download")
    sources, done = [], 0
    for number, file in enumerate(recipe.files):
        # Numbered and tamed, so that no address can name a path or clash with another.
        name = re.sub(r"[^\w.-]", "_", unquote(urlsplit(file.url).path.rpartition("/")[2]))[-80:]
        local = f"{number:04}-{name}"
        store = pooch.create(
            staging,
            "",
            registry={local: file.sha256},
            urls={local: file.url},
            retry_if_failed=_RETRIES,
        )
        counter = _Counter(progress, done, file.bytes, recipe.download_bytes)
        path = _download(store, local, file.url, counter)
        if recipe.headerless_rate:
            path = _with_header(path, recipe.headerless_rate)
        sources.append(Source(path, name, ""))
        done += file.bytes
    credit = f"{recipe.credit} ({recipe.licence})"
    library = build(sources, label=recipe.name, credit=credit, progress=progress)
    storage.save(library, recipe.fetched_path, overwrite=True)
    shutil.rmtree(staging, ignore_errors=True)
    return library


@dataclass
class _Counter:
    """What pooch takes for a progress bar. It also stops a download that outgrows its recipe."""

    progress: Progress
    before: int
    expected: int
    overall: int
    received: int = 0
    total: int = 0

    def update(self, count: int) -> None:
        self.received += count
        if self.received > self.expected + 2 * _CHUNK_BYTES:  # pooch counts in whole chunks
            raise ValueError("larger than stated")
        self.progress("Downloading", self.before + min(self.received, self.expected), self.overall)

    def reset(self) -> None:
        self.received = 0

    def close(self) -> None:
        pass


def _download(store: pooch.Pooch, name: str, url: str, counter: _Counter) -> Path:
    pooch.get_logger().setLevel("WARNING")
    over_http = pooch.HTTPDownloader(counter, _CHUNK_BYTES, timeout=_TIMEOUT_S)

    def attempt(address: str, file: str, owner: pooch.Pooch) -> None:
        counter.reset()
        over_http(address, file, owner)

    try:
        return Path(store.fetch(name, downloader=attempt))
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
