"""The conditions that pair one strategy with one row: if it is played, the row is tight.

They come as a product, ``x * slack == 0``, or as the two rows of a binary *indicator* b in the
big-M model of Sandholm, Gilpin and Conitzer: ``x <= b`` and ``slack <= M * (1 - b)``.

References
----------
T. Sandholm, A. Gilpin and V. Conitzer, "Mixed-Integer Programming Methods for Finding Nash
Equilibria", Proceedings of the National Conference on Artificial Intelligence (AAAI), 2005,
495-501.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from ...exact.rationals import exact, plus, times
from ...expressions.polynomials import CarefulPolynomial, Polynomial
from ...reading.conditions import Affine, Row
from ...runtime.clock import tick
from .gaps import QuadraticForm
from .payoff_rows import PayoffRow, Value
from .reduction import NO_MIX
from .roles import Candidates


@dataclass(frozen=True, eq=False)
class ComplementaryPair:
    """A strategy's column and a row. The model asks that the probability or the slack be 0."""

    strategy: int
    row: PayoffRow


@dataclass(frozen=True, eq=False)
class Indicator:
    """A binary that enforces a complementary pair.

    Where it equals `off`, which may be 0 or 1, `probability_row` holds the probability at 0.
    Where it equals `on`, `slack_row` holds the slack at 0.
    """

    binary: int
    off: int
    pair: ComplementaryPair
    probability_row: Row
    slack_row: Row

    @property
    def on(self) -> int:
        return 1 - self.off

    def relaxed_rows(self) -> tuple[Row, Row]:
        """What each row still asks in the binary's other state. A small big-M is a real limit."""
        while_on = self.probability_row.body.at(self.binary, self.on)
        while_off = self.slack_row.body.at(self.binary, self.off)
        cap_row = Row(self.probability_row.origin, while_on, is_equation=False)
        big_m_row = Row(self.slack_row.origin, while_off, is_equation=False)
        return cap_row, big_m_row

    def relaxes_both_rows(self) -> bool:
        """Whether each row asks less in the binary's other state, as a big-M row does."""
        towards_on = self.on - self.off
        return (
            self.probability_row.body.terms[self.binary] * towards_on < 0
            and self.slack_row.body.terms[self.binary] * towards_on > 0
        )

    @property
    def big_m(self) -> Fraction:
        """How far the strategy may fall behind its player's value, where the binary is off."""
        terms = self.slack_row.body.terms
        return abs(exact(terms[self.binary]) / exact(terms[self.pair.row.value.column]))


class PairFinder:
    """Finds complementary pairs, and enters each in the candidates' `paired`."""

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self._reduction = candidates.reduction
        self._taken: set[PayoffRow] = set()

    def in_product(self, body: Polynomial, sign: int | None = None) -> ComplementaryPair | None:
        """The pair, if this reduced polynomial is one probability times one row's slack.

        The row's value has this `sign`, if that is known. A side constraint on the other side of
        the value could have the same slack, but for its sign.
        """
        tick()
        form = QuadraticForm(self._reduction, body)
        if len(form.value_terms) != 1:
            return None
        [column] = form.value_terms
        mixes = form.mixes_beside(column)
        if len(mixes) != 1 or NO_MIX in mixes:
            return None
        [mix] = mixes
        for value in self._likely_values(column, sign):
            weights = form.weights_of(mix, value)
            if np.count_nonzero(weights) != 1:
                continue
            strategy = self._reduction.strategies[mix][int(np.abs(weights).argmax())]
            weight = float(weights.sum())
            # In weight * x * (sign * v - payoffs @ y), the products' coefficients add up to
            # weight * (sign - Σ payoffs). That sum only says which rows to try first.
            payoff_sum = value.sign - sum(body.weights) / weight
            for row in self._likely_rows(strategy, value, payoff_sum):
                if form.remainder([(strategy, row, weight)]) == 0:
                    self._candidates.paired[strategy] = row
                    self._taken.add(row)
                    return ComplementaryPair(strategy, row)
        return None

    def _likely_values(self, column: int, sign: int | None) -> list[Value]:
        """The variable as a payoff or as a cost: first, whichever has more rows."""
        by_value = self._candidates.by_value
        signs = (1, -1) if sign is None else (sign,)
        values = [Value(column, each) for each in signs if Value(column, each) in by_value]
        return sorted(values, key=lambda value: -len(by_value[value]))

    def _likely_rows(self, strategy: int, value: Value, payoff_sum: float) -> list[PayoffRow]:
        """The rows still free for a strategy, by how near they are to this sum of payoffs."""
        if strategy in self._candidates.paired:
            return [self._candidates.paired[strategy]]
        free = [row for row in self._candidates.by_value[value] if row not in self._taken]
        return sorted(free, key=lambda row: abs(row.payoff_sum - payoff_sum))

    def indicators(self) -> list[Indicator]:
        statement = self._reduction.statement
        found = []
        for column in sorted(statement.used - self._reduction.probabilities):
            least, most = statement.ranges[column]
            is_binary = statement.variables[column].is_integer() and least >= 0 and most <= 1
            if is_binary and (indicator := self._as_indicator(column)):
                found.append(indicator)
        return found

    def _as_indicator(self, binary: int) -> Indicator | None:
        """Try each row that could cap a probability with each that could cap a slack."""
        others = self._reduction.non_probabilities
        rows = [row for row in self._reduction.rows_with(binary) if not row.is_equation]
        caps = [row for row in rows if len(others[row.origin]) == 1 and not row.is_limit]
        with_a_value = [row for row in rows if len(others[row.origin]) == 2]
        for cap, off in product(caps, (0, 1)):
            probability = cap.body.at(binary, off)
            if not self._is_one_probability(probability):
                continue
            on = 1 - off
            for row in with_a_value:
                slack = row.body.at(binary, on)
                [value] = others[row.origin] - {binary}
                # In ``value - payoff <= 0``, the value's coefficient has the value's sign.
                sign = 1 if slack.terms[value] > 0 else -1
                body = CarefulPolynomial()
                body.add_product(probability.polynomial(), slack.polynomial(), 1.0)
                if pair := self.in_product(body, sign):
                    return Indicator(binary, off, pair, cap, _restated(row, binary, on, pair.row))
        return None

    def _is_one_probability(self, body: Affine) -> bool:
        """Whether this is a positive multiple of one strategy's probability, such as x or 1 - p.

        That is so if it is positive at one pure strategy of a mix, and 0 at all the others.
        """
        mixes = set(self._reduction.mix_of[list(body.terms)].tolist())
        if len(mixes) != 1:
            return False
        [mix] = mixes
        mass = self._reduction.mixes[mix].mass
        at_pure = [plus(body.constant, times(mass, entry)) for entry in body.terms.values()]
        unmentioned = len(self._reduction.strategies[mix]) - len(body.terms)
        at_pure += [body.constant] * unmentioned
        nonzero = list(filter(None, at_pure))
        return len(nonzero) == 1 and nonzero[0] > 0


def _restated(slack_row: Row, binary: int, on: int, payoff_row: PayoffRow) -> Row:
    """The big-M row, with the payoffs of the payoff row that it makes tight.

    The two agree but for the user's own rounding, which could leave no point that meets both.
    """
    value = payoff_row.value
    scale = exact(slack_row.body.terms[value.column]) * value.sign
    big_m = slack_row.body.terms[binary]
    body = payoff_row.slack().scaled(scale)
    body.add(Affine({binary: big_m}, -times(big_m, on)))
    return Row(slack_row.origin, body, False)
