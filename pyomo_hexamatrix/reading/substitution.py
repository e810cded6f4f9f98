"""Take the variables that equations define out of the players' problems.

A *result* is such a variable that no objective depends on. It is only computed afterwards. Any
other is replaced in the objective by its formula. That leaves the game as it was, provided that the
variable, its equation and the objective are all one player's. A rival might take the variable as
given, or count its own effect on it, and nothing in the model says which.

Linear equations can stay as constraints, and putting in a chain of them can fill the objective. So
one goes only where the market could not be solved with it. A nonlinear market can hold any
equation, so only its results go.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property
from typing import Any

from ..expressions.formulas import ParametricPolynomial, current
from ..expressions.polynomials import Polynomial
from ..game.errors import GameError
from ..runtime.clock import tick
from .conditions import NOBODY, Affine
from .definitions import DefinedVariable, Equation, find_definitions, is_free
from .statement import NonlinearError, Statement


class Substitution:
    """`bodies` are the players' objectives, and `owner` tells whose a component is.

    Any total in the bodies must be in several, so that no variable in it is ever replaced.

    Attributes
    ----------
    statement, bodies
        Without the defined variables and their equations.
    definitions
        Those that were taken out, in the order of `find_definitions`.
    """

    def __init__(
        self, statement: Statement, bodies: list[Polynomial], owner: Callable[[Any], int]
    ) -> None:
        self.statement = statement
        self.bodies = list(bodies)
        self.definitions: list[DefinedVariable] = []
        self._owner = owner
        # By a variable's id: the players whose objectives depend on it, or some if there are many.
        self._users: dict[int, set[int]] = defaultdict(set)
        # By the column of a variable or a total: who can move it.
        self._movers: dict[int, set[int]] = {}
        self._objectives: dict[int, _Objective] = {}
        # The derivative of its player's objective in each variable that was replaced.
        self._rates: dict[DefinedVariable, Affine] = {}

    @cached_property
    def _columns(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.statement.variables)}

    def carry_out(self, protected: Iterable[int]) -> None:
        if not self._may_have_work():
            return
        equations, self._constrained = _equations(self.statement)
        self._constrained.update(id(self.statement.variables[column]) for column in protected)
        self._find_users()
        if self.statement.is_smooth:
            self._refuse_a_rivals_use(equations)
        self._take_out(find_definitions(equations, self._takes))
        if not self.statement.nonlinear:
            self._refuse_what_nothing_sets()

    def _find_users(self) -> None:
        """Two of a total's users stand for all: it only matters that there are several."""
        variables = self.statement.variables
        holders: dict[int, list[int]] = defaultdict(list)
        for player, body in enumerate(self.bodies):
            for column in body.variables():
                if column < 0:
                    holders[column].append(player)
                else:
                    self._users[id(variables[column])].add(player)
        for total, players in holders.items():
            for column in self.statement.totals.sums[total].columns:
                self._users[id(variables[column])].update(players[:2])

    def duals(self, values: list[tuple[Any, float]]) -> list[tuple[Any, float]]:
        """How each equation's player's objective changes as its limit rises. A result's is 0."""
        if not self.definitions:
            return []
        numbers = {self._columns.get(id(variable)): number for variable, number in values}
        sums = self.statement.totals.sums
        for total in sums.keys() & set().union(*(rate.terms for rate in self._rates.values())):
            numbers[total] = _value_of(Affine.of(sums[total]), numbers)
        duals = []
        for definition in self.definitions:
            rate = self._rates.get(definition, Affine())
            dual = _value_of(rate, numbers) / float(definition.slope)
            sign = -1.0 if definition.origin.is_floor else 1.0
            duals.append((definition.origin.source, sign * dual + 0.0))
        return duals

    def _may_have_work(self) -> bool:
        """Most models have no equation that could go, and are spared a pass over their terms."""
        statement = self.statement
        if statement.quadratics or statement.nonlinear:
            return True
        equations = (row for row in statement.rows if row.is_equation)
        return bool(self.bodies) and any(row.origin.kind == "constraint" for row in equations)

    def _takes(self, definition: DefinedVariable) -> bool:
        """If it does, whoever depends on the variable now depends on all in its equation."""
        if not self._may_go(definition):
            return False
        users = set(self._users[id(definition.variable)])
        for key in definition.equation.held:
            self._users[key] |= users
        return True

    def _may_go(self, definition: DefinedVariable) -> bool:
        variable = definition.variable
        users = self._users[id(variable)]
        if id(variable) in self._constrained or not is_free(variable):
            return False
        if not users:
            return True
        if definition.equation.body is None or self.statement.is_smooth:
            return False
        return users == {self._owner(variable)} == {self._owner(definition.origin.source)}

    def _take_out(self, found: list[DefinedVariable]) -> None:
        # A market cannot hold these, or they are computed from one that it cannot hold.
        forced: set[int] = set()
        for each in reversed(found):
            if self._fits_no_market(each) or not forced.isdisjoint(each.equation.held):
                forced.add(id(each.variable))
        # A variable in an equation that stays must stay too.
        staying: set[int] = set()
        for definition in found:
            key = id(definition.variable)
            if key not in staying and (key in forced or self._spoils_concavity(definition)):
                self._replace(definition)
            else:
                staying.update(definition.equation.held)
        if self.definitions:
            self._restate()

    def _fits_no_market(self, definition: DefinedVariable) -> bool:
        """A linear equation with a player's part in it binds that player, and sets no price."""
        origin, body, held, _ = definition.equation
        if body is None or body.weights:
            return True
        is_a_players = any(self._owner(part) != NOBODY for part in (origin.source, *held.values()))
        return is_a_players and self._owner(definition.variable) == NOBODY

    def _spoils_concavity(self, definition: DefinedVariable) -> bool:
        """As the price does in ``price * q``, where both are the player's own variables."""
        if not self._users[id(definition.variable)]:
            return False
        player = self._owner(definition.variable)
        column = self._columns[id(definition.variable)]
        partners = self._objective(player).products[column]
        has_own_partner = any(player in self._movers_of(each) for each in partners)
        return has_own_partner and column not in partners

    def _movers_of(self, column: int) -> set[int]:
        if column not in self._movers:
            columns = self.statement.totals.sums[column].columns if column < 0 else [column]
            variables = (self.statement.variables[each] for each in columns)
            self._movers[column] = {self._owner(each) for each in variables if not each.fixed}
        return self._movers[column]

    def _objective(self, player: int) -> "_Objective":
        if player not in self._objectives:
            self._objectives[player] = _Objective(self.bodies[player])
        return self._objectives[player]

    def _replace(self, definition: DefinedVariable) -> None:
        self.definitions.append(definition)
        variable = definition.variable
        if not self._users[id(variable)]:
            return
        body = definition.equation.body
        assert body is not None
        column = self._columns[id(variable)]
        objective = self._objective(self._owner(variable))
        if body.weights and objective.products[column]:
            raise NonlinearError(f"The constraint {definition.origin.source.name} is not linear.")
        self._rates[definition] = objective.derivative(column)
        objective.replace(column, _solved_for(body, column, definition.slope))

    def _restate(self) -> None:
        for player in {self._owner(definition.variable) for definition in self._rates}:
            self.bodies[player] = self._objectives[player].polynomial()
        origins = {definition.origin for definition in self.definitions}
        self.statement = statement = copy(self.statement)
        defined = {id(definition.variable) for definition in self.definitions}
        if len(self.bodies) == len(statement.objectives) == 1:
            statement.objective_bodies = self.bodies
        statement.used = statement.used - {self._columns.get(key) for key in defined}
        statement.quadratics = [each for each in statement.quadratics if each.origin not in origins]
        statement.nonlinear = [origin for origin in statement.nonlinear if origin not in origins]
        statement.rows = [row for row in statement.rows if row.origin not in origins]

    def _refuse_a_rivals_use(self, equations: list[Equation]) -> None:
        """Of a variable that a nonlinear equation defines."""
        for equation in equations:
            for key in equation.slopes if equation.body and equation.body.weights else ():
                variable = equation.held[key]
                owner = self._owner(variable)
                if owner != NOBODY and is_free(variable) and self._users[key] - {owner}:
                    raise _refusal(
                        DefinedVariable(equation, variable),
                        "enters the objective of a player who does not own it. If that player "
                        "counts its own effect on it, make it an Expression. If it takes it as "
                        "given, give the variable a bound.",
                    )

    def _refuse_what_nothing_sets(self) -> None:
        known = {id(self.statement.variables[column]) for column in self.statement.used}
        for definition in reversed(self.definitions):
            known.add(id(definition.variable))
            for key, variable in definition.equation.held.items():
                if key not in known:
                    raise _refusal(definition, f"depends on {variable.name}, which nothing sets.")


def _refusal(definition: DefinedVariable, reason: str) -> GameError:
    return GameError(
        f"The constraint {definition.origin.source.name} defines {definition.variable.name}, "
        f"but that {reason}"
    )


def _equations(statement: Statement) -> tuple[list[Equation], set[int]]:
    """Those that may define a variable; and the ids of the variables in all other conditions."""
    variables = statement.variables
    equations = [Equation.of(origin, None, variables) for origin in statement.nonlinear]
    constrained: set[int] = set()
    for quadratic in statement.quadratics:
        if quadratic.is_equation:
            equations.append(Equation.of(quadratic.origin, quadratic.body, variables))
        else:
            constrained |= quadratic.body.variables()
    for complement in statement.complements:
        constrained.update(complement.first.body.terms, complement.second.body.terms)
    limited = {id(row.origin.source) for row in statement.rows if row.origin.kind != "constraint"}
    for row in statement.rows:
        if row.origin.kind != "constraint":
            continue
        terms = row.body.terms
        if row.is_equation and any(id(variables[column]) not in limited for column in terms):
            body = ParametricPolynomial(row.body.constant, list(terms), list(terms.values()))
            # A variable in a curve counts as a factor, which the equation cannot be solved for.
            body.left = body.right = statement.columns_in_curve(row.body)
            body.weights = [0.0] * len(body.left)
            equations.append(Equation.of(row.origin, body, variables))
        else:
            constrained.update(terms)
    return equations, {id(variables[column]) for column in constrained}


def _value_of(function: Affine, numbers: dict[Any, float]) -> float:
    terms = (float(current(entry)) * numbers[each] for each, entry in function.terms.items())
    return float(current(function.constant)) + sum(terms)


def _solved_for(body: Polynomial, column: int, slope: Any) -> Polynomial:
    """What the variable equals where the body is 0."""
    terms = Affine.of(body).terms
    del terms[column]
    rest = ParametricPolynomial(
        body.constant, list(terms), list(terms.values()), body.left, body.right, body.weights
    )
    formula = ParametricPolynomial()
    formula.add(rest, -formula.reciprocal(slope))
    return formula


class _Objective:
    """A polynomial by its variables, so that replacing one touches only that one's terms.

    ``products[a][b]`` and ``products[b][a]`` both hold the weight of the one term a * b.
    """

    def __init__(self, body: Polynomial) -> None:
        self.constant: Any = 0.0
        self.linear: dict[int, Any] = {}
        self.products: dict[int, dict[int, Any]] = defaultdict(dict)
        self._add(body)

    def derivative(self, column: int) -> Affine:
        terms = dict(self.products[column])
        if column in terms:
            terms[column] = ParametricPolynomial.times(2.0, terms[column])
        return Affine(terms, self.linear.get(column, 0.0))

    def replace(self, column: int, formula: Polynomial) -> None:
        tick()
        gain = ParametricPolynomial()
        gain.add(formula, self.linear.pop(column, 0.0))
        for other, weight in self.products.pop(column, {}).items():
            self.products[other].pop(column, None)
            factor = formula if other == column else ParametricPolynomial(0.0, [other], [1.0])
            gain.add_product(formula, factor, weight)
        self._add(gain)

    def polynomial(self) -> Polynomial:
        body = ParametricPolynomial(self.constant, list(self.linear), list(self.linear.values()))
        for left, partners in self.products.items():
            for right, weight in partners.items():
                if left <= right:
                    body.left.append(left)
                    body.right.append(right)
                    body.weights.append(weight)
        return body

    def _add(self, body: Polynomial) -> None:
        plus = ParametricPolynomial.plus
        self.constant = plus(self.constant, body.constant)
        for column, entry in zip(body.columns, body.coefficients, strict=True):
            self.linear[column] = plus(self.linear.get(column, 0.0), entry)
        for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
            total = plus(self.products[left].get(right, 0.0), weight)
            self.products[left][right] = self.products[right][left] = total
