"""A Pyomo model compiled once into arrays, in which only costs and row bounds depend on Params."""

from itertools import chain, pairwise
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.core.expr.relational_expr import EqualityExpression

from ..game.profiles import offsets
from ..models.expander import Expander
from ..models.expressions import collector_paused
from ..models.polynomials import Polynomial
from ..runtime.arrays import Array
from .base import Vectors, components, objective_of, stacked


class CompiledModel:
    """Minimize ``½ z·Hz + cost·z`` with z and ``matrix @ z`` within bounds.

    The matrix is kept as triples (`rows`, `columns`, `entries`), ordered by row.
    """

    def __init__(self, model: Any) -> None:
        by_name, parameters = components(model, pyo.Var), components(model, pyo.Param)
        # Only names and places are kept, so that the model's memory can go.
        spans = pairwise(offsets([len(members) for members in by_name.values()]))
        self._variables = {name: slice(*span) for name, span in zip(by_name, spans, strict=True)}
        self._parameters = list(parameters)
        variables = list(chain(*by_name.values()))
        self.width = len(variables)
        bounds = np.array([variable.bounds for variable in variables], dtype=float)
        self.lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        self.integer = np.array([not variable.is_continuous() for variable in variables])
        expander = Expander([*variables, *chain(*parameters.values())], keep_parameters=True)
        with collector_paused():
            self._compile_constraints(model, expander)
            self._compile_objective(objective_of(model), expander)

    def _compile_constraints(self, model: Any, expander: Expander) -> None:
        columns: list[int] = []
        entries: list[float] = []
        lengths, bounds = [], []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            # The models in `models/` state each row as an equation or with one limit.
            smaller, larger = constraint.expr.args
            body = expander.expand(Polynomial, (1.0, smaller), (-1.0, larger))
            is_equation = isinstance(constraint.expr, EqualityExpression)
            columns += body.columns
            entries += body.coefficients
            lengths.append(len(body.columns))
            bounds.append((-body.constant if is_equation else -np.inf, -body.constant))
        self.height = len(lengths)
        self._row_bounds = np.array(bounds).T.copy()
        row = np.repeat(np.arange(self.height), lengths)
        column, entry = np.array(columns, dtype=np.int32), np.array(entries, dtype=float)
        moving = column >= self.width
        self._shifts = row[moving], column[moving] - self.width, entry[moving]
        kept = ~moving & (entry != 0)
        self.rows, self.columns, self.entries = row[kept], column[kept], entry[kept]

    def _compile_objective(self, objective: Any, expander: Expander) -> None:
        self.sign = 1.0 if objective.is_minimizing() else -1.0
        terms = expander.expand(Polynomial, (self.sign, objective.expr))
        self.offset = terms.constant
        self._cost = np.zeros(self.width)
        np.add.at(self._cost, terms.columns, terms.coefficients)
        first, second = np.sort(np.array([terms.left, terms.right], dtype=int), axis=0)
        weights = np.array(terms.weights)
        priced = second >= self.width
        self._prices = first[priced], second[priced] - self.width, weights[priced]
        self._products = first[~priced], second[~priced], weights[~priced]

    def at(self, parameters: Vectors) -> tuple[Array, Array, Array]:
        """The cost, and the rows' lower and upper bounds, for these values of the Params."""
        numbers = stacked(parameters, self._parameters)
        (priced, prices, weights), (moved, shifts, entries) = self._prices, self._shifts
        cost = self._cost + np.bincount(priced, weights * numbers[prices], self.width)
        lower, upper = self._row_bounds - np.bincount(moved, entries * numbers[shifts], self.height)
        return cost, lower, upper

    def dense_matrix(self) -> Array:
        matrix = np.zeros((self.height, self.width))
        matrix[self.rows, self.columns] = self.entries
        return matrix

    def dense_hessian(self) -> Array:
        first, second, weights = self._products
        upper = np.bincount(first * self.width + second, weights, self.width**2)
        half = upper.reshape(self.width, self.width).astype(float)
        return half + half.T

    def sparse_hessian(self) -> Any:
        from scipy.sparse import csr_array

        first, second, weights = self._products
        half = csr_array((weights, (first, second)), shape=(self.width, self.width))
        return half + half.T

    def pack(self, values: Vectors) -> Array:
        return stacked(values, self._variables)

    def unpack(self, point: Array) -> Vectors:
        return {name: point[span] for name, span in self._variables.items()}
