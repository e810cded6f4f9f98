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
from .anchors import typed_parts, unanchored
from .concavity import curvatures_of
from .correction import Corrector, exact_equilibrium
from .reach import ROUNDED_UP, reaches

# Up to this many conditions, exact arithmetic takes a few milliseconds.
SMALL_MARKET = 120
# How far a condition may be off, as a share of its terms: 32 units in the last place.
_ROUNDING = 2.0**-47
# The same for a marginal cost, once the rounding of a long row has been put on one variable.
_ROUNDING_AFTER_CORRECTION = 1e-10
# A point whose conditions are further off than this is not worth exact arithmetic.
_NEAR = 1e-6
# Each correction makes more conditions exact, and its move may put their neighbours in doubt.
_MOST_CORRECTIONS = 8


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
        self._is_decision = market.structure.owners != NOBODY

    def judge(self, point: Array) -> Judgement:
        """Certify the point, or one within rounding of it, if that can be done."""
        market = self._market
        point = market.with_totals(market.netted(point))
        is_within_rounding = self._meets_conditions(point, _ROUNDING, _ROUNDING)
        if market.size <= SMALL_MARKET:
            with suppress(Unproven):
                if is_within_rounding or self._is_near(point):
                    return self.of_exact(exact_equilibrium(market, point))
        if is_within_rounding:
            with suppress(Unproven):
                # If whole parts make the fractions too long, only the doubtful conditions are met.
                with suppress(TooLongError):
                    return self._with_bounded_regret(point, by_whole_parts=True)
                return self._with_bounded_regret(point, by_whole_parts=False)
        return self.rejected(point)

    def of_exact(self, equilibrium: list[Fraction]) -> Judgement:
        """For a point that is known to meet every condition exactly."""
        point = np.array(equilibrium, float)
        payoffs, _ = self.payoffs_at(point)
        return Judgement(point, Certificate(payoffs, np.zeros(len(payoffs)), True), equilibrium)

    def rejected(self, point: Array) -> Judgement:
        """What the point pays, and bounds on the regrets, which may be infinite."""
        point = self._market.with_totals(point)
        regrets = self._by_player(self._losses(point))
        return Judgement(point, Certificate(self.payoffs_at(point)[0], regrets, False))

    def broken_constraint(self, point: Array) -> str | None:
        """The name of a constraint that the point breaks by more than rounding."""
        market = self._market
        values, sizes = market.values_at(point)
        shortfalls = np.where(np.isinf(market.lower), np.abs(values), -values)
        is_broken = market.is_multiplier & (shortfalls > _ROUNDING * sizes)
        return market.structure.names[is_broken.argmax()] if is_broken.any() else None

    def payoffs_at(self, point: Array) -> tuple[Array, Array]:
        """Each player's payoff, and its *stake*: the size of the part that it can change."""
        market = self._market
        choosers = np.append(np.where(market.is_fixed, NOBODY, market.structure.owners), NOBODY)
        payoffs = market.payoffs
        terms = payoffs.terms_at(point)
        is_own = choosers[payoffs.left] == payoffs.players
        is_own |= choosers[payoffs.right] == payoffs.players
        own_terms = np.where(is_own, terms, 0.0)
        if market.structure.totals:
            own_terms = np.where(is_own, terms, self._through_totals(point, choosers))
        return payoffs.totals(terms), np.abs(payoffs.totals(own_terms))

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

    def _is_near(self, point: Array) -> bool:
        """Whether the conditions hold well enough for exact arithmetic to be tried.

        If a condition's terms should all be 0, its size is only noise, beside which any error is
        large. So the mean size is added to each.
        """
        excesses, sizes = self._excesses(point)
        return bool((excesses <= _NEAR * (sizes + sizes.mean())).all())

    def _is_tight(self, point: Array) -> Mask:
        """Which conditions rounding could have decided."""
        market = self._market
        values, sizes = market.values_at(point)
        return np.asarray(~market.is_fixed & (np.abs(values) <= _ROUNDING_AFTER_CORRECTION * sizes))

    def _broken(self, point: Array, for_constraints: float, for_decisions: float) -> Mask:
        """Which limits fail, and which conditions are off by over these shares of their terms."""
        market = self._market
        excesses, sizes = self._excesses(point)
        shares = np.where(self._is_decision, for_decisions, for_constraints)
        is_met = excesses <= (shares + market.conditions.relative_errors) * sizes
        return np.asarray(~(is_met & (market.lower <= point) & (point <= market.upper)))

    def _meets_conditions(self, point: Array, for_constraints: float, for_decisions: float) -> bool:
        is_finite = bool(np.isfinite(point).all())
        return is_finite and not self._broken(point, for_constraints, for_decisions).any()

    def _with_bounded_regret(self, point: Array, by_whole_parts: bool) -> Judgement:
        """Make conditions exact until floats can vouch for the rest, or raise Unproven.

        With `by_whole_parts`, a doubtful decision brings in all of its `typed_parts`.

        Each round finds the conditions that are *doubtful*: those whose loss is too large, those
        that an earlier move broke, and those with no anchor. The corrector makes them exact, which
        moves the point. It is certified once none is left, and each regret is within `MOST_REGRET`
        of its player's stake.
        """
        market = self._market
        corrector = Corrector(market, point)
        is_exact = np.zeros(market.size, bool)
        for _ in range(_MOST_CORRECTIONS):
            point = market.with_totals(corrector.point)
            payoffs, stakes = self.payoffs_at(point)
            losses = np.where(is_exact, 0.0, self._losses(point))
            regrets = self._by_player(losses)
            is_tight = self._is_tight(point)
            is_doubtful = self._costly(losses, regrets, MOST_REGRET * stakes)
            # In a small market, every tight condition is a seed.
            is_seed = (is_doubtful & self._is_decision) | (market.size <= SMALL_MARKET)
            if by_whole_parts and is_seed.any():
                is_doubtful |= typed_parts(market, point, is_tight, is_seed)
            is_doubtful |= self._broken(point, _ROUNDING, _ROUNDING_AFTER_CORRECTION)
            is_doubtful |= unanchored(market, point, is_tight)
            is_doubtful &= ~is_exact
            if not is_doubtful.any() and (regrets <= MOST_REGRET * stakes).all():
                return Judgement(point, Certificate(payoffs, regrets, True))
            corrector.meet(np.flatnonzero(is_doubtful).tolist())
            is_exact |= is_doubtful
        raise Unproven("Rounding keeps the regrets from being bounded.")

    def _losses(self, point: Array) -> Wide:
        """Each entry's term in the bound on the regret. That of a price is 0."""
        market = self._market
        values, sizes = market.values_at(point)
        errors = market.conditions.relative_errors * sizes
        if market.structure.totals:
            of_totals = (np.abs(values) + errors)[market.totals]
            errors += market.conditions.sizes[:, market.totals] @ of_totals
        # A float at a limit stands for that limit. Any other may be some ulps further from it.
        to_lower, to_upper = [
            np.where(point == limit, 0.0, np.abs(point - limit) + _ROUNDING * np.abs(limit))
            for limit in (market.lower, market.upper)
        ]
        slacks = np.abs(values) + errors
        to_lower, to_upper = reaches(market, to_lower, to_upper, slacks.astype(float))
        by_falling = self._most_saved(errors + values, to_lower)
        by_rising = self._most_saved(errors - values, to_upper)
        of_decisions = np.where(self._is_decision, np.maximum(by_falling, by_rising), 0.0)
        of_constraints = np.abs(point) * slacks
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
