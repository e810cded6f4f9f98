"""What one cell holds: text, a number as a spreadsheet displays it, or several payoffs.

`displayed_number` defines what counts as a number. A new notation also needs its value, exactly in
`payoffs.PayoffReader` and roughly in `approximate_value`. It changes how tables are found too:
labels written that way stop being text, and `labels` must then tell them from payoffs.
"""

import re
from enum import IntEnum
from math import nan
from typing import NamedTuple

# What a workbook's reader puts in place of a formula that has no saved value.
UNSAVED = "#UNSAVED!"


class CellType(IntEnum):
    """The order matters: only `BLANK` is false, and from `NUMBER` on a cell could be payoffs."""

    BLANK = 0
    TEXT = 1
    NUMBER = 2  # 7, $1.50, (3)
    TUPLE = 3  # 3, 5
    EITHER = 4  # 3,5 and 3/5 are a number, or a pair.
    SPOILT = 5  # A date, an error value, or a formula with no value.


class Displayed(NamedTuple):
    """A number and its unit. `digits` keeps its sign, and its decimal and grouping marks."""

    digits: str
    is_percent: bool = False
    currency: str = ""


# Typeset dashes, and the full-width forms that East Asian keyboards give.
_TO_ASCII = {
    **dict.fromkeys(map(ord, "\N{MINUS SIGN}\u2010\u2011\u2012\u2013\u2014"), ord("-")),
    **dict(zip(range(0xFF01, 0xFF5F), range(0x21, 0x7F), strict=True)),
}
# Stars and daggers mark best responses. Markdown's emphasis looks the same.
_EMPHASIS = "*_†‡★∗ "
_CURRENCY = re.compile(
    r"(?:US|[ACR])?\$|[€£¥₹₽₩₺₪₴]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|kr\.?|zł|руб\.?"
)
_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_FRACTION = rf"{_DECIMAL}/[-+]?(?![0.,]+$){_DECIMAL}"  # 3/0 can only be a pair.
# Thousands, as in 1,234.5 and 1.234,5; and as in 1 234 and 1'234.
_GROUPED = r"[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+(?:,\d*)?)"
_SPACED = r"[1-9]\d{0,2}(?:[\s'’]\d{3})+(?:[.,]\d*)?"
_DIGITS = re.compile(rf"[-+]?(?:{_DECIMAL}|{_FRACTION}|{_GROUPED}|{_SPACED})")
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
# A space does not part a number from its sign or unit, as in "- 3", "$ 3" and "3 %".
_SPACE_BETWEEN_NUMBERS = r"(?<![-+$€£])\s+(?![%$€£](?!\d))"
# In the order in which they are tried: in "1,5; 2,5" the commas are decimal.
_SEPARATORS = tuple(map(re.compile, (r"[;|\\]", r",\s", ",", "/", _SPACE_BETWEEN_NUMBERS)))
_LONGEST_TUPLE = 1000

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d(?: [\d:.]+)?|\d\d?-{_MONTH}|{_MONTH}-\d\d", re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#+)|[-+]?(?:nan|NaN|inf|Inf)")


def kind_of(text: str) -> CellType:
    if not text:
        return CellType.BLANK
    if _PLAIN.fullmatch(text):
        return CellType.NUMBER
    shown = displayed_number(text)
    if shown is not None:
        # A pair would have its unit twice.
        has_unit = shown.currency or shown.is_percent
        return CellType.EITHER if not has_unit and tuple_parts(text) else CellType.NUMBER
    if tuple_parts(text):
        return CellType.TUPLE
    return CellType.SPOILT if why_spoilt(text) else CellType.TEXT


def could_be_payoff(text: str) -> bool:
    return kind_of(text) >= CellType.NUMBER and not is_dash(text) and not _DATE.fullmatch(text)


def is_dash(text: str) -> bool:
    """Accounting formats display zero as a dash."""
    shown = displayed_number(text)
    return shown is not None and shown.digits == "-"


def displayed_number(text: str) -> Displayed | None:
    """Strip the formatting: ``($1,200)*`` gives the digits ``-1,200``. None if it is no number."""
    if _DIGITS.fullmatch(text):
        return Displayed(text)
    text = text.translate(_TO_ASCII).strip(_EMPHASIS)

    currency = ""
    if match := _CURRENCY.search(text):
        before = text[: match.start()].rstrip()
        after = text[match.end() :].lstrip()
        if _has_digit(before) and _has_digit(after):
            return None
        currency = match[0]
        text = before + after
    if text == "-":
        return Displayed(text)

    is_negative = text.startswith("(") and text.endswith(")")
    if is_negative or (text.startswith("[") and text.endswith("]")):
        text = text[1:-1].strip(_EMPHASIS)
    is_percent = "%" in text[-2:]  # A minus may follow it: "5%-".
    if is_percent:
        before, _, after = text.partition("%")
        if _has_digit(before) and _has_digit(after):
            return None
        text = before + after
    text = text.rstrip()
    if text.endswith("-"):
        is_negative = True
        text = text[:-1]
    text = re.sub(r"^([-+])\s+", r"\1", text)
    if is_negative and not text.startswith("-"):
        text = "-" + text
    return Displayed(text, is_percent, currency) if _DIGITS.fullmatch(text) else None


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def tuple_parts(text: str, count: int | None = None) -> list[str] | None:
    """The payoffs in a cell such as ``(3, 5)``: `count` of them, or else any number from two."""
    if len(text) > _LONGEST_TUPLE:
        return None
    text = text.translate(_TO_ASCII).strip(_EMPHASIS)
    readings = [text]
    if text[:1] + text[-1:] in ("()", "[]", "{}", "<>"):
        # The brackets hold the tuple, unless they are those of losses: "(3), (5)".
        readings.insert(0, text[1:-1].strip())
    for inner in readings:
        for separator in _SEPARATORS:
            parts = [part.strip() for part in separator.split(inner)]
            fits = len(parts) == count if count else len(parts) > 1
            if fits and all(map(_is_part, parts)):
                return parts
    return None


def _is_part(text: str) -> bool:
    # The 000 of 4,000 is no payoff.
    shown = displayed_number(text)
    return shown is not None and not re.match(r"0\d", shown.digits)


def why_spoilt(text: str) -> str | None:
    """What went wrong with a cell that a spreadsheet program has spoilt, and what to do."""
    if text == UNSAVED:
        return "is a formula with no saved value. Open the workbook, and save it again"
    if text.startswith("="):
        return f"is the formula {text!r:.40}. Save its value"
    if _DATE.fullmatch(text):
        return f"is the date {text!r}. Spreadsheets make a date of a pair like 3/5: type it as 3, 5"
    if _ERROR_VALUE.fullmatch(text):
        return f"is {text!r:.40}, which is not a finite number"
    return None


def filled_onwards(texts: list[str]) -> list[str]:
    """An empty cell repeats the one before, as a merged cell does once it is saved as text."""
    filled = list(texts)
    for place in range(1, len(filled)):
        filled[place] = filled[place] or filled[place - 1]
    return filled


def approximate_value(text: str) -> float:
    """A cell's number, well enough to see a pattern before the decimal mark is known; else NaN."""
    shown = displayed_number(text)
    if shown is None:
        return nan
    if shown.digits == "-":
        return 0.0
    # A comma before just three digits is taken to group thousands, except as in 0,125.
    digits = re.sub(r"[\s'’]|(?<=[1-9]),(?=\d{3}\b)|(?<=\d\d),(?=\d{3}\b)", "", shown.digits)
    try:
        top, _, bottom = digits.replace(",", ".").partition("/")
        return float(top) / float(bottom or 1) / (100 if shown.is_percent else 1)
    except (ValueError, ZeroDivisionError):
        return nan
