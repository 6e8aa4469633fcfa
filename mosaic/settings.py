"""Every control of a conversion, its range, and the TOML models that set them."""

import contextlib
import difflib
import json
import numbers
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

from mosaic.errors import MosaicError
from mosaic.scales import pitch_classes
from mosaic.system.folders import shipped
from mosaic.system.text import read_text

MODEL_FORMAT = 1
ENCODER_NAMES = ("whisper-tiny", "whisper-base")

_MOST_MOVE_SEMITONES = 12
_NOT_NUMBERS = (("transpose", "auto"), ("gate", None))


def _number(default: float | None, low: float, high: float, flag_help: str = "") -> Any:
    """A numeric field. One with ``flag_help`` is also a flag of ``mosaic convert``."""
    return field(default=default, metadata={"range": (low, high), "help": flag_help})


def _choice(*choices: str | bool, flag_help: str = "") -> Any:
    return field(default=choices[0], metadata={"choices": choices, "help": flag_help})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to convert. The defaults are the ``voice`` model; ``docs/commands.md`` has the table.

    >>> Settings(transpose=12).clarity == Settings.load("voice").clarity
    True
    """

    # The guide
    stem: bool = _choice(False, True, flag_help="Take out echo, reverb and backing first.")
    gate: float | None = _number(None, -120, 120, "Fall silent this many dB under the loud notes.")

    # The performance
    transpose: float | Literal["auto"] = _number(0.0, -48, 48, "Move the pitch, in semitones.")
    tune: str | None = field(
        default=None,
        metadata={"help": 'Move notes to a scale: chromatic, "A minor", "F# major", or off.'},
    )
    tune_strength: float = _number(1.0, 0, 1, "How far --tune moves each note.")
    vibrato: float = _number(1.0, 0, 4, "Scale the guide's vibrato; 0 flattens it.")
    vibrato_cents: float = _number(0.0, 0, 200, "Add vibrato of this depth to held notes.")
    vibrato_hz: float = _number(5.5, 1, 12, "The rate of the added vibrato.")
    stretch: float | str = _number(
        1.0, 0.25, 4, "The new length over the old; 120/96 goes from one tempo to another."
    )
    legato: bool = _choice(False, True)

    # The voice
    formant: float = _number(0.0, -12, 12, "Shift the formants, in semitones.")
    resonances: Sequence[float] = field(
        default=(0.0, 0.0, 0.0),
        metadata={
            "ranges": (-_MOST_MOVE_SEMITONES, _MOST_MOVE_SEMITONES),
            "help": "Move the first formants one by one, in semitones.",
        },
    )
    effort_db: float = _number(0.0, -18, 18, "Tilt: the gain at 3 kHz against 500 Hz.")
    breath: float = _number(0.0, -1, 1, "Take breath noise out (-1) or put it in (1).")
    roughness: float = _number(0.0, 0, 1, "Make the pulses irregular.")
    growl: float = _number(0.0, 0, 1, "Add subharmonics.")
    mix: float = _number(1.0, 0, 1, "The new voice's share; the rest is the guide.")
    choir: int = _number(1, 1, 32, "Sing with this many voices, in stereo.")

    # Live
    quick: bool = _choice(False, True)

    # Retouching
    engine: str = _choice("wide", "narrow", "sinusoidal")

    # Selection
    encoder: str | os.PathLike[str] = field(
        default="off",
        metadata={
            "help": "Match by what is sung, for the best sound. The first use of whisper-tiny "
            "downloads 151 MB, and of whisper-base 290 MB."
        },
    )
    clarity: float = _number(0.4, 0, 1, "How much the guide's spectrum helps the words.")
    continuity: float = _number(1.0, 0, 10, "Long runs of one take (high) or close matches (0).")
    blend: int = _number(40, 1, 64, "Frames averaged for the timbre; 1 is a pure mosaic.")
    pitch_range: float = _number(1.0, 0, 48, "Semitones that a frame may be moved at no cost.")
    seed: int = _number(0, 0, 2**32 - 1, "Another seed gives other noise and another choir.")
    variety: float = _number(0.0, 0, 1)
    contrast: float = _number(2.5, 1, 3)
    floor_db: float = _number(50.0, 10, 50)
    repeat_frames: int = _number(10, 0, 50)
    matcher: str = _choice("phonemes", "notes", "classic")
    renderer: str = _choice("pulses", "frames")

    # Costs
    match_weight: float = _number(1.0, 0, 100)
    lpc_weight: float = _number(0.3, 0, 100)
    itakura_weight: float = _number(0.2, 0, 100)
    aperiodicity_weight: float = _number(0.3, 0, 100)
    pitch_weight: float = _number(0.045, 0, 100)
    join_weight: float = _number(0.5, 0, 100)
    run_bonus: float = _number(0.15, 0, 100)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stretch", _ratio(self.stretch))
        object.__setattr__(self, "resonances", _moves(self.resonances))
        for each in fields(self):
            value = getattr(self, each.name)
            if choices := each.metadata.get("choices"):
                if type(value) is not type(choices[0]) or value not in choices:
                    allowed = " or ".join(str(choice).lower() for choice in choices)
                    raise MosaicError(f"{each.name} must be {allowed}, not {value!r}")
            elif "range" in each.metadata and (each.name, value) not in _NOT_NUMBERS:
                low, high = each.metadata["range"]
                whole = each.type is int
                kind = numbers.Integral if whole else numbers.Real
                if isinstance(value, bool) or not (
                    isinstance(value, kind) and low <= value <= high
                ):
                    what = "a whole number" if whole else "a number"
                    raise MosaicError(
                        f"{each.name} must be {what} from {low} to {high}, not {value!r}"
                    )
        if not isinstance(self.tune, str | None):
            raise MosaicError(f'tune must be a key such as "A minor", not {self.tune!r}')
        if self.tune is not None and self.tune.strip().lower() == "off":
            object.__setattr__(self, "tune", None)
        if self.tune is not None and self.tune.strip().lower() == "auto":
            object.__setattr__(self, "tune", "auto")
        elif self.tune is not None:
            pitch_classes(self.tune)
        object.__setattr__(self, "encoder", _encoder(self.encoder))
        if self.matcher == "notes":
            self.refuse_encoder("an instrument", "it matches words, and an instrument has none")
        if self.matcher == "classic":
            self.refuse_encoder('matcher "classic"', "that is the thesis's own search")

    @property
    def uses_encoder(self) -> bool:
        return self.encoder != "off"

    def refuse_encoder(self, work: str, why: str) -> None:
        """Fail if there is an encoder, for some ``work`` that it cannot serve."""
        if self.uses_encoder:
            raise MosaicError(f"encoder {self.encoder} cannot serve {work}: {why}")

    @classmethod
    def load(cls, model: str | os.PathLike[str], /, **changes: Any) -> Self:
        """The settings of a shipped model, by name, or of a TOML file, with ``changes`` on top."""
        path = model_path(model)
        text = read_text(path, most_bytes=2**20)
        try:
            values = tomllib.loads(text)
            version = values.pop("format", MODEL_FORMAT)
            if version != MODEL_FORMAT:
                raise MosaicError(f"has format {version!r}; this release reads {MODEL_FORMAT}")
            loaded = cls(**_known(values))
        except (MosaicError, ValueError, RecursionError) as error:
            raise MosaicError(f"{path}: {error}") from error
        return replace(loaded, **_known(changes))


def changes_between(old: Settings, new: Settings) -> dict[str, Any]:
    """The values of ``new`` that differ, by name."""
    return {name: value for name, value in vars(new).items() if value != vars(old)[name]}


def model_text(settings: Settings) -> str:
    """A model that ``Settings.load`` reads back as ``settings``."""
    changes = {"format": MODEL_FORMAT} | changes_between(Settings(), settings)
    # For numbers, truth values, plain text and lists of them, JSON is TOML.
    lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in changes.items())
    return f"# Use it with --model. `mosaic model voice` explains every key.\n{lines}"


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def model_names() -> list[str]:
    return sorted(path.stem for path in shipped("models").glob("*.toml"))


def model_path(model: str | os.PathLike[str]) -> Path:
    if model in model_names():
        return shipped("models") / f"{model}.toml"
    if not os.path.exists(model):
        raise MosaicError(f"{model}: is neither a file nor one of {', '.join(model_names())}")
    return Path(model)


def _ratio(value: Any) -> Any:
    """Text such as "120/96" as its number."""
    if not isinstance(value, str):
        return value
    old, slash, new = value.partition("/")
    try:
        return float(old) / float(new if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise MosaicError(
            f"stretch must be a number, or two tempos such as 120/96, not {value!r}"
        ) from None


def _encoder(value: Any) -> str:
    """A name as it is, and a folder as text that cannot be taken for a name."""
    if isinstance(value, os.PathLike):
        value = os.path.abspath(value)
    if not isinstance(value, str) or not value or "\0" in value:
        names = ", ".join(ENCODER_NAMES)
        raise MosaicError(f"encoder must be {names}, a model's folder or off, not {value!r}")
    return value


def _moves(value: Any) -> tuple[float, ...]:
    """Up to three numbers, or text with commas between them, as three."""
    with contextlib.suppress(TypeError, ValueError):
        moves = [float(each) for each in (value.split(",") if isinstance(value, str) else value)]
        if 1 <= len(moves) <= 3 and all(abs(move) <= _MOST_MOVE_SEMITONES for move in moves):
            return (*moves, 0.0, 0.0)[:3]
    raise MosaicError(
        f"resonances must be up to three numbers from -12 to 12, such as 2,-1,0, not {value!r}"
    )


def _known(values: dict[str, Any]) -> dict[str, Any]:
    names = [each.name for each in fields(Settings)]
    for key in values:
        if key not in names:
            near = difflib.get_close_matches(key.lower(), names, 1)
            hint = f"; did you mean {near[0]}?" if near else ""
            raise MosaicError(f"there is no setting {key!r}{hint}")
    return values
