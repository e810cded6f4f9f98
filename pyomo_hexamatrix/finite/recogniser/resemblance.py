"""How much a model resembles a finite game, by one pass over its conditions.

The recogniser guesses and substitutes, which in a large model of another kind could take far longer
than its solve. So it is asked only about a model that passes here.

A *possible probability* is a variable between 0 and 1, or one in an equation that fixes a plain
sum. A variable *follows* from those if equations define it by them alone, as they may a payoff.
"""

from collections import Counter, defaultdict
from contextlib import suppress
from functools import cached_property
from itertools import compress, count, pairwise
from math import inf
from operator import eq

from pyomo import core as pyo
from pyomo.repn import generate_standard_repn

from ...expressions.formulas import all_current, current
from ...reading.components import UNREADABLE
from ...reading.conditions import Affine
from ...reading.evidence import Evidence
from ...reading.statement import Statement

# Numbers within this share of each other may stand for the same fraction.
_NEARLY = 1e-12


class Resemblance:
    """For a model with at most one objective, by its `statement` as typed or as simplified."""

    def __init__(self, evidence: Evidence, statement: Statement) -> None:
        self._evidence = evidence
        self._statement = statement
        # An equation inside a Complementarity may be a mix's sum, but as a rule it sets a price.
        self._equations = [row.body for row in statement.rows if row.is_equation]
        inner = [each.first.body for each in statement.complements if each.is_equation]
        ranges = self._closed_ranges()
        sums = [body for body in self._equations + ranges if _is_a_sum(body)]
        self._has_sum_row = any(len(body.terms) > 1 for body in sums)
        sums += filter(_is_a_sum, inner)
        self._equations += inner + ranges
        lone = self._between_0_and_1()
        self._probabilities = lone.union(*(body.terms for body in sums))
        self._mix_count = len(sums) + len(lone)

    def could_be_a_game(self) -> bool:
        """False only if the recogniser would find none."""
        statement = self._statement
        objectives = statement.model.component_data_objects(pyo.Objective)
        # A player who affects nobody may be nowhere but in a deactivated Φ.
        if self._mix_count < 2 and all(each.active for each in objectives):
            return False
        if self._has_own_squares and self._value_count < 2:
            return False
        return all(
            each.is_equation
            or each.first.body.terms.keys() <= self._followers
            or each.second.body.terms.keys() <= self._followers
            for each in self._evidence.with_products.complements
        )

    def looks_like_p(self) -> bool:
        """Whether it has probabilities, and also values, or what only a game explains."""
        statement = self._statement
        if self._has_own_squares or not self._probabilities:
            return False
        fits_no_market = bool(statement.quadratics or statement.nonlinear)
        if self._mix_count >= 2 and self._value_count >= 2 and not statement.complements:
            return True
        if statement.complements:
            # Players who are Blocks may have prices, and any conditions may be a market's.
            has_objective = bool(self._evidence.objectives) and not self._evidence.has_blocks
            is_no_market = fits_no_market or has_objective or bool(statement.integers)
            return self._has_sum_row and self._mix_count >= 2 and is_no_market
        # A program whose objective has products and no squares is not concave.
        has_products = any(body.weights for body in statement.objective_bodies)
        is_aimless = not statement.objectives
        return self._has_sum_row and (fits_no_market or has_products or is_aimless)

    def lacks_a_sum(self) -> bool:
        """Whether a deactivated row sums variables as a mix's does. A game then names it best."""
        for constraint in self._statement.model.component_data_objects(pyo.Constraint):
            if not constraint.active:
                # What is deactivated need not be readable.
                with suppress(*UNREADABLE):
                    terms = generate_standard_repn(constraint.body, quadratic=False)
                    is_plain = len(terms.linear_coefs) > 1 and len(set(terms.linear_coefs)) == 1
                    if is_plain and terms.is_linear() and constraint.lb == constraint.ub:
                        return True
        return False

    def _closed_ranges(self) -> list[Affine]:
        """One side of each two-sided constraint, since Params may make its limits equal."""
        rows = [row for row in self._statement.rows if row.origin.kind == "constraint"]
        return [
            ceiling.body
            for floor, ceiling in pairwise(rows)
            if floor.origin.source is ceiling.origin.source
            and _are_near(
                float(current(floor.body.constant)), -float(current(ceiling.body.constant))
            )
        ]

    def _between_0_and_1(self) -> set[int]:
        statement = self._statement
        bodies = [(row.body, 1.0) for row in statement.rows if not row.is_equation]
        for each in statement.complements:
            bodies += [(side.body, -1.0) for side in (each.first, each.second)]
        has_floor = set()
        has_ceiling = set()
        for body, sign in bodies:
            if len(body.terms) == 1:
                [(column, entry)] = body.terms.items()
                slope = sign * float(current(entry))
                limit = -sign * float(current(body.constant)) / slope if slope else inf
                if slope < 0 and limit >= 0:
                    has_floor.add(column)
                elif slope > 0 and limit <= 1 + _NEARLY:
                    has_ceiling.add(column)
        return has_floor & has_ceiling

    @cached_property
    def _followers(self) -> set[int]:
        """The possible probabilities, and all that follows from them."""
        known = set(self._probabilities)
        unknown = [body.terms.keys() - known for body in self._equations]
        equations_with = defaultdict(list)
        for rest in unknown:
            for column in rest:
                equations_with[column].append(rest)
        ready = [rest for rest in unknown if len(rest) == 1]
        for rest in ready:  # It grows, by at most one entry for each equation.
            for column in list(rest):
                known.add(column)
                for other in equations_with[column]:
                    other.remove(column)
                    if len(other) == 1:
                        ready.append(other)
        return known

    @cached_property
    def _value_count(self) -> int:
        """The variables that are, in several inequalities, the only one that does not follow."""
        rows: Counter[int] = Counter()
        for row in self._statement.rows:
            if len(row.body.terms) > 1 and not row.is_equation:
                rest = row.body.terms.keys() - self._followers
                if len(rest) == 1:
                    rows.update(rest)
        return sum(number > 1 for number in rows.values())

    @cached_property
    def _has_own_squares(self) -> bool:
        """Whether the objective has the square of each of its factors, as a concave one does."""
        if not self._statement.objectives:
            return False
        [body] = self._statement.objective_bodies
        squares: dict[int, float] = defaultdict(float)
        sizes: dict[int, float] = defaultdict(float)
        for place in compress(count(), map(eq, body.left, body.right)):
            weight = float(current(body.weights[place]))
            squares[body.left[place]] += weight
            sizes[body.left[place]] += abs(weight)
        if not squares:
            return False
        variables = self._statement.variables
        factors = [column for column in body.factors() if not variables[column].fixed]
        return all(abs(squares[column]) > _NEARLY * sizes[column] for column in factors)


def _is_a_sum(body: Affine) -> bool:
    """Whether ``body == 0`` is a multiple of ``Σ variables == mass``, for a positive mass."""
    entries = [float(entry) for entry in all_current(list(body.terms.values())) if entry]
    constant = current(body.constant)
    has_positive_mass = bool(entries) and (entries[0] < 0 < constant or constant < 0 < entries[0])
    return has_positive_mass and _are_near(min(entries), max(entries))


def _are_near(one: float, other: float) -> bool:
    return abs(one - other) <= _NEARLY * abs(one)
