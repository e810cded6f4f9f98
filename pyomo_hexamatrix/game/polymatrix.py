"""Polymatrix games: checked, immutable payoff data."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, listed, real_array, whole_number
from .errors import GameError

Pair: TypeAlias = tuple[int, int]

HEXAMATRIX_BLOCKS = {
    "A1": (0, 1),
    "A2": (0, 2),
    "B1": (1, 0),
    "B2": (1, 2),
    "C1": (2, 0),
    "C2": (2, 1),
}


class PolymatrixGame:
    """A game in which each player's payoff is a sum over two-player matrix games.

    Parameters
    ----------
    blocks
        Block ``(i, j)`` is player i's payoff against player j, with i's strategies as rows.
        A missing block is zero and takes no memory. The numbers are copied.
    sizes
        Each player's number of strategies; needed only where blocks and names do not tell.
    player_names, strategy_names
        A name for each player, and for each player a list of names or None.

    Examples
    --------
    >>> PolymatrixGame({(0, 1): [[2, 0, 1], [0, 1, 1]]}).sizes
    (2, 3)
    """

    blocks: Mapping[Pair, Array]
    sizes: tuple[int, ...]
    player_names: tuple[str, ...]
    _given_strategy_names: tuple[tuple[str, ...] | None, ...]

    def __init__(
        self,
        blocks: Mapping[Pair, ArrayLike],
        sizes: Sequence[int] | None = None,
        player_names: Sequence[str] | None = None,
        strategy_names: Sequence[Sequence[str] | None] | None = None,
    ) -> None:
        if not isinstance(blocks, Mapping):
            raise GameError("blocks must be a dict from (player, opponent) to a matrix.")
        matrices = {_pair(key): self._matrix(key, data) for key, data in blocks.items()}
        labels = _strategy_names(strategy_names)
        counts = self._sizes(matrices, sizes, labels)
        if player_names is None:
            player_names = [f"Player {player}" for player in range(len(counts))]
        names = _names(player_names, "player_names")
        labels = labels or (None,) * len(counts)
        for what, given in (("player_names", names), ("strategy_names", labels)):
            if len(given) != len(counts):
                raise GameError(f"{what} has {len(given)} entries for {len(counts)} players.")
        for player, (own, count) in enumerate(zip(labels, counts, strict=True)):
            if own is not None and len(own) != count:
                raise GameError(f"Player {player} has {count} strategies but {len(own)} names.")
        self.__setstate__((matrices, counts, names, labels))

    @property
    def players(self) -> range:
        """The players' indices."""
        return range(len(self.sizes))

    @cached_property
    def strategy_names(self) -> tuple[tuple[str, ...], ...]:
        """Each player's strategies by name; unnamed ones go by their index."""
        return tuple(
            names or tuple(map(str, range(size)))
            for names, size in zip(self._given_strategy_names, self.sizes, strict=True)
        )

    def _title(self, pair: Pair) -> str:
        return f"Block {pair}"

    def _matrix(self, key: Any, data: ArrayLike) -> Array:
        title = self._title(_pair(key))
        matrix = real_array(data, title)
        if matrix.ndim != 2 or not matrix.size:
            raise GameError(f"{title} must be a non-empty matrix, but has shape {matrix.shape}.")
        return matrix

    def _sizes(
        self,
        matrices: dict[Pair, Array],
        sizes: Sequence[int] | None,
        labels: Sequence[tuple[str, ...] | None],
    ) -> tuple[int, ...]:
        if sizes is None:
            known = _likeliest_sizes(matrices)
            known = {i: len(own) for i, own in enumerate(labels) if own} | known
            count = max(max(known, default=-1) + 1, len(labels))
            if len(known) < count:
                absent = next(player for player in range(count) if player not in known)
                raise GameError(f"Player {absent} is in no block (they count from 0): give sizes.")
            sizes = [known[player] for player in range(count)]
        counts = tuple(whole_number(size, "Each size", 1) for size in listed(sizes, "sizes"))
        for pair, matrix in matrices.items():
            check_block(self._title(pair), pair, matrix, counts)
        if len(counts) < 2:
            raise GameError("A game needs at least two players.")
        return counts

    def __getstate__(self) -> tuple[Any, ...]:
        return dict(self.blocks), self.sizes, self.player_names, self._given_strategy_names

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        matrices, sizes, names, labels = state
        for matrix in matrices.values():
            matrix.flags.writeable = False
        # A view of a read-only array cannot be made writeable again.
        blocks = MappingProxyType({pair: matrices[pair].view() for pair in sorted(matrices)})
        vars(self).update(
            blocks=blocks, sizes=sizes, player_names=names, _given_strategy_names=labels
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A game is immutable: make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A game is immutable: make a new one.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PolymatrixGame):
            return NotImplemented
        return (
            self.player_names == other.player_names
            and self.strategy_names == other.strategy_names
            and all(
                np.all(self.blocks.get(pair, 0.0) == other.blocks.get(pair, 0.0))
                for pair in {*self.blocks, *other.blocks}
            )
        )

    def __hash__(self) -> int:
        return hash((self.sizes, self.player_names))

    def __repr__(self) -> str:
        sizes = self.sizes if len(self.sizes) <= 8 else f"{min(self.sizes)} to {max(self.sizes)}"
        return (
            f"<{type(self).__name__}: {len(self.sizes)} players, "
            f"{sizes} strategies, {len(self.blocks)} blocks>"
        )

    @cached_property
    def _rows(self) -> tuple[dict[int, Array], ...]:
        rows: tuple[dict[int, Array], ...] = tuple({} for _ in self.players)
        for (player, opponent), block in self.blocks.items():
            rows[player][opponent] = block
        return rows

    @cached_property
    def _columns(self) -> tuple[dict[int, Array], ...]:
        columns: tuple[dict[int, Array], ...] = tuple({} for _ in self.players)
        for (player, opponent), block in self.blocks.items():
            columns[opponent][player] = block
        return columns


class HexamatrixGame(PolymatrixGame):
    """The three-player game of Orlov and Strekalovsky, in their notation.

    The payoffs are ``x @ (A1 @ y + A2 @ z)``, ``y @ (B1 @ x + B2 @ z)`` and
    ``z @ (C1 @ x + C2 @ y)``. A block given as None is zero.
    """

    def __init__(
        self,
        A1: ArrayLike | None,
        A2: ArrayLike | None,
        B1: ArrayLike | None,
        B2: ArrayLike | None,
        C1: ArrayLike | None,
        C2: ArrayLike | None,
        sizes: Sequence[int] | None = None,
        player_names: Sequence[str] | None = None,
        strategy_names: Sequence[Sequence[str] | None] | None = None,
    ) -> None:
        given = zip(HEXAMATRIX_BLOCKS.values(), (A1, A2, B1, B2, C1, C2), strict=True)
        blocks = {pair: block for pair, block in given if block is not None}
        super().__init__(blocks, sizes, player_names, strategy_names)
        if len(self.sizes) != 3:
            raise GameError("A hexamatrix game has three players: give three sizes.")

    def _title(self, pair: Pair) -> str:
        return next(f"Block {name} {at}" for name, at in HEXAMATRIX_BLOCKS.items() if at == pair)


def blocks_of(game: PolymatrixGame, player: int) -> Mapping[int, Array]:
    """The blocks that pay the player, by opponent."""
    return game._rows[player]


def blocks_against(game: PolymatrixGame, player: int) -> Mapping[int, Array]:
    """The blocks in which the player is the opponent, by who is paid."""
    return game._columns[player]


def given_strategy_names(game: PolymatrixGame) -> list[tuple[str, ...] | None]:
    """Each player's strategy names, or None where they are only the indices."""
    return [
        None if names == tuple(map(str, range(len(names or ())))) else names
        for names in game._given_strategy_names
    ]


def check_block(title: str, pair: Pair, matrix: Array, sizes: Sequence[int]) -> None:
    if pair[0] == pair[1]:
        raise GameError(f"{title} sets a player against itself.")
    if max(pair) >= len(sizes):
        raise GameError(f"{title} names a player beyond the {len(sizes)} there are.")
    shape = (sizes[pair[0]], sizes[pair[1]])
    if matrix.shape != shape:
        hint = " It looks transposed." if matrix.shape == shape[::-1] else ""
        raise GameError(
            f"{title} has shape {matrix.shape}, but must have {shape}, "
            f"with player {pair[0]}'s strategies as rows.{hint}"
        )


def require_game(game: object) -> None:
    if not isinstance(game, PolymatrixGame):
        raise GameError(
            f"Expected a PolymatrixGame, not {type(game).__name__}. "
            "Make one with hx.PolymatrixGame, hx.read_game or hx.as_game."
        )


def _pair(key: Any) -> Pair:
    if not isinstance(key, tuple) or len(key) != 2:
        raise GameError(f"Block {key!r} must be keyed by a pair (player, opponent).")
    player, opponent = (whole_number(index, f"Each player in block {key}") for index in key)
    return player, opponent


def _likeliest_sizes(matrices: dict[Pair, Array]) -> dict[int, int]:
    """Sizes by majority, so that an error blames the odd block and not the first."""
    votes: dict[int, list[int]] = {}
    for pair, matrix in matrices.items():
        for player, size in zip(pair, matrix.shape, strict=True):
            votes.setdefault(player, []).append(size)
    return {player: max(dict.fromkeys(cast), key=cast.count) for player, cast in votes.items()}


def _names(names: Iterable[Any], what: str) -> tuple[str, ...]:
    return tuple(str(name) for name in listed(names, what))


def _strategy_names(given: Any) -> tuple[tuple[str, ...] | None, ...]:
    if given is None:
        return ()
    return tuple(
        None if names is None else _names(names, "Each entry of strategy_names")
        for names in listed(given, "strategy_names")
    )
