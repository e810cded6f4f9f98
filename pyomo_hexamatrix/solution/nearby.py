"""From a profile in floats to the equilibrium in fractions that it stands for."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ..exact.linear import whole_row
from ..exact.rationals import integers
from ..exact.systems import solve_near
from ..game.errors import GameError
from ..game.graph import component_labels, groups
from ..game.profiles import offsets
from ..game.store import Store
from ..runtime.arrays import Array, Indices, Mask
from .in_play import exact_columns_in_play

# Columns, and a whole coefficient for each. Column -1 is the constant term.
_Equation: TypeAlias = tuple[Indices, Any]

# A probability below this may be a solver's noise.
STRAY = 1e-8
_MOST_UNKNOWNS = 3000
_MOST_ROUNDS = 60


class PayoffsInPlay:
    """For each player, whole payoffs against the strategies in play, with its own payoff first."""

    def __init__(self, sizes: Sequence[int], own: Array, columns: Iterable[Any], mixes: Array):
        self.starts, self.mixes = offsets(sizes), mixes
        parts = [
            [own[None, first : first + size]]
            for first, size in zip(self.starts, sizes, strict=False)
        ]
        faces = [[np.array([-1])] for _ in sizes]
        for stack in columns:
            for player, faced, payoffs in zip(*stack, strict=True):
                faces[player].append(faced[mixes[faced] > 0])
                parts[player].append(payoffs[mixes[faced] > 0])
        self._faced = [np.concatenate(each) for each in faces]
        self._payoffs = [integers(np.vstack(each).T) for each in parts]

    def earnings(self, point: list[Fraction]) -> list[tuple[Any, int]]:
        """What each player's strategies earn, as whole numbers and their denominator."""
        earned, extended = [], [*point, Fraction(1)]
        for faced, (payoffs, unit) in zip(self._faced, self._payoffs, strict=True):
            weights, scale = whole_row([extended[strategy] for strategy in faced.tolist()])
            earned.append((payoffs @ np.array(weights, object), unit * scale))
        return earned

    def payoffs_and_regrets(self, point: list[Fraction]) -> list[tuple[Fraction, Fraction]]:
        results = []
        for first, (earned, unit) in zip(self.starts, self.earnings(point), strict=False):
            mix = point[first : first + len(earned)]
            payoff = sum((p * each for p, each in zip(mix, earned, strict=True) if p), Fraction())
            results.append((payoff / unit, (max(earned) - payoff) / unit))
        return results

    def nearby_equilibrium(self, reach: float, best: Mask | None = None) -> list[Fraction]:
        """An exact equilibrium within `reach`, with these best responses if they are known."""
        supports = [self.mixes > 0]
        if best is None and ((self.mixes < STRAY) & supports[0]).any():
            supports.append(self.mixes >= STRAY)
        for played in supports:
            point = self._on_support(played.copy(), played.copy() if best is None else best.copy())
            if point and np.abs(np.array(point, float) - self.mixes).max() <= reach:
                return point
        raise GameError(
            f"No exact equilibrium with the same support was found within {reach:g} of this "
            "profile. hx.equilibria lists exact ones."
        )

    def _on_support(self, played: Mask, tied: Mask) -> list[Fraction] | None:
        """An active-set method: what is violated by rounding was meant to hold with equality."""
        for _ in range(_MOST_ROUNDS):
            if not np.add.reduceat(played, self.starts[:-1], dtype=int).all():
                return None
            point = self._solve(played, tied)
            if negative := [k for k in np.flatnonzero(played).tolist() if point[k] < 0]:
                played[negative] = False
                continue
            ahead = np.concatenate([earned == max(earned) for earned, _ in self.earnings(point)])
            behind = [k for k in np.flatnonzero(played & ~ahead).tolist() if point[k]]
            if not behind:
                return point
            upset = np.isin(self._owner(), self._owner()[behind])
            if not (ahead & upset & ~tied).any():
                return None
            tied |= ahead & upset
        return None

    def _owner(self) -> Indices:
        return np.repeat(np.arange(len(self._faced)), np.diff(self.starts))

    def _solve(self, played: Mask, tied: Mask) -> list[Fraction]:
        """Make the tied strategies earn alike. What that leaves open stays as it is."""
        owner, point = self._owner(), [Fraction(0), Fraction(1)]
        point = [point[each] for each in played.tolist()]
        unknown = np.append(played & (np.bincount(owner, played)[owner] > 1), False)
        known = np.append(played, True) & ~unknown
        sums: list[_Equation] = []
        ties: list[_Equation] = []
        for player, (faced, (payoffs, _)) in enumerate(
            zip(self._faced, self._payoffs, strict=True)
        ):
            span = slice(*self.starts[player : player + 2])
            if len(mixed := span.start + np.flatnonzero(unknown[span])):
                sums.append((np.append(mixed, -1), np.array([1] * len(mixed) + [-1], object)))
            rows = payoffs[tied[span]][np.argsort(-self.mixes[span][tied[span]], kind="stable")]
            for lead in rows[1:] - rows[0]:
                if (used := unknown[faced] & (lead != 0)).any():
                    terms = np.array([*lead[used], sum(lead[known[faced]])], object)
                    ties.append((np.append(faced[used], -1), terms))
        equations = sums + ties
        if equations:
            ones = np.concatenate([columns[:-1] for columns, _ in equations])
            others = np.concatenate([np.full(len(c) - 1, c[0]) for c, _ in equations])
            labels = component_labels(len(owner), ones, others)
            for members in groups(labels[[columns[0] for columns, _ in equations]]):
                for strategy, share in self._solved([equations[e] for e in members]).items():
                    point[strategy] = share
        return point

    def _solved(self, equations: list[_Equation]) -> dict[int, Fraction]:
        """Solve a largest independent set of the equations, the earliest ones first."""
        columns = np.unique(np.concatenate([each[:-1] for each, _ in equations]))
        if len(columns) > _MOST_UNKNOWNS:
            raise GameError(
                f"{len(columns):,} probabilities depend on each other, and exact arithmetic takes "
                f"up to {_MOST_UNKNOWNS:,}."
            )
        columns = columns[np.argsort(-self.mixes[columns], kind="stable")].tolist()
        place = {column: at for at, column in enumerate([*columns, -1])}
        matrix = np.zeros((len(equations), len(place)), object)
        for row, (used, terms) in zip(matrix, equations, strict=True):
            row[[place[column] for column in used.tolist()]] = terms
        return dict(zip(columns, solve_near(matrix, self.mixes[columns]), strict=True))


def in_play_at(store: Store, mixes: Array) -> PayoffsInPlay:
    columns = exact_columns_in_play(store, mixes)
    return PayoffsInPlay(store.sizes.tolist(), store.exact_own, columns, mixes)


def is_nearly_exact(store: Store, mixes: Array, may_tie: Mask | None = None) -> bool:
    """Whether an exact equilibrium differs from these probabilities by no more than noise.

    It is sought from the ties within the support, and then from all the ties that may hold.
    """
    in_play = in_play_at(store, mixes)
    for best in [None] if may_tie is None else [None, may_tie]:
        with suppress(GameError):
            in_play.nearby_equilibrium(STRAY, best)
            return True
    return False
