"""The page's controls. They are the settings that have a flag, as ``Settings`` describes them."""

import math
import re
from collections.abc import Sequence
from dataclasses import Field, fields
from typing import Any

from mosaic.scales import key_names
from mosaic.settings import Settings, flag_of

_GROUPS = {
    "": "transpose tune encoder clarity formant breath choir",
    "Pitch and time": "tune_strength vibrato vibrato_cents vibrato_hz stretch",
    "Timbre": "resonances effort_db roughness growl mix",
    "Cleaning the guide": "stem gate",
}
_OTHERS = "Choosing frames"
_NEED_A_RECORDING = ("stem", "gate", "mix", "encoder")
_UNITS = {"db": "dB", "hz": "Hz"}
_FEWEST_STEPS, _MOST_STEPS = 40, 1000

SCORE_CHOICES = ("part", "verse", "lyrics")
FLAGGED = [each for each in fields(Settings) if each.metadata.get("help")]


def groups(encoders: Sequence[str]) -> list[dict[str, Any]]:
    """The main controls, which have no title, and then those that fold away."""
    left = {each.name: _described(each, encoders) for each in FLAGGED}
    found = {title: [left.pop(name) for name in names.split()] for title, names in _GROUPS.items()}
    found[_OTHERS] = list(left.values())
    return [{"title": title, "controls": controls} for title, controls in found.items()]


def in_page_words(text: str) -> str:
    """A sentence for the terminal, with each control's label in place of its flag."""
    names = {flag_of(name): name for name in (*(each.name for each in FLAGGED), *SCORE_CHOICES)}
    return re.sub(
        r"(?<= )--[a-z-]+",
        lambda flag: _label(names[flag[0]]) if flag[0] in names else flag[0],
        text,
    )


def usable(settings: dict[str, Any], *, is_recorded: bool) -> dict[str, Any]:
    """Without what a score or a text has no flag for."""
    plain = {name: getattr(Settings, name) for name in _NEED_A_RECORDING}
    return settings if is_recorded else settings | plain


def _label(name: str) -> str:
    first, *rest = name.split("_")
    return " ".join([first.capitalize(), *(_UNITS.get(word, word) for word in rest)])


def _described(field: Field[Any], encoders: Sequence[str]) -> dict[str, Any]:
    control = {
        "name": field.name,
        "label": _label(field.name),
        "help": in_page_words(field.metadata["help"]),
        "needsRecording": field.name in _NEED_A_RECORDING,
    }
    if field.name == "tune":
        return control | {"kind": "choice", "choices": ["auto", *key_names()], "off": None}
    if field.name == "encoder":
        return control | {"kind": "choice", "choices": list(encoders), "off": "off"}
    if field.type is bool:
        return control | {"kind": "switch"}
    low, high = field.metadata.get("range") or field.metadata["ranges"]
    step = 1 if field.type is int else 10 ** math.floor(math.log10((high - low) / _FEWEST_STEPS))
    kind = "slider" if (high - low) / step <= _MOST_STEPS else "number"
    control |= {"kind": kind, "low": low, "high": high, "step": step, "isWhole": field.type is int}
    if field.name == "gate":  # its minus sign is ignored
        return control | {"low": 0, "otherwise": {"label": "Off", "value": None, "number": 35}}
    if field.name == "transpose":
        return control | {"otherwise": {"label": "Auto", "value": "auto", "number": 0}}
    return control | {"kind": "sliders"} if "ranges" in field.metadata else control
