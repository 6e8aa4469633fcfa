"""A small Whisper with random weights. Its features follow the spectrum, which is enough here."""

import json
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

BANDS = 80
WIDTH = 16
HEADS = 2
BLOCKS = 4
POSITIONS = 60  # a window of 1.2 s, so that a short guide needs several


def random_tensors(seed=0):
    """By Hugging Face's names. The legacy generator gives the same values in every numpy."""
    random = np.random.RandomState(seed)
    tensors = {}

    def add_layer(name, *shape):
        tensors[f"{name}.weight"] = random.randn(*shape) / np.sqrt(np.prod(shape[1:]))
        tensors[f"{name}.bias"] = 0.1 * random.randn(shape[0])

    def add_norm(name):
        tensors[f"{name}.weight"] = 1 + 0.1 * random.randn(WIDTH)
        tensors[f"{name}.bias"] = 0.1 * random.randn(WIDTH)

    add_layer("conv1", WIDTH, BANDS, 3)
    add_layer("conv2", WIDTH, WIDTH, 3)
    tensors["embed_positions.weight"] = 0.02 * random.randn(POSITIONS, WIDTH)
    for number in range(BLOCKS):
        block = f"layers.{number}"
        add_norm(f"{block}.self_attn_layer_norm")
        for projection in ("q_proj", "k_proj", "v_proj", "out_proj"):
            add_layer(f"{block}.self_attn.{projection}", WIDTH, WIDTH)
        del tensors[f"{block}.self_attn.k_proj.bias"]
        add_norm(f"{block}.final_layer_norm")
        add_layer(f"{block}.fc1", 2 * WIDTH, WIDTH)
        add_layer(f"{block}.fc2", WIDTH, 2 * WIDTH)
    return {name: tensor.astype(np.float32) for name, tensor in tensors.items()}


def write_model(folder, tensors=None, prefix="model.encoder."):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    named = {prefix + name: tensor for name, tensor in (tensors or random_tensors()).items()}
    save_file(named, folder / "model.safetensors")
    (folder / "config.json").write_text(json.dumps({"encoder_attention_heads": HEADS}))
    return folder


@pytest.fixture(scope="session")
def encoder(tmp_path_factory):
    """The small model's folder."""
    return write_model(tmp_path_factory.mktemp("whisper"))
