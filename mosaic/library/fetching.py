"""Downloading, checking and building a recipe's library. Only ``mosaic library get`` comes here."""

import shutil
from pathlib import Path

import numpy as np

from mosaic.audio.reading import Recording
from mosaic.audio.writing import write_audio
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
    built = download_path(recipe)
    check_writable(built, overwrite=True)
    staging, sources, done = built.with_suffix(".download"), [], 0

    def received(count: int) -> None:
        progress("Downloading", done + count, recipe.download_bytes)

    for number, file in enumerate(recipe.files):
        path = staging / f"{number:04}-{file.name}"
        download(file.url, path, size_bytes=file.bytes, sha256=file.sha256, received=received)
        if recipe.headerless_rate:
            path = _with_header(path, recipe.headerless_rate)
        sources.append(TakeFile(path, file.name, recipe.digest))
        done += file.bytes
    library = build(sources, label=recipe.name, credit=recipe.full_credit, progress=progress)
    storage.save(library, built, overwrite=True)
    shutil.rmtree(staging, ignore_errors=True)
    return library


def _with_header(path: Path, rate: int) -> Path:
    wav = path.with_name(f"{path.name}.wav")
    samples = np.fromfile(path, "<i2") / np.float32(32768)
    write_audio(wav, Recording(samples, rate, "PCM_16"), overwrite=True)
    return wav
