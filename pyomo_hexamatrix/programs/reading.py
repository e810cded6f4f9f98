"""Read a model in which each player is a Block, with a linear or mixed-integer program.

Each player gets a Region, of its variables and constraints, and a payoff that is linear in its own
variables once the others' are given. A variable goes by its owner and its place in that owner's
plan. Variables outside the players' Blocks are the *side variables*, which count as a last owner's.
"""

from fractions import Fraction
from math import isfinite
from typing import Any

from ..exact.linear import CONSTANT, Exact, simplified
from ..exact.rationals import exact
from ..expressions.formulas import current
from ..expressions.polynomials import Polynomial
from ..game.errors import GameError
from ..reading.accounts import check_accounts
from ..reading.components import sense_of
from ..reading.conditions import Origin, Row
from ..reading.ownership import NOBODY, Ownership
from ..runtime.clock import tick
from .allowances import Allowances
from .problem import Aim, Monomials, Plan, PlayerProgram, Region, Restriction, Variable
from .products import Products


class Players:
    """Each player's program, and the Pyomo components behind it. A fixed variable is a constant.

    Attributes
    ----------
    programs, objectives
        One for each player.
    variables
        A list for each player, in the order of its plans; and a last one of the side variables.
    aim
        Which equilibrium is wanted, if the ownership `seeks_best` one.
    """

    def __init__(self, ownership: Ownership) -> None:
        self.ownership = ownership
        self.objectives = ownership.objectives
        statement = ownership.statement
        self._statement = statement
        self._allowances = Allowances(ownership)
        self._regions = list(map(Region, [*ownership.titles, "the side variables"]))
        self.variables: list[list[Any]] = [[] for _ in self._regions]
        self._places: dict[int, Variable] = {}
        self._constants: dict[int, Exact] = {}
        self._side_rows: list[tuple[Monomials, bool]] = []
        self._side_titles: list[str] = []
        for column in sorted(statement.used):
            self._place_variable(column)
        explained = [self._place_row(row) for row in statement.rows]
        for each in statement.quadratics:
            explained.append(self._add_side_row(each.origin, each.body, each.is_equation))
        check_accounts(statement, explained, [*self._places, *self._constants], self._places)

        self._products = list(map(Products, self._regions))
        self.programs = list(map(self._program, range(len(self.objectives))))
        self.aim = self._aim() if ownership.seeks_best else None

    def present_plans(self) -> list[Plan | None]:
        """Each player's present values as a plan, in which a missing one is 0.

        None if it has no values, or one of them is NaN or infinite.
        """
        plans: list[Plan | None] = []
        for variables, products in zip(self.variables[:-1], self._products, strict=False):
            given = [variable.value for variable in variables if variable.value is not None]
            if not given or not all(map(isfinite, given)):
                plans.append(None)
                continue
            plan = tuple(
                round(variable.value or 0) if variable.is_integer() else exact(variable.value or 0)
                for variable in variables
            )
            plans.append(products.completed(plan))
        return plans

    def _place_variable(self, column: int) -> None:
        variable = self._statement.variables[column]
        if variable.fixed:
            self._constants[column] = simplified(self._statement.fixed_value(column))
            return
        player = self.ownership.choosers[column]
        owner = len(self.objectives) if player == NOBODY else player
        is_integer = column in self._statement.integers
        place = self._regions[owner].add_variable(variable.name, (None, None), is_integer)
        self._places[column] = owner, place
        self.variables[owner].append(variable)

    def _place_row(self, row: Row) -> Origin:
        """Give the row to its player, as a limit on one variable or as a constraint."""
        body = row.body
        polynomial = Polynomial(body.constant, list(body.terms), list(body.terms.values()))
        polynomial.allowance = body.allowance
        if self.ownership.is_side_constraint(row.origin):
            return self._add_side_row(row.origin, polynomial, row.is_equation)
        for slack, is_equation in self._slacks(row.origin, polynomial, row.is_equation):
            self._add_own_row(row.origin, slack, is_equation)
        return row.origin

    def _add_own_row(self, origin: Origin, slack: Monomials, is_equation: bool) -> None:
        constant = Fraction(slack.pop((), 0))
        if not slack:
            if constant < 0 or (is_equation and constant > 0):
                raise GameError(
                    f"The fixed variables break {origin.title}, so no plan is feasible."
                )
            return
        [owner] = {owner for ((owner, _),) in slack}
        region = self._regions[owner]
        terms = {place: Fraction(entry) for ((_, place),), entry in slack.items()}
        if origin.kind == "bound":
            [(place, sign)] = terms.items()
            _tighten(region.boxes[place], -constant / sign, is_upper=sign < 0)
        else:
            region.rows.append(Restriction(terms | {CONSTANT: constant}, is_equation))

    def _add_side_row(self, origin: Origin, body: Polynomial, is_equation: bool) -> Origin:
        self._side_rows += self._slacks(origin, body, is_equation)
        self._side_titles.append(origin.source.name)
        return origin

    def _slacks(
        self, origin: Origin, body: Polynomial, is_equation: bool
    ) -> list[tuple[Monomials, bool]]:
        """Each slack, and whether it must be 0. An equation with an allowance has two."""
        allowance = self._allowances.of(origin, body)
        if not allowance:
            return [(self._quadratic(body, -1), is_equation)]
        slacks = [self._quadratic(body, sign) for sign in ((-1, 1) if is_equation else (-1,))]
        return [(slack | {(): slack.get((), 0) + allowance}, False) for slack in slacks]

    def _quadratic(self, body: Polynomial, sign: int) -> Monomials:
        """The polynomial times the sign, with like terms merged."""
        terms: list[tuple[Any, ...]] = [(body.constant,)]
        terms += zip(body.coefficients, body.columns, strict=True)
        terms += zip(body.weights, body.left, body.right, strict=True)
        merged: Monomials = {}
        for number, *columns in terms:
            tick()
            weight = sign * simplified(exact(current(number)))
            factors = []
            for column in columns:
                if column in self._constants:
                    weight *= self._constants[column]
                else:
                    factors.append(self._places[column])
            product = tuple(sorted(factors))
            merged[product] = merged.get(product, 0) + weight
        return {product: weight for product, weight in merged.items() if weight}

    def _program(self, player: int) -> PlayerProgram:
        """A product of two of the player's own variables becomes a linear expression."""
        payoff = self._quadratic(self.ownership.bodies[player], sense_of(self.objectives[player]))
        for product in list(payoff):
            if [owner for owner, _ in product] != [player, player]:
                continue
            weight = payoff.pop(product)
            one, other = (place for _, place in product)
            for place, entry in self._products[player].of(one, other).items():
                key = () if place == CONSTANT else ((player, place),)
                payoff[key] = simplified(payoff.get(key, 0) + weight * entry)
        return PlayerProgram(player, self.ownership.labels[player], self._regions[player], payoff)

    def _aim(self) -> Aim:
        """With no objective outside the players' Blocks, the aim is their total payoff."""
        sense = 1
        objective: Monomials = {}
        if self.ownership.selector is None:
            for program in self.programs:
                for product, weight in program.payoff.items():
                    objective[product] = objective.get(product, 0) + weight
        else:
            sense = sense_of(self.ownership.selector)
            objective = self._quadratic(self.ownership.body_of(self.ownership.selector), sense)
        titles = list(dict.fromkeys(self._side_titles))
        return Aim(self._regions[-1], self._side_rows, objective, sense, titles)


def _tighten(box: list[Any], limit: Fraction, is_upper: bool) -> None:
    lower, upper = box
    if is_upper:
        box[1] = limit if upper is None else min(upper, limit)
    else:
        box[0] = limit if lower is None else max(lower, limit)
