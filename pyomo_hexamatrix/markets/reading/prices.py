"""Give a condition to each variable that no player owns.

A Complementarity whose side is such a variable becomes that variable's condition. Any other gets a
new variable, and an equation that defines it. Equations are then matched with the variables that
are left. Every matching has the same solutions, but the searches work best with the one that makes
M skew-symmetric, as the conditions of an optimization problem are.

A variable's own bounds become its limits in z. At a limit, F may be other than 0, which the user's
condition need not allow. So a *check*, a constraint that binds no player, demands the rest.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint

from ...exact.rationals import exact
from ...expressions.formulas import Formula, ParametricPolynomial, current
from ...game.errors import GameError
from ...reading.conditions import Affine, Complement, Origin, Ranged, Row, negated
from ...reading.ownership import NOBODY, Ownership
from ...runtime.clock import tick
from ...runtime.libraries import sparse
from .terms import Terms


class _Equation(NamedTuple):
    """``body == 0``. Its Complementarity may name the column that it is `meant_for`."""

    origin: Origin
    body: Affine
    meant_for: int | None = None


def paired_column(complement: Complement) -> int | None:
    """The variable that the condition is for, as in PATH: its first side that is one variable."""
    sides = [complement.second] if complement.is_equation else [complement.first]
    if not complement.is_equation and complement.second.limit_count:
        sides.append(complement.second)
    columns = (side.body.lone_column for side in sides)
    return next((column for column in columns if column is not None), None)


def of_fixed_variables(ownership: Ownership) -> list[tuple[Complement, Any]]:
    """Each Complementarity whose paired variable is fixed, with that variable.

    A row ``a * b == 0`` pairs nothing, and a player's variable is paired with its own optimality.
    """
    statement = ownership.statement
    pairs = []
    for complement in statement.complements:
        column = paired_column(complement)
        if column is None or complement.origin.source.ctype is Constraint:
            continue
        variable = statement.variables[column]
        if variable.fixed and ownership.owner(variable) == NOBODY:
            pairs.append((complement, variable))
    return pairs


class PriceSetter:
    """Writes the conditions into `terms`, which must hold the bounds and the players' costs.

    Attributes
    ----------
    checks
        The rows that are still to be added as constraints.
    follows_parameters
        False if the conditions would have another form at other values of the Params.
    """

    def __init__(self, ownership: Ownership, terms: Terms) -> None:
        self._ownership = ownership
        self._terms = terms
        self._equations: list[_Equation] = []
        self._claimed: set[int] = set()
        self.checks: list[Row] = []
        self.follows_parameters = True

    def add_complements(self, complements: list[Complement]) -> None:
        # Those with a choice of variable go last, and take what is left.
        for complement in sorted(complements, key=lambda each: len(self._variable_sides(each))):
            tick()
            self._refuse_if_misplaced(complement)
            if complement.is_equation:
                named = next(iter(complement.second.body.terms), None)
                self._equations.append(_Equation(complement.origin, complement.first.body, named))
            elif sides := self._variable_sides(complement):
                self._claim(complement.origin, *sides[0])
            else:
                self._add_with_new_variable(complement)

    def match_equations(self, rows: list[Row]) -> None:
        """Match these rows and the conditions' equations with the variables that are left."""
        equations = self._equations + [_Equation(row.origin, row.body) for row in rows]
        columns = [column for column in self._ownership.unowned if column not in self._claimed]
        unmatched = dict(enumerate(equations))
        for number, column, sign in self._likeliest_pairs(equations, columns):
            if number in unmatched and column not in self._claimed:
                origin, body, _ = unmatched.pop(number)
                self._set(origin, column, None, None, body if sign > 0 else negated(body))

        # The rest are matched in any order. An equation that is left over becomes a check.
        columns = [column for column in columns if column not in self._claimed]
        for origin, body, _ in unmatched.values():
            if columns and not all(map(self._is_fixed, body.terms)):
                self._set(origin, columns.pop(0), None, None, body)
            else:
                self.checks.append(Row(origin, body, True))
        if columns and self._ownership.objectives:
            raise _unset(self._ownership.statement.variables[columns[0]].name)

    def _is_fixed(self, column: int) -> bool:
        variables = self._ownership.statement.variables
        return column < len(variables) and bool(variables[column].fixed)

    def _refuse_if_misplaced(self, complement: Complement) -> None:
        ownership = self._ownership
        condition = complement.origin.source
        host = ownership.owner(condition)
        if host != NOBODY and ownership.blocks == [ownership.statement.model]:
            objective = ownership.objectives[host].name
            raise GameError(
                f"The objective {objective} is optimized subject to the Complementarity "
                f"{condition.name}. That is an MPEC, which no hexa solver takes. To solve the "
                f"conditions alone, deactivate {objective}."
            )
        if host != NOBODY and ownership.blocks[host].parent_block() is None:
            raise ownership.stray_objective(host)
        if host != NOBODY:
            raise GameError(
                f"The Complementarity {condition.name} is inside the Block of a player, whose "
                "problem must be convex. Move it outside, to set a price that all take as given."
            )
        columns = [*complement.first.body.terms, *complement.second.body.terms]
        if columns and all(ownership.choosers[column] != NOBODY for column in columns):
            raise GameError(
                f"The Complementarity {condition.name} sets no price: players own all of its "
                "variables. Declare the price outside the players' Blocks or lists."
            )

    def _variable_sides(self, complement: Complement) -> list[tuple[Ranged, Affine]]:
        """Each side that is one variable still to be set, with the other side's body."""
        sides = [(complement.first, complement.second.body)]
        if complement.second.limit_count:
            sides.append((complement.second, complement.first.body))
        sides = [(side, function) for side, function in sides if self._is_open(side.body)]
        return sorted(sides, key=lambda pair: self._is_fixed(*pair[0].body.terms))

    def _is_open(self, body: Affine) -> bool:
        """Whether it is one variable that nobody owns and no condition has yet, times a number."""
        if body.lone_column is None:
            return False
        [(column, entry)] = body.terms.items()
        is_taken = self._ownership.choosers[column] != NOBODY or column in self._claimed
        return not is_taken and not isinstance(entry, Formula)

    def _claim(self, origin: Origin, side: Ranged, function: Affine) -> None:
        """Solve the limits of ``entry * variable + constant`` for the variable."""
        [(column, entry)] = side.body.terms.items()

        def solved(limit: Any) -> Any:
            if limit is None:
                return None
            shifted = ParametricPolynomial.plus(limit, -side.body.constant)
            return ParametricPolynomial.times(ParametricPolynomial.reciprocal(entry), shifted)

        lower = solved(side.lower)
        upper = solved(side.upper)
        if entry > 0:
            self._set(origin, column, lower, upper, function)
        else:
            self._set(origin, column, upper, lower, negated(function))

    def _add_with_new_variable(self, complement: Complement) -> None:
        origin, side, other, _ = complement
        column = self._terms.new_column(origin.source.name, side.lower, side.upper)
        self._terms.add_function(column, other.body)
        definition = replace(side.body, terms=side.body.terms | {column: -1.0})
        self._equations.append(_Equation(origin, definition))

    def _set(self, origin: Origin, column: int, lower: Any, upper: Any, function: Affine) -> None:
        """Make `function` the condition of a variable between these limits."""
        terms = self._terms
        self._claimed.add(column)
        terms.add_function(column, function)
        place = terms.places[column]
        terms.setters[place] = origin.source
        for sign, limit, bounds in (
            (1, lower, terms.lower_limits[place]),
            (-1, upper, terms.upper_limits[place]),
        ):
            # At a lower bound F may be positive, but above the condition's own lower limit it must
            # not be. So a tighter lower bound needs the check F <= 0, and an upper one F >= 0.
            if any(self._is_tighter(bound, limit, sign) for bound in bounds):
                self.checks.append(Row(origin, function if sign > 0 else negated(function), False))
                terms.firm_limits.append((place, sign))
            if limit is not None:
                bounds.append(limit)

    def _is_tighter(self, bound: Any, limit: Any, sign: int) -> bool:
        """Whether a variable's own bound cuts into the range that its condition gives it."""
        if limit is None:
            return True
        if bound is limit:
            return False
        if Formula in (type(bound), type(limit)):
            self.follows_parameters = False
        return sign * (exact(current(bound)) - exact(current(limit))) > 0

    def _likeliest_pairs(
        self, equations: list[_Equation], columns: list[int]
    ) -> Iterator[tuple[int, int, float]]:
        """An equation's number, a column, and the equation's sign as that column's condition.

        First come the pairs that a Complementarity names. Then those in which the equation is most
        nearly parallel to the variable's column of M, as market clearing is to its price's. Last
        come any in which the equation holds the variable.
        """
        if not equations or not columns:
            return
        terms = self._terms
        places = [terms.places[column] for column in columns]
        columns_of_m = terms.matrix().floats[:, places]
        rows = _as_matrix([equation.body for equation in equations], terms)
        coefficients = rows[:, places].todok()
        rows.eliminate_zeros()
        # The angle is measured only in those conditions which hold one of these variables.
        is_affected = np.diff(columns_of_m.indptr) > 0
        cosines = _cosines(rows @ sparse.diags_array(1.0 * is_affected), columns_of_m)

        position = {column: number for number, column in enumerate(columns)}
        named = [
            (number, position[equation.meant_for])
            for number, equation in enumerate(equations)
            if equation.meant_for in position
        ]
        by_angle = sorted(cosines, key=lambda pair: -abs(cosines[pair]))
        for pair in (*named, *by_angle, *coefficients.keys()):
            # Skew symmetry wants a row opposite to its column. Failing that, a positive diagonal.
            sign = -cosines[pair] if cosines.get(pair) else (coefficients.get(pair) or 1.0)
            number, candidate = pair
            yield int(number), columns[candidate], sign


def _as_matrix(bodies: list[Affine], terms: Terms) -> Any:
    rows = [number for number, body in enumerate(bodies) for _ in body.terms]
    places = [terms.places[column] for body in bodies for column in body.terms]
    entries = [float(current(entry)) for body in bodies for entry in body.terms.values()]
    return sparse.csr_array((entries, (rows, places)), (len(bodies), terms.size))


def _cosines(rows: Any, columns: Any) -> dict[tuple[int, int], float]:
    """Of the angle between each row and each column, where that is not 0."""
    products = (rows @ columns).tocoo()
    row_lengths = np.sqrt(rows.multiply(rows).sum(axis=1))
    column_lengths = np.sqrt(columns.multiply(columns).sum(axis=0))
    cosines = products.data / (row_lengths[products.row] * column_lengths[products.col])
    pairs = zip(products.row.tolist(), products.col.tolist(), strict=True)
    return dict(zip(pairs, cosines.tolist(), strict=True))


def _unset(name: str) -> GameError:
    return GameError(
        f"No player owns the variable {name}, and no condition sets it. If it is a price that "
        "players take as given, set it outside their Blocks with pyomo.mpec, as in "
        f"Complementarity(expr=complements({name} >= 0, supply >= demand)). If it is a formula "
        "that players can move, make it an Expression. Otherwise declare it in the Block of the "
        "player who chooses it, or list it for that player in players=, or fix it."
    )
