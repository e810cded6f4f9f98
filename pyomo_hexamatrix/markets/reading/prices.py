"""Give a condition to each variable that no player owns.

A Complementarity whose side is such a variable becomes that variable's condition. Any other gets a
new variable, and an equation that defines it. Equations are then matched with the variables that
are left. Every matching, with any signs, has the same solutions. But the searches work best with
the one that makes M skew-symmetric, as the conditions of an optimization problem are.

A variable's own bounds become its limits in z. At a limit, F may be other than 0, which the user's
condition need not allow. So a *check*, a constraint that binds no player, demands the rest.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint

from ...exact.rationals import exact
from ...expressions.formulas import Formula, ParametricPolynomial, current
from ...game.errors import GameError
from ...reading.conditions import Affine, Complement, Origin, Ranged, Row, negated
from ...reading.ownership import NOBODY, Ownership
from ...runtime.arrays import Array, Indices
from ...runtime.clock import tick
from ...runtime.libraries import sparse
from ..search.monotonicity import spanning_forest
from .terms import Terms

# Cosines and sums that agree to this share are equal but for rounding.
_ROUNDING = 1e-12
# Each round of matching costs a product of matrices. Set by hand.
_MOST_ROUNDS = 40
# Buses that look alike for this many steps seldom differ beyond.
_WALK_STEPS = 4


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
        pairs = self._likeliest_pairs(equations, columns)
        # The rest are matched in any order. An equation that is left over becomes a check.
        taken = set(pairs.values())
        columns = [column for column in columns if column not in taken]
        left_over = []
        for number, (origin, body, _) in enumerate(equations):
            if number in pairs:
                continue
            if columns and not all(map(self._is_fixed, body.terms)):
                pairs[number] = columns.pop(0)
            else:
                left_over.append(Row(origin, body, True))
        signs = self._signs([equations[number].body for number in pairs], list(pairs.values()))
        for (number, column), sign in zip(pairs.items(), signs, strict=True):
            origin, body, _ = equations[number]
            self._set(origin, column, None, None, body if sign > 0 else negated(body))
        self.checks += left_over
        if columns and self._ownership.objectives:
            raise _unset(self._ownership.statement.variables[columns[0]].name)

    def _is_fixed(self, column: int) -> bool:
        variables = self._ownership.statement.variables
        is_given = column in self._ownership.given
        return is_given or (column < len(variables) and bool(variables[column].fixed))

    def _refuse_if_misplaced(self, complement: Complement) -> None:
        ownership = self._ownership
        condition = complement.origin.source
        host = ownership.owner(condition)
        if host != NOBODY and ownership.blocks == [ownership.statement.model]:
            objective = ownership.objectives[host].name
            raise GameError(
                f"The objective {objective} is optimized subject to the Complementarity "
                f"{condition.name}. That is an MPEC: use hexa_leader. To solve the "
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
        return sorted(sides, key=lambda pair: self._unlikeliness(pair[0].body))

    def _unlikeliness(self, body: Affine) -> tuple[bool, bool, bool]:
        """``price >= 0`` is likelier to name the variable than ``30 - 10 * angle >= 0``."""
        [(column, entry)] = body.terms.items()
        return self._is_fixed(column), bool(body.constant), abs(entry) != 1

    def _is_open(self, body: Affine) -> bool:
        """Whether it is one variable that nobody owns and no condition has yet, times a number."""
        if body.lone_column is None:
            return False
        [(column, entry)] = body.terms.items()
        is_taken = self._ownership.choosers[column] != NOBODY or column in self._claimed
        return (
            not is_taken and column not in self._ownership.given and not isinstance(entry, Formula)
        )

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

    @cached_property
    def _known(self) -> Any:
        """M, before any equation is in it."""
        return self._terms.matrix().floats[:, :-1]

    def _likeliest_pairs(self, equations: list[_Equation], columns: list[int]) -> dict[int, int]:
        """A column for each equation's number, where anything speaks for one.

        The pairs that Complementarities name are kept, unless only others make M's pattern
        symmetric.
        """
        if not equations or not columns:
            return {}
        terms = self._terms
        column_at = {terms.places[column]: column for column in columns}
        rows = abs(_as_matrix([equation.body for equation in equations], terms))
        match = partial(_matched, abs(self._known), rows, list(column_at))
        is_open = set(columns)
        named = [
            (number, terms.places[equation.meant_for])
            for number, equation in enumerate(equations)
            if equation.meant_for is not None and equation.meant_for in is_open
        ]
        pairs = match(named)
        if named and not _is_mirrored(self._known, rows, pairs):
            others = match([])
            if len(others) >= len(pairs) and _is_mirrored(self._known, rows, others):
                pairs = others
        return {number: column_at[place] for number, place in pairs.items()}

    def _signs(self, bodies: list[Affine], columns: list[int]) -> list[float]:
        """The signs with which these equations make M monotone, if any do.

        A diagonal entry must be positive. Where it is 0, the row must be opposite to the column, so
        the sign follows from that of any neighbour. A search spreads it from those that are known.
        """
        if not bodies:
            return []
        places = [self._terms.places[column] for column in columns]
        matrix = _placed(self._known, _as_matrix(bodies, self._terms), dict(enumerate(places)))
        signs = np.ones(matrix.shape[0])
        signs[places] = np.sign(matrix.diagonal()[places])
        agreements = matrix.sign().multiply(matrix.sign().T).tocsr()
        agreements.eliminate_zeros()
        order, parents = spanning_forest(agreements, signs != 0)
        # In a part where nothing is known, either sign will do for the root.
        signs[signs == 0] = 1.0
        if len(order):
            for node, agreement in zip(order, agreements[order, parents[order]], strict=True):
                signs[node] = -agreement * signs[parents[node]]
        return list(signs[places])


def _matched(
    known: Any, rows: Any, places: list[int], named: list[tuple[int, int]]
) -> dict[int, int]:
    """A place in z for each of the rows, after the `named` pairs. All entries are magnitudes.

    An equation goes to the variable whose column of M it is most nearly parallel to, as market
    clearing is to its price's. Each pair shows more of the other columns, so those with no rival
    go first. Last come any in which the equation holds the variable.
    """
    pairs: dict[int, int] = {}
    open_places = set(places)

    def take(candidates: Iterable[Sequence[int]]) -> None:
        for number, place in candidates:
            if number not in pairs and place in open_places:
                pairs[number] = place
                open_places.remove(place)

    row_sums, column_sums = _walk_sums(known, rows)
    take(named)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        tick()
        numbers = np.setdiff1d(np.arange(rows.shape[0]), list(pairs))
        left = np.array(sorted(open_places), int)
        if not len(numbers) or not len(left):
            break
        cosines = _cosines(rows[numbers], _placed(known, rows, pairs)[:, left])
        if not cosines.nnz:
            break
        candidates = np.column_stack([numbers[cosines.row], left[cosines.col]])
        is_parallel = cosines.data > 1 - _ROUNDING
        sums = row_sums[candidates[:, 0]], column_sums[candidates[:, 1]]
        alike = candidates[is_parallel & np.isclose(*sums, _ROUNDING, 0)]
        chosen = _unrivalled(alike) or _unrivalled(candidates[is_parallel]) or alike[:1].tolist()
        if not chosen or not rounds_left:
            chosen += candidates[np.argsort(-cosines.data, kind="stable")].tolist()
        take(chosen)
    entries = rows.tocoo()
    take(zip(entries.row.tolist(), entries.col.tolist(), strict=True))
    return pairs


def _walk_sums(known: Any, rows: Any) -> tuple[Array, Array]:
    """For each of the rows and each column, a sum over the entries along short walks from it.

    These do not depend on where the rows go. In a skew matrix, a row has the sum of its column.
    """
    stacked = sparse.vstack([known, rows], "csr")
    of_rows = np.ones(stacked.shape[0])
    of_columns = np.ones(stacked.shape[1])
    for _ in range(_WALK_STEPS):
        of_rows, of_columns = stacked @ np.sqrt(of_columns), np.sqrt(of_rows) @ stacked
    return of_rows[known.shape[0] :], of_columns


def _placed(known: Any, rows: Any, pairs: dict[int, int]) -> Any:
    """M with each paired row at its place."""
    entries = np.ones(len(pairs)), (list(pairs.values()), list(pairs))
    return known + sparse.csr_array(entries, (known.shape[0], rows.shape[0])) @ rows


def _is_mirrored(known: Any, rows: Any, pairs: dict[int, int]) -> bool:
    """Whether each paired row has its entries where its column has."""
    pattern = abs(_placed(known, rows, pairs)).sign()
    return not (pattern - pattern.T)[list(pairs.values())].count_nonzero()


def _unrivalled(pairs: Indices) -> list[list[int]]:
    """The pairs that share neither member with another."""
    rows, columns = pairs.T
    is_alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    return list(pairs[is_alone].tolist())


def _as_matrix(bodies: list[Affine], terms: Terms) -> Any:
    rows = [number for number, body in enumerate(bodies) for _ in body.terms]
    places = [terms.places[column] for body in bodies for column in body.terms]
    entries = [float(current(entry)) for body in bodies for entry in body.terms.values()]
    return sparse.csr_array((entries, (rows, places)), (len(bodies), terms.size))


def _cosines(rows: Any, columns: Any) -> Any:
    """Of the angle between each row and each column, as a sparse matrix of coordinates."""
    # The angle is measured only in those conditions which hold one of these variables.
    rows = rows @ sparse.diags_array(1.0 * (np.diff(columns.indptr) > 0))
    cosines = (rows @ columns).tocoo()
    row_lengths = np.sqrt(rows.multiply(rows).sum(axis=1))
    column_lengths = np.sqrt(columns.multiply(columns).sum(axis=0))
    cosines.data /= row_lengths[cosines.row] * column_lengths[cosines.col]
    return cosines


def _unset(name: str) -> GameError:
    return GameError(
        f"No player owns the variable {name}, and no condition sets it. If it is a price that "
        "players take as given, set it outside their Blocks with pyomo.mpec, as in "
        f"Complementarity(expr=complements({name} >= 0, supply >= demand)). If it is a formula "
        "that players can move, make it an Expression. Otherwise declare it in the Block of the "
        "player who chooses it, or list it for that player in players=, or fix it."
    )
