"""From a profile in floats to the exact equilibrium, in fractions, that it approximates.

It is found by an active-set method. Start with `played`, the support of the floats, and `tied`,
the strategies that are taken to be best responses. Then repeat:

1. Solve exactly: each mix sums to 1 on `played`, and a player's `tied` strategies earn the same.
2. If a probability is negative, take that strategy out of `played`, and go to 1.
3. If every strategy of positive probability is a best response, stop: this is an equilibrium.
4. Add to `tied` the best responses of the players who fail step 3. If none is new, give up.

Step 3 is exact, so a result is an equilibrium however the equations were chosen or solved.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...exact.linear import CONSTANT, whole_row
from ...exact.rationals import integers
from ...exact.systems import solve_near
from ...game.errors import GameError
from ...game.graph import component_labels, groups
from ...game.profiles import offsets
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from .in_play import exact_columns_in_play

# A probability below this may be a solver's noise.
STRAY = 1e-8
# The largest linear system that is solved exactly. Its matrix is dense.
_MOST_UNKNOWNS = 3000
_MOST_ACTIVE_SET_STEPS = 60


class _Equation(NamedTuple):
    """``Σ coefficients * point[columns] == 0``, in integers. The last column is CONSTANT."""

    columns: Indices
    coefficients: Any


class PayoffsInPlay:
    """Each player's exact payoffs against the supports of `mixes`.

    `own` has each strategy's payoff that depends on no opponent, and `columns` the other payoffs,
    as `in_play.Columns`. A `point` is a flat profile in fractions, within those supports.
    """

    def __init__(self, sizes: Sequence[int], own: Array, columns: Iterable[Any], mixes: Array):
        self.starts = offsets(sizes)
        self.mixes = mixes
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        replies = [[np.array([CONSTANT])] for _ in sizes]
        payoffs = [[own[None, self._span(player)]] for player in range(len(sizes))]
        for stack in columns:
            for player, faced, block in zip(*stack, strict=True):
                is_played = mixes[faced] > 0
                replies[player].append(faced[is_played])
                payoffs[player].append(block[is_played])
        # For each player, the opponents' strategies that it faces, after CONSTANT for `own`.
        self._faced = [np.concatenate(parts) for parts in replies]
        # For each player, an integer matrix with a column for each of those, and its denominator.
        self._payoffs = [integers(np.vstack(parts).T) for parts in payoffs]

    def earnings(self, point: list[Fraction]) -> list[tuple[Any, int]]:
        """For each player, what its strategies earn: integers, and their denominator."""
        with_constant = [*point, Fraction(1)]  # CONSTANT is -1, and so indexes this last entry.
        earnings = []
        for faced, (payoffs, denominator) in zip(self._faced, self._payoffs, strict=True):
            weights, scale = whole_row([with_constant[strategy] for strategy in faced.tolist()])
            earnings.append((payoffs @ np.array(weights, object), denominator * scale))
        return earnings

    def payoffs_and_regrets(self, point: list[Fraction]) -> list[tuple[Fraction, Fraction]]:
        """A pair for each player."""
        pairs = []
        for player, (earned, denominator) in enumerate(self.earnings(point)):
            terms = zip(point[self._span(player)], earned, strict=True)
            payoff = sum((share * amount for share, amount in terms if share), Fraction())
            pairs.append((payoff / denominator, (max(earned) - payoff) / denominator))
        return pairs

    def nearby_equilibrium(self, reach: float, best: Mask | None = None) -> list[Fraction]:
        """An exact equilibrium whose probabilities are within `reach` of `mixes`, or a GameError.

        `best` marks its best responses, if they are known.
        """
        support = self.mixes > 0
        supports = [support]
        if best is None and (support & (self.mixes < STRAY)).any():
            supports.append(self.mixes >= STRAY)
        for played in supports:
            tied = played if best is None else best
            point = self._active_set_search(played.copy(), tied.copy())
            if point is not None and np.abs(np.array(point, float) - self.mixes).max() <= reach:
                return point
        raise GameError(
            f"No exact equilibrium with the same support was found within {reach:g} of this "
            "profile. hx.equilibria lists exact ones."
        )

    def _span(self, player: int) -> slice:
        return slice(self.starts[player], self.starts[player + 1])

    def _active_set_search(self, played: Mask, tied: Mask) -> list[Fraction] | None:
        """Steps 1 to 4, which change both masks. None if the search gives up."""
        for _ in range(_MOST_ACTIVE_SET_STEPS):
            support_sizes = np.add.reduceat(played, self.starts[:-1], dtype=int)
            if not support_sizes.all():
                return None
            point = self._solve_indifference(played, tied)
            if negative := [k for k in np.flatnonzero(played).tolist() if point[k] < 0]:
                played[negative] = False
                continue
            is_best = np.concatenate([earned == max(earned) for earned, _ in self.earnings(point)])
            inferior = [k for k in np.flatnonzero(played & ~is_best).tolist() if point[k]]
            if not inferior:
                return point
            new_ties = is_best & ~tied & np.isin(self._owner, self._owner[inferior])
            if not new_ties.any():
                return None
            tied |= new_ties
        return None

    def _solve_indifference(self, played: Mask, tied: Mask) -> list[Fraction]:
        """Step 1. A probability that the equations leave open stays near its float."""
        pure_values = [Fraction(0), Fraction(1)]
        point = [pure_values[is_played] for is_played in played.tolist()]
        equations = self._equations(played, tied)
        for system in _independent_systems(equations, len(point)):
            for strategy, share in self._solve_system(system).items():
                point[strategy] = share
        return point

    def _equations(self, played: Mask, tied: Mask) -> list[_Equation]:
        """The sums of the mixes, then the ties, with each player's likeliest strategies first."""
        is_mixing = np.bincount(self._owner, played)[self._owner] > 1
        # These two masks have a last entry for CONSTANT.
        is_unknown = np.append(played & is_mixing, False)
        is_one = np.append(played, True) & ~is_unknown
        sums = []
        ties = []
        for player, faced in enumerate(self._faced):
            span = self._span(player)
            unknowns = span.start + np.flatnonzero(is_unknown[span])
            if len(unknowns):
                coefficients = np.array([1] * len(unknowns) + [-1], object)
                sums.append(_Equation(np.append(unknowns, CONSTANT), coefficients))
            payoffs, _ = self._payoffs[player]
            likeliest_first = np.argsort(-self.mixes[span][tied[span]], kind="stable")
            rows = payoffs[tied[span]][likeliest_first]
            for difference in rows[1:] - rows[0]:
                used = is_unknown[faced] & (difference != 0)
                if used.any():
                    constant = sum(difference[is_one[faced]])
                    coefficients = np.array([*difference[used], constant], object)
                    ties.append(_Equation(np.append(faced[used], CONSTANT), coefficients))
        return sums + ties

    def _solve_system(self, equations: list[_Equation]) -> dict[int, Fraction]:
        """Solve a largest independent set of the equations, the earliest ones first."""
        unknowns = np.unique(np.concatenate([columns[:-1] for columns, _ in equations]))
        if len(unknowns) > _MOST_UNKNOWNS:
            raise GameError(
                f"{len(unknowns):,} probabilities depend on each other, and exact arithmetic takes "
                f"up to {_MOST_UNKNOWNS:,}."
            )
        unknowns = unknowns[np.argsort(-self.mixes[unknowns], kind="stable")].tolist()
        place_of = {column: place for place, column in enumerate([*unknowns, CONSTANT])}
        matrix = np.zeros((len(equations), len(place_of)), object)
        for row, (columns, coefficients) in zip(matrix, equations, strict=True):
            row[[place_of[column] for column in columns.tolist()]] = coefficients
        return dict(zip(unknowns, solve_near(matrix, self.mixes[unknowns]), strict=True))


def _independent_systems(equations: list[_Equation], strategy_count: int) -> list[list[_Equation]]:
    """Split the equations into groups that share no unknown."""
    if not equations:
        return []
    # A graph that joins each equation's unknowns to its first one.
    unknowns = np.concatenate([columns[:-1] for columns, _ in equations])
    firsts = np.array([columns[0] for columns, _ in equations])
    counts = [len(columns) - 1 for columns, _ in equations]
    labels = component_labels(strategy_count, unknowns, firsts.repeat(counts))
    return [[equations[number] for number in group] for group in groups(labels[firsts])]


def in_play_at(store: Store, mixes: Array) -> PayoffsInPlay:
    columns = exact_columns_in_play(store, mixes)
    return PayoffsInPlay(store.sizes.tolist(), store.exact_own, columns, mixes)


def is_nearly_exact(store: Store, mixes: Array, may_tie: Mask | None = None) -> bool:
    """Whether an exact equilibrium is found within `STRAY` of these probabilities.

    It is sought first with only the support tied, and then with all that `may_tie`.
    """
    in_play = in_play_at(store, mixes)
    guesses = [None] if may_tie is None else [None, may_tie]
    for best in guesses:
        with suppress(GameError):
            in_play.nearby_equilibrium(STRAY, best)
            return True
    return False
