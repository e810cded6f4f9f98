"""A game's payoffs as the user meant them, where no float stands for some.

That happens when payoffs are given as fractions, or come from arithmetic: a weight times a payoff,
or a row of a model that had to be divided. Searches work on the rounded floats. Whatever proves a
verdict asks here instead. Products are worked out only when they are asked for, so a large weighted
network costs one number per block.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from ..exact.rationals import Numbers, fractions
from ..runtime.arrays import Indices
from .stacks import Stack, WeightedBlocks


def are_rounded_in_floats(stacks: Sequence[Stack], own: Numbers | None) -> bool:
    """Whether these need `ExactPayoffs` beside their floats."""

    def is_rounded(blocks: Any) -> bool:
        if isinstance(blocks, list):
            return any(block.dtype == object for block in blocks)
        return isinstance(blocks, WeightedBlocks) or blocks.dtype == object

    return (own is not None and is_rounded(own)) or any(is_rounded(each.blocks) for each in stacks)


class ExactPayoffs:
    """Payoffs by pairs of strategies, in the store's numbering. Each is a weight times a cell."""

    def __init__(self, starts: Indices, stacks: Sequence[Stack], own: Numbers) -> None:
        self.own = own
        self._starts = starts
        # For each strategy, its number in the game as it was first made. A subgame has fewer.
        self._originals = np.arange(starts[-1])
        keys, offsets = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        weights, cells = [np.zeros(0)], [np.zeros(0)]
        for players, opponents, blocks in stacks:
            is_weighted = isinstance(blocks, WeightedBlocks)
            matrices = blocks.matrices if is_weighted else np.asarray(blocks)
            matrix_numbers = np.arange(len(players)) % len(matrices)
            keys.append(self._keys_of(players, opponents))
            offsets.append(sum(map(len, cells)) + matrix_numbers * matrices[0].size)
            weights.append(blocks.weights if is_weighted else np.ones(len(players)))
            cells.append(matrices.ravel())
        order = np.argsort(np.concatenate(keys))
        self._keys = np.concatenate(keys)[order]
        self._offsets = np.concatenate(offsets)[order]
        self._weights = np.concatenate(weights)[order]
        self._cells = np.concatenate(cells)

    def among(self, strategies: Indices) -> "ExactPayoffs":
        """The same for a store that has these strategies, in this order."""
        part = copy(self)
        part.own = self.own[strategies]
        part._originals = self._originals[strategies]
        return part

    def at(self, strategies: Indices, replies: Indices) -> Any:
        """What each strategy earns against each reply, as Fractions. A block must join the two."""
        strategies, replies = np.broadcast_arrays(
            self._originals[strategies], self._originals[replies]
        )
        starts = self._starts
        players = np.searchsorted(starts, strategies, "right") - 1
        opponents = np.searchsorted(starts, replies, "right") - 1
        blocks = np.searchsorted(self._keys, self._keys_of(players, opponents))
        widths = starts[opponents + 1] - starts[opponents]
        places = (strategies - starts[players]) * widths + replies - starts[opponents]
        cells = self._cells[self._offsets[blocks] + places]
        return fractions(self._weights[blocks]) * fractions(cells)

    def _keys_of(self, players: Indices, opponents: Indices) -> Indices:
        return players.astype(np.int64) * len(self._starts) + opponents
