import contextlib
import json
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mosaic
from mosaic import MosaicError
from mosaic.library import storage
from mosaic.settings import model_names
from tests.signals import FIXTURES, RATE, between, cents, hz, phrase

FORMATS = [FIXTURES / f"library-{n}.mosaic" for n in (1, 2, 3, 4)]
FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4 = FORMATS
either_format = st.sampled_from(FORMATS)
fuzz = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.stem)
def test_every_format_opens_whole_and_sings(path):
    library = mosaic.open_library(path)
    assert [take.name for take in library.takes] == ["mi.wav", "sa.wav"]
    assert library.skipped == (("empty.wav", "is empty"),)
    assert library.duration_s == pytest.approx(0.5)
    output = mosaic.convert(phrase(), RATE, library)
    assert np.median(between(cents(output, hz(60)), 0.3, 0.5)) == pytest.approx(0, abs=3)


def test_labels_are_stored_from_format_3():
    assert [take.labels for take in storage.load(FORMAT_2).takes] == [(), ()]
    assert [take.labels for take in storage.load(FORMAT_3).takes] == [
        ((0.0, 0.05, "m"), (0.05, 0.25, "i")),
        (),
    ]


def test_an_upgrade_keeps_the_audio_leaves_the_file_and_is_done_once(tmp_path, monkeypatch):
    path = tmp_path / "old.mosaic"
    path.write_bytes(FORMAT_1.read_bytes())
    upgraded = mosaic.open_library(path)
    assert upgraded.tracks.audio.tobytes() in FORMAT_1.read_bytes()
    assert all(map(np.array_equal, upgraded.tracks, storage.load(FORMAT_2).tracks))
    monkeypatch.setattr(storage, "assemble", None)
    assert np.array_equal(mosaic.open_library(path).index.keys, upgraded.index.keys)
    assert path.read_bytes() == FORMAT_1.read_bytes()


def test_a_library_is_mapped_and_survives_saving(starter, tmp_path):
    storage.save(starter, tmp_path / "a", overwrite=False)
    loaded = storage.load(tmp_path / "a")
    assert not loaded.tracks.audio.flags.owndata
    for group in ("tracks", "timbre", "contrast", "index"):
        assert all(map(np.array_equal, getattr(loaded, group), getattr(starter, group)))


def test_a_newer_format_is_refused_by_name(tmp_path):
    data = bytearray(FORMAT_1.read_bytes())
    data[8] = storage.FORMAT + 1
    (tmp_path / "a.mosaic").write_bytes(data)
    with pytest.raises(MosaicError, match=r"a\.mosaic: .*format 5, from a newer release"):
        mosaic.open_library(tmp_path / "a.mosaic")


@fuzz
@given(
    either_format,
    st.integers(0, 400) | st.integers(0, FORMAT_4.stat().st_size - 1),
    st.integers(1, 255),
    st.booleans(),
)
def test_damage_anywhere_is_refused_or_harmless(tmp_path, path, at, flip, cut):
    data = bytearray(path.read_bytes())
    at %= len(data)
    data[at] ^= flip
    (tmp_path / "a.mosaic").unlink(missing_ok=True)
    (tmp_path / "a.mosaic").write_bytes(data[:at] if cut else data)
    try:
        loaded = mosaic.open_library(tmp_path / "a.mosaic")
    except MosaicError as error:
        assert "a.mosaic: this library" in str(error)
    else:  # the padding between arrays
        assert all(map(np.array_equal, loaded.tracks, storage.load(path).tracks))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=5),
    max_leaves=6,
)


@fuzz
@given(
    either_format,
    st.sampled_from(["takes", "skipped", "credit", "clusters", "checksums", "encoding", *range(5)]),
    JSON,
)
def test_a_forged_header_is_refused_or_harmless(tmp_path, path, key, value):
    data = path.read_bytes()
    (length,) = struct.unpack_from("<I", data, 12)
    header = json.loads(data[20 : 20 + length])
    (header["takes"][0] if isinstance(key, int) else header)[key] = value
    text = json.dumps(header).encode()
    head = data[:12] + struct.pack("<II", len(text), zlib.crc32(text)) + text
    (tmp_path / "a").unlink(missing_ok=True)
    (tmp_path / "a").write_bytes(
        head + bytes(-len(head) % 64) + data[-(-(20 + length) // 64) * 64 :]
    )
    with contextlib.suppress(MosaicError):
        assert np.isfinite(mosaic.convert(phrase()[:12000], RATE, tmp_path / "a")).all()


@fuzz
@given(
    st.data(),
    st.sampled_from([np.nan, np.inf, -1e30, 1e9, 9000, 1999, 149, -299, -7, 1e-9, 0, 1]),
    st.sampled_from(model_names()),
)
def test_forged_values_with_true_checksums_are_refused_or_harmless(tmp_path, data, value, model):
    library = storage.load(FORMAT_2)
    name = data.draw(st.sampled_from(["tracks", "timbre", "contrast", "index"]))
    group = getattr(library, name)
    field = data.draw(st.sampled_from(group._fields))
    forged = getattr(group, field).copy()
    with np.errstate(all="ignore"):
        forged[data.draw(st.slices(len(forged)))] = np.array(value).astype(forged.dtype)
    storage.save(
        replace(library, **{name: group._replace(**{field: forged})}),
        tmp_path / "a",
        overwrite=True,
    )
    with contextlib.suppress(MosaicError):
        output = mosaic.convert(phrase()[:14000], RATE, tmp_path / "a", mosaic.Settings.load(model))
        assert np.isfinite(output).all()


@fuzz
@given(st.data(), st.sampled_from([np.nan, np.inf, -1e30, 9e4, 9000, -9000, 1.9, 1e-3, 0, 1]))
def test_a_forged_encoding_is_refused_or_harmless(tmp_path, encoder, data, value):
    library = storage.load(FORMAT_4)
    name = data.draw(st.sampled_from(["projection", "network", "joint_index"]))
    group = getattr(library.encoding, name)
    field = data.draw(st.sampled_from(group._fields))
    forged = getattr(group, field).copy()
    with np.errstate(all="ignore"):
        forged[data.draw(st.slices(len(forged)))] = np.array(value).astype(forged.dtype)
    encoding = library.encoding._replace(**{name: group._replace(**{field: forged})})
    storage.save(replace(library, encoding=encoding), tmp_path / "a", overwrite=True)
    with contextlib.suppress(MosaicError):
        settings = mosaic.Settings(encoder=encoder)
        assert np.isfinite(mosaic.convert(phrase()[:14000], RATE, tmp_path / "a", settings)).all()
