"""A game's payoffs, kept once, in flat arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..exact.rationals import Numbers
from ..runtime.arrays import Array, Indices
from .exact_payoffs import ExactPayoffs, are_rounded_in_floats
from .payoffs import Payoffs
from .stacks import Pair, Stack, joined

# Work on this many payoffs at a time keeps the temporary arrays small and in the cache.
_CHUNK = 2**18


class Store:
    """All strategies in one numbering, in which player i has ``starts[i]:starts[i + 1]``.

    Block b pays ``players[b]`` against ``opponents[b]``, and lies row by row at
    ``data[offsets[b]:]``. Player i's blocks are ``first_block[i]:first_block[i + 1]``, by rising
    opponent. Blocks of one shape lie together, so `stacks` shows them to NumPy without a copy.

    As a rule each float stands for its payoff, as `exact.rationals` says, and `exact` is None.
    Otherwise the floats are only within nine ulps of the payoffs, even those that are equal or
    whole, and `exact` has the payoffs. The methods named ``exact_...`` serve both cases.
    """

    def __init__(
        self,
        sizes: Any,
        stacks: Sequence[Stack],
        own: Numbers | None = None,
        exact: ExactPayoffs | None = None,
    ) -> None:
        """Copy the stacks, which have one shape each."""
        self.sizes: Indices = np.array(sizes, np.int64)
        self.starts: Indices = _running_total(self.sizes)
        stacks = [stack for stack in stacks if len(stack.players)]
        own = np.zeros(self.starts[-1]) if own is None else own
        if are_rounded_in_floats(stacks, own):
            exact = ExactPayoffs(self.starts, stacks, own)
        self.exact = exact
        self.own: Array = np.ascontiguousarray(own, float)
        areas = [stack.blocks[0].size for stack in stacks]
        counts = [len(stack.players) for stack in stacks]
        ends = _running_total(np.multiply(areas, counts).astype(np.int64))
        self.data: Array = np.empty(ends[-1])
        sorted_pairs = [
            self._fill(stack, self.data[ends[place] : ends[place + 1]])
            for place, stack in enumerate(stacks)
        ]
        for array in (self.data, self.own, self.sizes, self.starts):
            array.flags.writeable = False
        self.stacks = tuple(
            Stack(*pairs, self.data[first:end].reshape(-1, *stack.blocks[0].shape))
            for pairs, stack, first, end in zip(sorted_pairs, stacks, ends, ends[1:], strict=False)
        )
        self._index_blocks(areas, counts)
        extremes = self.data.max(initial=0), self.data.min(initial=0)
        self.largest = float(np.abs(np.concatenate([extremes, self.own])).max())

    def _fill(self, stack: Stack, target: Array) -> tuple[Indices, Indices]:
        order = np.argsort(self._keys(stack.players, stack.opponents), kind="stable")
        blocks = target.reshape(len(order), *stack.blocks[0].shape)
        if isinstance(stack.blocks, list):
            np.stack([stack.blocks[b] for b in order.tolist()], out=blocks, casting="unsafe")
        else:
            for span in _spans(blocks):
                blocks[span] = stack.blocks[order[span]]
        return stack.players[order].astype(np.int64), stack.opponents[order].astype(np.int64)

    def _index_blocks(self, areas: list[int], counts: list[int]) -> None:
        if len(self.stacks) == 1:
            self.players, self.opponents, _ = self.stacks[0]
            self.offsets: Indices = np.arange(0, len(self.data), areas[0], dtype=np.int64)
        else:
            players, opponents = (
                np.concatenate([np.zeros(0, np.int64), *(stack[side] for stack in self.stacks)])
                for side in (0, 1)
            )
            order = np.argsort(self._keys(players, opponents), kind="stable")
            self.players, self.opponents = players[order], opponents[order]
            self.offsets = _running_total(np.repeat(np.array(areas, np.int64), counts))[order]
        self.first_block: Indices = np.searchsorted(self.players, np.arange(len(self.starts)))

    def _keys(self, players: Indices, opponents: Indices) -> Indices:
        return players.astype(np.int64) * len(self.sizes) + opponents

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.sizes, self.stacks, self.own, self.exact)

    @cached_property
    def owner(self) -> Indices:
        """The player of each strategy."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def chunks(self) -> Iterator[Stack]:
        """The stacks, in pieces of a size that NumPy works on well."""
        for stack in self.stacks:
            for span in _spans(stack.blocks):
                yield Stack(stack.players[span], stack.opponents[span], stack.blocks[span])

    def places(self, players: Indices, size: int) -> Indices:
        """A row of strategy numbers for each of these players, who have `size` strategies."""
        return self.starts[players][:, None] + np.arange(size)

    @property
    def degrees(self) -> Indices:
        """Each player's number of blocks."""
        return self.first_block[1:] - self.first_block[:-1]

    def block(self, number: int) -> Array:
        rows, columns = self.sizes[self.players[number]], self.sizes[self.opponents[number]]
        first = self.offsets[number]
        return self.data[first : first + rows * columns].reshape(rows, columns)

    def find(self, player: int, opponent: int) -> int | None:
        """The number of a block, if there is one."""
        first, end = self.first_block[player : player + 2]
        number = first + int(np.searchsorted(self.opponents[first:end], opponent))
        return number if number < end and self.opponents[number] == opponent else None

    @cached_property
    def payoffs(self) -> Payoffs:
        """The same arrays, for kernels."""
        return Payoffs(self)

    def earnings(self, mixes: Array) -> Array:
        """What each strategy earns against the others' mixes."""
        earned = np.empty(len(self.own))
        self.payoffs.earn_all(np.ascontiguousarray(mixes), earned)
        return earned

    @property
    def exact_own(self) -> Numbers:
        return self.own if self.exact is None else self.exact.own

    def exact_block(self, number: int) -> Numbers:
        if self.exact is None:
            return self.block(number)
        player, opponent = self.players[number], self.opponents[number]
        rows = np.arange(self.starts[player], self.starts[player + 1])
        columns = np.arange(self.starts[opponent], self.starts[opponent + 1])
        return self.exact.at(rows[:, None], columns)

    def exact_stacks(self) -> Iterator[Stack]:
        for players, opponents, blocks in self.stacks:
            if self.exact is not None:
                rows = self.places(players, blocks.shape[1])
                columns = self.places(opponents, blocks.shape[2])
                blocks = self.exact.at(rows[:, :, None], columns[:, None, :])
            yield Stack(players, opponents, blocks)

    def exact_matrix(self) -> Numbers:
        """All blocks in one square matrix, for small games."""
        matrix = np.zeros((len(self.own),) * 2, float if self.exact is None else object)
        for players, opponents, blocks in self.exact_stacks():
            rows = self.places(players, blocks.shape[1])
            columns = self.places(opponents, blocks.shape[2])
            matrix[rows[:, :, None], columns[:, None, :]] = blocks
        return matrix

    def _of_strategies(self, sizes: Indices, stacks: list[Stack], strategies: Indices) -> "Store":
        """A store of these blocks, whose strategies are those of this one that are listed."""
        exact = self.exact and self.exact.among(strategies)
        return Store(sizes, stacks, self.own[strategies], exact)

    def strategies_of(self, players: Indices) -> Indices:
        return runs(self.starts, players)

    def subgame(self, players: Indices, paid: Indices) -> "Store":
        """The game among some players, in rising order. Only the `paid` keep their blocks."""
        blocks = runs(self.first_block, paid)
        blocks = blocks[np.isin(self.opponents[blocks], players)]
        ends = self.players[blocks], self.opponents[blocks]
        codes, stacks = self.sizes[ends[0]] * len(self.own) + self.sizes[ends[1]], []
        for code in np.unique(codes).tolist():
            alike, (rows, columns) = codes == code, divmod(code, len(self.own))
            cells = self.data[self.offsets[blocks[alike]][:, None] + np.arange(rows * columns)]
            pairs = (np.searchsorted(players, end[alike]) for end in ends)
            stacks.append(Stack(next(pairs), next(pairs), cells.reshape(-1, rows, columns)))
        return self._of_strategies(self.sizes[players], stacks, self.strategies_of(players))

    def restricted(self, kept: Any) -> "Store":
        """The game without the strategies that are not `kept`. Each player keeps some."""
        sizes = np.add.reduceat(kept.astype(np.int64), self.starts[:-1])
        shapes: dict[Pair, list[Stack]] = {}
        for players, opponents, blocks in self.chunks():
            codes = sizes[players] * (blocks.shape[2] + 1) + sizes[opponents]
            for code in np.unique(codes).tolist():
                alike, shape = codes == code, divmod(code, blocks.shape[2] + 1)
                rows = kept[self.places(players[alike], blocks.shape[1])]
                columns = kept[self.places(opponents[alike], blocks.shape[2])]
                cells = blocks[alike][rows[:, :, None] & columns[:, None, :]]
                piece = Stack(players[alike], opponents[alike], cells.reshape(-1, *shape))
                shapes.setdefault(shape, []).append(piece)
        stacks = [joined(pieces) for pieces in shapes.values()]
        return self._of_strategies(sizes, stacks, np.flatnonzero(kept))


def runs(starts: Indices, chosen: Indices) -> Indices:
    """The numbers from ``starts[i]`` up to ``starts[i + 1]``, for each chosen i."""
    lengths = starts[chosen + 1] - starts[chosen]
    return np.repeat(starts[chosen + 1] - lengths.cumsum(), lengths) + np.arange(lengths.sum())


def add_at(total: Array, places: Indices, amounts: Array) -> None:
    """``total[places] += amounts``, where a place may come more than once."""
    np.add.at(total, places.ravel(), amounts.ravel())


def _running_total(counts: Indices) -> Indices:
    total = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=total[1:])
    return total


def _spans(blocks: Array) -> Iterator[slice]:
    step = max(_CHUNK // blocks[0].size, 1)
    return (slice(first, first + step) for first in range(0, len(blocks), step))
