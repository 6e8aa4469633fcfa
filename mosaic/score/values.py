"""The numbers in a score's file."""

import math

from mosaic.errors import MosaicError


class BadValueError(MosaicError):
    """A value that makes no sense. A reader remarks on it, and reads on."""


def number(text: str | None, what: str, low: float, high: float) -> float:
    """With a decimal point or comma. ``what`` names it in the error."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        shown = (text or "").strip()[:20]
        raise BadValueError(
            f"{what} must be a number from {low:.10g} to {high:.10g}, not {shown!r}"
        )
    return value
