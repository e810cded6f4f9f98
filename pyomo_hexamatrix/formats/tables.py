"""Full payoff tables, with one axis per player, to and from pairwise blocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..exact.rationals import Numbers, array_sum, short_decimals
from ..game.checks import listed, payoff_array
from ..game.errors import GameError
from ..game.names import Names
from ..game.outliers import ordinary_range
from ..game.polymatrix import PolymatrixGame, blocks_of, folded, game_from, require_game
from ..game.stacks import Pair, stacks_of
from ..game.store import Store
from ..runtime.arrays import Array
from .limits import check_table

# A share of the range of the player's ordinary payoffs, and a tenth of what the certificate allows.
_TOLERANCE = 1e-10


def to_tables(game: PolymatrixGame) -> list[Array]:
    """Each player's payoff at every pure profile: ``tables[player][k0, k1, ...]``."""
    require_game(game)
    check_table(game.sizes)
    game = folded(game)
    return [_table(game.sizes, player, blocks_of(game, player)) for player in game.players]


def from_tables(
    tables: Any,
    strategic: bool = False,
    player_names: Sequence[str] | None = None,
    strategy_names: Sequence[Sequence[str] | None] | None = None,
) -> PolymatrixGame:
    """The polymatrix game with these payoffs; if `strategic`, with these incentives."""
    given = listed(tables, "The payoff tables")
    arrays = [payoff_array(table, f"The table of player {i}") for i, table in enumerate(given)]
    for player, table in enumerate(arrays):
        if table.ndim != len(arrays) or table.shape != arrays[0].shape or not table.size:
            raise GameError(
                f"The table of player {player} has shape {table.shape}. All {len(arrays)} tables "
                "must have the same shape, with one axis per player."
            )
    empty = PolymatrixGame({}, arrays[0].shape if arrays else (), player_names, strategy_names)
    blocks: dict[Pair, Array] = {}
    misfits = {}
    for player, table in enumerate(arrays):
        own = _split(table, player, strategic=False)
        if own is None:
            own = _split(table, player, strategic=True)
            if own is None or not strategic:
                misfits[player] = own is not None
                continue
        blocks |= {(player, opponent): block for opponent, block in own.items()}
    if misfits:
        raise _refusal(misfits, arrays, empty.player_names)
    names = Names.from_text(empty.sizes, player_names, strategy_names)
    return game_from(Store(empty.sizes, stacks_of(blocks)), names)


def _table(sizes: Sequence[int], player: int, blocks: Mapping[int, Array]) -> Array:
    """The sum of a player's blocks. Short decimals are added exactly, so that ties stay ties."""
    power = 1
    if short := short_decimals(np.concatenate([np.zeros(0), *map(np.ravel, blocks.values())])):
        power = short[1]
        blocks = {opponent: np.rint(block * power) for opponent, block in blocks.items()}
    table = np.zeros(sizes)
    for opponent, block in blocks.items():
        others = [axis for axis in range(len(sizes)) if axis not in (player, opponent)]
        table += np.expand_dims(block if player < opponent else block.T, others)
    table /= power
    return table


def _split(table: Numbers, player: int, strategic: bool) -> dict[int, Numbers] | None:
    """The player's blocks, read off where the others play their first strategy, if they add up.

    If `strategic`, payoffs are measured from the player's first strategy. What the opponents alone
    decide then drops out, which changes a player's payoffs but not its incentives.
    """
    slices = {}
    for opponent in range(table.ndim):
        if opponent != player:
            at = tuple(
                slice(None) if axis in (player, opponent) else 0 for axis in range(table.ndim)
            )
            cells = table[at] if player < opponent else table[at].T
            slices[opponent] = array_sum(cells, -cells[:1]) if strategic else cells
    felt = [j for j, block in slices.items() if (block != block[:, :1]).any()]
    first, *others = felt or list(slices)[:1]
    blocks = {j: array_sum(slices[j], -slices[j][:, :1]) for j in others}
    blocks[first] = slices[first]

    floats = table.astype(float, copy=False)
    base = floats.take([0], axis=player) if strategic else 0.0
    rounded = {j: block.astype(float, copy=False) for j, block in blocks.items()}
    errors = np.abs(_table(table.shape, player, rounded) - (floats - base))
    if not errors.any():
        return blocks
    # Each cell is judged by the numbers that went into it, so that an outlier excuses no other.
    parts = {j: (np.abs(slices[j]) + np.abs(slices[j][:, :1])).astype(float) for j in blocks}
    sizes = _table(table.shape, player, parts) + np.abs(floats) + np.abs(base)
    allowed = _TOLERANCE * ordinary_range([floats]) + 8 * table.ndim * np.finfo(float).eps * sizes
    return blocks if (errors <= allowed).all() else None


def _refusal(misfits: dict[int, bool], tables: list[Array], names: Sequence[str]) -> GameError:
    """`misfits` says for each player whether its incentives, at least, are pairwise."""
    distances = [
        f"those of {names[player]!r:.40} (player {player}) "
        f"by up to {_distance(tables[player].astype(float), player):.3g}"
        for player in list(misfits)[:4]
    ]
    advice = (
        " Only terms that a player cannot influence are to blame: strategic=True (--strategic) "
        "drops them, which keeps the equilibria but changes the payoffs."
    )
    return GameError(
        "This is not a polymatrix game. The payoffs differ from the nearest sum of pairwise "
        f"terms: {'; '.join(distances)}.{advice if all(misfits.values()) else ''}"
    )


def _distance(table: Array, player: int) -> float:
    """The largest residual of the least-squares fit by pairwise terms."""
    opponents = [axis for axis in range(table.ndim) if axis != player]
    residual = table
    for opponent in opponents:
        others = tuple(axis for axis in opponents if axis != opponent)
        residual = residual - residual.mean(axis=others, keepdims=True)
    return float(np.abs(residual).max())
