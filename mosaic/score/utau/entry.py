"""Values by name, as both of UTAU's formats hold them."""

from typing import Any, NamedTuple

from mosaic.score.values import BadValueError, number
from mosaic.system.remarks import Remarks


class Entry(NamedTuple):
    """A section of a ``.ust``, or a mapping of a ``.ustx``."""

    line: int
    values: dict[str, tuple[int, Any]]  # each with its line
    remarks: Remarks  # of the whole file

    @property
    def place(self) -> str:
        return f"line {self.line}"

    def text(self, key: str) -> str:
        value = self._value(key)
        return value if isinstance(value, str) else ""

    def is_true(self, key: str) -> bool:
        return self.text(key).lower() in ("true", "yes", "on")

    def required(self, key: str, low: float, high: float) -> float | None:
        """A number, or None and a remark."""
        return self.read(self.text(key), key, low, high)

    def optional(self, key: str, low: float, high: float, default: float) -> float:
        """A number, or ``default``. A wrong one leaves a remark, but a missing one does not."""
        return self.read_or(self.text(key), key, low, high, default)

    def read_or(self, text: object, key: str, low: float, high: float, default: float) -> float:
        value = self.read(text, key, low, high) if text else None
        return default if value is None else value

    def read(self, text: object, key: str, low: float, high: float) -> float | None:
        """One of the numbers under ``key``."""
        try:
            return number(text if isinstance(text, str) else "", key, low, high)
        except BadValueError as error:
            line = self.values[key][0] if key in self.values else self.line
            self.remarks.add(f"{error}; it is left out", f"line {line}")
            return None

    def items(self, key: str) -> list[Any]:
        value = self._value(key)
        if isinstance(value, list):
            return value
        return [value] if value else []

    def entries(self, key: str) -> list["Entry"]:
        return [each for each in self.items(key) if isinstance(each, Entry)]

    def _value(self, key: str) -> Any:
        return self.values[key][1] if key in self.values else None
