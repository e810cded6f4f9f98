"""The public classes of games: checked, immutable payoff data.

A game is a `Store` and its `Names`. Other packages reach those through the functions at the end
of this module, so that the classes show users nothing but the public interface.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..exact.rationals import array_sum
from ..runtime.arrays import Array
from ..runtime.clock import tick
from .arguments import from_arrays, from_blocks
from .blocks import Blocks
from .display import as_html
from .errors import GameError
from .names import Names
from .scale import PayoffScale
from .stacks import Pair, Stack, stacks_of
from .store import Store

# The paper's name for each block of a three-player game.
HEXAMATRIX_BLOCKS = {
    "A1": (0, 1),
    "A2": (0, 2),
    "B1": (1, 0),
    "B2": (1, 2),
    "C1": (2, 0),
    "C2": (2, 1),
}
# For more players, a game's repr gives only the range of their sizes.
_MOST_SIZES_SHOWN = 8


def _papers_block(name: str) -> property:
    player, opponent = HEXAMATRIX_BLOCKS[name]

    def block(game: "PolymatrixGame") -> Array:
        if len(game.sizes) != 3:
            raise AttributeError(
                f"{name} is a block of a three-player game, and this one has {len(game.sizes)} "
                "players. Use game.blocks[player, opponent]."
            )
        zeros = np.broadcast_to(0.0, (game.sizes[player], game.sizes[opponent]))
        return game.blocks.get((player, opponent), zeros)

    return property(
        block, doc=f"With three players, the paper's name for block {player, opponent}."
    )


class PolymatrixGame:
    """A game in which each player's payoff is a sum over two-player matrix games.

    Parameters
    ----------
    blocks
        Block ``(i, j)`` is player i's payoff against player j, with i's strategies as rows.
        Keys that are all integers are positions. Other keys are names, and the players come in
        order of first appearance. DataFrames name the strategies, and are aligned by label.
        A missing block is zero and takes no memory. The numbers are copied.
    sizes
        Each player's number of strategies; needed only where nothing else tells.
    player_names, strategy_names
        A name for each player, and for each player a list of names or None.
    own
        What each strategy earns whatever the others do, such as a cost.
        Like `sizes` and `strategy_names`, it is a list in the players' order, or a dict by player.

    Examples
    --------
    >>> game = PolymatrixGame({("Ann", "Bo"): [[2, 0, 1], [0, 1, 1]]}, own={"Ann": [0, -1.5]})
    >>> game.player_names, game.sizes
    (('Ann', 'Bo'), (2, 3))
    """

    _store: Store
    _names: Names

    A1 = _papers_block("A1")
    A2 = _papers_block("A2")
    B1 = _papers_block("B1")
    B2 = _papers_block("B2")
    C1 = _papers_block("C1")
    C2 = _papers_block("C2")

    def __init__(
        self,
        blocks: Mapping[Any, ArrayLike],
        sizes: Sequence[int] | Mapping[Any, int] | None = None,
        player_names: Sequence[Any] | None = None,
        strategy_names: Sequence[Any] | Mapping[Any, Any] | None = None,
        own: Any = None,
    ) -> None:
        self._hold(*from_blocks(blocks, sizes, player_names, strategy_names, own))

    @staticmethod
    def from_arrays(
        pairs: ArrayLike,
        blocks: ArrayLike,
        sizes: Sequence[int] | None = None,
        player_names: Sequence[Any] | None = None,
        strategy_names: Sequence[Any] | None = None,
        own: ArrayLike | None = None,
    ) -> "PolymatrixGame":
        """A large game, with no Python object per block.

        Parameters
        ----------
        pairs, blocks
            Of the shapes (k, 2) and (k, n, n): ``blocks[b]`` pays player ``pairs[b, 0]`` against
            player ``pairs[b, 1]``. An edge on which both earn is two blocks.
        sizes
            Each player's number of strategies; needed only where nothing else tells.
        player_names
            A name for each player.
        strategy_names, own
            The strategies' names, and what each earns whatever the others do: one row for all
            players, or a row each.

        Returns
        -------
        PolymatrixGame
            The game, with a copy of the numbers.

        Examples
        --------
        >>> PolymatrixGame.from_arrays([[0, 1], [1, 0], [1, 2]], np.ones((3, 2, 2)))
        <PolymatrixGame: 3 players, (2, 2, 2) strategies, 3 blocks>
        """
        return game_from(*from_arrays(pairs, blocks, sizes, player_names, strategy_names, own))

    def _hold(self, store: Store, names: Names) -> None:
        """Set the two attributes, past the `__setattr__` that refuses all changes."""
        vars(self).update(_store=store, _names=names)

    @property
    def sizes(self) -> tuple[int, ...]:
        """Each player's number of strategies."""
        return self._names.sizes

    @property
    def players(self) -> range:
        """The players' positions."""
        return range(len(self.sizes))

    @property
    def player_names(self) -> tuple[str, ...]:
        """Each player's name, as text."""
        return self._names.player_names

    @property
    def strategy_names(self) -> tuple[tuple[str, ...], ...]:
        """Each player's strategies by name; unnamed ones go by their position."""
        return self._names.strategy_names

    @property
    def blocks(self) -> Mapping[Pair, Array]:
        """A read-only view of the blocks, by positions. It can be looked into by names too."""
        return Blocks(self._store, self._names)

    @cached_property
    def own(self) -> tuple[Array, ...]:
        """What each player's strategies earn whatever the others do."""
        return tuple(np.split(self._store.own, self._store.starts[1:-1]))

    def __getstate__(self) -> tuple[Any, ...]:
        store = self._store
        names = self._names
        stacks = list(map(tuple, store.stacks))
        return stacks, self.sizes, names.players, names.strategies, store.own, store.exact

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # Each release has added to the state, so an older one is shorter.
        blocks, sizes, players, strategies, *own_and_exact = state
        if isinstance(blocks, dict):  # A pickle of the first release.
            self._hold(Store(sizes, stacks_of(blocks)), Names.from_text(sizes, players, strategies))
        else:
            stacks = [Stack(*stack) for stack in blocks]
            self._hold(Store(sizes, stacks, *own_and_exact), Names(sizes, players, strategies))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A game is immutable: make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A game is immutable: make a new one.")

    def __eq__(self, other: object) -> bool:
        """Whether the names and the payoffs' floats are equal. Exact payoffs are not compared."""
        if not isinstance(other, PolymatrixGame):
            return NotImplemented
        return self is other or (
            self.player_names == other.player_names
            and self.strategy_names == other.strategy_names
            and np.array_equal(self._store.own, other._store.own)
            and _nonzero_blocks(self._store) == _nonzero_blocks(other._store)
        )

    def __hash__(self) -> int:
        return hash((self.sizes, self.player_names))

    def __repr__(self) -> str:
        sizes = (
            self.sizes
            if len(self.sizes) <= _MOST_SIZES_SHOWN
            else f"{min(self.sizes)} to {max(self.sizes)}"
        )
        return (
            f"<{type(self).__name__}: {len(self.sizes)} players, "
            f"{sizes} strategies, {len(self.blocks)} blocks>"
        )

    def _repr_html_(self) -> str:
        return as_html(self)

    @cached_property
    def _scale(self) -> PayoffScale:
        return PayoffScale(self._store)

    @cached_property
    def _adjacency(self) -> "_Adjacency":
        by_player: list[dict[int, Array]] = [{} for _ in self.players]
        by_opponent: list[dict[int, Array]] = [{} for _ in self.players]
        for (player, opponent), block in self.blocks.items():
            tick()
            by_player[player][opponent] = block
            by_opponent[opponent][player] = block
        return _Adjacency(by_player, by_opponent)


class _Adjacency(NamedTuple):
    """Block (i, j) is both ``by_player[i][j]`` and ``by_opponent[j][i]``."""

    by_player: list[dict[int, Array]]
    by_opponent: list[dict[int, Array]]


class HexamatrixGame(PolymatrixGame):
    """The three-player game of Orlov and Strekalovsky, in their notation.

    The payoffs are ``x @ (A1 @ y + A2 @ z)``, ``y @ (B1 @ x + B2 @ z)`` and
    ``z @ (C1 @ x + C2 @ y)``, where x, y and z are the three players' mixes.

    Parameters
    ----------
    A1, A2, B1, B2, C1, C2
        The blocks, each with the strategies of the player that it pays as rows. None is zero.
    sizes, player_names, strategy_names, own
        As for `PolymatrixGame`.

    Examples
    --------
    >>> match = np.eye(2)
    >>> HexamatrixGame(match, None, None, match, -match, None)
    <HexamatrixGame: 3 players, (2, 2, 2) strategies, 3 blocks>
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
        player_names: Sequence[Any] | None = None,
        strategy_names: Sequence[Any] | None = None,
        own: Any = None,
    ) -> None:
        given = zip(HEXAMATRIX_BLOCKS.values(), (A1, A2, B1, B2, C1, C2), strict=True)
        blocks = {pair: block for pair, block in given if block is not None}
        titles = {pair: f"Block {name} {pair}" for name, pair in HEXAMATRIX_BLOCKS.items()}
        self._hold(
            *from_blocks(blocks, sizes, player_names, strategy_names, own, titles.__getitem__)
        )
        if len(self.sizes) != 3:
            raise GameError("A hexamatrix game has three players: give three sizes.")


def _nonzero_blocks(store: Store) -> dict[tuple[int, int], list[bytes]]:
    """By shape, the bytes of the players, opponents and payoffs of the blocks that are not zero.

    Equal games give equal results, since a store has one sorted stack for each shape.
    """
    by_shape = {}
    for stack in store.stacks:
        is_nonzero = stack.blocks.any(axis=(1, 2))
        if is_nonzero.any():
            # Adding 0 turns -0.0 into 0.0, whose bytes differ.
            by_shape[stack.blocks.shape[1:]] = [(part[is_nonzero] + 0).tobytes() for part in stack]
    return by_shape


def game_from(store: Store, names: Names | None = None) -> PolymatrixGame:
    """The game that holds this store, with no copy and no check."""
    game = object.__new__(PolymatrixGame)
    game._hold(store, names or Names(tuple(store.sizes.tolist())))
    return game


def store_of(game: PolymatrixGame) -> Store:
    return game._store


def names_of(game: PolymatrixGame) -> Names:
    return game._names


def scale_of(game: PolymatrixGame) -> PayoffScale:
    return game._scale


def blocks_of(game: PolymatrixGame, player: int) -> Mapping[int, Array]:
    """The blocks that pay the player, by opponent."""
    return game._adjacency.by_player[player]


def blocks_against(game: PolymatrixGame, player: int) -> Mapping[int, Array]:
    """The blocks in which the player is the opponent, by who is paid."""
    return game._adjacency.by_opponent[player]


def folded(game: PolymatrixGame) -> PolymatrixGame:
    """The game with the same payoffs and no `own`, for formats that have only blocks.

    Each player's own payoffs are added to every column of one of its blocks, which is made if it
    has none. That changes no payoff, since the opponent's mix sums to 1.
    """
    store = game._store
    if not store.exact_own.any():
        return game
    blocks = {pair: store.exact_block(number) for number, pair in enumerate(game.blocks)}
    for player, own in enumerate(np.split(store.exact_own, store.starts[1:-1])):
        if not own.any():
            continue
        next_player = (player + 1) % len(game.sizes)
        opponent = min(blocks_of(game, player), default=next_player)
        block = blocks.get((player, opponent), np.zeros((len(own), game.sizes[opponent])))
        blocks[player, opponent] = array_sum(block, own[:, None])
    return game_from(Store(game.sizes, stacks_of(blocks)), game._names)


def given_strategy_names(game: PolymatrixGame) -> list[tuple[str, ...] | None]:
    """Each player's strategy names, or None where they are only the positions."""
    return list(Names.from_text(game.sizes, None, game.strategy_names).strategies or ())


def require_game(game: object) -> None:
    if not isinstance(game, PolymatrixGame):
        raise GameError(
            f"Expected a PolymatrixGame, not {type(game).__name__}. "
            "Make one with hx.PolymatrixGame, hx.read_game or hx.as_game."
        )
