"""From a user's Pyomo model to a game, and from an answer back to the model.

A verdict is about the game that was read. So a model that could mean two games is refused, and so
is one with a part that the reading did not use. `read_model` tells the kinds of model apart.

The words used here, for the rows ``best[i, k]: payoff[i, k] <= v[i]`` and the variables x[i, k]:

    mix       player i's variables x[i, :]. The number of a mix is the number of its player.
    value     v[i]. It is a *namesake* of the mix, since both have the *label* (i,).
    role      a mix with its value, and a payoff row for each strategy.
    slack     ``v[i] - payoff[i, k]``.
    gap       ``Σ weight * x[i, k] * slack[i, k]``, plus a constant. Φ is one.
    stem      a component's name without numbers: "v" for v[i] and for v2.

Every model
    `components` lists its active parts, and `statement` turns those into `conditions` on numbered
    columns, in exact numbers. `labels` says what names and indices suggest. `accounts` checks
    that the reading used each condition and variable once.

Probabilities, values, and rows ``payoff <= value``: a finite game, as a `Reading`
    `equilibrium` states the model and runs the steps. `structure` runs 1 to 4, guess by guess.

    1. `mixes` guesses which variables are probabilities.
    2. `elimination` chooses helper variables, and `reduction` substitutes them away.
    3. `payoff_rows` lists the possible rows, and `roles` whose they could be.
    4. `pairing` settles that: by `complementarity`, by `gaps` and `matching`, or by `indices` that
       leave no `ambiguity`. If that fails, `diagnosis` says why.
    5. `side` takes the other rows as side constraints. `reports` are the variables that a
       nonlinear equation only computes.
    6. `layout` places the variables in a method's vector, and `loading` reads them back.

A Block with an objective for each player: `Players`, or a `MarketReading`
    `parametric` is a statement with its Params left open, and `ownership` tells whose each
    component is. If each player has a linear or integer program to itself, `players` reads it.
    Otherwise `markets` does. That also reads Complementarity conditions that are no finite game.

Around a solve
    `audit` checks an answer against the model itself, and uses none of the above. `fingerprint`
    tells a `Reader` that its last finite game or market still holds, and `sweep` follows the
    Params of Problem (P).
"""

from contextlib import suppress
from typing import Any

from pyomo.core import Constraint

from ..expressions.building import collector_paused
from ..expressions.expander import is_fixed
from ..finite.recogniser.equilibrium import Reading
from ..finite.recogniser.mixes import guess_mixes
from ..finite.recogniser.sweep import Sweep, can_follow
from ..game.errors import GameError
from ..markets.reading import MarketReading
from ..programs.reading import Players
from .components import UNREADABLE, active_objectives, complementarities, is_model
from .fingerprint import Fingerprint
from .labels import names
from .ownership import Ownership
from .parametric import ParametricStatement
from .statement import Statement

__all__ = ["MarketReading", "Players", "Reader", "Reading", "is_model", "read_model"]


def read_model(model: Any, selects: bool = False) -> Reading | Players | MarketReading:
    """Read the model as it stands now, and leave it untouched.

    If the method `selects` an equilibrium, what lies outside the players' Blocks says which.
    A model that cannot be read raises a GameError that names the component at fault.
    """
    with collector_paused():
        try:
            return _read(model, selects)
        except OverflowError:
            raise GameError("The model's numbers multiply to more than a float can hold.") from None


def _read(model: Any, selects: bool) -> Reading | Players | MarketReading:
    objectives = active_objectives(model)
    if len(objectives) > 1:
        return _read_blocks(model, objectives, selects)
    try:
        return Reading.of(Statement(model))
    except GameError as no_finite_game:
        # A lone objective inside a Block may be that of a game's only player.
        if objectives and objectives[0].parent_block() is not model:
            # One mix may be one player's LP of a zero-sum game. Beside a Complementarity, it is
            # more likely a firm's own equation, and only two suggest a finite game.
            fewest_mixes = 2 if complementarities(model) else 1
            if _mix_count(model) >= fewest_mixes:
                raise
            return _read_blocks(model, objectives, selects)
        # Complementarity conditions are a market if there is nothing to optimize.
        if not complementarities(model) or not all(is_fixed(each.expr) for each in objectives):
            raise
        try:
            return _read_conditions(model)
        except GameError as no_market:
            raise no_finite_game if _mix_count(model) else no_market from None


def _read_blocks(model: Any, objectives: list[Any], selects: bool) -> Players | MarketReading:
    blocks = {id(objective.parent_block()) for objective in objectives}
    if len(blocks) < len(objectives):
        raise GameError(
            f"The model has several active objectives: {names(objectives)}. For a game among "
            "players with objectives of their own, give each player a Block."
        )
    statement = ParametricStatement(model)
    ownership = Ownership(statement, objectives, selects)
    feature = ownership.market_feature()
    if feature is None:
        return Players(ownership)
    if selects:
        raise GameError(
            f"hexa_milp takes players who each have a linear or integer program of their own, and "
            f"here {feature}. Use hexa_nash for a market."
        )
    if statement.integers:
        integer = statement.variables[min(statement.integers)]
        raise GameError(
            f"The variable {integer.name} must be whole, and {feature}. Integer variables do not "
            "go with shared constraints, prices, or products of a player's continuous variables. "
            "Make it continuous, or fix it."
        )
    return MarketReading(ownership)


def _read_conditions(model: Any) -> MarketReading:
    statement = ParametricStatement(model)
    if statement.integers:
        integer = statement.variables[min(statement.integers)]
        raise GameError(
            f"The variable {integer.name} must be whole, which linear "
            "complementarity conditions cannot honour. Make it continuous, or fix it."
        )
    return MarketReading(Ownership(statement, []))


def _mix_count(model: Any) -> int:
    """How many constraints look like the sum of a player's probabilities.

    With such constraints the user may have meant a finite game, and should hear why it is none.
    """
    with suppress(GameError):
        likeliest = next(guess_mixes(Statement(model)))
        sum_rows = [mix.sum_row for mix in likeliest.mixes if mix.sum_row]
        # An equation inside a Complementarity sets a price, however much it looks like a mix.
        return sum(row.origin.source.ctype is Constraint for row in sum_rows)
    return 0


class Reader:
    """Reads models, but not again the last one while it is unchanged.

    For a change in its Params alone, neither a market nor Problem (P) is read again in full.
    """

    def __init__(self) -> None:
        self._last: tuple[Fingerprint, Reading | Sweep | MarketReading] | None = None

    def __call__(self, model: Any, selects: bool) -> Reading | Players | MarketReading:
        last = self._last
        self._last = None  # A reading that fails or is interrupted must leave no stale one.
        with collector_paused():
            change = last[0].change_in(model) if last else "components"
            if last and change is None:
                # If a Param cannot be taken up, a new reading will say which component is at fault.
                with suppress(*UNREADABLE):
                    if updated := _brought_up_to_date(last[1], model):
                        self._last = last
                        return updated
            reading = read_model(model, selects)
            if isinstance(reading, Players):
                return reading
            kept: Reading | Sweep | MarketReading = reading
            if isinstance(reading, Reading):
                if change == "values" and can_follow(reading.structure):
                    kept = Sweep(model, reading)
                else:
                    reading.free_the_payoffs_memory()
            self._last = Fingerprint(model, kept.expander), kept
        return reading

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled solver does not carry the last model with it."""
        return Reader, ()


def _brought_up_to_date(
    kept: Reading | Sweep | MarketReading, model: Any
) -> Reading | MarketReading | None:
    """The reading at the Params' present values; None if that takes a new one."""
    if isinstance(kept, Reading):
        return kept
    if isinstance(kept, Sweep):
        return kept.reading_now(model)
    kept.refresh()
    return kept if kept.follows_parameters else None
