"""Checks of the answers to `nonlinear_models`, which share no code with the package."""

import re
from functools import cache

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from scipy.optimize import minimize

FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
# A scan's steps from the answer, as shares of its size or of 1: near and far, and evenly.
_DECADES = np.geomspace(1e-8, 1e4, 2000)
STEPS = np.concatenate([_DECADES, -_DECADES, np.linspace(-2, 2, 20_001)])
# The local searches start these shares of each variable's size away.
SPREADS = 0, 0.01, 0.3, 1, 3
# A reply may break a constraint by this much.
FEASIBLE = 1e-10


def residual(x, lower, upper, function):
    """It is 0 just where the function is complementary to x within its bounds."""
    return abs(x - np.clip(x - function, *_limits(lower, upper)))


def _limits(lower, upper):
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def traffic_residual(m):
    residuals = [abs(pyo.value(row.body - row.upper)) for row in m.arrive.values()]
    for index, route in m.route.items():
        zero, detour = route._args[1].args
        residuals.append(residual(m.flow[index].value, 0, None, pyo.value(detour - zero)))
    return np.max(residuals)


def cournot_residual(m):
    residuals = []
    for firm in m.firm.values():
        sales = list(firm.sales.values())
        slopes = differentiate(firm.profit.expr, wrt_list=sales)
        for x, slope in zip(sales, slopes, strict=True):
            residuals.append(residual(x.value, *x.bounds, -slope))
    return np.max(residuals)


@np.errstate(all="ignore")
def published_error(problem, point):
    """The largest breach of a bound, a constraint or a condition, or gain of a player."""
    names = _names(problem, point)
    functions = problem.get("functions", {})
    errors = [
        residual(point[name], *bounds, _value(functions.get(name, "0"), names))
        for name, bounds in problem["variables"].items()
    ]
    for player in problem.get("players", []):
        own = OwnProblem(problem, player, point)
        errors += own.breach(own.answer), own.largest_gain()
    return float(np.max(errors))


class OwnProblem:
    """A player's problem, against the others' values. An x may hold arrays, for many points."""

    def __init__(self, problem, player, point):
        self._problem = problem
        self._player = player
        self._point = point
        self._bounds = [_limits(*problem["variables"][name]) for name in player["variables"]]
        self._slacks = [
            slack for rule in player["constraints"] + problem["shared"] for slack in _slacks(rule)
        ]
        self.answer = np.array([point[name] for name in player["variables"]], float)

    def _names_at(self, x):
        own = dict(zip(self._player["variables"], x, strict=True))
        return _names(self._problem, self._point | own)

    def cost(self, x):
        sign = -1 if self._player["sense"] == "max" else 1
        return sign * _value(self._player["objective"], self._names_at(x))

    def slacks(self, x):
        names = self._names_at(x)
        return np.array([_value(slack, names) + 0 * x[0] for slack in self._slacks])

    def breach(self, x):
        return np.max(-self.slacks(x), axis=0, initial=0.0)

    def largest_gain(self):
        sizes = np.maximum(np.abs(self.answer), 1.0)
        if len(self.answer) == 1:
            replies = self.answer + sizes * STEPS[:, None]
        else:
            rng = np.random.default_rng(0)
            moves = [spread * sizes * rng.normal(size=len(sizes)) for spread in SPREADS]
            replies = [self._descended(self.answer + move) for move in moves]
        replies = np.clip(replies, *np.transpose(self._bounds)).T
        gains = self.cost(self.answer) - self.cost(replies)
        return np.max(gains[(self.breach(replies) <= FEASIBLE) & ~np.isnan(gains)], initial=0.0)

    def _descended(self, start):
        return minimize(
            self.cost,
            np.clip(start, *np.transpose(self._bounds)),
            method="SLSQP",
            bounds=self._bounds,
            constraints=[{"type": "ineq", "fun": self.slacks}] if self._slacks else [],
            tol=FEASIBLE / 100,
        ).x


def _slacks(rule):
    """Formulas that are at least 0 just where the constraint holds."""
    left, relation, right = re.split("(<=|>=|==)", rule)
    below = f"({right}) - ({left})"
    above = f"({left}) - ({right})"
    return {"<=": [below], ">=": [above], "==": [below, above]}[relation]


def _names(problem, point):
    names = FUNCTIONS | point
    for name, formula in problem.get("definitions", {}).items():
        names[name] = _value(formula, names)
    return names


def _value(formula, names):
    return eval(_compiled(formula), names)


@cache
def _compiled(formula):
    return compile(formula, "formula", "eval")
