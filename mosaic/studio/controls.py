"""The page's controls. They are the settings that have a flag, as ``Settings`` describes them."""

import math
import re
from collections.abc import Sequence
from dataclasses import Field, fields, replace
from typing import Any

from mosaic.scales import NOTE_NAMES, scale_names
from mosaic.settings import Settings, flag_of
from mosaic.studio.project import Project

FLAGGED = [each for each in fields(Settings) if each.metadata.get("help")]

_GROUPS = {
    "": "transpose tune encoder clarity formant breath choir",
    "Pitch and time": "tune_strength vibrato vibrato_cents vibrato_hz stretch",
    "Timbre": "resonances effort_db roughness growl mix",
    "Cleaning the guide": "stem gate",
}
_OTHERS = "Choosing frames"
_NEED_A_RECORDING = ("stem", "gate", "mix", "encoder")
_NEED_A_LIBRARY = ("encoder", "clarity", "continuity", "blend", "pitch_range")
_SCORE_CHOICES = ("part", "verse", "lyrics")
_RESONANCE_LABELS = ["First: jaw", "Second: tongue", "Third: ring"]
_UNITS = {"db": "dB", "hz": "Hz"}
_FEWEST_STEPS = 40  # a slider with fewer feels coarse
_USUAL_GATE_DB = 35  # where the slider starts: under most singing, and over most noise
_MOST_STEPS = 1000  # a range with more is typed instead


def groups(encoders: Sequence[str]) -> list[dict[str, Any]]:
    """The main controls, which have no title, and then those that fold away."""
    ungrouped = {each.name: _described(each, encoders) for each in FLAGGED}
    by_title = {}
    for title, names in _GROUPS.items():
        by_title[title] = [ungrouped.pop(name) for name in names.split()]
    by_title[_OTHERS] = list(ungrouped.values())
    return [{"title": title, "controls": controls} for title, controls in by_title.items()]


def in_page_words(text: str) -> str:
    """A sentence for the terminal, with each control's label in place of its flag."""
    names = {flag_of(name): name for name in (*(each.name for each in FLAGGED), *_SCORE_CHOICES)}
    text = re.sub(r"\b([Tt]he|[Aa]) library\b", r"\1 voice", text)
    return re.sub(
        r"(?<= )--[a-z-]+",
        lambda flag: _label(names[flag[0]]) if flag[0] in names else flag[0],
        text,
    )


def settings_of(project: Project, *, is_recorded: bool) -> Settings:
    """Without the changes that this guide, voice or preset cannot use. The page hides those."""
    unusable = [] if is_recorded else list(_NEED_A_RECORDING)
    if project.voice is None:
        unusable += _NEED_A_LIBRARY
    changes = {name: value for name, value in project.changes.items() if name not in unusable}
    if project.voice is None and changes.get("transpose") == "auto":
        del changes["transpose"]
    encoder = changes.pop("encoder", "off")
    settings = Settings.load(project.preset, **changes)
    return replace(settings, encoder=encoder) if settings.matcher == "phonemes" else settings


def _label(name: str) -> str:
    first, *rest = name.split("_")
    return " ".join([first.capitalize(), *(_UNITS.get(word, word) for word in rest)])


def _described(field: Field[Any], encoders: Sequence[str]) -> dict[str, Any]:
    control = {
        "name": field.name,
        "label": _label(field.name),
        "help": in_page_words(field.metadata["help"]),
        "needsRecording": field.name in _NEED_A_RECORDING,
        "needsLibrary": field.name in _NEED_A_LIBRARY,
    }
    if field.name == "tune":
        words = "Move each note to the nearest of a scale. Auto finds the song's key."
        return control | {
            "kind": "key",
            "help": words,
            "notes": NOTE_NAMES,
            "scales": scale_names(),
        }
    if field.name == "encoder":
        return control | {"kind": "choice", "choices": ["off", *encoders]}
    if field.type is bool:
        return control | {"kind": "switch"}
    return control | _numeric(field)


def _numeric(field: Field[Any]) -> dict[str, Any]:
    low, high = field.metadata.get("range") or field.metadata["ranges"]
    step = 1 if field.type is int else 10 ** math.floor(math.log10((high - low) / _FEWEST_STEPS))
    kind = "slider" if (high - low) / step <= _MOST_STEPS else "number"
    control = {"kind": kind, "low": low, "high": high, "step": step, "isWhole": field.type is int}
    if field.name == "gate":  # its minus sign is ignored
        return control | {
            "low": 0,
            "otherwise": {"label": "Off", "value": None, "number": _USUAL_GATE_DB},
        }
    if field.name == "transpose":
        return control | {"otherwise": {"label": "Auto", "value": "auto", "number": 0}}
    if field.name == "resonances":
        return control | {"kind": "sliders", "labels": _RESONANCE_LABELS}
    return control
