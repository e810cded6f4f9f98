"""What a solve returns."""

from dataclasses import dataclass, field
from html import escape
from typing import Literal, TypeAlias

import numpy as np

from ..game.checks import Array, printable
from ..game.profiles import Profile

# Spelt as Pyomo spells its termination conditions, to which these compare equal.
Status: TypeAlias = Literal[
    "optimal",
    "locallyOptimal",
    "maxIterations",
    "maxTimeLimit",
    "userInterrupt",
    "infeasible",
    "error",
]

_PLAYERS_SHOWN = 20
_STRATEGIES_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A profile, its certificate, and how the method came to it.

    Attributes
    ----------
    strategies
        One array of probabilities per player; empty if there is no point to report.
    payoffs, regret, is_equilibrium
        The certificate. The regret is the largest gain from deviating, in payoff units.
    phi
        Φ at the final point, with the players' values as the method left them.
    subproblems
        LPs, QPs or MILPs solved; for ``nash``, pivots and best responses.
    history
        Φ at the start and after each LP or QP; for other methods, at the start and the end.
    status, message
        Why the method stopped, as a Pyomo termination condition and in words.
    objective, bound
        For ``milp``, the value reached and the best that any equilibrium could have.
    """

    strategies: Profile = ()
    payoffs: Array = field(default_factory=lambda: np.zeros(0))
    regret: float = np.inf
    is_equilibrium: bool = False
    phi: float = -np.inf
    subproblems: int = 0
    history: tuple[float, ...] = ()
    status: Status
    message: str
    seconds: float = 0.0
    method: str
    player_names: tuple[str, ...] = ()
    strategy_names: tuple[tuple[str, ...], ...] = ()
    objective: float | None = None
    bound: float | None = None

    def __repr__(self) -> str:
        return report(self, abridged=True)

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for number, row in enumerate(_table(self, abridged=True))
            for tag in ["td" if number else "th"]
        )
        return f"<p>{escape(self.message)}</p><table>{rows}</table>"


def report(solution: Solution, abridged: bool = False) -> str:
    """The verdict, then a line for each player."""
    rows = _table(solution, abridged)
    names, payoffs = (max((len(row[column]) for row in rows), default=0) for column in (0, 1))
    lines = [f"{name:{names}}  {payoff:>{payoffs}}  {mix}".rstrip() for name, payoff, mix in rows]
    return "\n".join([printable(solution.message), *lines])


def _table(solution: Solution, abridged: bool) -> list[tuple[str, str, str]]:
    if not solution.strategies:
        return []
    rows = [("player", "payoff", "plays")]
    shown = solution.strategies[: _PLAYERS_SHOWN if abridged else None]
    for player, mix in enumerate(shown):
        names = solution.strategy_names[player]
        support = [f"{printable(names[k]) or k}: {mix[k]:.4g}" for k in mix.nonzero()[0]]
        if abridged and len(support) > _STRATEGIES_SHOWN:
            support[_STRATEGIES_SHOWN:] = [f"and {len(support) - _STRATEGIES_SHOWN} more"]
        name = printable(solution.player_names[player]) or str(player)
        rows.append((name, f"{solution.payoffs[player]:.6g}", ", ".join(support)))
    if len(shown) < len(solution.strategies):
        rows.append((f"and {len(solution.strategies) - len(shown)} more", "", ""))
    return rows
