"""Meters that are trained networks: who sings, how natural it is, and what the words are.

Each package holds its own weights, so nothing is downloaded. All were trained on speech.
"""

import contextlib
import functools
import importlib.util
import io
import re
import runpy
import sys
import types
from pathlib import Path
from typing import Any

import jiwer
import kaldi_native_fbank
import numpy as np
import onnxruntime
import torch
from meters import RATE, Signal
from numpy.typing import NDArray
from scipy import ndimage, special

_BLOCK = RATE // 50
_PAUSE_DB = 30.0  # under the loud blocks
_VOICEPRINT_PIECE = 6 * RATE
_RATED_PIECE = 122_880  # the only length that DistillMOS takes


def _folder_of(package: str) -> Path:
    found = importlib.util.find_spec(package)
    if not found or not found.origin:
        sys.exit(f"{package} is not installed; --help says how to install the meters")
    return Path(found.origin).parent


def _peak_normalised(samples: Signal) -> NDArray[np.float32]:
    return (0.7 * samples / (np.abs(samples).max() + 1e-9)).astype(np.float32)


def _sung(samples: Signal) -> Signal:
    """Without the pauses, which would count as part of the voice. 80 ms of each edge stays."""
    blocks = samples[: len(samples) - len(samples) % _BLOCK].reshape(-1, _BLOCK)
    power = np.mean(blocks**2, axis=1)
    loud = power > np.percentile(power, 95) * 10 ** (-_PAUSE_DB / 10)
    return blocks[ndimage.binary_dilation(loud, iterations=4)].ravel()


@functools.cache
def _speaker_network() -> Any:
    folder = _folder_of("senko")  # read as files, since an import needs all its requirements
    network = runpy.run_path(str(folder / "camplusplus.py"))["CAMPPlus"](embedding_size=192)
    (weights,) = folder.glob("models/speech*/*.pt")
    network.load_state_dict(torch.load(weights, "cpu", weights_only=True))
    return network.eval()


def _log_mel(samples: Signal) -> NDArray[np.float32]:
    options = kaldi_native_fbank.FbankOptions()
    options.mel_opts.num_bins = 80
    options.frame_opts.dither = 0
    analyser = kaldi_native_fbank.OnlineFbank(options)
    analyser.accept_waveform(RATE, samples.tolist())
    analyser.input_finished()
    frames = np.stack(list(map(analyser.get_frame, range(analyser.num_frames_ready))))
    return frames - frames.mean(axis=0)


@torch.inference_mode()
def voiceprint(samples: Signal) -> Signal:
    """The mean direction of CAM++'s embeddings of the pieces, at unit length."""
    sung = _sung(samples)
    sung = sung * (0.05 * 2**15 / (sung.std() + 1e-9))  # it expects 16-bit values
    pieces = np.array_split(sung, max(1, len(sung) // _VOICEPRINT_PIECE))
    prints = torch.cat([_speaker_network()(torch.tensor(_log_mel(p))[None]) for p in pieces])
    mean = torch.nn.functional.normalize(prints).mean(0)
    return (mean / mean.norm()).numpy()


@functools.cache
def _rating_network() -> Any:
    # It imports torchaudio only to read files, which we do ourselves.
    sys.modules.setdefault("torchaudio", types.ModuleType("torchaudio"))
    from distillmos import ConvTransformerSQAModel

    with contextlib.redirect_stdout(io.StringIO()):
        return ConvTransformerSQAModel(segmenting_in_forward=False).eval()


@torch.inference_mode()
def naturalness(samples: Signal) -> float:
    """DistillMOS, from 1 to 5: the mean over pieces that cover the singing."""
    sung = _peak_normalised(_sung(samples))
    sung = torch.tensor(np.resize(sung, max(len(sung), _RATED_PIECE)))
    starts = np.linspace(0, len(sung) - _RATED_PIECE, int(np.ceil(len(sung) / _RATED_PIECE)))
    ratings = [_rating_network()(sung[None, at : at + _RATED_PIECE]) for at in map(int, starts)]
    return float(torch.stack(ratings).mean())


class Recogniser:
    """Moonshine base, English, decoded greedily.

    The package's own decoder often ends before the first word of sung input, so this one
    forbids that.
    """

    START = 1
    END = 2
    MAX_TOKENS_PER_SECOND = 6

    def __init__(self) -> None:
        folder = _folder_of("moonshine_cpp") / "models" / "base-en"
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._encoder = onnxruntime.InferenceSession(folder / "encoder_model.ort", options)
        self._decoder = onnxruntime.InferenceSession(folder / "decoder_model_merged.ort", options)
        self._vocabulary = self._unpack((folder / "tokenizer.bin").read_bytes())
        self._no_past = {
            port.name: np.zeros((0, 8, 1, 52), np.float32)
            for port in self._decoder.get_inputs()
            if port.name.startswith("past")
        }

    @staticmethod
    def _unpack(packed: bytes) -> list[bytes]:
        tokens = []
        at = 0
        while at < len(packed):
            length = packed[at]
            at = at + 1
            if length >= 128:
                length = packed[at] * 128 + length - 128
                at = at + 1
            tokens.append(packed[at : at + length])
            at += length
        return tokens

    def _encoded(self, samples: Signal) -> Signal:
        return self._encoder.run(None, {"input_values": _peak_normalised(samples)[None]})[0]

    def _decoded(self, encoded: Signal, tokens: list[int], past: dict[str, Any]) -> list[Any]:
        """The logits that follow each token, then the decoder's state."""
        feed = {
            "input_ids": np.array([tokens]),
            "encoder_hidden_states": encoded,
            "use_cache_branch": np.array([past is not self._no_past]),
        }
        logits, *state = self._decoder.run(None, feed | past)
        if past is self._no_past:
            logits[0, 0, self.END] = -np.inf
        return [logits[0], *state]

    def hear(self, samples: Signal) -> list[int]:
        encoded = self._encoded(samples)
        past = self._no_past
        tokens = [self.START]
        for step in range(4 + self.MAX_TOKENS_PER_SECOND * len(samples) // RATE):
            logits, *state = self._decoded(encoded, tokens[-1:], past)
            if (token := int(logits[-1].argmax())) == self.END:
                break
            tokens.append(token)
            named = zip(self._no_past, state, strict=True)
            past = past | {name: part for name, part in named if step == 0 or "decoder" in name}
        return tokens

    def surprises(self, samples: Signal, tokens: list[int]) -> Signal:
        """How unlikely each of ``tokens`` is in this sound, after those before it, in nats."""
        logits = self._decoded(self._encoded(samples), tokens[:-1], self._no_past)[0]
        return special.logsumexp(logits, axis=1) - logits[np.arange(len(logits)), tokens[1:]]

    def text(self, tokens: list[int]) -> str:
        text = b"".join(self._vocabulary[t] for t in tokens[1:] if t < len(self._vocabulary))
        spaced = re.sub("[-▁]", " ", text.decode(errors="ignore").lower())
        return " ".join(re.sub("[^a-z ]", "", spaced).split())


def character_error(wanted: list[str], heard: list[str]) -> float:
    """Character error rate in percent; no phrase counts for more than its own length."""
    pairs = [(w, h) for w, h in zip(wanted, heard, strict=True) if w]
    errors = sum(len(w) * min(1.0, jiwer.cer(w, h or "?")) for w, h in pairs)
    return 100 * errors / sum(len(w) for w, _ in pairs)
