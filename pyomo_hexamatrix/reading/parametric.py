"""What a model of Blocks or of complementarity conditions says, with its Params left open."""

from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import relational_expr as relations

from ..expressions.expander import is_fixed
from ..expressions.formulas import ParametricPolynomial
from ..game.errors import GameError
from .components import blamed_on
from .conditions import Affine, Origin, Row
from .statement import Statement


class Ranged(NamedTuple):
    """``lower <= body <= upper``, where None is no limit."""

    lower: Any
    body: Affine
    upper: Any

    @property
    def limit_count(self) -> int:
        return (self.lower is not None) + (self.upper is not None)


class Complement(NamedTuple):
    """A Complementarity condition, in one of three forms.

    ``0 <= first`` and ``0 <= second``, of which one is tight; ``lower <= first <= upper``, where
    `second` may be positive only at the lower limit and negative only at the upper; or, if it
    `is_equation`, ``first == 0``.
    """

    origin: Origin
    first: Ranged
    second: Ranged
    is_equation: bool


class ParametricStatement(Statement):
    """A statement whose numbers may be formulas, and which keeps each Complementarity whole."""

    kind = ParametricPolynomial
    objective_kind = ParametricPolynomial

    def __init__(self, model: Any) -> None:
        self.complements: list[Complement] = []
        super().__init__(model)

    def _add_limit(self, origin: Origin, column: int, sign: float, limit: Any) -> None:
        number = self.expander.number(self.kind, limit)
        body = Affine({column: sign}, -number if sign > 0 else number)
        self.rows.append(Row(origin, body, origin.kind == "fixing"))

    def _are_equal(self, lower: Any, upper: Any) -> bool:
        """Params that are equal now need not stay so."""
        if {type(lower), type(upper)} <= native_numeric_types:
            return super()._are_equal(lower, upper)
        return lower is upper and lower is not None

    def _read_complementarity(self, condition: Any) -> None:
        with blamed_on("Complementarity", condition):
            sides = sorted(condition._args, key=_is_equation, reverse=True)
            first, second = (self._ranged(condition, side) for side in sides)
        is_equation = _is_equation(sides[0])
        if first.limit_count + second.limit_count != 2:
            raise GameError(
                f"The Complementarity {condition.name} must have two limits in all, as in "
                "complements(x >= 0, f >= 0), complements(inequality(0, x, 1), f) or "
                "complements(x, f == 0)."
            )
        if second.limit_count == 2:
            first, second = second, first
        self.complements.append(
            Complement(Origin("constraint", condition), first, second, is_equation)
        )

    def _ranged(self, condition: Any, side: Any) -> Ranged:
        """A side with one limit becomes ``0 <= slack``."""
        if isinstance(side, bool):
            raise ValueError("one of its sides is constant.")
        if not isinstance(side, relations.RelationalExpression):
            return Ranged(None, self._affine(condition, side, 0), None)
        if _is_equation(side):
            return Ranged(0.0, self._affine(condition, *side.args), 0.0)
        parts = list(side.args)
        if len(parts) == 3 and not all(part is None or is_fixed(part) for part in parts[::2]):
            raise ValueError("the limits of a two-sided inequality must be constant.")
        if self._asks_nothing(parts[-1], 1.0):
            parts.pop()
        if self._asks_nothing(parts[0], -1.0):
            parts.pop(0)
        if len(parts) == 1:
            return Ranged(None, self._affine(condition, parts[0], 0), None)
        if len(parts) == 2:
            return Ranged(0.0, self._affine(condition, parts[1], parts[0]), None)
        lower, upper = (self.expander.number(self.kind, part) for part in parts[::2])
        return Ranged(lower, self._affine(condition, parts[1], 0), upper)

    def _affine(self, condition: Any, one: Any, other: Any) -> Affine:
        body = self._difference(one, other, fold_fixed_factors=False)
        if body is None or body.weights:
            body = self._difference(one, other, fold_fixed_factors=True)
        if body is None or body.weights:
            raise GameError(
                f"The Complementarity {condition.name} is not linear. No hexa solver takes it; "
                "a solver of nonlinear complementarity problems may."
            )
        self.used |= body.variables()
        return Affine.of(body)


def _is_equation(side: Any) -> bool:
    return isinstance(side, relations.EqualityExpression)
