"""Say which component keeps a model from being Problem (P)."""

from collections import Counter

import numpy as np

from ..game.errors import GameError
from .objective import phi_multiple
from .roles import Ceilings, Role
from .statement import Goal, names


def no_game(ceilings: Ceilings) -> GameError:
    """The error for constraints that describe no game."""
    return GameError(f"The model is not Problem (P): {_lack(ceilings)}{_suspects(ceilings)}")


def not_phi(ceilings: Ceilings, goal: Goal, roles: list[Role]) -> GameError:
    """The error for a quadratic objective that disagrees with the constraints."""
    statement = ceilings.statement
    if _stray_factor(ceilings) is not None:
        return no_game(ceilings)
    if phi_multiple(goal, roles):
        rows = {
            id(part := statement.constraints[role.rows[0]].parent_component()): part
            for role in roles
        }
        cause = f"its payoffs differ from those in {names(list(rows.values()))}"
    else:
        values = names([statement.variables[role.value] for role in roles])
        cause = f"Φ is maximized, or -Φ minimized, and subtracts each of {values} once"
    return GameError(
        f"The objective {goal.name} is not the Φ of Problem (P): {cause}. "
        f"For an objective of your own, make it linear and use hexa_milp.{_deactivated(ceilings)}"
    )


def _stray_factor(ceilings: Ceilings) -> int | None:
    """A variable that Φ multiplies by another, but that lies in no simplex."""
    goal = ceilings.statement.goal
    if goal is None:
        return None
    factors = np.concatenate([goal.left, goal.right])
    strays = factors[(ceilings.owner[factors] < 0) & ~np.isin(factors, list(ceilings.by_value))]
    return int(strays.min()) if len(strays) else None


def _lack(ceilings: Ceilings) -> str:
    statement, stray = ceilings.statement, _stray_factor(ceilings)
    if stray is not None:
        return (
            f"{statement.variables[stray].name} is a factor in the objective, but in no "
            "constraint that sums a player's probabilities to 1."
        )
    if len(ceilings.simplices) < 2:
        return "it needs two or more players, each with a constraint that sums its strategies to 1."
    for number, simplex in enumerate(ceilings.simplices):
        counts = [
            sum(number not in ceilings.faced[row] for row in rows)
            for rows in ceilings.by_value.values()
        ]
        if len(simplex.columns) not in counts:
            return (
                f"{statement.constraints[simplex.row].name} sums {len(simplex.columns)} "
                "strategies, but no variable has that many rows `payoff <= value`, "
                "each with the other players' strategies only."
            )
    return "each player needs a value of its own, with a row `payoff <= value` per strategy."


def _suspects(ceilings: Ceilings) -> str:
    """The rows that are neither a simplex nor the payoff of some player's strategy."""
    statement = ceilings.statement
    fitting = {simplex.row for simplex in ceilings.simplices}
    for rows in ceilings.by_value.values():
        [(usual, _)] = Counter(frozenset(ceilings.faced[row]) for row in rows).most_common(1)
        fitting.update(row for row in rows if ceilings.faced[row] <= usual)
    odd = [row for row in range(len(statement.constraints)) if row not in fitting]
    # A sum of equal terms is likely a simplex gone wrong, which spoils the other rows too.
    odd.sort(key=lambda row: len(set(statement.row(row)[1])) > 1)
    unfit = names([statement.constraints[row] for row in odd])
    return _deactivated(ceilings) + (f" These do not fit: {unfit}." if odd else "")


def _deactivated(ceilings: Ceilings) -> str:
    deactivated = ceilings.statement.deactivated
    return f" Deactivated: {names(deactivated)}." if deactivated else ""
