"""Gambit's .nfg and GameTracer's .gam: full tables, the first player's strategy varying fastest."""

import re
from collections.abc import Iterator, Sequence
from math import prod
from typing import Any, BinaryIO

import numpy as np

from ..exact.rationals import Number
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, given_strategy_names
from ..runtime.arrays import Array
from .limits import MOST_TABLE_PLAYERS, check_count, check_table
from .settings import Settings
from .tables import from_tables, to_tables
from .text import at_place, number, number_list, spelt

_TOKEN = re.compile(r'[\s,]*("[^"\\]*(?:\\.[^"\\]*)*"|[{}"]|[^\s,{}"]+|$)', re.DOTALL)
_LINES_PER_WRITE = 10_000
# Gambit's labels are printable ASCII, with single spaces. Others get escapes, under this title.
_UNFIT = re.compile(r"[^ -~]|^ | \Z|(?<= ) ")
_ESCAPED_TITLE = "Polymatrix game, with escapes in its names"


class _Tokens:
    """Braces, quoted strings and words. `next` is the one in front, and empty at the end."""

    def __init__(self, text: str) -> None:
        self.text, self.next, self.place, self._end = text, "", 0, 0
        self.take()

    def take(self) -> str:
        taken, match = self.next, _TOKEN.match(self.text, self._end)
        if match is not None:
            self.next, self.place, self._end = match[1], match.start(1), match.end()
        return taken

    def fault(self, wanted: str) -> GameError:
        if self.next in ("", '"'):
            return at_place(self.text, self.place, f"The file is cut off where {wanted} should be.")
        return at_place(self.text, self.place, f"Expected {wanted}, not {self.next!r:.40}.")

    def word(self, *choices: str) -> None:
        if self.next.upper() not in choices:
            raise self.fault(" or ".join(map(repr, choices)))
        self.take()

    def string(self) -> str:
        if len(self.next) < 2 or self.next[0] != '"':
            raise self.fault("a name in quotes")
        return re.sub(r'\\(["\\])', r"\1", self.take()[1:-1])

    def count(self) -> int:
        if not re.fullmatch(r"0*[1-9][0-9]{0,17}", self.next[:40]):
            raise self.fault("a count of at least 1")
        return int(self.take())

    def payoff(self) -> Number:
        try:
            value = number(self.next)
        except GameError:
            raise self.fault("a payoff") from None
        self.take()
        return value

    def braced(self) -> Iterator[None]:
        """One turn for each item between braces; the caller takes the item."""
        self.word("{")
        while self.next != "}":
            yield
        self.take()


def read_nfg(text: str, settings: Settings) -> PolymatrixGame:
    if not re.search(r"(?<!\r)\n", text):  # Line ends within labels were converted with the rest.
        text = re.sub(r"\r\n?", "\n", text)
    tokens = _Tokens(text)
    for choices in (["NFG"], ["1"], ["R", "D"]):
        tokens.word(*choices)
    is_escaped = tokens.string() == _ESCAPED_TITLE
    names = [tokens.string() for _ in tokens.braced()]
    strategies = [
        [tokens.string() for _ in tokens.braced()] if tokens.next == "{" else tokens.count()
        for _ in tokens.braced()
    ]
    sizes = [own if isinstance(own, int) else len(own) for own in strategies]
    if len(sizes) != len(names) or len(sizes) < 2 or not min(sizes):
        cause = f"There are {len(names)} players, with {sizes[:9]} strategies."
        raise at_place(text, tokens.place, f"{cause} A game has two or more, each with some.")
    check_table(sizes)
    if tokens.next.startswith('"'):
        tokens.string()
    if tokens.next == "{":
        by_profile = _outcome_body(tokens, len(sizes), prod(sizes))
    else:
        by_profile = number_list(text, tokens.place, len(sizes) * prod(sizes), "payoffs")
    tables = by_profile.reshape([len(sizes), *sizes], order="F")
    labels = [None if isinstance(own, int) else own for own in strategies]
    if is_escaped:
        names, labels = _unescaped(names), [own and _unescaped(own) for own in labels]
    return from_tables(tables, settings.strategic, names, labels)


def _outcome_body(tokens: _Tokens, players: int, profiles: int) -> Array:
    payoffs: Any = [0.0] * players  # Outcome 0 pays nothing.
    for _ in tokens.braced():
        tokens.word("{")
        tokens.string()
        payoffs += [tokens.payoff() for _ in range(players)]
        tokens.word("}")
    outcomes = np.reshape(payoffs, (-1, players))
    chosen = number_list(tokens.text, tokens.place, profiles, "outcome numbers")
    unknown = (chosen % 1 != 0) | (chosen < 0) | (chosen >= len(outcomes))
    if unknown.any():
        for _ in range(unknown.argmax()):
            tokens.take()
        raise tokens.fault(f"an outcome number from 0 to {len(outcomes) - 1}")
    return outcomes[chosen.astype(int)].ravel()


def read_gam(text: str, settings: Settings) -> PolymatrixGame:
    tokens = _Tokens(text)
    players = tokens.count()
    check_count(players, MOST_TABLE_PLAYERS, "players in a full table")
    sizes = [tokens.count() for _ in range(players)]
    check_table(sizes)
    payoffs = number_list(text, tokens.place, players * prod(sizes), "payoffs")
    return from_tables(
        [row.reshape(sizes, order="F") for row in payoffs.reshape(players, -1)], settings.strategic
    )


def write_nfg(game: PolymatrixGame, file: BinaryIO) -> None:
    by_profile = np.column_stack([table.ravel(order="F") for table in to_tables(game)])
    lists = [game.player_names, *game.strategy_names]
    is_escaped = any(_UNFIT.search(name) for names in lists for name in names)
    players, *strategies = (_braced(_escaped(names) if is_escaped else names) for names in lists)
    shape = (
        "\n  ".join(strategies)
        if any(given_strategy_names(game))
        else " ".join(map(str, game.sizes))
    )
    title = _ESCAPED_TITLE if is_escaped else "Polymatrix game"
    file.write(f'NFG 1 R "{title}" {players}\n{{ {shape} }}\n\n'.encode())
    _write_rows(by_profile, file)


def write_gam(game: PolymatrixGame, file: BinaryIO) -> None:
    tables = to_tables(game)
    file.write(f"{len(game.sizes)}\n{' '.join(map(str, game.sizes))}\n".encode())
    for table in tables:
        file.write(b"\n")
        _write_rows(table.ravel(order="F").reshape(-1, game.sizes[0]), file)


def _escaped(names: Sequence[str]) -> list[str]:
    def escape(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"

    return [re.sub(rf"{_UNFIT.pattern}|\\", escape, name) for name in names]


def _unescaped(names: Sequence[str]) -> list[str]:
    escape = re.compile(r"\\(u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4})")
    return [escape.sub(lambda match: chr(int(match[1][1:], 16)), name) for name in names]


def _braced(names: Sequence[str]) -> str:
    escaped = (re.sub(r'"|\\(?=["\\]|\Z)', r"\\\g<0>", name) for name in names)
    return "{ " + " ".join(f'"{name}"' for name in escaped) + " }"


def _write_rows(rows: Array, file: BinaryIO) -> None:
    for first in range(0, len(rows), _LINES_PER_WRITE):
        words = [iter(spelt(rows[first : first + _LINES_PER_WRITE].ravel()))] * rows.shape[1]
        file.write("".join(" ".join(line) + "\n" for line in zip(*words, strict=True)).encode())
