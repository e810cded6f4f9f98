"""A Pyomo model compiled once into arrays, in which only costs and row bounds depend on Params.

With z for the variables and p for the mutable Params, the model must have the form

    minimize    ½ z·Hz + (c + C p)·z + offset
    subject to  row_lower - S p  <=  A z  <=  row_upper - S p
                lower <= z <= upper,  and some z whole.

The Params are numbered after the variables, and each expression is expanded as a polynomial in
(z, p). A term in p alone is then an entry of S, and a product of p and z is an entry of C.

The models must also keep to these rules, which are not checked:

- A row is linear in (z, p), is not a range, and names each variable at most once.
- Each term of the objective that holds a Param also holds a variable.
- The variables' bounds hold no Param, and no variable is fixed.
"""

from itertools import chain, pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from pyomo import core as pyo
from pyomo.core.expr.relational_expr import EqualityExpression

from ..expressions.expander import Expander
from ..expressions.polynomials import Polynomial
from ..game.profiles import offsets
from ..runtime.arrays import Array, Indices, Mask
from ..runtime.collector import collector_paused
from ..runtime.libraries import sparse
from .base import Vectors, components, objective_of, stacked


class _Triples(NamedTuple):
    """A sparse matrix. Entries in the same place add up."""

    rows: Indices
    columns: NDArray[np.integer]
    entries: Array

    def times(self, vector: Array, height: int) -> Array:
        products = self.entries * vector[self.columns]
        return cast(Array, np.bincount(self.rows, products, height))


def limits_of(bounds: list[tuple[Any, Any]]) -> tuple[Array, Array]:
    """The lower and the upper ones. A missing bound is None, which NumPy reads as NaN."""
    lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


class StackedVars:
    """A model's Vars end to end, as the vector z.

    Attributes
    ----------
    width
        The number of variables.
    lower, upper, integer
        Their bounds, and which must be whole.
    """

    def __init__(self, variables_by_name: dict[str, list[Any]]) -> None:
        starts = offsets([len(members) for members in variables_by_name.values()])
        self._variable_spans = {
            name: slice(start, end)
            for name, (start, end) in zip(variables_by_name, pairwise(starts), strict=True)
        }
        variables = list(chain(*variables_by_name.values()))
        self.width = len(variables)
        self.lower, self.upper = limits_of([variable.bounds for variable in variables])
        self.integer = np.array([not variable.is_continuous() for variable in variables])

    def pack(self, values: Vectors) -> Array:
        """The vector z, from each Var's values."""
        return stacked(values, self._variable_spans)

    def unpack(self, point: Array) -> Vectors:
        """Each Var's values, from the vector z."""
        return {name: point[span] for name, span in self._variable_spans.items()}


class CompiledModel(StackedVars):
    """The arrays of a model. It keeps no Pyomo object, so that the model's memory can go.

    Attributes
    ----------
    height
        The number of rows.
    rows, columns, entries
        The nonzeros of A, ordered by row.
    sign, offset
        The model's own objective is `sign` times the one minimized, whose constant is `offset`.
    """

    def __init__(self, model: Any) -> None:
        variables_by_name = components(model, pyo.Var)
        parameters_by_name = components(model, pyo.Param)
        super().__init__(variables_by_name)
        self._parameter_names = list(parameters_by_name)

        variables = list(chain(*variables_by_name.values()))
        parameters = list(chain(*parameters_by_name.values()))
        expander = Expander(variables + parameters, Polynomial)
        with collector_paused():
            self._compile_constraints(model, expander)
            self._compile_objective(objective_of(model), expander)

    def _compile_constraints(self, model: Any, expander: Expander) -> None:
        all_columns: list[int] = []
        all_entries: list[float] = []
        row_lengths = []
        row_bounds = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            # Our models have no ranges: each row is `left <= right` or an equation.
            left, right = constraint.expr.args
            difference = expander.expand((1.0, left), (-1.0, right))
            all_columns += difference.columns
            all_entries += difference.coefficients
            row_lengths.append(len(difference.columns))
            limit = -difference.constant
            is_equation = isinstance(constraint.expr, EqualityExpression)
            row_bounds.append((limit if is_equation else -np.inf, limit))
        self.height = len(row_lengths)
        self._row_bounds = np.reshape(row_bounds, (self.height, 2)).T.copy()

        rows = np.repeat(np.arange(self.height), row_lengths)
        columns = np.array(all_columns, dtype=np.int32)
        entries = np.array(all_entries, dtype=float)
        # A Param's term goes into the matrix S, and a variable's into A.
        in_s = columns >= self.width
        self._parameters_in_rows = _Triples(rows[in_s], columns[in_s] - self.width, entries[in_s])
        in_a = ~in_s & (entries != 0)
        self.rows = rows[in_a]
        self.columns = columns[in_a]
        self.entries = entries[in_a]

    def _compile_objective(self, objective: Any, expander: Expander) -> None:
        self.sign = 1.0 if objective.is_minimizing() else -1.0
        terms = expander.expand((self.sign, objective.expr))
        self.offset = terms.constant
        self._fixed_cost = np.zeros(self.width)
        np.add.at(self._fixed_cost, terms.columns, terms.coefficients)

        # With each product's factors in order, a Param can only be the second.
        first, second = np.sort(np.array([terms.left, terms.right], dtype=int), axis=0)
        weights = np.array(terms.weights)
        in_c = second >= self.width
        self._parameters_in_cost = _Triples(first[in_c], second[in_c] - self.width, weights[in_c])
        # The upper triangular U with z·Uz = ½ z·Hz, so that H = U + Uᵀ.
        self._quadratic = _Triples(first[~in_c], second[~in_c], weights[~in_c])

    def at(self, parameters: Vectors) -> tuple[Array, Array, Array]:
        """The cost, and the rows' lower and upper bounds, for these values of the Params."""
        numbers = stacked(parameters, self._parameter_names)
        cost = self._fixed_cost + self._parameters_in_cost.times(numbers, self.width)
        lower, upper = self._row_bounds - self._parameters_in_rows.times(numbers, self.height)
        return cost, lower, upper

    @property
    def is_equation(self) -> Mask:
        """For each row, whether it is an equation. Any other has only an upper bound."""
        return cast(Mask, np.isfinite(self._row_bounds[0]))

    def sparse_matrix(self) -> Any:
        places = self.rows, self.columns
        return sparse.csr_array((self.entries, places), shape=(self.height, self.width))

    def dense_matrix(self) -> Array:
        matrix = np.zeros((self.height, self.width))
        matrix[self.rows, self.columns] = self.entries
        return matrix

    def dense_hessian(self) -> Array:
        rows, columns, entries = self._quadratic
        cells = np.bincount(rows * self.width + columns, entries, self.width**2)
        triangle = cells.reshape(self.width, self.width).astype(float)
        return triangle + triangle.T

    def sparse_hessian(self) -> Any:
        rows, columns, entries = self._quadratic
        triangle = sparse.csr_array((entries, (rows, columns)), shape=(self.width, self.width))
        return triangle + triangle.T
