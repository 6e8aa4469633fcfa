"""Reading a Whisper model from a folder, as Hugging Face lays one out.

The weights are in ``model.safetensors``, which holds only names and numbers. Every shape and value
is checked, so that another kind of model is refused by name.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open

from mosaic.encoder.whisper import CONVOLUTION_TAPS, JOINED_BLOCKS, Layer, TransformerBlock, Whisper
from mosaic.errors import MosaicError, about, describe
from mosaic.system.arrays import Floats, float32
from mosaic.system.text import read_text

WEIGHTS_FILE = "model.safetensors"

_CONFIG_FILE = "config.json"
_MOST_CONFIG_BYTES = 2**20  # a real one has a few thousand
_USUAL_HEAD_WIDTH = 64  # of every model that OpenAI released
_PREFIXES = ("model.encoder.", "encoder.", "")  # by the class that saved the model
# Whisper has 1500 positions. Far more would not fit in memory.
_FEWEST_POSITIONS = 16
_MOST_POSITIONS = 6000
_NOT_WHISPER = "holds no Whisper encoder"


def read_whisper(folder: Path) -> Whisper:
    """The encoder up to its middle blocks, which tell the most about the phoneme."""
    path = folder / WEIGHTS_FILE
    if not path.is_file():
        raise MosaicError(f"{folder}: is no Whisper model's folder, since it has no {WEIGHTS_FILE}")
    head_count = _stated_head_count(folder / _CONFIG_FILE)
    try:
        with safe_open(path, framework="np") as file, about(path):
            return _whisper(_Tensors(file), head_count)
    except SafetensorError as error:
        raise MosaicError(f"{path}: is damaged, cut short, or no safetensors file") from error
    except OSError as error:
        raise MosaicError(f"{path}: {describe(error)}") from error


def _stated_head_count(path: Path) -> int | None:
    """The one fact that the weights' shapes do not give."""
    if not path.is_file():
        return None
    try:
        config = json.loads(read_text(path, most_bytes=_MOST_CONFIG_BYTES))
        count = config.get("encoder_attention_heads")
    except (ValueError, AttributeError, RecursionError) as error:
        raise MosaicError(f"{path}: is not a model's configuration") from error
    if count is not None and (type(count) is not int or count < 1):
        raise MosaicError(f"{path}: encoder_attention_heads must be a whole number, not {count!r}")
    return count


class _Tensors:
    """The encoder's tensors by name, and the digest of all that were read, in that order."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._names = set(file.keys())
        prefixes = [prefix for prefix in _PREFIXES if f"{prefix}conv1.weight" in self._names]
        if not prefixes:
            raise MosaicError(_NOT_WHISPER)
        self._prefix = prefixes[0]
        self.digest = hashlib.sha256()

    def __contains__(self, name: str) -> bool:
        return self._prefix + name in self._names

    def read(self, name: str, *shape: int | None) -> Floats:
        """As float32. A size of None in ``shape`` may be any."""
        if name not in self:
            raise MosaicError(f"{_NOT_WHISPER}: {name} is missing")
        stored = self._file.get_slice(self._prefix + name)
        dtype = stored.get_dtype()
        if dtype not in ("F16", "F32"):
            raise MosaicError(f"has weights of type {dtype}; save them as 16 or 32-bit floats")
        stored_shape = tuple(stored.get_shape())
        if not _shape_matches(stored_shape, shape):
            raise MosaicError(f"{_NOT_WHISPER}: {name} has the shape {stored_shape}")
        tensor = float32(self._file.get_tensor(self._prefix + name))
        if not np.isfinite(tensor).all():
            raise MosaicError(f"is damaged: {name} holds values that are not numbers")
        self.digest.update(tensor.data)
        return tensor

    def convolution(self, name: str, inputs: int | None, outputs: int) -> Layer:
        weight = self.read(f"{name}.weight", outputs, inputs, CONVOLUTION_TAPS)
        by_tap = weight.transpose(2, 1, 0).reshape(-1, outputs)
        return Layer(by_tap, self.read(f"{name}.bias", outputs))

    def linear(self, name: str, inputs: int, outputs: int | None) -> Layer:
        weight = self.read(f"{name}.weight", outputs, inputs)
        if name.endswith("k_proj"):  # the softmax would cancel a bias, so Whisper has none
            return Layer(weight.T, np.zeros(len(weight), np.float32))
        return Layer(weight.T, self.read(f"{name}.bias", len(weight)))

    def layer_norm(self, name: str, width: int) -> Layer:
        return Layer(self.read(f"{name}.weight", width), self.read(f"{name}.bias", width))


def _shape_matches(shape: tuple[int, ...], pattern: tuple[int | None, ...]) -> bool:
    if len(shape) != len(pattern):
        return False
    pairs = zip(shape, pattern, strict=True)
    return all(size > 0 and expected in (size, None) for size, expected in pairs)


def _whisper(tensors: _Tensors, head_count: int | None) -> Whisper:
    positions = tensors.read("embed_positions.weight", None, None)
    position_count, width = positions.shape
    if not _FEWEST_POSITIONS <= position_count <= _MOST_POSITIONS:
        raise MosaicError(f"{_NOT_WHISPER}: it has {position_count} positions")
    head_count = head_count or max(1, width // _USUAL_HEAD_WIDTH)
    if width % head_count:
        raise MosaicError(f"{_NOT_WHISPER}: {head_count} heads do not divide its width of {width}")

    stored_blocks = 0
    while f"layers.{stored_blocks}.fc1.weight" in tensors:
        stored_blocks += 1
    used_blocks = max(stored_blocks // 2 + 1, JOINED_BLOCKS)  # to the first past the middle

    first_convolution = tensors.convolution("conv1", None, width)
    second_convolution = tensors.convolution("conv2", width, width)
    blocks = tuple(_block(tensors, f"layers.{number}", width) for number in range(used_blocks))
    tensors.digest.update(str(head_count).encode())
    digest = tensors.digest.hexdigest()
    return Whisper(digest, first_convolution, second_convolution, positions, blocks, head_count)


def _block(tensors: _Tensors, name: str, width: int) -> TransformerBlock:
    expansion = tensors.linear(f"{name}.fc1", width, None)
    return TransformerBlock(
        attention_norm=tensors.layer_norm(f"{name}.self_attn_layer_norm", width),
        query=tensors.linear(f"{name}.self_attn.q_proj", width, width),
        key=tensors.linear(f"{name}.self_attn.k_proj", width, width),
        value=tensors.linear(f"{name}.self_attn.v_proj", width, width),
        attention_output=tensors.linear(f"{name}.self_attn.out_proj", width, width),
        feed_forward_norm=tensors.layer_norm(f"{name}.final_layer_norm", width),
        expansion=expansion,
        contraction=tensors.linear(f"{name}.fc2", len(expansion.bias), width),
    )
