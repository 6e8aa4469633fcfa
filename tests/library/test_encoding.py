"""What a library learns from an encoder, and where that is kept."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.decomposition import PCA

import mosaic
from mosaic import Settings
from mosaic.encoder.opening import open_encoder
from mosaic.library import encoding, opening, storage
from mosaic.library.network import INPUTS, train_network
from mosaic.library.projection import fit_projection
from mosaic.library.timbre import DETAIL_BASIS
from tests.encoders import random_tensors, write_model
from tests.signals import FIXTURES, RATE, phrase, sung, write


@pytest.fixture
def encoded(monkeypatch, tmp_path):
    """The digest of the encoder, for each time that a library is encoded. The cache is empty."""
    monkeypatch.setenv("MOSAIC_CACHE", str(tmp_path / "cache"))
    digests = []
    encode = encoding.encode

    def counted(library, whisper, progress):
        digests.append(whisper.digest)
        return encode(library, whisper, progress)

    for module in (encoding, opening):
        monkeypatch.setattr(module, "encode", counted)
    return digests


def convert(library, encoder):
    return mosaic.convert(phrase(), RATE, library, Settings(encoder=encoder))


def test_the_projection_equals_scikit_learns():
    random = np.random.default_rng(0)
    features = np.float32(random.standard_normal((500, 6)) @ random.standard_normal((6, 6)) + 3)
    expected = PCA().fit_transform((features - features.mean(axis=0)) / features.std(axis=0))
    found = fit_projection(features).components(features)
    assert np.abs(found[:, :6]) == pytest.approx(np.abs(expected), abs=0.01)
    assert not found[:, 6:].any()


def test_the_network_learns_a_curve_that_no_line_fits():
    inputs = np.zeros((2000, INPUTS), np.float32)
    inputs[:, 0] = np.linspace(-3, 3, len(inputs))
    envelope_db = 40 * np.abs(inputs[:, :1]) * DETAIL_BASIS[:, 5] - 20
    error_db = train_network(inputs, envelope_db).envelope_db(inputs) - envelope_db
    best_line_db = envelope_db.mean(axis=0)  # since the curve is even
    assert error_db.std() < (envelope_db - best_line_db).std() / 3


def test_a_built_library_carries_its_encoding(takes, here, run, encoder, encoded):
    run("library", "build", takes, "--encoder", encoder, "-o", "built.mosaic")
    assert "Built for the encoder" in run("library", "info", "built.mosaic").stdout
    assert len(encoded) == 1
    from_built = convert("built.mosaic", encoder)
    assert len(encoded) == 1
    assert np.array_equal(from_built, convert(takes, encoder))


@pytest.mark.parametrize("number", [1, 2, 3])
def test_an_old_library_gains_it_once_and_stays_as_it_is(tmp_path, encoder, encoded, number):
    stored = (FIXTURES / f"library-{number}.mosaic").read_bytes()
    path = tmp_path / "old.mosaic"
    path.write_bytes(stored)
    assert np.array_equal(convert(path, encoder), convert(path, encoder))
    assert len(encoded) == 1
    assert path.read_bytes() == stored


def test_the_stored_format_4_still_serves_its_encoder(encoder, encoded):
    path = FIXTURES / "library-4.mosaic"
    assert storage.load(path).encoding.digest == open_encoder(Settings(encoder=encoder)).digest
    assert np.abs(convert(path, encoder)).max() > 0.05
    assert encoded == []


def test_another_encoder_or_another_take_is_encoded_afresh(takes, here, encoder, encoded):
    other = write_model("other", random_tensors(seed=1))
    mosaic.build_library(takes, "built.mosaic", encoder=encoder)
    convert("built.mosaic", other)
    convert(takes, encoder)
    write(takes / "new.wav", sung("mo:58:0.5"))
    convert(takes, encoder)
    for_build, for_other, for_folder, for_new_take = encoded
    assert for_other != for_build == for_folder == for_new_take


def test_a_damaged_cache_is_made_again(takes, tmp_path, encoder, encoded):
    expected = convert(takes, encoder)
    (path,) = Path(tmp_path, "cache").rglob("*.encoding")
    cut = path.read_bytes()[:-40]
    path.unlink()
    path.write_bytes(cut)
    assert np.array_equal(convert(takes, encoder), expected)
    assert len(encoded) == 2


def test_a_long_library_learns_from_a_sample_and_keys_every_frame(starter, encoder, monkeypatch):
    monkeypatch.setattr(encoding, "_SAMPLE_WINDOWS", 5)
    monkeypatch.setattr(encoding, "_TRAINING_FRAMES", 300)
    index = encoding.encode(starter, open_encoder(Settings(encoder=encoder))).joint_index
    assert np.array_equal(index.cluster >= 0, starter.usable)
    assert index.keys[starter.usable, starter.index.keys.shape[1] :].any(axis=1).all()
