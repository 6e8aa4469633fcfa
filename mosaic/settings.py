"""Every control of a conversion, its range, and the TOML models that set them."""

import contextlib
import difflib
import json
import numbers
import os
import tomllib
from collections.abc import Sequence
from dataclasses import Field, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

from mosaic.errors import MosaicError
from mosaic.scales import pitch_classes
from mosaic.system.folders import shipped
from mosaic.system.text import read_text

MODEL_FORMAT = 1
ENCODER_NAMES = ("whisper-tiny", "whisper-base")

_MOST_MOVE_SEMITONES = 12  # of one formant
_NOT_NUMBERS = (("transpose", "auto"), ("gate", None))


def _number(default: float | None, low: float, high: float, flag_help: str = "") -> Any:
    """A numeric field. One with ``flag_help`` is also a flag of ``mosaic convert``."""
    return field(default=default, metadata={"range": (low, high), "help": flag_help})


def _choice(*choices: str | bool, flag_help: str = "") -> Any:
    return field(default=choices[0], metadata={"choices": choices, "help": flag_help})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to convert. The defaults are the ``voice`` model, whose file explains every field.

    A field with a help text is also a flag of the commands, and a control in the studio. The
    defaults of the selection and of the costs were tuned on the benchmark recordings.

    >>> Settings(transpose=12).clarity == Settings.load("voice").clarity
    True
    """

    # The guide
    stem: bool = _choice(
        False, True, flag_help="Take echo, reverb and backing out of the guide before singing it."
    )
    gate: float | None = _number(
        None,
        -120,
        120,
        "Stay silent wherever the guide is this many dB quieter than its loudest singing.",
    )

    # The performance
    transpose: float | Literal["auto"] = _number(
        0.0, -48, 48, "Move the pitch up or down, in semitones."
    )
    tune: str | None = field(
        default=None,
        metadata={
            "help": 'Move each note onto a scale, such as "A minor", "F# major" or chromatic. '
            "Vibrato and slides are kept."
        },
    )
    tune_strength: float = _number(1.0, 0, 1, "How far --tune moves each note; 1 is all the way.")
    vibrato: float = _number(1.0, 0, 4, "Scale the guide's vibrato: 0 flattens it, 2 doubles it.")
    vibrato_cents: float = _number(0.0, 0, 200, "Add a vibrato of this depth to every held note.")
    vibrato_hz: float = _number(5.5, 1, 12, "The speed of the added vibrato, in cycles a second.")
    stretch: float | str = _number(
        1.0,
        0.25,
        4,
        "Change the length but not the pitch. 2 is twice as long, and 120/96 goes from 120 beats "
        "a minute to 96.",
    )
    legato: bool = _choice(False, True)

    # The voice
    formant: float = _number(
        0.0, -12, 12, "Make the singer sound smaller (up) or larger (down), in semitones."
    )
    resonances: Sequence[float] = field(
        default=(0.0, 0.0, 0.0),
        metadata={
            "ranges": (-_MOST_MOVE_SEMITONES, _MOST_MOVE_SEMITONES),
            "help": "Change the vowels, by moving the first three formants one by one, in "
            "semitones.",
        },
    )
    effort_db: float = _number(
        0.0, -18, 18, "Make the voice brighter or duller: the gain at 3 kHz against 500 Hz."
    )
    breath: float = _number(
        0.0, -1, 1, "Make the voice cleaner (down to -1) or breathier (1 is nearly a whisper)."
    )
    roughness: float = _number(0.0, 0, 1, "Make the voice hoarse.")
    growl: float = _number(0.0, 0, 1, "Add a growl to the notes.")
    mix: float = _number(
        1.0, 0, 1, "The new voice's share of the output. The rest is the guide, not transposed."
    )
    choir: int = _number(1, 1, 32, "Sing with this many slightly different singers, in stereo.")

    # Live
    quick: bool = _choice(False, True)

    # Retouching
    engine: str = _choice("wide", "narrow", "sinusoidal")

    # Selection
    encoder: str | os.PathLike[str] = field(
        default="off",
        metadata={
            "help": "Use a speech model to find the right vowels and consonants, for the best "
            "sound. The first use of whisper-tiny downloads 151 MB, and of whisper-base 290 MB."
        },
    )
    clarity: float = _number(
        0.4,
        0,
        1,
        "How much of the guide's own pronunciation to keep. Raise it if the words are hard to "
        "follow; lower it to sound more like the library's singer.",
    )
    continuity: float = _number(
        1.0,
        0,
        10,
        "Raise it to use longer unbroken pieces of the library. At 0, each moment takes its "
        "closest match.",
    )
    blend: int = _number(
        40,
        1,
        64,
        "How many similar moments of the library are mixed for each moment's tone. Fewer sound "
        "rawer.",
    )
    pitch_range: float = _number(
        1.0,
        0,
        48,
        "Prefer moments of the library that were sung within this many semitones of the note.",
    )
    seed: int = _number(
        0, 0, 2**32 - 1, "Another number gives other breath noise and another choir."
    )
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
            if "choices" in each.metadata:
                _check_choice(each, value)
            elif "range" in each.metadata and (each.name, value) not in _NOT_NUMBERS:
                _check_number(each, value)
        object.__setattr__(self, "tune", _key(self.tune))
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


def _check_choice(setting: Field[Any], value: Any) -> None:
    choices = setting.metadata["choices"]
    if type(value) is not type(choices[0]) or value not in choices:
        allowed = " or ".join(str(choice).lower() for choice in choices)
        raise MosaicError(f"{setting.name} must be {allowed}, not {value!r}")


def _check_number(setting: Field[Any], value: Any) -> None:
    low, high = setting.metadata["range"]
    is_whole = setting.type is int
    is_number = isinstance(value, numbers.Integral if is_whole else numbers.Real)
    if isinstance(value, bool) or not (is_number and low <= value <= high):
        what = "a whole number" if is_whole else "a number"
        raise MosaicError(f"{setting.name} must be {what} from {low} to {high}, not {value!r}")


def _key(value: Any) -> str | None:
    """None for off, "auto" however it is spelt, and a key as it is."""
    if not isinstance(value, str | None):
        raise MosaicError(f'tune must be a key such as "A minor", not {value!r}')
    if value is None or value.strip().lower() == "off":
        return None
    if value.strip().lower() == "auto":
        return "auto"
    pitch_classes(value)  # it refuses what is no key
    return value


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
