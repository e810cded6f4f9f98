"""Finite games as a kind of problem: Problem (P), or any other statement of their equilibria."""

from dataclasses import replace
from functools import cache, cached_property
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from ..driver.kind import Kind
from ..driver.options import Options
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, store_of
from ..game.selection import Selection
from ..reading.answers import Answer
from ..reading.audit import Audit, Estimate
from ..runtime.arrays import Array
from .methods import METHODS
from .procedure import run
from .recogniser.equilibrium import Reading
from .recogniser.reports import find_reports
from .recogniser.resemblance import Resemblance
from .recogniser.snapshot import Snapshot
from .recogniser.structure import Structure, find_structure
from .recogniser.sweep import Sweep
from .refusals import refuse_what_would_be_ignored
from .task import Point
from .verdicts.nearby import STRAY
from .verdicts.side import SIDE_TOLERANCE

# What a method has compiled for a model, for as long as the model lives.
_KEPT: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()


class FiniteGame(Kind):
    title = "a finite game"
    methods = tuple(METHODS)
    # The solver hexa_leader is registered with the markets that have a leader.
    summaries: ClassVar = {name: each.summary for name, each in METHODS.items() if not each.commits}

    reading: Reading

    def accepts(self) -> bool:
        """A model that looks like (P) is taken, even if only to say why it is not.

        One that merely could be a finite game, such as drivers who share out their trips among
        routes, is taken only if its players' roles are found. So is any model given to hexa_leader,
        since a leader's choice in the followers' payoffs makes it a market.
        """
        evidence = self.evidence
        if evidence.rosters or evidence.nonlinearity or len(evidence.statement.objectives) > 1:
            return False
        resemblance = Resemblance(evidence, evidence.statement)
        if self.method == "leader":
            return resemblance.could_be_a_game() and isinstance(self._structure, Structure)
        is_linear = not evidence.statement.quadratics and not evidence.statement.nonlinear
        looks_like_p = resemblance.looks_like_p()
        if looks_like_p and (is_linear or resemblance.lacks_a_sum()):
            return True
        if resemblance.could_be_a_game() and isinstance(self._structure, Structure):
            return True
        return looks_like_p and self._looks_like_p_if_simplified(resemblance)

    def _looks_like_p_if_simplified(self, typed: Resemblance) -> bool:
        """Rows that are not linear suggest a game, unless a market could have them too."""
        try:
            simplified = self.evidence.ownership().statement
        except GameError:
            return typed.could_be_a_game()
        return Resemblance(self.evidence, simplified).looks_like_p()

    @cached_property
    def _snapshot(self) -> Snapshot:
        return Snapshot(self.evidence.statement)

    @cached_property
    def _structure(self) -> Structure | GameError:
        return find_structure(self._snapshot)

    def read(self) -> None:
        reports = find_reports(self._snapshot)
        if isinstance(self._structure, GameError):
            raise self._structure
        self.reading = Reading(self._structure, reports)
        if self.evidence.statement.expander.formulas.is_empty:
            self.reading.free_the_payoffs_memory()

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.evidence.statement)

    def refresh(self) -> bool:
        if not self.evidence.statement.expander.formulas.refresh():
            return True
        structure = self._sweep.followed(self.reading)
        if structure is not None:
            self.reading = Reading(structure, self.reading.reports)
        return structure is not None

    def solve(self, options: Options, started: float) -> Answer:
        method = METHODS[self.method]
        model = self.evidence.model
        reading = self.reading
        refuse_what_would_be_ignored(method, reading)
        if options.warmstart:
            options = replace(options, start=reading.loader.present_profile())
        game = reading.game
        honours_side = method.seeks_best or method.climbs
        selection = reading.selection if honours_side else Selection.nothing(game)

        @cache
        def estimates_at(point: Point) -> list[Estimate]:
            """Each of the model's variables with its value and error, to audit and then to load."""
            side_variables = np.zeros(0) if point.side_variables is None else point.side_variables
            vector = np.concatenate([point.mixes, point.values, side_variables])
            errors = np.concatenate([*_errors(game, point), np.zeros(len(side_variables))])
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
        if reading.phi and not method.seeks_best:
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
