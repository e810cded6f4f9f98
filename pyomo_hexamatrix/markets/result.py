"""The result of a solve on a market. A player's strategy is the values of its variables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import isnan
from typing import NamedTuple

import numpy as np

from ..exact.integer_programs import Unproven
from ..game.checks import printable
from ..game.errors import GameError
from ..game.names import Names
from ..reading.ownership import WHOLE_MODEL
from ..runtime.arrays import Array, Indices
from ..solution.certificate import Certificate
from ..solution.provenance import NamedPlans, Provenance
from ..solution.report import PLAYERS_SHOWN, Report, Reportable
from ..solution.result import Solution
from .problem import Market, MarketStructure
from .verdicts.correction import exact_equilibrium

_VALUES_SHOWN = 6


class MarketPoint(NamedTuple):
    """The whole z, in the user's units; and once it is judged, its certificate and any fractions.

    Φ is minus the total regret; or before it is judged, minus the conditions' residual.
    """

    z: Array
    phi: float
    certificate: Certificate | None = None
    fractions: list[Fraction] | None = None
    objective: float | None = None

    @property
    def is_equilibrium(self) -> bool:
        return self.certificate is not None and self.certificate.is_equilibrium


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketProvenance(Provenance):
    """The market, its whole z, and any fractions for that. With no point, all are None."""

    columns = "variable", "value"

    market: Market | None = None
    z: Array | None = None
    fractions: list[Fraction] | None = None

    def names(self, solution: Reportable) -> Names:
        assert self.market is not None
        labels = tuple(self.market.structure.labels or [WHOLE_MODEL])
        return Names(tuple(map(len, solution.strategies)), labels, solution.strategy_names)

    def plans(self, solution: Reportable) -> NamedPlans:
        return tuple(
            [(1.0, dict(zip(names, values.tolist(), strict=True)))]
            for names, values in zip(solution.strategy_names, solution.strategies, strict=True)
        )

    def prices(self) -> dict[str, float]:
        return self._prices

    @cached_property
    def _prices(self) -> dict[str, float]:
        """That of a two-sided constraint is the sum of its signed multipliers."""
        if self.market is None or self.z is None:
            return {}
        structure = self.market.structure
        values = self.z.tolist()
        prices: dict[str, float] = {}
        for place, sign in structure.prices.items():
            name = structure.names[place]
            prices[name] = prices.get(name, 0.0) + sign * values[place]
        return prices

    def exact(self, solution: Reportable) -> Sequence[Fraction]:
        assert self.market is not None
        assert self.z is not None
        try:
            fractions = self.fractions or exact_equilibrium(self.market, self.z)
        except Unproven as reason:
            raise GameError(f"The equilibrium cannot be made exact. {reason}") from None
        columns = np.concatenate(_columns_by_player(self.market.structure))
        return [fractions[column] for column in columns.tolist()]

    def report(self, solution: Reportable) -> Report:
        if not solution.strategies:
            return Report([solution.message], [])
        payoffs = ["" if isnan(each) else f"{each:.6g}" for each in solution.payoffs.tolist()] or [
            ""
        ]
        rows = [("player", "payoff", "chooses")]
        for player, values in enumerate(solution.strategies[:PLAYERS_SHOWN]):
            name = printable(solution.player_names[player])
            rows.append((name, payoffs[player], _largest(solution.strategy_names[player], values)))
        if len(solution.strategies) > PLAYERS_SHOWN:
            rows.append((f"and {len(solution.strategies) - PLAYERS_SHOWN} more", "", ""))
        if prices := self.prices():
            rows.append(("prices", "", _largest(tuple(prices), np.array(list(prices.values())))))
        return Report([solution.message], rows)


def with_values(
    solution: Solution,
    market: Market,
    point: MarketPoint | None,
    provenance: Callable[..., MarketProvenance] = MarketProvenance,
) -> Solution:
    """The solution, with the point if there is a judged one."""
    if point is None or point.certificate is None:
        return replace(solution, _origin=MarketProvenance())
    structure = market.structure
    by_player = _columns_by_player(structure)
    # Adding 0 turns -0.0 into 0.0.
    strategies = tuple(point.z[columns] + 0.0 for columns in by_player)
    solved = np.concatenate(strategies)
    return replace(
        solution,
        strategies=strategies,
        player_names=tuple(map(str, structure.labels or [WHOLE_MODEL])),
        strategy_names=tuple(
            tuple(structure.names[column] for column in columns.tolist()) for columns in by_player
        ),
        payoffs=point.certificate.payoffs,
        regret=float(point.certificate.regrets.max(initial=0.0)),
        is_equilibrium=point.is_equilibrium,
        phi=point.phi,
        _origin=provenance(solved=solved, market=market, z=point.z, fractions=point.fractions),
    )


def _columns_by_player(structure: MarketStructure) -> list[Indices]:
    if not structure.labels:
        return [np.arange(structure.variables)]
    order = np.argsort(structure.owners, kind="stable")
    firsts = np.searchsorted(structure.owners[order], np.arange(len(structure.labels)))
    return np.split(order, firsts)[1:]  # The first part is what NOBODY owns.


def _largest(names: tuple[str, ...], values: Array) -> str:
    """The few values of largest size, in the order of their variables."""
    shown = np.sort(np.argsort(-np.abs(values), kind="stable")[:_VALUES_SHOWN]).tolist()
    items = [f"{printable(names[place])}: {values[place]:.6g}" for place in shown]
    if len(values) > _VALUES_SHOWN:
        items.append(f"and {len(values) - _VALUES_SHOWN:,} more")
    return ", ".join(items)
