"""The symbol of a unit after a number, as its name: "5 kg", "30°C" and "60 km/h"."""

import re

# Each symbol's name. The plural adds an "s" to the word that is marked with one in brackets.
_NAMES = {
    "°C": "degree(s) Celsius", "°F": "degree(s) Fahrenheit", "°": "degree(s)",
    "mm": "millimeter(s)", "cm": "centimeter(s)", "m": "meter(s)", "km": "kilometer(s)",
    "nm": "nanometer(s)", "µm": "micrometer(s)", "mi": "mile(s)", "yd": "yard(s)",
    "mg": "milligram(s)", "g": "gram(s)", "kg": "kilogram(s)",
    "oz": "ounce(s)", "lb": "pound(s)", "lbs": "pound(s)",
    "ml": "milliliter(s)", "mL": "milliliter(s)", "l": "liter(s)", "L": "liter(s)",
    "gal": "gallon(s)", "tsp": "teaspoon(s)", "tbsp": "tablespoon(s)",
    "ms": "millisecond(s)", "s": "second(s)", "sec": "second(s)", "secs": "second(s)",
    "min": "minute(s)", "mins": "minute(s)", "h": "hour(s)", "hr": "hour(s)", "hrs": "hour(s)",
    "mph": "mile(s) per hour", "kph": "kilometer(s) per hour",
    "bpm": "beat(s) per minute", "BPM": "beat(s) per minute", "rpm": "revolution(s) per minute",
    "Hz": "hertz", "kHz": "kilo hertz", "MHz": "megahertz", "GHz": "gigahertz", "dB": "decibel(s)",
    "kB": "kilobyte(s)", "KB": "kilobyte(s)", "MB": "megabyte(s)", "GB": "gigabyte(s)",
    "TB": "terabyte(s)", "V": "volt(s)", "W": "watt(s)", "kW": "kilowatt(s)", "MW": "megawatt(s)",
    "kWh": "kilowatt hour(s)", "kcal": "kilocalorie(s)", "¢": "cent(s)", "ft": "foot",
}  # fmt: skip
_POWERS = {"²": "square ", "2": "square ", "³": "cubic ", "3": "cubic "}
_OTHER_SPELLINGS = str.maketrans({"℃": "°C", "℉": "°F", "º": "°", "\u03bc": "µ"})

_SYMBOL = "|".join(sorted(_NAMES, key=len, reverse=True))
# After money, "m" is a million; and "1990s" has no seconds.
_MEASURE = re.compile(
    rf"(?<![\w.,$£€¥₹])(?P<amount>\d[\d,.]{{0,20}}(?<![,.])[¼-¾]?|\.\d{{1,9}}|[¼-¾])(?!s\b)[ -]?"
    rf"(?P<unit>{_SYMBOL})(?P<power>(?<=[mt])[²³23])?(?:/(?P<per>{_SYMBOL}))?(?![\w'\u2019])"
)
_HEIGHT = re.compile(r"\b(\d)['\u2019\u2032] ?(\d{1,2})[\"”\u2033]")


def with_units_named(text: str) -> str:
    text = text.translate(_OTHER_SPELLINGS).replace("° C", "°C").replace("° F", "°F")
    text = _HEIGHT.sub(r"\1 foot \2", text)
    return _MEASURE.sub(_measure, text)


def _measure(match: re.Match[str]) -> str:
    name = _NAMES[match["unit"]]
    if match["amount"] != "1":
        name = name.replace("(s)", "s").replace("foot", "feet")
    per = f" per {_NAMES[match['per']]}" if match["per"] else ""
    # A count with a comma in it is never read as a year.
    amount = f"{int(match['amount']):,}" if re.fullmatch(r"[1-9]\d{3}", match["amount"]) else None
    words = f"{amount or match['amount']} {_POWERS.get(match['power'], '')}{name}{per}"
    return words.replace("(s)", "")
