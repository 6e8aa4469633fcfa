"""Checked values from JSON that a user or a page has sent."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

from mosaic.errors import MosaicError

Value = TypeVar("Value")
JsonObject = dict[str, Any]

_KIND_NAMES = {str: "text", bool: "true or false", int: "a whole number", list: "a list"}


def parsed_object(text: str | bytes, *, what: str, newest_format: int) -> JsonObject:
    """A stored file's values. ``what`` names its kind, such as "notes file"."""
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise MosaicError(f"is damaged, or is no {what}") from error
    if not isinstance(values, dict) or type(values.get("format")) is not int:
        raise MosaicError(f"is no {what}")
    if values["format"] > newest_format:
        raise MosaicError(f"has format {values['format']}, which is from a newer release")
    return values


def required(values: Mapping[str, Any], name: str, kind: type[Value]) -> Value:
    value = values.get(name)
    if type(value) is not kind:
        raise MosaicError(f"{name} must be {_KIND_NAMES.get(kind, 'a table of values')}")
    return value


def optional(values: Mapping[str, Any], name: str, kind: type[Value]) -> Value | None:
    return None if values.get(name) is None else required(values, name, kind)


def number(value: object, name: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise MosaicError(f"{name} must be a number from {low:g} to {high:g}")
    return float(value)


def objects(items: object, name: str, most: int) -> list[JsonObject]:
    """A list of at most ``most`` tables of values."""
    if not isinstance(items, list) or not all(isinstance(each, dict) for each in items):
        raise MosaicError(f"{name} must be a list of tables of values")
    if len(items) > most:
        raise MosaicError(f"has more {name} than the limit of {most}")
    return items
