"""Mehrotra's predictor-corrector method, which converges where the market is monotone.

Each finite limit has a slack s = ±(z − limit) and a multiplier v. The method takes Newton steps on

    F(z) + ε μ z = Σ ±v,    s = ±(z − limit),    s v = μ,

keeps s and v positive, and drives μ to 0. The sum is over a variable's limits, with + for a lower
one. The term in ε keeps z from running off along a ray of equilibria. A step, on one factoring, is

    predict: find the Newton step for μ = 0, and the μ' to which it could go
    correct: take the Newton step for μ (μ' / μ)³, less the predictor's second-order term
    centre:  while that lengthens the step, correct the s v that would cut it short (Gondzio)

A limit is guessed to be active if its slack falls faster than its multiplier. Once there is little
doubt and that guess is steady, the point is polished.

References
----------
S. Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on
Optimization 2(4), 575–601, 1992.

J. Gondzio, "Multiple centrality corrections in a primal-dual method for linear programming",
Computational Optimization and Applications 6, 137–156, 1996.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, Mask
from .active_set import polish
from .factoring import SingularError
from .scaling import Iterate, ScaledMarket

# All of these were set by hand.
_MOST_ITERATIONS = 150
# The usual start is sized for this share of the conditions.
_TYPICAL_QUANTILE = 0.9
# Added to the diagonal, so that redundant equations leave the matrix regular.
_REGULARIZATION = 1e-11
# The value of ε μ at the start.
_FIRST_DAMPING = 1e-2
# A step goes this share of the way to where a slack or a multiplier would be 0.
_SHARE_OF_THE_WAY = 0.995
# A corrected step shorter than this is replaced by one that only centres.
_SHORTEST_CORRECTED_STEP = 0.1
# A step is centred again up to this many times, unless it is already this long.
_MOST_CENTRINGS = 3
_LONG_STEP = 0.9
# Centring aims at a step this many times as long, plus a little.
_STRETCH = 1.5
_LITTLE = 0.2
# It leaves alone each s v that is within this factor of its target.
_SPREAD = 10
# Thresholds on the doubt. Below the first, a guess is polished if it is new and steady. Below the
# second, every guess is.
_POLISH_IF_STEADY = 1e-5
_POLISH_ALWAYS = 1e-9
# The method ends after this many polishes, or once μ has fallen to this and rounding has taken
# over.
_MOST_POLISHES = 3
_EXHAUSTED = 1e-28
# A dual is huge if it is this many times as large as every variable, in scaled units.
_HUGE = 10
# The method has stalled if this many steps did not cut μ tenfold.
_STALL_STEPS = 15


class _State(NamedTuple):
    """(z, s, v), or a step in those."""

    point: Array
    slacks: Array
    multipliers: Array

    def moved(self, step: "_State", length: float) -> "_State":
        return _State(*(here + length * change for here, change in zip(self, step, strict=True)))

    @property
    def gap(self) -> float:
        """μ, the mean of s v."""
        return float(self.slacks @ self.multipliers) / len(self.slacks)


class InteriorPoint:
    """The start is to be further out than the solution, but not much.

    It is sized for most of the conditions, or if it `starts_far`, for all of them and every limit.
    From too near, the method stalls. From too far, duals that are not unique come out so large that
    they drown the small prices.
    """

    def __init__(self, problem: ScaledMarket, starts_far: bool = False) -> None:
        self._problem = problem
        self._starts_far = starts_far
        below = np.flatnonzero(np.isfinite(problem.lower))
        above = np.flatnonzero(np.isfinite(problem.upper))
        # For each finite limit: its variable, its value, and 1 for a lower limit or else -1.
        self._variables = np.concatenate([below, above])
        self._limits = np.concatenate([problem.lower[below], problem.upper[above]])
        self._signs = np.concatenate([np.ones(len(below)), -np.ones(len(above))])

    def iterates(self) -> Iterator[Iterate]:
        """They end if the method stalls, or its numbers overflow."""
        if not len(self._limits):
            # The conditions are then just linear equations.
            yield from self._polish(np.zeros(self._problem.size), np.zeros(0, bool))
            return
        with suppress(SingularError, FloatingPointError, OverflowError):
            yield from self._follow_central_path()

    def _follow_central_path(self) -> Iterator[Iterate]:
        state = self._start()
        gaps = [state.gap]
        last_guess = None
        last_polished = None
        polishes = 0
        for _ in range(_MOST_ITERATIONS):
            before = state
            with np.errstate(all="raise", under="ignore"):
                state = self._advanced(before, _FIRST_DAMPING * before.gap / gaps[0])
            gaps.append(state.gap)
            yield Iterate(self._problem.clipped(state.point))

            is_active = state.slacks / before.slacks < state.multipliers / before.multipliers
            guess = is_active.tobytes()
            is_new_and_steady = guess == last_guess and guess != last_polished
            last_guess = guess
            if self._doubt(state) < (_POLISH_IF_STEADY if is_new_and_steady else _POLISH_ALWAYS):
                last_polished = guess
                polishes += 1
                yield from self._polish(state.point, is_active)
            is_stalled = len(gaps) > _STALL_STEPS and state.gap > gaps[-1 - _STALL_STEPS] / 10
            if is_stalled or state.gap < _EXHAUSTED or polishes == _MOST_POLISHES:
                return

    def _doubt(self, state: _State) -> float:
        """The worst equation's error, or the smaller of an s and its v, each beside its scale."""
        problem = self._problem
        forces = problem.forces_at(state.point)
        slacks = state.slacks / (np.abs(state.point) + 1)[self._variables]
        multipliers = state.multipliers / forces[self._variables]
        errors = problem.values_at(state.point) - self._by_variable(self._signs * state.multipliers)
        worst_error = np.max(np.abs(errors) / (forces + np.abs(problem.offset)))
        return float(max(worst_error, np.minimum(slacks, multipliers).max()))

    def _polish(self, point: Array, is_active: Mask) -> Iterator[Iterate]:
        at_lower = self._by_variable(is_active & (self._signs > 0)) > 0
        at_upper = self._by_variable(is_active & (self._signs < 0)) > 0
        # Where a constraint's dual is not unique, the useful one is the smallest: try from 0.
        is_multiplier = self._problem.is_multiplier
        # Failing that, try just the duals of redundant equations, which are huge and cancel.
        is_huge = np.abs(point) > _HUGE * np.max(np.abs(point), where=~is_multiplier, initial=1.0)
        is_redundant = is_multiplier & np.isinf(self._problem.lower) & is_huge
        choices = [is_multiplier, is_redundant, np.zeros_like(is_multiplier)]
        # Each choice is within the one before, so those of one size are the same.
        for zeroed in {int(choice.sum()): choice for choice in choices}.values():
            yield from polish(self._problem, point, at_lower, at_upper & ~at_lower, zeroed=zeroed)

    def _by_variable(self, by_limit: Array | Mask) -> Array:
        """Add up what belongs to each variable's limits."""
        return np.bincount(self._variables, by_limit, self._problem.size).astype(float)

    def _distances(self, point: Array) -> Array:
        return self._signs * (point[self._variables] - self._limits)

    def _start(self) -> _State:
        """An infeasible start: s need not be z's distance from the limit.

        Every product s v is the same, and s is at least ten times the start's size.
        """
        problem = self._problem
        point = problem.nearest_to_zero
        forces = np.abs(problem.values_at(point))
        distances = self._distances(point)
        if self._starts_far:
            size = max(forces.max(), distances.max())
        else:
            size = np.quantile(forces, _TYPICAL_QUANTILE)
        least_slack = 10 * max(float(size), 1.0)
        slacks = np.maximum(distances, least_slack)
        return _State(point, slacks, least_slack**2 / slacks)

    def _advanced(self, state: _State, damping: float) -> _State:
        """The next point. `damping` is ε μ."""
        problem = self._problem
        stiffness = problem.stiffness_at(state.point)
        diagonal = self._by_variable(state.multipliers / state.slacks) + damping
        solve = problem.factorizer.solver(diagonal + _REGULARIZATION * stiffness, None, stiffness)
        values = problem.values_at(state.point) + damping * state.point
        step_for = partial(self._newton_step, state, solve, values)
        products = state.slacks * state.multipliers
        predictor = step_for(-products)
        predicted = state.moved(predictor, _longest_step(state, predictor))
        target = state.gap * min(predicted.gap / state.gap, 1.0) ** 3
        change = target - products - predictor.slacks * predictor.multipliers
        step = step_for(change)
        if _longest_step(state, step) < _SHORTEST_CORRECTED_STEP:
            # The predictor was too long for its second-order term to mean anything.
            target = max(target, state.gap / 2)
            change = target - products
            step = step_for(change)
        for _ in range(_MOST_CENTRINGS):
            length = _longest_step(state, step)
            if length > _LONG_STEP:
                break
            change = change + _centring(
                state.moved(step, min(_STRETCH * length + _LITTLE, 1.0)), target
            )
            centred = step_for(change)
            if _longest_step(state, centred) <= length:
                break
            step = centred
        return state.moved(step, _SHARE_OF_THE_WAY * _longest_step(state, step))

    def _newton_step(
        self,
        state: _State,
        solve: Callable[[Array], Array],
        values: Array,
        change_in_products: Array,
    ) -> _State:
        """The step that meets the linear equations, and changes each s v by this, to first order.

        The steps in s and v are eliminated, which leaves M + diag(ε μ + Σ v / s) for `solve`.
        """
        point, slacks, multipliers = state
        slack_errors = self._distances(point) - slacks
        # What v would become if z did not move.
        aimed = multipliers + (change_in_products - multipliers * slack_errors) / slacks
        step = solve(self._by_variable(self._signs * aimed) - values)
        if not np.isfinite(step).all():
            raise SingularError
        slack_step = self._signs * step[self._variables] + slack_errors
        return _State(step, slack_step, (change_in_products - multipliers * slack_step) / slacks)


def _centring(aim: _State, target: float) -> Array:
    """The change that brings each s v near to the target. A large one is cut only by a little."""
    products = aim.slacks * aim.multipliers
    wanted = np.clip(products, target / _SPREAD, target * _SPREAD)
    return np.maximum(wanted - products, -_SPREAD * target)


def _longest_step(state: _State, step: _State) -> float:
    """The share of the step, up to 1, that keeps slacks and multipliers from falling below 0."""
    fastest = max(
        (-step.slacks / state.slacks).max(), (-step.multipliers / state.multipliers).max()
    )
    return float(1 / max(fastest, 1.0))
