"""Downloading, checking and building a recipe's library. Only ``mosaic library get`` comes here."""

import shutil
from pathlib import Path

import numpy as np

from mosaic.audio.reading import Recording
from mosaic.audio.writing import FULL_SCALE_16_BIT, write_audio
from mosaic.library import storage
from mosaic.library.building import TakeFile, build
from mosaic.library.downloads import download_path
from mosaic.library.recipes import Recipe
from mosaic.library.record import Library
from mosaic.system.download import download
from mosaic.system.files import check_writable
from mosaic.system.progress import Progress, unwatched


def fetch(recipe: Recipe, *, progress: Progress = unwatched) -> Library:
    """Build the library at its ``download_path``. A failed run keeps its files for the next."""
    library_path = download_path(recipe)
    check_writable(library_path, overwrite=True)
    staging_folder = library_path.with_suffix(".download")
    sources = _downloaded_sources(recipe, staging_folder, progress)
    library = build(sources, label=recipe.name, credit=recipe.full_credit, progress=progress)
    storage.save(library, library_path, overwrite=True)
    shutil.rmtree(staging_folder, ignore_errors=True)
    return library


def _downloaded_sources(recipe: Recipe, folder: Path, progress: Progress) -> list[TakeFile]:
    sources = []
    finished_bytes = 0

    def received(count: int) -> None:
        progress("Downloading", finished_bytes + count, recipe.download_bytes)

    for number, file in enumerate(recipe.files):
        path = folder / f"{number:04}-{file.name}"  # two addresses may end in the same name
        download(file.url, path, size_bytes=file.bytes, sha256=file.sha256, received=received)
        if recipe.headerless_rate:
            path = _as_wav(path, recipe.headerless_rate)
        sources.append(TakeFile(path, file.name, fingerprint=recipe.digest))
        finished_bytes += file.bytes
    return sources


def _as_wav(headerless_path: Path, rate: int) -> Path:
    wav_path = headerless_path.with_name(f"{headerless_path.name}.wav")
    samples = np.fromfile(headerless_path, "<i2") / np.float32(FULL_SCALE_16_BIT)
    write_audio(wav_path, Recording(samples, rate, "PCM_16"), overwrite=True)
    return wav_path
