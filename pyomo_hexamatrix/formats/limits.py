"""How large a game in a file may be. Each limit is checked before memory is set aside."""

from collections.abc import Sequence
from math import prod

from ..game.errors import GameError

MOST_BYTES = 2**30
MOST_PLAYERS = 100_000
MOST_STRATEGIES_EACH = 50_000
MOST_STRATEGIES = 2_000_000
MOST_PAYOFFS = 100_000_000
MOST_TABLE_PLAYERS = 30
DEEPEST_NESTING = 32
# A workbook.
MOST_UNPACKED = 2**28
MOST_ROWS = 2**20
MOST_CELLS = 20_000_000
# An .npz file of flat arrays.
MOST_FLAT_PLAYERS = 10_000_000
MOST_FLAT_STRATEGIES = 50_000_000
MOST_FLAT_PAYOFFS = 250_000_000
MOST_FLAT_BYTES = 2**33


def check_sizes(sizes: Sequence[int]) -> None:
    check_count(len(sizes), MOST_PLAYERS, "players")
    check_count(max(sizes, default=0), MOST_STRATEGIES_EACH, "strategies for one player")
    check_count(sum(sizes), MOST_STRATEGIES, "strategies in all")


def check_flat_sizes(sizes: Sequence[int]) -> None:
    check_count(len(sizes), MOST_FLAT_PLAYERS, "players")
    check_count(max(sizes, default=0), MOST_STRATEGIES_EACH, "strategies for one player")
    check_count(sum(sizes), MOST_FLAT_STRATEGIES, "strategies in all")


def check_table(sizes: Sequence[int]) -> None:
    """A full table has a payoff for each player at each profile."""
    check_sizes(sizes)
    check_count(len(sizes), MOST_TABLE_PLAYERS, "players in a full table")
    check_count(len(sizes) * prod(sizes), MOST_PAYOFFS, "payoffs in a full table")


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise GameError(f"Too large: {count:,} {what}, where the limit is {limit:,}.")
