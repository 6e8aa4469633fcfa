"""Numbers as English words."""

import re

_ONES = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven",
    "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_POWERS = {10**12: "trillion", 10**9: "billion", 10**6: "million", 1000: "thousand", 100: "hundred"}
_ORDINALS = {
    "one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth",
    "nine": "ninth", "twelve": "twelfth",
}  # fmt: skip
_MONEY = {
    "$": ("dollar", "cent", "cents"),
    "£": ("pound", "penny", "pence"),
    "€": ("euro", "cent", "cents"),
}
_LONGEST = 15  # digits; more are read one by one

_TIME = re.compile(r"\b([01]?\d|2[0-3]):([0-5]\d)\b")
_NUMBER = re.compile(
    r"(?P<minus>(?<![\w.,])[-\u2212])?(?P<money>[$£€])?(?P<whole>\d{1,3}(,\d{3})+(?!\d)|\d+)"
    r"(?P<fraction>(\.\d+)*)(?P<scale> (thousand|[mb]illion|trillion)\b)?"
    r"(?P<suffix>(st|nd|rd|th|'?s)\b| ?%)?"
)


def spelt_out(text: str) -> str:
    """``text`` with its counts, ordinals, decimals, years, times, money and percent in words."""
    return _NUMBER.sub(lambda found: f" {_number(found)} ", _TIME.sub(_time, text))


def cardinal(number: int) -> str:
    if number < len(_ONES):
        return _ONES[number]
    if number < 100:
        head, rest = _TENS[number // 10 - 2], number % 10
    else:
        power = next(power for power in _POWERS if number >= power)
        head, rest = f"{cardinal(number // power)} {_POWERS[power]}", number % power
    return f"{head} {cardinal(rest)}" if rest else head


def _number(found: re.Match[str]) -> str:
    digits, fraction = found["whole"].replace(",", ""), found["fraction"]
    suffix, is_bare = (found["suffix"] or "").strip(" '"), found[0].rstrip("'s") == digits
    if len(digits) > _LONGEST or (len(digits) > 1 and digits[0] == "0"):
        return _one_by_one(digits + fraction)
    number, sign = int(digits), "minus " if found["minus"] else ""
    if found["money"] and len(fraction) in (0, 3) and not found["scale"]:
        return sign + _money(number, int(fraction[1:] or 0), *_MONEY[found["money"]])
    is_year = is_bare and (1100 <= number < 2000 or 2010 <= number < 2100)
    words = _in_pairs(*divmod(number, 100), "hundred") if is_year else cardinal(number)
    words = f"{sign}{words} {_one_by_one(fraction)}".rstrip() + (found["scale"] or "")
    if found["money"]:
        return f"{words} {_MONEY[found['money']][0]}s"
    if suffix in ("", "%"):
        return words + suffix.replace("%", " percent")
    head, _, last = words.rpartition(" ")
    stem = re.sub("y$", "ie", last)
    return f"{head} {stem + 's' if suffix == 's' else _ORDINALS.get(last, stem + 'th')}".lstrip()


def _money(whole: int, cents: int, unit: str, cent: str, cents_name: str) -> str:
    large = f"{cardinal(whole)} {unit}{'s' * (whole != 1)}"
    small = f"{cardinal(cents)} {cent if cents == 1 else cents_name}"
    return f"{large} and {small}" if whole and cents else small if cents else large


def _time(found: re.Match[str]) -> str:
    return _in_pairs(int(found[1]), int(found[2]), "o'clock") + " "


def _in_pairs(first: int, second: int, if_none: str) -> str:
    rest = f"{'oh ' * (second < 10)}{cardinal(second)}" if second else if_none
    return f"{cardinal(first)} {rest}"


def _one_by_one(digits: str) -> str:
    return " ".join("point" if digit == "." else _ONES[int(digit)] for digit in digits)
