"""Numbers as English words: counts, ordinals, decimals, fractions, years, times and money."""

import re
import unicodedata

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
# The unit and its hundredth, each in the singular and the plural.
_MONEY = {
    "$": (("dollar", "dollars"), ("cent", "cents")),
    "£": (("pound", "pounds"), ("penny", "pence")),
    "€": (("euro", "euros"), ("cent", "cents")),
    "¥": (("yen", "yen"), ("sen", "sen")),
    "₹": (("rupee", "rupees"), ("paisa", "paise")),
}
_SCALE_LETTERS = {
    "k": "thousand", "m": "million", "mn": "million", "mm": "million",
    "b": "billion", "bn": "billion", "t": "trillion", "tn": "trillion",
}  # fmt: skip
_NAMED_PARTS = {2: ("half", "halves"), 4: ("quarter", "quarters")}
_USUAL_DENOMINATORS = (*range(2, 11), 12, 16, 32, 64, 100, 1000)  # "9/11" is no fraction
_LONGEST_DIGITS = 15  # more are read one by one

_CURRENCIES = "".join(_MONEY)
_AMOUNT = r"(?<![\d.,])\d[\d,]{0,20}(?:\.\d{1,9})?"
_MONEY_AFTER = re.compile(rf"(?<![{_CURRENCIES}])({_AMOUNT}) ?([{_CURRENCIES}])(?! ?\d)")
_SCALED_MONEY = re.compile(rf"([{_CURRENCIES}]{_AMOUNT})(?i:({'|'.join(_SCALE_LETTERS)}))\b")
_SCALED_COUNT = re.compile(rf"\b({_AMOUNT})(M|bn)\b")
_FRACTION_SIGN = re.compile("[¼-¾⅐-⅞]")
_FRACTION = re.compile(r"(?<![\d/.,])(?:(\d{1,6})[ -]+)?(\d{1,3})[/\u2044](\d{1,4})(?![\d/]|\.\d)")
_BARE_DECIMAL = re.compile(
    rf"(?<![^\s(])(?:(?P<minus>-)|(?P<money>[{_CURRENCIES}]))?(?P<digits>\.\d+)"
)
_TIME = re.compile(r"\b([01]?\d|2[0-3]):([0-5]\d)\b")
_NUMBER = re.compile(
    rf"(?P<minus>(?<![\w.,])[-\u2212])?(?P<money>[{_CURRENCIES}])?"
    r"(?P<whole>\d{1,3}(,\d{3})+(?!\d)|\d+)(?P<fraction>(\.\d+)*)"
    r"(?P<scale> (thousand|[mb]illion|trillion)\b)?(?P<suffix>(st|nd|rd|th|['\u2019]?s)\b| ?%)?"
)


def spelt_out(text: str) -> str:
    """``text`` with all its numbers in words."""
    if not any(map(str.isnumeric, text)):
        return text
    text = _FRACTION_SIGN.sub(lambda sign: " " + unicodedata.normalize("NFKC", sign[0]), text)
    text = _FRACTION.sub(_fraction, text)
    text = _MONEY_AFTER.sub(r"\2\1", text)
    text = _BARE_DECIMAL.sub(_bare_decimal, text)
    for scaled in (_SCALED_MONEY, _SCALED_COUNT):
        text = scaled.sub(lambda match: f"{match[1]} {_SCALE_LETTERS[match[2].lower()]}", text)
    text = _TIME.sub(lambda match: clock_time(int(match[1]), int(match[2]), "o'clock") + " ", text)
    return _NUMBER.sub(lambda match: f" {_number(match)} ", text)


def cardinal(number: int) -> str:
    if number < len(_ONES):
        return _ONES[number]
    if number < 100:
        head = _TENS[number // 10 - 2]
        rest = number % 10
    else:
        power = next(power for power in _POWERS if number >= power)
        head = f"{cardinal(number // power)} {_POWERS[power]}"
        rest = number % power
    return f"{head} {cardinal(rest)}" if rest else head


def ordinal(number: int) -> str:
    return _as_ordinal(cardinal(number))


def clock_time(hours: int, minutes: int, if_whole: str) -> str:
    """A year is read in the same way: "nineteen oh five"."""
    if not minutes:
        return f"{cardinal(hours)} {if_whole}"
    return f"{cardinal(hours)} {'oh ' if minutes < 10 else ''}{cardinal(minutes)}"


def digit_by_digit(digits: str) -> str:
    return " ".join("point" if digit == "." else _ONES[int(digit)] for digit in digits)


def _bare_decimal(match: re.Match[str]) -> str:
    if match["money"]:
        return f"{match['money']}0{match['digits']}"
    sign = "minus " if match["minus"] else ""
    return f" {sign}{digit_by_digit(match['digits'])} "


def _number(match: re.Match[str]) -> str:
    digits = match["whole"].replace(",", "")
    fraction = match["fraction"]
    if len(digits) > _LONGEST_DIGITS or (len(digits) > 1 and digits[0] == "0"):
        return digit_by_digit(digits + fraction)
    number = int(digits)
    sign = "minus " if match["minus"] else ""
    if match["money"] and len(fraction) in (0, 3) and not match["scale"]:
        return sign + _money(number, int(fraction[1:] or 0), match["money"])

    is_bare = match[0].rstrip("'\u2019s") == digits
    is_year = is_bare and (1100 <= number < 2000 or 2010 <= number < 2100)
    words = clock_time(*divmod(number, 100), "hundred") if is_year else cardinal(number)
    words = f"{sign}{words} {digit_by_digit(fraction)}".rstrip() + (match["scale"] or "")
    suffix = (match["suffix"] or "").strip(" '\u2019")
    if match["money"]:
        return f"{words} {_MONEY[match['money']][0][1]}"
    if suffix == "s":
        return re.sub("y$", "ie", words) + ("es" if words.endswith("x") else "s")
    if suffix == "%":
        return f"{words} percent"
    return _as_ordinal(words) if suffix else words


def _as_ordinal(words: str) -> str:
    head, _, last = words.rpartition(" ")
    return f"{head} {_ORDINALS.get(last, re.sub('y$', 'ie', last) + 'th')}".lstrip()


def _fraction(match: re.Match[str]) -> str:
    count = int(match[2])
    denominator = int(match[3])
    if count >= denominator or denominator not in _USUAL_DENOMINATORS:
        return match[0]
    part = ordinal(denominator).removeprefix("one ")
    name = _form_for(count, _NAMED_PARTS.get(denominator, (part, f"{part}s")))
    if not match[1]:
        return f" {cardinal(count)} {name} "
    article = "an" if name.startswith("e") else "a"
    return f" {cardinal(int(match[1]))} and {article if count == 1 else cardinal(count)} {name} "


def _money(whole: int, hundredths: int, currency: str) -> str:
    units, small_units = _MONEY[currency]
    large = f"{cardinal(whole)} {_form_for(whole, units)}"
    small = f"{cardinal(hundredths)} {_form_for(hundredths, small_units)}"
    if whole and hundredths:
        return f"{large} and {small}"
    return small if hundredths else large


def _form_for(count: int, forms: tuple[str, str]) -> str:
    singular, plural = forms
    return singular if count == 1 else plural
