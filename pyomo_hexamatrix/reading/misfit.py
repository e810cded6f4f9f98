"""Say which component keeps a model from stating a game."""

from collections import Counter
from typing import Any

from ..game.errors import GameError
from .gaps import Terms
from .roles import Candidates, Role
from .statement import Goal, names


def no_game(candidates: Candidates) -> GameError:
    """The error for constraints that describe no game."""
    return GameError(f"The model is not Problem (P): {_lack(candidates)}{_suspects(candidates)}")


def not_phi(candidates: Candidates, goal: Goal, roles: list[Role]) -> GameError:
    """The error for a quadratic objective that disagrees with the constraints."""
    if _stray_factor(candidates) is not None:
        return no_game(candidates)
    terms = Terms(candidates.form, goal.body)
    if all((goal.sense * terms.weights_for(role) < 0).all() for role in roles):
        rows = {id(part := role.rows[0].row.source.parent_component()): part for role in roles}
        cause = f"its payoffs differ from those in {names(list(rows.values()))}"
    else:
        values = names([candidates.form.variables[role.value.column] for role in roles])
        cause = f"Φ is maximized, or -Φ minimized, and subtracts each of {values} from a payoff"
    return GameError(
        f"The objective {goal.name} is not the Φ of Problem (P): {cause}. "
        f"For an objective of your own, make it linear and use hexa_milp.{_deactivated(candidates)}"
    )


def _stray_factor(candidates: Candidates) -> int | None:
    """A variable that Φ multiplies by another, but that lies in no simplex."""
    form, values = candidates.form, {value.column for value in candidates.by_value}
    bodies = [form.reduced(goal.body) for goal in form.statement.goals]
    factors = set().union(*({*body.left, *body.right} for body in bodies)) - values
    return min((column for column in factors if form.owner[column] < 0), default=None)


def _lack(candidates: Candidates) -> str:
    form, stray = candidates.form, _stray_factor(candidates)
    if stray is not None:
        return (
            f"{form.variables[stray].name} is a factor in the objective, but in no "
            "constraint that sums a player's probabilities to 1."
        )
    sums = [simplex.row.source for simplex in form.simplices if simplex.row]
    if len(form.simplices) == 1 and sums:
        return (
            f"only {sums[0].name} sums a player's probabilities, as in one side's LP of a zero-sum "
            "game. It needs two or more players: state both, as hx.build_model(game) does."
        )
    if len(form.simplices) < 2:
        return "it needs two or more players, each with a constraint that sums its strategies to 1."
    for number, simplex in enumerate(form.simplices):
        counts = [
            sum(number not in row.faced for row in rows) for rows in candidates.by_value.values()
        ]
        if simplex.row and len(simplex.columns) not in counts:
            return (
                f"{simplex.row.source.name} sums {len(simplex.columns)} "
                "strategies, but no variable has that many rows `payoff <= value`, "
                "each with the other players' strategies only."
            )
    return "each player needs a value of its own, with a row `payoff <= value` per strategy."


def _suspects(candidates: Candidates) -> str:
    """The rows that are neither a simplex nor the payoff of some player's strategy."""
    fitting: set[Any] = set()
    by_value = candidates.by_value
    for value, rows in by_value.items():
        if len(rows) >= len(by_value.get(value._replace(sign=-value.sign), ())):
            [(usual, _)] = Counter(row.faced for row in rows).most_common(1)
            fitting.update(id(row.row) for row in rows if row.faced <= usual)
    odd = [row for row in candidates.form.rows if id(row) not in fitting]
    # A sum of equal terms is likely a simplex gone wrong, which spoils the other rows too.
    odd.sort(key=lambda row: len(set(row.terms.values())) > 1)
    unfit = names([row.source for row in odd])
    return _deactivated(candidates) + (f" These do not fit: {unfit}." if odd else "")


def _deactivated(candidates: Candidates) -> str:
    deactivated = candidates.form.statement.deactivated
    return f" Deactivated: {names(deactivated)}." if deactivated else ""
