"""Complementarity that is typed as a row ``a * b == 0``, where other rows give a and b their signs.

If the linear rows imply a >= 0 and b >= 0, the row says just what complements(a >= 0, b >= 0) does.
A row that says no more than a >= 0 is then part of that condition, and no longer stands alone.
"""

from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_potentially_variable

from ..exact.rationals import exact
from ..expressions.formulas import current
from ..runtime.clock import tick
from .conditions import Affine, Complement, QuadraticRow, Ranged, Row, negated
from .statement import Statement


class _Ray(NamedTuple):
    """A positive multiple of a function, ``direction · variables + offset``, to compare it by."""

    direction: tuple[tuple[int, Fraction], ...]
    offset: Fraction


class _Sign(NamedTuple):
    """The `row` implies ``factor >= 0``. If it `is_same`, it says no more."""

    factor: Affine
    row: Row
    is_same: bool


class ProductRows:
    """Finds such rows. Its `statement` has a Complement in place of each."""

    def __init__(self, statement: Statement) -> None:
        self._signs: list[_Sign] = []
        self._tightest: dict[Any, tuple[Fraction, Row]] = {}
        for row in statement.rows:
            if not row.is_equation:
                self._note(row)
        self.statement = copy(statement)
        self.statement.quadratics = []
        self.statement.complements = list(statement.complements)
        for quadratic in statement.quadratics:
            self._read(quadratic)
        absorbed = {sign.row for sign in self._signs if sign.is_same}
        self.statement.rows = [
            row for row in statement.rows if row.origin.kind != "constraint" or row not in absorbed
        ]

    def still_hold(self) -> bool:
        """Whether the rows give the factors the same signs at the Params' present values."""
        if self.statement.expander.formulas.is_empty:
            return True
        return all(_sign_by(sign.row, sign.factor) == sign for sign in self._signs)

    def _note(self, row: Row) -> None:
        tick()
        direction, offset = _ray(negated(row.body))
        if direction not in self._tightest or offset < self._tightest[direction][0]:
            self._tightest[direction] = offset, row

    def _read(self, quadratic: QuadraticRow) -> None:
        factors = _factors(quadratic.origin.source.expr) if quadratic.is_equation else []
        bodies = [self.statement.expanded((1.0, factor)) for factor in factors]
        found = [self._sign_of(Affine.of(body)) for body in bodies if body and not body.weights]
        signs = [sign for sign in found if sign]
        if len(signs) != 2 or len(factors) != 2:
            self.statement.quadratics.append(quadratic)
            return
        self._signs += signs
        first, second = (Ranged(0.0, sign.factor, None) for sign in signs)
        self.statement.complements.append(Complement(quadratic.origin, first, second, False))

    def _sign_of(self, factor: Affine) -> _Sign | None:
        for signed in (factor, negated(factor)):
            tightest = self._tightest.get(_ray(signed).direction)
            if tightest and (sign := _sign_by(tightest[1], signed)):
                return sign
        return None


def _sign_by(row: Row, factor: Affine) -> _Sign | None:
    slack = _ray(negated(row.body))
    ray = _ray(factor)
    if not ray.direction or ray.direction != slack.direction or ray.offset < slack.offset:
        return None
    return _Sign(factor, row, ray.offset == slack.offset)


def _ray(body: Affine) -> _Ray:
    entries = [(column, exact(current(entry))) for column, entry in sorted(body.terms.items())]
    scale = next((abs(entry) for _, entry in entries if entry), Fraction(1))
    direction = tuple((column, entry / scale) for column, entry in entries if entry)
    return _Ray(direction, exact(current(body.constant)) / scale)


def _factors(relation: Any) -> list[Any]:
    """The factors with variables of a product that is set to 0. A Param stays with one of them."""
    sides = [side for side in relation.args if type(side) not in native_numeric_types or side]
    waiting = sides if len(sides) == 1 else []
    factors = []
    for node in waiting:  # It grows, by the parts of the product.
        if type(node) in native_numeric_types and node:
            continue
        if not is_potentially_variable(node):
            return []
        is_product = isinstance(node, nodes.ProductExpression)
        is_wrapper = isinstance(node, nodes.NegationExpression) or node.is_named_expression_type()
        if is_wrapper or (is_product and not any(map(_is_param, node.args))):
            waiting += node.args
        else:
            factors.append(node)
    return factors


def _is_param(node: Any) -> bool:
    """Or a formula in the Params. It may become 0, so it cannot be divided out."""
    return type(node) not in native_numeric_types and not node.is_potentially_variable()
