"""Solve a model of a finite game: Problem (P), or any other statement of its equilibria."""

from dataclasses import replace
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..driver.loop import run
from ..driver.options import Options
from ..game.polymatrix import PolymatrixGame, store_of
from ..game.selection import Selection
from ..reading import Reading
from ..reading.answers import Answer
from ..reading.audit import Audit, Estimate
from ..runtime.arrays import Array
from .refusals import refuse_what_would_be_ignored
from .task import Method, Point
from .verdicts.nearby import STRAY
from .verdicts.side import SIDE_TOLERANCE

# What a method has compiled for a model, for as long as the model lives.
_KEPT: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()


def answer_finite_game(
    method: Method, model: Any, reading: Reading, options: Options, started: float
) -> Answer:
    refuse_what_would_be_ignored(method, reading)
    if options.warmstart:
        options = replace(options, start=reading.loader.present_profile())
    game = reading.game
    honours_side = method.selects or method.climbs
    selection = reading.selection if honours_side else Selection.nothing(game)

    @cache
    def estimates_at(point: Point) -> list[Estimate]:
        """Each of the model's variables with its value and error, to audit and then to load."""
        extras = np.zeros(0) if point.extras is None else point.extras
        vector = np.concatenate([point.mixes, point.values, extras])
        errors = np.concatenate([*_errors(game, point), np.zeros(len(extras))])
        return reading.loader.estimates(vector, errors)

    def audit(point: Point) -> str | None:
        check = Audit(estimates_at(point))
        fault = check.of_model(model)
        if fault or reading.objective is None:
            return fault
        # Φ is 0 at an equilibrium, which leaves only the objective's constant.
        reported = reading.phi.constant if reading.phi else point.objective
        return None if reported is None else check.of_objective(reading.objective, reported)

    kept = _KEPT.setdefault(model, {})
    solution, point = run(method, game, selection, options, started, kept, audit)
    values = [(each.variable, each.value) for each in estimates_at(point)] if point else []
    if reading.phi and not method.selects:
        objective = reading.phi_at(point.mixes, point.values) if point else None
        return Answer(solution, values, reading.sense, objective, bound=reading.phi.constant)
    return Answer(solution, values, selection.sense, solution.objective, solution.bound)


def _errors(game: PolymatrixGame, point: Point) -> tuple[Array, Array]:
    """How far the probabilities and the values may be from those of a true equilibrium."""
    store = store_of(game)
    mixes = point.mixes
    if point.exact is not None:
        return np.abs(mixes - np.array(point.exact, float)), np.zeros(len(game.sizes))
    if not point.is_equilibrium:  # Only an equilibrium is audited.
        return np.zeros(len(mixes)), np.zeros(len(game.sizes))
    # A probability below STRAY may be a solver's noise, so all of it is error. Any other strategy
    # should earn its player's value, whose error is the largest such difference.
    is_stray = mixes < STRAY
    slacks = np.abs(point.values[store.owner] - store.earnings(mixes))
    value_errors = np.maximum.reduceat(np.where(is_stray, 0.0, slacks), store.starts[:-1])
    probability_errors = np.where(is_stray, mixes, SIDE_TOLERANCE * mixes)
    return probability_errors, value_errors
