"""The certificate: the one place that decides whether a point is an equilibrium of a market.

Every condition must hold within the rounding of its own terms, and each player's regret must be
small by weak duality. With r = F(z), m the curvatures of `concavity`, and d a move within `reach`,

    regret <= Σ over its variables of max(−r d − m d²/2) + Σ over its constraints of |λ r|.

Each term is a *loss*, and is computed for the worst r that rounding allows. Floats cannot bound the
loss of a variable with neither a reach nor a curvature. Conditions with too large a loss are made
to hold exactly, at a point within rounding of z, and then lose nothing. So are those whose rounding
has no `anchors` in the user's numbers.

A total is no choice, so a point is judged with each total set to its sum. What is left of that
total's residual, and its rounding, count as errors of r in each condition that uses it.

A small market is first solved exactly at the point. docs/verdicts.md states all this for users.
"""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...exact.elimination import TooLongError
from ...exact.integer_programs import Unproven
from ...exact.sparse_matrix import Wide
from ...reading.ownership import NOBODY
from ...runtime.arrays import Array, Indices, Mask
from ...runtime.libraries import sparse
from ...solution.certificate import MOST_REGRET, Certificate
from ..problem import Market
from .anchors import computed_parts, typed_parts, unanchored
from .concavity import curvatures_of
from .correction import Corrector, exact_equilibrium
from .reach import ROUNDED_UP, Reach

# Up to this many conditions, exact arithmetic takes a few milliseconds.
SMALL_MARKET = 120
# How far a condition may be off, as a share of its terms: 32 units in the last place.
_ROUNDING = 2.0**-47
# The same for a marginal cost, whose error the regret counts. It may take a long row's rounding.
_LOOSE_ROUNDING = 1e-10
# A price taker at the margin has no stake, and computed numbers never tie exactly. So a regret may
# also be this share of the turnover.
_SHARE_OF_TURNOVER = 1e-10
# A point whose conditions are further off than this is not worth exact arithmetic.
_NEAR = 1e-6
# Each correction makes more conditions exact, and its move may put their neighbours in doubt.
_MOST_CORRECTIONS = 24


class Judgement(NamedTuple):
    """The point as judged, which a correction may have moved; and its fractions, if known."""

    point: Array
    certificate: Certificate
    exact: list[Fraction] | None = None


class Certifier:
    """Judges points of one market. It refuses a market in which a payoff is not concave."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._curvatures = curvatures_of(market)
        self._reach = Reach(market, self._curvatures == 0)
        self._is_decision = market.structure.owners != NOBODY

    def judge(self, point: Array) -> Judgement:
        """Certify the point, or one within rounding of it, if that can be done."""
        market = self._market
        point = market.with_totals(market.netted(point))
        if market.size <= SMALL_MARKET and self._is_near(point, _NEAR):
            with suppress(Unproven):
                return self.of_exact(exact_equilibrium(market, point))
        if self._is_near(point, _LOOSE_ROUNDING):
            with suppress(Unproven):
                # If whole parts make the fractions too long, only the doubtful conditions are met.
                with suppress(TooLongError):
                    return self._with_bounded_regret(point, by_whole_parts=True)
                return self._with_bounded_regret(point, by_whole_parts=False)
        return self.rejected(point)

    def of_exact(self, equilibrium: list[Fraction]) -> Judgement:
        """For a point that is known to meet every condition exactly."""
        point = np.array(equilibrium, float)
        payoffs = self.payoffs_at(point)
        return Judgement(point, Certificate(payoffs, np.zeros(len(payoffs)), True), equilibrium)

    def rejected(self, point: Array) -> Judgement:
        """What the point pays, and bounds on the regrets, which may be infinite."""
        point = self._market.with_totals(point)
        regrets = self._by_player(self._losses(point))
        return Judgement(point, Certificate(self.payoffs_at(point), regrets, False))

    def broken_constraint(self, point: Array) -> str | None:
        """The name of a constraint that the point breaks by more than rounding."""
        market = self._market
        values, sizes = market.values_at(point)
        shortfalls = np.where(np.isinf(market.lower), np.abs(values), -values)
        is_broken = market.is_multiplier & (shortfalls > _ROUNDING * sizes)
        return market.structure.names[is_broken.argmax()] if is_broken.any() else None

    def payoffs_at(self, point: Array) -> Array:
        payoffs = self._market.payoffs
        return payoffs.totals(payoffs.terms_at(point))

    def stakes_at(self, point: Array) -> Array:
        """For each player, the size of the part of its payoff that it can change."""
        return np.abs(self._market.payoffs.totals(self._own_terms(point)))

    def _allowances(self, point: Array, is_tight: Mask) -> Array:
        """The most regret that each player may have.

        The *turnover* is the sum of the magnitudes of the players' own terms, in the variables that
        are connected to computed numbers.
        """
        market = self._market
        is_computed = np.append(computed_parts(market, point, is_tight) & self._is_decision, False)
        is_counted = is_computed[market.payoffs.left] | is_computed[market.payoffs.right]
        turnover = float(np.abs(self._own_terms(point)[is_counted]).sum())
        return MOST_REGRET * self.stakes_at(point) + _SHARE_OF_TURNOVER * turnover

    def _own_terms(self, point: Array) -> Wide:
        """How much of each term of a payoff that player can change."""
        market = self._market
        choosers = np.append(market.choosers, NOBODY)
        payoffs = market.payoffs
        is_own = choosers[payoffs.left] == payoffs.players
        is_own |= choosers[payoffs.right] == payoffs.players
        indirect = self._through_totals(point, choosers) if market.structure.totals else 0.0
        return np.where(is_own, payoffs.terms_at(point), indirect)

    def _through_totals(self, point: Array, choosers: Indices) -> Wide:
        """How much of each term of a payoff comes from that player's parts in the totals."""
        market = self._market
        players, left, right, weights = market.payoffs
        extended = np.append(point, 1.0).astype(np.longdouble)
        summands = market.summands.tocoo()
        is_chosen = choosers[summands.col] != NOBODY
        columns = summands.col[is_chosen]
        places = choosers[columns], market.totals[summands.row[is_chosen]]
        shape = len(market.structure.labels), len(extended)
        parts = sparse.csr_array((summands.data[is_chosen] * extended[columns], places), shape)
        of_left = parts[players, left]
        of_right = parts[players, right]
        return weights * (of_left * extended[right] + (extended[left] - of_left) * of_right)

    def _excesses(self, point: Array) -> tuple[Wide, Wide]:
        """By how much each condition is off, and the size of its terms."""
        market = self._market
        values, sizes = market.values_at(point)
        too_high = np.where(point > market.lower, values, 0.0)
        too_low = np.where(point < market.upper, -values, 0.0)
        return np.maximum(too_high, too_low), sizes

    def _is_near(self, point: Array, share: float) -> bool:
        """Whether the conditions hold well enough for exact arithmetic to be tried.

        If a condition's terms should all be 0, its size is only noise, beside which any error is
        large. So the mean size is added to each.
        """
        if not np.isfinite(point).all():
            return False
        excesses, sizes = self._excesses(point)
        return bool((excesses <= share * (sizes + sizes.mean())).all())

    def _is_tight(self, point: Array) -> Mask:
        """Which conditions rounding could have decided."""
        market = self._market
        values, sizes = market.values_at(point)
        return np.asarray(~market.is_fixed & (np.abs(values) <= _LOOSE_ROUNDING * sizes))

    def _broken(self, point: Array) -> Mask:
        """Which limits fail, and which conditions are off by more than rounding."""
        market = self._market
        excesses, sizes = self._excesses(point)
        shares = np.where(self._is_decision, _LOOSE_ROUNDING, _ROUNDING)
        allowed = (shares + market.conditions.relative_errors) * sizes
        # A marginal cost may consist of noise alone. Its loss is counted in full all the same.
        allowed += self._is_decision * (ROUNDED_UP * abs(market.noise) @ np.abs(point))
        is_met = excesses <= allowed
        return np.asarray(~(is_met & (market.lower <= point) & (point <= market.upper)))

    def _with_bounded_regret(self, point: Array, by_whole_parts: bool) -> Judgement:
        """Make conditions exact until floats can vouch for the rest, or raise Unproven.

        With `by_whole_parts`, a doubtful decision brings in all of its `typed_parts`.

        Each round finds the conditions that are *doubtful*: those whose loss is too large, those
        that an earlier move broke, and those with no anchor. The corrector makes them exact, which
        moves the point. It is certified once none is left, and each regret is within its allowance.
        """
        market = self._market
        corrector = Corrector(market, point, self._is_tight(point))
        is_exact = np.zeros(market.size, bool)
        for _ in range(_MOST_CORRECTIONS):
            point = market.with_totals(corrector.point)
            losses = self._losses(point, is_exact)
            regrets = self._by_player(losses)
            is_tight = self._is_tight(point)
            allowances = self._allowances(point, is_tight)
            is_doubtful = self._costly(losses, regrets, allowances)
            # In a small market, every tight condition is a seed.
            is_seed = (is_doubtful & self._is_decision) | (market.size <= SMALL_MARKET)
            if by_whole_parts and is_seed.any():
                is_doubtful |= typed_parts(market, point, is_tight, is_seed)
            is_doubtful |= self._broken(point)
            is_doubtful |= unanchored(market, point, is_tight)
            is_doubtful &= ~is_exact
            if not is_doubtful.any() and (regrets <= allowances).all():
                return Judgement(point, Certificate(self.payoffs_at(point), regrets, True))
            corrector.meet(np.flatnonzero(is_doubtful).tolist())
            is_exact |= is_doubtful
        raise Unproven("Rounding keeps the regrets from being bounded.")

    def _losses(self, point: Array, is_exact: Mask | bool = False) -> Wide:
        """Each entry's term in the bound on the regret. A price or an exact condition has none."""
        market = self._market
        values, sizes = market.values_at(point)
        errors = market.conditions.relative_errors * sizes
        if market.structure.totals:
            of_totals = (np.abs(values) + errors)[market.totals]
            errors += market.conditions.sizes[:, market.totals] @ of_totals
        # A float at a limit stands for that limit. Any other may be some ulps further from it.
        limits = np.array([market.lower, market.upper])
        to_limits = np.abs(point - limits) + _ROUNDING * np.abs(limits)
        to_limits[point == limits] = 0.0
        # What a unit's fall, and a unit's rise, may save.
        savings = np.where(is_exact, 0.0, [errors + values, errors - values])
        slacks = np.abs(values) + errors
        reach = self._reach.within(
            to_limits.ravel(), savings.ravel().astype(float), slacks.astype(float)
        )
        most_saved = self._most_saved(savings, reach.reshape(2, -1)).max(axis=0)
        of_decisions = np.where(self._is_decision, most_saved, 0.0)
        of_constraints = np.where(is_exact, 0.0, np.abs(point) * slacks)
        return np.where(market.is_multiplier, of_constraints, of_decisions)

    def _most_saved(self, slopes: Wide, distances: Array) -> Wide:
        """A bound on ``slope * d - curvature * d² / 2``, for d from 0 to each of the distances."""
        with np.errstate(divide="ignore", invalid="ignore"):
            gains = np.minimum(slopes * distances, slopes**2 / (2 * self._curvatures))
        return np.where(slopes > 0, gains, 0.0)

    def _by_player(self, losses: Wide) -> Array:
        """Each player's sum over its decisions and over the constraints that bind it."""
        market = self._market
        with np.errstate(over="ignore"):
            rounded = losses.astype(float)
        owners = market.structure.owners[self._is_decision]
        of_decisions = np.bincount(owners, rounded[self._is_decision], len(market.structure.labels))
        return np.asarray(ROUNDED_UP * (of_decisions + market.players_bound @ rounded))

    def _costly(self, losses: Wide, regrets: Array, allowances: Array) -> Mask:
        """The conditions that take more than an equal share of an overspent allowance."""
        market = self._market
        counts = self._by_player(np.ones(market.size))
        # Losses within these shares add up to less than half of the allowance.
        shares = np.where(regrets > allowances, allowances / (2 * counts + 1), np.inf)
        # A decision has its owner's share, and a constraint the least of those whom it binds.
        # NOBODY is -1, and so indexes the appended entry.
        allowed = np.append(shares, np.inf)[market.structure.owners]
        binds = market.players_bound.tocoo()
        np.minimum.at(allowed, binds.col, shares[binds.row])
        return np.asarray(losses > allowed)
