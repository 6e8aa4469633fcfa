"""The spectrogram, the network and the reading of its weights."""

import librosa
import numpy as np
import pytest
from scipy import special

from mosaic import MosaicError
from mosaic.encoder.features import encode_samples
from mosaic.encoder.mel import log_mel
from mosaic.encoder.weights import read_whisper
from tests.encoders import BANDS, BLOCKS, HEADS, POSITIONS, WIDTH, random_tensors, write_model
from tests.signals import noise, phrase, tone

RATE = 16_000


@pytest.mark.parametrize("band_count", [80, 128])
def test_the_spectrogram_equals_librosas(band_count):
    samples = phrase(RATE)[:16_000] + noise(1, RATE) / 1000
    power = librosa.feature.melspectrogram(
        y=samples, sr=RATE, n_fft=400, hop_length=160, n_mels=band_count, pad_mode="reflect"
    )
    decibels = librosa.power_to_db(power[:, :-1].T, top_db=80)
    assert log_mel(samples, band_count) == pytest.approx((decibels / 10 + 4) / 4, abs=1e-3)


def block_outputs(tensors, spectrogram):
    """The paper's equations in double precision, with a loop where the product has a trick."""

    def gelu(x):
        return x * special.ndtr(x)

    def linear(x, name):
        return x @ tensors[f"{name}.weight"].T + tensors.get(f"{name}.bias", 0)

    def norm(x, name):
        standard = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)
        return standard * tensors[f"{name}.weight"] + tensors[f"{name}.bias"]

    def convolve(x, name, stride):
        padded = np.pad(x, ((1, 1), (0, 0)))
        weight = tensors[f"{name}.weight"]
        rows = [np.sum(weight * padded[n : n + 3].T, (1, 2)) for n in range(0, len(x), stride)]
        return np.array(rows) + tensors[f"{name}.bias"]

    def attend(x, name):
        by_head = (np.hsplit(linear(x, f"{name}.{each}_proj"), HEADS) for each in "qkv")
        heads = [
            special.softmax(query @ key.T / np.sqrt(WIDTH / HEADS), axis=1) @ value
            for query, key, value in zip(*by_head, strict=True)
        ]
        return linear(np.hstack(heads), f"{name}.out_proj")

    x = gelu(convolve(spectrogram.astype(float), "conv1", 1))
    x = gelu(convolve(x, "conv2", 2)) + tensors["embed_positions.weight"]
    for block in (f"layers.{number}" for number in range(3)):
        x = x + attend(norm(x, f"{block}.self_attn_layer_norm"), f"{block}.self_attn")
        expanded = gelu(linear(norm(x, f"{block}.final_layer_norm"), f"{block}.fc1"))
        x = x + linear(expanded, f"{block}.fc2")
        yield x


def test_the_features_are_the_outputs_of_the_middle_blocks(encoder):
    spectrogram = np.random.default_rng(0).uniform(-1, 1, (2 * POSITIONS, BANDS)).astype("f4")
    _, second, third = block_outputs(random_tensors(), spectrogram)
    found = read_whisper(encoder).features(spectrogram)
    assert found == pytest.approx(np.hstack([second, third]), abs=0.01)


def test_features_ignore_the_gain(encoder):
    samples = phrase(RATE)
    whisper = read_whisper(encoder)
    loud = encode_samples(whisper, samples, 171)
    assert loud.shape == (171, 2 * WIDTH)
    assert encode_samples(whisper, samples / 100, 171) == pytest.approx(loud, abs=0.02)


@pytest.mark.parametrize("onset_frame", [30, 95, 100, 105, 260])
def test_features_keep_their_time_in_every_window(tmp_path, onset_frame):
    tensors = random_tensors()
    for number in range(BLOCKS):  # random attention would mix a whole window into every frame
        tensors[f"layers.{number}.self_attn.out_proj.weight"][:] = 0
    encoder = write_model(tmp_path, tensors)
    # The sound changes and the level does not, since each window is scaled to its own peak.
    samples = tone(100, 3, RATE)
    samples[onset_frame * 160 :] = tone(1000, 3, RATE)[onset_frame * 160 :]
    features = encode_samples(read_whisper(encoder), samples, 300).astype(float)
    # The window and the two convolutions spread a step over three frames on either side.
    before = features[onset_frame - 12 : onset_frame - 4]
    after = features[onset_frame + 4 : onset_frame + 12]
    step = np.linalg.norm(after.mean(axis=0) - before.mean(axis=0))
    for side in before, after:
        assert np.linalg.norm(side - side.mean(axis=0), axis=1).max() < step / 2


@pytest.mark.parametrize("samples", [np.zeros(1), np.zeros(40_000), np.ones(100)])
def test_silence_and_a_moment_have_features(encoder, samples):
    features = encode_samples(read_whisper(encoder), samples, len(samples) // 160 + 1)
    assert np.isfinite(features).all()


@pytest.mark.parametrize("prefix", ["encoder.", ""])
def test_a_model_saved_by_another_class_is_the_same(encoder, tmp_path, prefix):
    other = read_whisper(write_model(tmp_path, prefix=prefix))
    assert other.digest == read_whisper(encoder).digest


def test_other_weights_have_another_digest(encoder, tmp_path):
    halves = {name: tensor.astype(np.float16) for name, tensor in random_tensors().items()}
    assert read_whisper(write_model(tmp_path, halves)).digest != read_whisper(encoder).digest


@pytest.mark.parametrize(
    ("name", "tensor", "cause"),
    [
        ("conv1.weight", None, "holds no Whisper encoder"),
        ("layers.1.fc2.bias", None, "layers.1.fc2.bias is missing"),
        ("conv2.weight", np.zeros((WIDTH, WIDTH, 5), "f4"), r"has the shape \(16, 16, 5\)"),
        ("conv2.bias", np.full(WIDTH, np.nan, "f4"), "not numbers"),
        ("conv2.bias", np.zeros(WIDTH, "i1"), "type I8"),
        ("embed_positions.weight", np.zeros((7000, WIDTH), "f4"), "7000 positions"),
    ],
)
def test_wrong_weights_are_named(tmp_path, name, tensor, cause):
    tensors = random_tensors() | {name: tensor}
    write_model(tmp_path, {key: value for key, value in tensors.items() if value is not None})
    with pytest.raises(MosaicError, match=rf"model\.safetensors: .*{cause}"):
        read_whisper(tmp_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[", "not a model's configuration"),
        ("[]", "not a model's configuration"),
        ('{"encoder_attention_heads": "2"}', "whole number"),
        ('{"encoder_attention_heads": 3}', "3 heads do not divide"),
    ],
)
def test_a_wrong_configuration_is_named(tmp_path, text, cause):
    (write_model(tmp_path) / "config.json").write_text(text)
    with pytest.raises(MosaicError, match=cause):
        read_whisper(tmp_path)
