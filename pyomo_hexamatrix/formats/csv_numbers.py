"""A column of payoffs, written with decimal points or decimal commas."""

import re
from collections.abc import Sequence

import numpy as np

from ..exact.rationals import Number
from ..game.errors import GameError
from ..runtime.arrays import Array
from .text import at_line, number, plain_numbers

_OTHER = {".": ",", ",": "."}
_SIGN = "[-+\N{MINUS SIGN}]?"
# What a number looks like if this mark groups its thousands.
_GROUPED = {
    mark: re.compile(rf"{_SIGN}[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in _OTHER.items()
}
_SPACED = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}(?:[\s'’]\d{{3}})+(?:[.,]\d*)?")


def read_payoffs(
    words: list[str], lines: Sequence[int], delimiter: str, decimal: str | None
) -> Array:
    decimal = decimal or _decimal_mark(words, lines, delimiter)
    joined = "".join(words)
    if _OTHER[decimal] not in joined:
        values = plain_numbers(words if decimal == "." else [w.replace(",", ".") for w in words])
        if values is not None:
            return values
    return np.array([_payoff(word, line, decimal) for word, line in zip(words, lines, strict=True)])


def _decimal_mark(words: list[str], lines: Sequence[int], delimiter: str) -> str:
    """The mark that the first telling number shows, or else the one usual with the delimiter."""
    usual, doubtful = "," if delimiter == ";" else ".", None
    for place, word in enumerate(words):
        marks = [letter for letter in word if letter in _OTHER]
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else _OTHER[marks[0]]
        if marks and not _GROUPED[marks[0]].fullmatch(word):
            return marks[0]
        if marks and marks[0] != usual and doubtful is None:
            doubtful = place
    if doubtful is not None:
        raise at_line(
            lines[doubtful],
            f"{words[doubtful]!r} is ambiguous: its mark may be decimal or group thousands. "
            "Give the decimal mark, as decimal=',' or '.' (--decimal).",
        )
    return usual


def _payoff(word: str, line: int, decimal: str) -> Number:
    grouping = _OTHER[decimal]
    if not word:
        raise at_line(line, "The payoff is missing.")
    digits = re.sub(r"[\s'’]", "", word) if _SPACED.fullmatch(word) else word
    if _GROUPED[grouping].fullmatch(digits):
        digits = digits.replace(grouping, "")
    if grouping in digits:
        raise at_line(line, f"The payoff {word!r:.40} does not fit the decimal mark {decimal!r}.")
    try:
        return number(digits.replace(",", "."))
    except GameError:
        raise at_line(line, f"The payoff {word!r:.40} is not a finite number.") from None
