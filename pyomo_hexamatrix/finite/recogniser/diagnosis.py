"""Say which component keeps a model from stating a game."""

from collections import Counter
from typing import Any

from ...game.errors import GameError
from ...reading.components import sense_of
from ...reading.conditions import Origin
from ...reading.labels import component_names, names
from .gaps import QuadraticForm
from .payoff_rows import Value
from .roles import Candidates, Role


def no_game(candidates: Candidates) -> GameError:
    """The error for constraints that describe no game."""
    cause = _what_is_missing(candidates) + deactivated_note(candidates) + _odd_rows(candidates)
    return GameError(f"The model is not Problem (P): {cause}")


def not_phi(
    candidates: Candidates, objective: Any, form: QuadraticForm, roles: list[Role]
) -> GameError:
    """The error for a quadratic objective that disagrees with the constraints."""
    if _stray_factor(candidates) is not None:
        return no_game(candidates)
    sense = sense_of(objective)
    if all((sense * form.weights_of(role.mix, role.value) < 0).all() for role in roles):
        rows = component_names([role.rows[0].source for role in roles])
        cause = f"its payoffs differ from those in {rows}"
    else:
        variables = candidates.reduction.statement.variables
        values = names([variables[role.value.column] for role in roles])
        cause = f"Φ is maximized, or -Φ minimized, and subtracts each of {values} from a payoff"
    return GameError(
        f"The objective {objective.name} is not the Φ of Problem (P): {cause}. "
        f"For an objective of your own, make it linear and use hexa_milp."
        + deactivated_note(candidates)
    )


def not_linear(origin: Origin) -> GameError:
    """The error for a constraint that an equilibrium may break, and that no MILP can hold."""
    if origin.kind != "constraint":
        return GameError(
            f"{origin.source.name} stands for a product of variables, so {origin.title} is not "
            "linear. Put it on the players' values instead."
        )
    return GameError(
        f"The constraint {origin.source.name} is not linear, nor a probability times its "
        "strategy's slack. No hexa solver takes it; a general nonlinear solver may."
    )


def may_be_negative(variable: Any) -> GameError:
    return GameError(
        f"The variable {variable.name} is a probability, but may be negative. Give it the domain "
        "NonNegativeReals."
    )


def _stray_factor(candidates: Candidates) -> int | None:
    """A variable that the objective multiplies by another, but is no probability and no value."""
    reduction = candidates.reduction
    factors: set[int] = set()
    for body in reduction.statement.objective_bodies:
        factors |= reduction.reduced(body).factors()
    values = {value.column for value in candidates.by_value}
    return min(factors - values - reduction.probabilities, default=None)


def _what_is_missing(candidates: Candidates) -> str:
    mixes = candidates.reduction.mixes
    stray = _stray_factor(candidates)
    if stray is not None:
        return (
            f"{candidates.reduction.statement.variables[stray].name} is a factor in the objective, "
            "but in no constraint that sums a player's probabilities to 1."
        )
    if len(mixes) == 1 and mixes[0].sum_row:
        return (
            f"only {mixes[0].sum_row.origin.source.name} sums a player's probabilities, as in one "
            "side's LP of a zero-sum game. It needs two or more players: state both, as "
            "hx.build_model(game) does."
        )
    if len(mixes) < 2:
        return "it needs two or more players, each with a constraint that sums its strategies to 1."
    for number, mix in enumerate(mixes):
        values = candidates.namesakes(number) or candidates.by_value
        if mix.sum_row and not any(any(candidates.roles_with(number, value)) for value in values):
            return (
                f"{mix.sum_row.origin.source.name} sums {mix.size} strategies, but no variable has "
                "that many rows `payoff <= value`, each with the other players' strategies only."
            )
    return "each player needs a value of its own, with a row `payoff <= value` per strategy."


def _odd_rows(candidates: Candidates) -> str:
    """The constraints that are neither a mix's sum nor like the other rows of some value."""
    fitting = set()
    for value, rows in candidates.by_value.items():
        opposite = candidates.by_value.get(Value(value.column, -value.sign), [])
        if len(rows) >= len(opposite):
            [(usual_opponents, _)] = Counter(row.faced for row in rows).most_common(1)
            fitting |= {row.row for row in rows if row.faced <= usual_opponents}
    odd = [
        row
        for origin, row in candidates.reduction.rows.items()
        if row not in fitting and origin.kind == "constraint"
    ]
    # A sum of equal terms is likely a mix's sum gone wrong, which spoils the other rows too.
    odd.sort(key=lambda row: len(set(row.body.terms.values())) > 1)
    return f" These do not fit: {names([row.origin.source for row in odd])}." if odd else ""


def deactivated_note(candidates: Candidates) -> str:
    deactivated = candidates.reduction.statement.deactivated
    return f" Deactivated: {names(deactivated)}." if deactivated else ""
