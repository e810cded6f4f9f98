"""Names in cells, kept from being taken for formulas, numbers or dates by a spreadsheet.

A name that needs it is written after an apostrophe, with backslash escapes for what cannot be
seen. ``\\#2`` at its end tells a repeated name from the first.

A spreadsheet may split a text at commas or semicolons, whichever delimiter we wrote. Quotes do not
stop it, since they count only at the start of what it takes for a cell. So a separator that would
leave a formula behind it is escaped too.
"""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import product

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# A spreadsheet converts a name that starts like this, unless it is a small whole number.
_CONVERTED = re.compile(
    rf"""[-+=@'"#.,(%$€£＝＋－＠\d]|(true|false)$|({_MONTHS})[a-z]*[-/. ]*\d""", re.IGNORECASE
)
# After a space only "=" counts, so that a name such as "(3, -1)" stays legible.
_SEPARATOR_BEFORE_FORMULA = re.compile(r"""[,;](?=[ "]*[=＝]|"*[-+@＋－＠])""")
_SMALL_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")
_ESCAPE = re.compile(r"\\(\\|x[0-9a-f]{2}|u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4}|#\d{1,9}$)")


def cells_for(
    names: Iterable[str], are_typed: bool = False, keeps_separators: bool = False
) -> list[str]:
    """`are_typed` says that the cells will be marked as text, as in a workbook.

    `keeps_separators` gives the spelling in the texts of earlier releases, which must still open.
    """
    seen: Counter[str] = Counter()
    cells = []
    for name in names:
        seen[name] += 1
        is_plain = seen[name] == 1 and _is_visible(name) and not name.startswith(("'", "#"))
        if are_typed and is_plain:
            cells.append(name)
        else:
            cells.append(_cell(name, seen[name], keeps_separators or are_typed))
    return cells


def name_in(cell: str) -> str:
    """The name that was written, or the cell itself where a person typed the apostrophe."""
    if not cell.startswith("'"):
        return cell
    name = _ESCAPE.sub(_unescaped, cell[1:])
    repeat = re.search(r"\\#(\d{1,9})$", cell)
    occurrence = int(repeat[1]) if repeat else 1
    ours = (_cell(name, *way) for way in product((1, occurrence), (False, True)))
    return name if cell in ours else cell


def _is_visible(name: str) -> bool:
    return name.isprintable() and name == name.strip() and name != ""


def _cell(name: str, occurrence: int, keeps_separators: bool) -> str:
    has_formula = not keeps_separators and _SEPARATOR_BEFORE_FORMULA.search(name)
    survives = _SMALL_WHOLE_NUMBER.fullmatch(name) or not _CONVERTED.match(name)
    if _is_visible(name) and survives and occurrence == 1 and not has_formula:
        return name
    letters = [_escaped(letter, place == len(name) - 1) for place, letter in enumerate(name)]
    if has_formula:
        for separator in _SEPARATOR_BEFORE_FORMULA.finditer(name):
            letters[separator.start()] = _by_code(separator[0])
    ending = f"\\#{occurrence}" if occurrence > 1 else ""
    return "'" + "".join(letters) + ending


def _escaped(letter: str, is_last: bool) -> str:
    if letter.isprintable() and not (is_last and letter == " "):
        return letter.replace("\\", "\\\\")
    return _by_code(letter)


def _by_code(letter: str) -> str:
    code = ord(letter)
    if code < 0x100:
        return f"\\x{code:02x}"
    if code < 0x10000:
        return f"\\u{code:04x}"
    return f"\\U{code:08x}"


def _unescaped(match: re.Match[str]) -> str:
    escape = match[1]
    if escape == "\\":
        return escape
    return "" if escape.startswith("#") else chr(int(escape[1:], 16))
