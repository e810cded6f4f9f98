"""Text as people save it: any encoding, any line ends, and numbers in their usual spellings."""

import codecs
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from math import isfinite

import numpy as np

from ..exact.rationals import Number, exact, plain
from ..game.errors import GameError
from ..runtime.arrays import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECIMAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?:/({_DECIMAL}))?", re.ASCII)
_WORD = re.compile(r"[^\s,]+")
_GAP = re.compile(r"[\s,]")
_CHUNK = 2**20


def decode(data: bytes, encoding: str | None = None) -> str:
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise GameError(f"Unknown text encoding {encoding!r}.") from None
    except UnicodeError as error:
        text = _from_code_page(data, getattr(error, "start", 0), chosen)
    # Old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each plain letter.
    even, odd = data[:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) > 2 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) > 2 * odd.count(0) else None


def _from_code_page(data: bytes, place: int, known_encoding: str | None) -> str:
    line = data.count(b"\n", 0, place) + 1
    # Text that is mostly sound UTF-8 is damaged, and not in a code page.
    letters = re.findall(r"[^\x00-\x7f]", data.decode("utf-8", "replace"))
    if known_encoding is None and 2 * letters.count("\ufffd") > len(letters):
        # Western names have an accent here and there; Cyrillic ones are high bytes throughout.
        guess = "cp1251" if re.search(rb"[\xc0-\xff]{3}", data) else "cp1252"
        try:
            text = data.decode(guess)
        except UnicodeError:
            pass
        else:
            warnings.warn(
                f"Line {line} is not UTF-8, so the file was read as {guess}. "
                "If names look wrong, give the encoding.",
                stacklevel=2,
            )
            return text
    raise at_line(
        line,
        f"This is not {known_encoding or 'UTF-8'} text. The file is damaged or cut off, "
        "or you need to give its encoding.",
    )


def at_line(line: int, cause: str) -> GameError:
    return GameError(f"line {line}: {cause}")


def at_place(text: str, place: int, cause: str) -> GameError:
    newlines, returns, both = (text.count(end, 0, place) for end in ("\n", "\r", "\r\n"))
    return at_line(newlines + returns - both + 1, cause)


def number(word: str) -> Number:
    """A decimal, or a fraction such as 1/3. Fractions and integers are not rounded."""
    match = _NUMBER.fullmatch(word.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        raise GameError(f"{word!r:.40} is not a number.")
    try:
        top, *bottom = (
            int(part) if part.lstrip("+-").isdigit() else float(part)
            for part in match.groups()
            if part is not None
        )
        if type(top) is float and isfinite(top) and not bottom:
            return top
        return plain(exact(top) / exact(bottom[0] if bottom else 1))
    except (ArithmeticError, ValueError):
        raise GameError(f"{word!r:.40} is not a finite number.") from None


def plain_numbers(words: list[str]) -> Array | None:
    """The words as numbers if all are plain decimals, which is the quick and common case."""
    try:
        values = np.array(list(map(float, words)))
    except ValueError:
        return None
    # float() also takes "nan" and "1_000", and rounds huge integers.
    is_plain = (np.abs(values) < 2**53).all() and "_" not in "".join(words)
    return values if is_plain else None


def number_list(text: str, start: int, count: int, what: str) -> Array:
    """Exactly `count` numbers, apart by spaces or commas, from `start` to the text's end."""
    parts, found = [np.zeros(0)], 0
    for first, end in _chunks(text, start):
        words = text[first:end].replace(",", " ").split()
        values = plain_numbers(words) if found + len(words) <= count else None
        if values is None:
            values = np.array(list(_numbers_one_by_one(text, first, end, count - found, what)))
        parts.append(values)
        found += len(values)
    if found < count:
        cause = f"The file is cut off: it has {found:,} of the {count:,} {what}."
        raise at_place(text, len(text.rstrip()), cause)
    return np.concatenate(parts)


def without_comments(text: str) -> str:
    """Lines that start with # or // become blank, so that the others keep their numbers."""
    return re.sub(r"(?<![^\r\n])[ \t]*(?:#|//)[^\r\n]*", "", text)


class Words:
    """Numbers apart by white space, taken from the front."""

    def __init__(self, text: str) -> None:
        self._text, self._words, self._place = text, _WORD.finditer(text), 0

    def fault(self, cause: str) -> GameError:
        return at_place(self._text, self._place, cause)

    def numbers(self, count: int, what: str) -> Array:
        numbers = []
        for word in islice(self._words, count):
            self._place = word.end()
            try:
                numbers.append(number(word[0]))
            except GameError as error:
                raise self.fault(str(error)) from None
        if len(numbers) < count:
            raise self.fault(
                f"The file is cut off: it has {len(numbers):,} of the {count:,} {what}."
            )
        return np.array(numbers)

    def count(self, what: str) -> int:
        [value] = self.numbers(1, f"number for {what}")
        if value % 1 or not 1 <= value < 1e9:
            raise self.fault(f"Expected {what}, a whole number from 1, not {float(value):g}.")
        return int(value)

    def rest(self, count: int, what: str) -> Array:
        return number_list(self._text, self._place, count, what)


def _chunks(text: str, start: int) -> Iterator[tuple[int, int]]:
    while start < len(text):
        gap = _GAP.search(text, start + _CHUNK)
        end = gap.end() if gap else len(text)
        yield start, end
        start = end


def _numbers_one_by_one(text: str, first: int, end: int, most: int, what: str) -> Iterator[Number]:
    for count, word in enumerate(_WORD.finditer(text, first, end)):
        try:
            if count == most:
                raise GameError(f"{word[0]!r:.40} comes after the last of the {what}.")
            yield number(word[0])
        except GameError as error:
            raise at_place(text, word.start(), str(error)) from None


def spelt(values: Array) -> list[str]:
    """The shortest spellings that keep every digit. Gambit takes no plus sign in an exponent."""
    return [repr(value).removesuffix(".0").replace("e+", "e") for value in values.tolist()]
