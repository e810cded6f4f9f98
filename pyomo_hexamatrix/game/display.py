"""A game as its payoff tables, in plain text or in HTML.

A small game of two players is one grid of pairs. A small game of more players is a table for each
block, and one for each player's own payoffs. A large game is only summarized, and its payoffs are
not read.

Short decimals and simple fractions are shown exactly. All other payoffs are rounded to one number
of significant digits, which is raised until different payoffs look different.
"""

from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from html import escape
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..exact.rationals import fractions
from .checks import printable
from .names import Names
from .store import Store

# A game is small if it is within all three limits, which keep it to a few screens.
_MOST_PLAYERS = 12
_MOST_STRATEGIES_EACH = 20
_MOST_PAYOFFS = 1000
# A decimal of this many digits, or a fraction with this denominator, was probably typed.
_MOST_EXACT_DIGITS = 12
_LARGEST_DENOMINATOR = 10_000
# Rounded payoffs have at least the significant digits that a solution's payoffs are printed with.
_LEAST_DIGITS = 6
# The powers of ten that are written without an exponent.
_PLAIN_EXPONENTS = range(-6, 18)


class _Game(Protocol):
    """What is read of a `PolymatrixGame`, whose module imports this one."""

    _store: Store
    _names: Names


class _Table(NamedTuple):
    """``payoffs[row, column]`` lists the Fractions of one cell: a pair, or a single payoff."""

    caption: str
    row_names: Sequence[str]
    column_names: Sequence[str]
    payoffs: Any


class _Page(NamedTuple):
    """Lines of text, then tables as captions with rows of cells. Row 0 and column 0 are names."""

    lines: list[str]
    tables: list[tuple[str, list[list[str]]]]


def as_text(game: _Game) -> str:
    """The players and their numbers of strategies, and a small game's payoffs, for a terminal."""
    page = _page(game._store, game._names)
    paragraphs = ["\n".join(page.lines)]
    for caption, rows in page.tables:
        paragraphs.append("\n".join([caption, *_aligned(rows)]))
    return "\n\n".join(paragraphs)


def as_html(game: _Game) -> str:
    """The same as `as_text`, for a notebook."""
    page = _page(game._store, game._names)
    parts = [f"<p>{escape(line)}</p>" for line in page.lines]
    for caption, rows in page.tables:
        parts.append(f"<p>{escape(caption)}</p>{_html_table(rows)}")
    return hidden_from_mathjax("".join(parts))


def hidden_from_mathjax(html: str) -> str:
    r"""Keep a notebook from reading ``$...$``, ``\(...\)`` or ``\begin{...}`` in names as TeX.

    MathJax skips an element of these classes, whatever its delimiters. Version 2 knows the first.
    """
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        padded = map(str.rjust, cells, widths[1:])
        lines.append("   ".join([name.ljust(widths[0]), *padded]))
    return lines


def _html_table(rows: list[list[str]]) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in rows[0])
    body = ""
    for name, *cells in rows[1:]:
        data = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        body += f"<tr><th>{escape(name)}</th>{data}</tr>"
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _page(store: Store, names: Names) -> _Page:
    lines = [_players_line(names)]
    if not _is_small(store):
        return _Page([*lines, _size_line(store)], [])

    if len(names.sizes) == 2:
        tables = [_bimatrix_table(store, names)]
    else:
        tables = _block_tables(store, names) + _own_tables(store, names)
        lines.append("A player's payoff is the sum over its tables below, or 0 if it has none.")

    payoffs = {payoff for table in tables for payoff in table.payoffs.flat}
    texts, digits = _payoff_texts(payoffs)
    if digits is not None:
        lines.append(f"Long numbers are rounded to {digits} significant digits.")
    return _Page(lines, [(table.caption, _rows(table, texts)) for table in tables])


def _is_small(store: Store) -> bool:
    return (
        len(store.sizes) <= _MOST_PLAYERS
        and store.sizes.max() <= _MOST_STRATEGIES_EACH
        and len(store.data) <= _MOST_PAYOFFS
    )


def _players_line(names: Names) -> str:
    count = len(names.sizes)
    players = []
    for player, size in enumerate(names.sizes[:_MOST_PLAYERS]):
        noun = "strategy" if size == 1 else "strategies"
        players.append(f"{_player(names, player)} ({size:,} {noun})")
    if count > _MOST_PLAYERS:
        players.append(f"and {count - _MOST_PLAYERS:,} more")
    return f"{count:,} players: {', '.join(players)}."


def _size_line(store: Store) -> str:
    return (
        f"Too large to show in full. Strategies: {len(store.own):,}; "
        f"blocks: {len(store.players):,}; payoffs in the blocks: {len(store.data):,}."
    )


def _player(names: Names, player: int) -> str:
    return printable(names.player_name(player)) or str(player)


def _strategies(names: Names, player: int) -> list[str]:
    given = names.strategy_names[player]
    return [printable(name) or str(position) for position, name in enumerate(given)]


def _own_payoffs(store: Store, player: int) -> Any:
    return fractions(store.exact_own[store.starts[player] : store.starts[player + 1]])


def _bimatrix_table(store: Store, names: Names) -> _Table:
    """Both players' whole payoffs, own payoffs included, at each pair of strategies."""
    matrices = []
    for player, opponent in ((0, 1), (1, 0)):
        matrix = np.tile(_own_payoffs(store, player)[:, None], names.sizes[opponent])
        block = store.find(player, opponent)
        if block is not None:
            matrix += fractions(store.exact_block(block))
        matrices.append(matrix)
    caption = f"Payoffs of {_player(names, 0)} (rows), then of {_player(names, 1)} (columns):"
    pairs = np.dstack([matrices[0], matrices[1].T])
    return _Table(caption, _strategies(names, 0), _strategies(names, 1), pairs)


def _block_tables(store: Store, names: Names) -> list[_Table]:
    tables = []
    for block, (player, opponent) in enumerate(zip(store.players, store.opponents, strict=True)):
        caption = (
            f"Payoffs of {_player(names, player)} (rows) "
            f"against {_player(names, opponent)} (columns):"
        )
        payoffs = fractions(store.exact_block(block))[:, :, None]
        tables.append(
            _Table(caption, _strategies(names, player), _strategies(names, opponent), payoffs)
        )
    return tables


def _own_tables(store: Store, names: Names) -> list[_Table]:
    tables = []
    for player in range(len(names.sizes)):
        own = _own_payoffs(store, player)
        if own.any():
            caption = f"Payoffs of {_player(names, player)}, whatever the others do:"
            tables.append(_Table(caption, _strategies(names, player), ["own"], own[:, None, None]))
    return tables


def _rows(table: _Table, texts: dict[Fraction, str]) -> list[list[str]]:
    rows = [["", *table.column_names]]
    for name, cells in zip(table.row_names, table.payoffs, strict=True):
        row = [name]
        for cell in cells:
            row.append(", ".join(texts[payoff] for payoff in cell))
        rows.append(row)
    return rows


def _payoff_texts(payoffs: set[Fraction]) -> tuple[dict[Fraction, str], int | None]:
    """A different text for each payoff, and the digits of the rounded ones, if there are any."""
    texts = {payoff: text for payoff in payoffs if (text := _exact_text(payoff))}
    long_payoffs = payoffs - texts.keys()
    if not long_payoffs:
        return texts, None
    digits = _digits_to_tell_apart(payoffs)
    for payoff in long_payoffs:
        texts[payoff] = _decimal_text(_rounded(payoff, digits))
    return texts, digits


def _exact_text(payoff: Fraction) -> str | None:
    """The payoff as a short decimal or a simple fraction, if it is either."""
    decimal = _rounded(payoff, _MOST_EXACT_DIGITS)
    if decimal == payoff:
        return _decimal_text(decimal.normalize(Context(prec=_MOST_EXACT_DIGITS)))
    if payoff.denominator <= _LARGEST_DENOMINATOR and abs(payoff.numerator) < 2**63:
        return str(payoff)
    return None


def _digits_to_tell_apart(payoffs: set[Fraction]) -> int:
    """The fewest significant digits at which no two of the payoffs round to the same number."""
    # p/q and r/s differ by at least 1/(qs), which bounds the digits that can be needed.
    enough = _LEAST_DIGITS + 2 * _longest_in_bits(payoffs)
    for digits in range(_LEAST_DIGITS, enough):
        if len({_rounded(payoff, digits) for payoff in payoffs}) == len(payoffs):
            return digits
    return enough


def _longest_in_bits(payoffs: Iterable[Fraction]) -> int:
    return max((payoff.numerator * payoff.denominator).bit_length() for payoff in payoffs)


def _rounded(payoff: Fraction, digits: int) -> Decimal:
    return Context(prec=digits).divide(payoff.numerator, payoff.denominator)


def _decimal_text(decimal: Decimal) -> str:
    return format(decimal, "f" if decimal.adjusted() in _PLAIN_EXPONENTS else "e")
