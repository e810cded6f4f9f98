"""Check an objective against the Φ that the constraints imply."""

from dataclasses import replace

import numpy as np

from ..game.checks import Array
from .roles import Ceilings, Role
from .statement import Goal

_ROUNDING = 1e-13


class PhiTest:
    """Compares polynomials by their values at random points, where any difference shows.

    The points keep each sum of probabilities at 1, so any way of writing Φ passes, as does a
    positive multiple of it plus a constant.
    """

    def __init__(self, ceilings: Ceilings) -> None:
        self._ceilings = ceilings
        statement, rng = ceilings.statement, np.random.default_rng(0)
        sizes = np.abs(statement.entries * ceilings.scale[statement.rows])
        payoff_size = sizes[ceilings.owner[statement.columns] >= 0].max(initial=0.0) or 1.0
        free, self._points = np.isnan(statement.fixed), []
        owner = ceilings.owner + 1
        free_members = np.maximum(np.bincount(owner, free), 1)
        for point in rng.standard_normal((2, len(free))):
            point = np.where(free, np.where(owner, point, payoff_size * point), statement.fixed)
            correction = (1 - np.bincount(owner, point)) / free_members
            correction[0] = 0.0
            self._points.append(point + free * correction[owner])
        self._gaps, self._gap_sizes = [], []
        for point in self._points:
            terms, height = statement.entries * point[statement.columns], len(ceilings.scale)
            activity = np.bincount(statement.rows, terms, height)
            size = np.bincount(statement.rows, np.abs(terms), height) + np.abs(ceilings.bound)
            self._gaps.append((activity - ceilings.bound) * ceilings.scale)
            self._gap_sizes.append(size * np.abs(ceilings.scale))
        self._values: dict[Goal, list[tuple[float, float]]] = {}

    def passes(self, goal: Goal, roles: list[Role]) -> bool:
        if not phi_multiple(goal, roles):
            return False
        (one, other), noise = self._differences(goal, roles)
        return bool(abs(one - other) <= noise)

    def offset(self, goal: Goal, roles: list[Role]) -> float:
        """What an objective that passes is worth where Φ is 0."""
        (difference, _), noise = self._differences(goal, roles)
        return goal.constant + (float(difference) if abs(difference) > noise else 0.0)

    def _differences(self, goal: Goal, roles: list[Role]) -> tuple[list[float], float]:
        """The objective less its multiple of Φ at each point, and what rounding could add."""
        multiple = phi_multiple(goal, roles)
        if goal not in self._values:
            self._values[goal] = [_evaluate(goal, point) for point in self._points]
        columns = [column for role in roles for column in role.simplex.columns]
        rows = [row for role in roles for row in role.rows]
        differences, size = [], 0.0
        for probe, (value, value_size) in enumerate(self._values[goal]):
            mixes = self._points[probe][columns]
            differences.append(value - multiple * (mixes @ self._gaps[probe][rows]))
            size += value_size + abs(multiple) * (np.abs(mixes) @ self._gap_sizes[probe][rows])
        return differences, _ROUNDING * size

    def reordered(self, goal: Goal, roles: list[Role]) -> list[Role]:
        """The roles with each player's rows paired to strategies as the objective suggests.

        Φ's coefficient of x_ik x_jl is A_ij[k, l] + A_ji[l, k]. So if a row is strategy k's, what
        it leaves of those coefficients is column k of A_ji, in some order.
        """
        from scipy.optimize import linear_sum_assignment
        from scipy.sparse import csr_array

        width, blocks = len(goal.linear), self._ceilings.blocks(roles)
        weights = goal.weights / phi_multiple(goal, roles)
        products = csr_array((weights, (goal.left, goal.right)), shape=(width, width))
        products = products + products.T
        misfits = [np.zeros((len(role.rows),) * 2) for role in roles]
        for i, j in {*blocks, *(pair[::-1] for pair in blocks)}:
            joint = products[roles[i].simplex.columns][:, roles[j].simplex.columns].toarray()
            own, theirs = blocks.get((i, j), 0 * joint), blocks.get((j, i), 0 * joint.T)
            for strategy, wanted in enumerate(np.sort(theirs.T)):
                misfits[i][strategy] += np.abs(np.sort(joint[strategy] - own) - wanted).sum(axis=1)
        return [
            replace(role, rows=[role.rows[row] for row in linear_sum_assignment(misfit)[1]])
            for role, misfit in zip(roles, misfits, strict=True)
        ]


def phi_multiple(goal: Goal, roles: list[Role]) -> float:
    """The multiple of Φ that the objective would be, going by the values; 0 if it is none."""
    multiples = [-float(goal.linear[role.value]) for role in roles]
    alike = max(multiples) - min(multiples) <= _ROUNDING * abs(multiples[0])
    return multiples[0] if alike and goal.sense * multiples[0] > 0 else 0.0


def _evaluate(goal: Goal, point: Array) -> tuple[float, float]:
    """The objective less its constant, and the size of its terms."""
    terms = np.concatenate(
        [goal.linear * point, goal.weights * point[goal.left] * point[goal.right]]
    )
    return terms.sum(), np.abs(terms).sum()
