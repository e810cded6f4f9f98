"""Find the order of each player's rows from the coefficients of a gap, where no index says it.

With a weight w_i for each player, the gap's coefficient of ``x[i, k] * x[j, l]`` is
``-w_i A_ij[k, l] - w_j A_ji[l, k]``. So if a row is strategy k's, what it leaves of those
coefficients is column k of A_ji, in some order. That makes a table of misfits between strategies
and rows. Orders found here are only proposals: the caller tests each.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, Mask
from ...runtime.clock import tick
from .gaps import QuadraticForm
from .payoff_rows import payoffs_in
from .roles import Candidates, Role

# Steps of backtracking, beyond those that each strategy takes anyway.
_MOST_STEPS = 20_000
# The caller's test of a proposal costs about as much as this many steps.
_STEPS_PER_PROPOSAL = 20
# Backtracking recurses once per strategy.
_MOST_STRATEGIES = 500
# A misfit below this share of the payoffs may be rounding.
_NOISE = 1e-11


class _Edge(NamedTuple):
    """Three matrices with player i's strategies or rows down the side, and player j's across."""

    coefficients: Array
    own_payoffs: Array
    their_payoffs: Array
    noise: float

    def centred(self) -> "_Edge":
        """Each matrix less the means of its rows and columns."""
        return _Edge(
            _centred(self.coefficients),
            _centred(self.own_payoffs),
            _centred(self.their_payoffs),
            self.noise,
        )


class _Misfits(NamedTuple):
    """How badly each strategy fits each row, and how much of that rounding explains."""

    table: Array
    noise: float

    def within_noise(self) -> Mask:
        return np.less_equal(self.table, self.noise)


class Matching:
    """Proposes orders for the rows of these roles. All numbers are weighted as in the gap."""

    def __init__(self, candidates: Candidates, gap: QuadraticForm, roles: list[Role]) -> None:
        reduction = candidates.reduction
        exact_blocks, constants = payoffs_in(reduction, [role.rows for role in roles])
        blocks = {pair: block.astype(float) for pair, block in exact_blocks.items()}
        masses = [float(mix.mass) for mix in reduction.mixes]
        # The -w_i of the module's formula, for probabilities that sum to 1.
        weights = [-gap.weights_of(role.mix, role.value)[0] * masses[role.mix] for role in roles]
        self._sizes = [len(role.rows) for role in roles]
        self._steps_left = _MOST_STEPS + 2 * sum(self._sizes)
        self._edges: list[dict[int, _Edge]] = [{} for _ in roles]
        for i, j in sorted({*blocks, *(pair[::-1] for pair in blocks)}):
            tick()
            coefficients = gap.coefficients(reduction.strategies[i], reduction.strategies[j])
            zeros = np.zeros(coefficients.shape)
            own = weights[i] * blocks.get((i, j), zeros)
            theirs = weights[j] * blocks.get((j, i), zeros.T).T
            noise = _NOISE * float(np.abs(own).sum() + np.abs(theirs).sum())
            self._edges[i][j] = _Edge(coefficients * masses[i] * masses[j], own, theirs, noise)

        barycenter = np.zeros(reduction.width + 1)
        barycenter[-1] = 1.0
        for columns, mass in zip(reduction.strategies, masses, strict=True):
            barycenter[columns] = mass / len(columns)
        slopes = gap.slopes(barycenter)
        self._slopes = [
            slopes[columns] * mass
            for columns, mass in zip(reduction.strategies, masses, strict=True)
        ]
        self._constants = [
            weight * own.astype(float) for weight, own in zip(weights, constants, strict=True)
        ]

    def orders(self) -> Iterator[list[list[int]]]:
        """For each player, the place among its rows of each strategy's row.

        The first proposal solves an assignment problem for each player. The rest backtrack.
        """
        from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

        players = range(len(self._sizes))
        by_means = [self._misfits_in_means(player) for player in players]
        costs = [self._misfits(player).table + by_means[player].table for player in players]
        yield [linear_sum_assignment(table)[1].tolist() for table in costs]
        # Constants can move between a row, a column and the linear terms. Centring removes them.
        for edges in self._edges:
            edges.update({j: edge.centred() for j, edge in edges.items()})
        fits = [
            self._misfits(player).within_noise() & by_means[player].within_noise()
            for player in players
        ]
        yield from self._consistent_orders(fits)

    def _misfits(self, player: int) -> _Misfits:
        """Compare sorted entries, since the rivals' rows are in no known order either."""
        misfits = np.zeros((self._sizes[player],) * 2)
        for edge in self._edges[player].values():
            tick()
            for strategy, wanted in enumerate(np.sort(edge.their_payoffs)):
                left_over = np.sort(edge.coefficients[strategy] - edge.own_payoffs)
                misfits[strategy] += np.abs(left_over - wanted).sum(axis=1)
        return _Misfits(misfits, sum(edge.noise for edge in self._edges[player].values()))

    def _misfits_in_means(self, player: int) -> _Misfits:
        """Compare the gap's slopes at the barycenter, where no rival's order matters.

        These also tell apart rows that differ only in their constants.
        """
        edges = self._edges[player].values()
        of_rivals = sum(edge.their_payoffs.mean(axis=1) for edge in edges)
        of_strategies = self._slopes[player] - of_rivals
        of_rows = self._constants[player] + sum(edge.own_payoffs.mean(axis=1) for edge in edges)
        misfits = np.subtract.outer(of_strategies - of_strategies.mean(), of_rows - of_rows.mean())
        sizes = np.abs(self._slopes[player]).sum() + np.abs(self._constants[player]).sum()
        return _Misfits(np.abs(misfits), _NOISE * sizes + sum(edge.noise for edge in edges))

    def _consistent_orders(self, fits: list[Mask]) -> Iterator[list[list[int]]]:
        """Backtrack over the players, each time with an order that suits the earlier ones."""
        chosen: list[list[int]] = []
        pending = [self._permutations(fits[0], [])]
        while pending and self._steps_left > 0:
            tick()
            player = len(pending) - 1
            del chosen[player:]
            order = next(pending[-1], None)
            if order is None:
                pending.pop()
            elif self._suits(player, order, chosen):
                chosen.append(order)
                if len(chosen) < len(fits):
                    pending.append(self._permutations(fits[player + 1], []))
                else:
                    self._steps_left -= _STEPS_PER_PROPOSAL
                    yield chosen

    def _permutations(self, fits: Mask, rows: list[int]) -> Iterator[list[int]]:
        """The ways to go on from these first rows, with a row that fits each strategy."""
        self._steps_left -= 1
        if len(rows) == len(fits):
            yield rows
        elif len(fits) <= _MOST_STRATEGIES:
            for row in np.flatnonzero(fits[len(rows)]).tolist():
                if row not in rows and self._steps_left > 0:
                    yield from self._permutations(fits, [*rows, row])

    def _suits(self, player: int, order: list[int], chosen: list[list[int]]) -> bool:
        """Whether the order gives the gap's coefficients on each edge to an earlier player."""
        for rival, edge in self._edges[player].items():
            if rival < player:
                payoffs = edge.own_payoffs[order] + edge.their_payoffs[:, chosen[rival]]
                if np.abs(edge.coefficients - payoffs).sum() > edge.noise:
                    return False
        return True


def _centred(block: Array) -> Array:
    block = block - block.mean(axis=0)
    return block - block.mean(axis=1, keepdims=True)
