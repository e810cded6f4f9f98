"""What the solve of a market returns."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..exact.integer_programs import Unproven
from ..game.checks import library, printable
from ..game.errors import GameError
from ..runtime.arrays import Array, Indices
from ..solution.report import PLAYERS_SHOWN, TableRow, as_html, as_text
from ..solution.result import PROFILE_WAS_CHANGED, Solution
from .problem import Market, MarketStructure
from .verdicts.correction import exact_equilibrium

_VALUES_SHOWN = 6
# The one key of a model that has conditions and no players.
_NO_PLAYER = "model"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarketSolution(Solution):
    """An equilibrium of a market. A player's strategy is the values of its variables.

    Attributes
    ----------
    strategies, strategy_names
        Each player's values, and its variables' names. A model of conditions alone counts as
        one player, called ``model``, with no payoff.
    regret
        A bound, by duality, on what any player gains by deviating.
    prices
        By name, each variable that no player owns, and the dual of each shared constraint.

    Examples
    --------
    Two Cournot firms with no costs sell at a price of 1 less their total output.

    >>> import pyomo.environ as pyo
    >>> import pyomo_hexamatrix as hx
    >>> model = pyo.ConcreteModel()
    >>> model.firm = pyo.Block(["a", "b"])
    >>> for firm in model.firm.values():
    ...     firm.output = pyo.Var(bounds=(0, 1))
    >>> price = 1 - sum(firm.output for firm in model.firm.values())
    >>> for firm in model.firm.values():
    ...     firm.profit = pyo.Objective(expr=price * firm.output, sense=pyo.maximize)
    >>> solution = pyo.SolverFactory("hexa_nash").solve(model).game_solution
    >>> solution.to_dict()["a"]
    {'firm[a].output': 0.3333333333333333}
    >>> solution.exact()
    ((Fraction(1, 3),), (Fraction(1, 3),))
    """

    prices: dict[str, float] = field(default_factory=dict)
    _market: Market | None = None
    _point: Array = field(default_factory=lambda: np.zeros(0))
    _fractions: list[Fraction] | None = None

    @property
    def plans(self) -> tuple[list[tuple[float, dict[str, float]]], ...]:
        """The values in the form of `Solution.plans`. A player of a market has just one plan.

        Returns
        -------
        tuple of list
            For each player, ``[(1.0, {variable: value})]``.
        """
        return tuple([(1.0, plan)] for plan in self.to_dict().values())

    def to_dict(self) -> dict[Any, dict[Any, float]]:
        """The values by the players' labels and the variables' names.

        Returns
        -------
        dict
            ``{player: {variable: value}}``, which is empty if there is no point.
        """
        if self._market is None:
            return {}
        labels = self._market.structure.labels or [_NO_PLAYER]
        plans = {}
        for label, names, values in zip(labels, self.strategy_names, self.strategies, strict=True):
            plans[label] = dict(zip(names, values.tolist(), strict=True))
        return plans

    def to_frame(self) -> Any:
        """The values as a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each variable of a player, with the columns ``player``, ``variable``,
            ``value``, and the player's ``payoff``.
        """
        payoffs = self.payoffs.tolist() or [np.nan]
        rows = [
            (player, variable, value, payoff)
            for (player, plan), payoff in zip(self.to_dict().items(), payoffs, strict=False)
            for variable, value in plan.items()
        ]
        columns = ["player", "variable", "value", "payoff"]
        return library("pandas", "to_frame").DataFrame(rows, columns=columns)

    def exact(self) -> tuple[tuple[Fraction, ...], ...]:
        """Each player's values in fractions, checked to be an equilibrium in exact arithmetic.

        Returns
        -------
        tuple of tuple of Fraction
            For each player, in the order of its `strategy_names`.

        Raises
        ------
        GameError
            With the reason, if there is no such point at hand.
        """
        if not self.is_equilibrium or self._market is None:
            raise GameError(f"There is no equilibrium to make exact. {self.message}")
        by_player = _columns_by_player(self._market.structure)
        solved = [self._point[columns].tolist() for columns in by_player]
        if solved != list(map(list, self.strategies)):
            raise GameError(PROFILE_WAS_CHANGED)
        try:
            point = self._fractions or exact_equilibrium(self._market, self._point)
        except Unproven as reason:
            raise GameError(f"The equilibrium cannot be made exact. {reason}") from None
        return tuple(tuple(point[column] for column in columns.tolist()) for columns in by_player)

    def _table(self) -> list[TableRow]:
        if not self.strategies:
            return []
        payoffs = [f"{payoff:.6g}" for payoff in self.payoffs.tolist()] or [""]
        rows = [("player", "payoff", "chooses")]
        for player, values in enumerate(self.strategies[:PLAYERS_SHOWN]):
            names = self.strategy_names[player]
            name = printable(self.player_names[player])
            rows.append((name, payoffs[player], _largest(names, values)))
        if len(self.strategies) > PLAYERS_SHOWN:
            rows.append((f"and {len(self.strategies) - PLAYERS_SHOWN} more", "", ""))
        if self.prices:
            prices = _largest(tuple(self.prices), np.array(list(self.prices.values())))
            rows.append(("prices", "", prices))
        return rows

    def __repr__(self) -> str:
        return as_text([self.message], self._table())

    def _repr_html_(self) -> str:
        return as_html([self.message], self._table())


def market_fields(market: Market, point: Array, fractions: list[Fraction] | None) -> dict[str, Any]:
    """The fields of a MarketSolution that describe this point."""
    structure = market.structure
    by_player = _columns_by_player(structure)
    return dict(
        # Adding 0 turns -0.0 into 0.0.
        strategies=tuple(point[columns] + 0.0 for columns in by_player),
        player_names=tuple(map(str, structure.labels or [_NO_PLAYER])),
        strategy_names=tuple(
            tuple(structure.names[column] for column in columns.tolist()) for columns in by_player
        ),
        prices=_prices(structure, point),
        _market=market,
        _point=point,
        _fractions=fractions,
    )


def _prices(structure: MarketStructure, point: Array) -> dict[str, float]:
    """Each price by name. That of a two-sided constraint is the sum of its signed multipliers."""
    values = point.tolist()
    prices: dict[str, float] = {}
    for place, sign in structure.prices.items():
        name = structure.names[place]
        prices[name] = prices.get(name, 0.0) + sign * values[place]
    return prices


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
