"""Build Pyomo expressions from arrays, quickly.

The sums and products here call `tick`, so that a time limit can stop the building of a large model.
Never call them from a component's rule: Pyomo logs an exception that leaves a rule as an error.
Build the expressions first, and let the rule look them up.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.common.numeric_types import RegisterNumericType
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression, NumericExpression

from ..exact.rationals import RoundedFloat
from ..runtime.arrays import Array
from ..runtime.clock import tick

# Pyomo then takes it for a plain number, and leaves it in an expression as it is.
RegisterNumericType(RoundedFloat)


def parameter(index: Any) -> Any:
    """A mutable Param of zeros. Naming a domain halves the time to declare it."""
    return pyo.Param(index, mutable=True, initialize=0.0, domain=pyo.Any)


def dot(coefficients: Iterable[Any], variables: Iterable[Any]) -> Any:
    """Σ coefficient * variable, several times faster than with Pyomo's operators."""
    tick()
    terms = zip(coefficients, variables, strict=True)
    return LinearExpression(list(map(MonomialTermExpression, terms)))


def product(matrix: Array, variables: Sequence[Any]) -> list[Any]:
    """The rows of ``matrix @ variables``."""
    return [dot(row, variables) for row in map(np.ndarray.tolist, matrix)]


class PackedSum(NumericExpression):
    """Σ coefficient * variable as two lists, with no object per term.

    Only `expander.Expander` can read one, so it is for models that are compiled, then dropped.
    """

    __slots__ = ("coefficients", "variables")
    args = ()

    def __init__(self, coefficients: list[float], variables: Sequence[Any]) -> None:
        self.coefficients = coefficients
        self.variables = variables

    def nargs(self) -> int:
        return 0


def packed_product(matrix: Array, variables: Sequence[Any]) -> list[Any]:
    """Like `product`, with each row a `PackedSum`."""
    tick()
    return [PackedSum(row, variables) for row in matrix.tolist()]


def sparse_dot(coefficients: Array, variables: Sequence[Any]) -> Any:
    """Like `dot`, without zero terms. One always stays, so that a row remains a constraint."""
    used = coefficients.nonzero()[0].tolist() or [0]
    return dot(coefficients[used].tolist(), [variables[column] for column in used])


def without_rules(model: Any) -> Any:
    """Drop the rules that built a model. They are closures, which cannot be pickled."""
    for component in model.component_objects((pyo.Constraint, pyo.Expression)):
        component._rule = None
    return model
