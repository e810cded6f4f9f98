"""The conditions that tie one strategy to one row: if it is played, the row is tight.

They come as a product, ``x * slack == 0``, or as the two rows of a binary in the big-M model of
Sandholm, Gilpin and Conitzer: ``x <= b`` and ``slack <= M * (1 - b)``.
"""

from dataclasses import dataclass

import numpy as np

from ..exact.rationals import exact, plus, times
from ..models.polynomials import CarefulPolynomial, Polynomial
from ..runtime.clock import tick
from .conditions import Affine, Row
from .gaps import Products
from .reduction import NO_MIX
from .roles import Candidates, PayoffRow, Value


@dataclass(frozen=True, eq=False)
class Tie:
    strategy: int
    row: PayoffRow


@dataclass(frozen=True, eq=False)
class Switch:
    """A binary. At `off`, `forbids` holds a strategy at 0. Otherwise `tightens` makes it best."""

    binary: int
    off: int
    tie: Tie
    forbids: Row
    tightens: Row

    def loose_rows(self) -> tuple[Row, Row]:
        """What the two rows still ask when the binary suits them. A small big-M is a real limit."""
        return (
            Row(self.forbids.origin, self.forbids.body.at(self.binary, 1 - self.off), False),
            Row(self.tightens.origin, self.tightens.body.at(self.binary, self.off), False),
        )


class TieFinder:
    """Finds ties, and enters each in the candidates' `tied`."""

    def __init__(self, candidates: Candidates) -> None:
        self._candidates, self._reduction = candidates, candidates.reduction
        self._taken: set[PayoffRow] = set()

    def in_product(self, body: Polynomial, sign: int | None = None) -> Tie | None:
        """The tie, if this reduced polynomial is one probability times one row's slack.

        The row's value has this `sign`, if that is known. A side constraint on the other side of
        the value could have the same slack, but for its sign.
        """
        tick()
        products = Products(self._reduction, body)
        if len(products.cofactors) != 1:
            return None
        [column] = products.cofactors
        mixes = products.mixes_beside(column)
        if len(mixes) != 1 or NO_MIX in mixes:
            return None
        [mix] = mixes
        for value in self._likely_values(column, sign):
            weights = products.weights_of(mix, value)
            if np.count_nonzero(weights) != 1:
                continue
            strategy = self._reduction.strategies[mix][int(np.abs(weights).argmax())]
            weight = float(weights.sum())
            for row in self._likely_rows(strategy, value, value.sign - sum(body.weights) / weight):
                if products.remainder([(strategy, row, weight)]) == 0:
                    self._candidates.tied[strategy] = row
                    self._taken.add(row)
                    return Tie(strategy, row)
        return None

    def _likely_values(self, column: int, sign: int | None) -> list[Value]:
        by_value = self._candidates.by_value
        values = [Value(column, each) for each in ((1, -1) if sign is None else (sign,))]
        return sorted(filter(by_value.__contains__, values), key=lambda each: -len(by_value[each]))

    def _likely_rows(self, strategy: int, value: Value, total: float) -> list[PayoffRow]:
        """The rows still free for a strategy, by how near their payoffs' sum is to `total`."""
        if strategy in self._candidates.tied:
            return [self._candidates.tied[strategy]]
        free = [row for row in self._candidates.by_value[value] if row not in self._taken]
        return sorted(free, key=lambda row: abs(row.total - total))

    def switches(self) -> list[Switch]:
        statement = self._reduction.statement
        found = []
        for column in sorted(statement.used - self._reduction.probabilities):
            least, most = statement.ranges[column]
            is_binary = statement.variables[column].is_integer() and least >= 0 and most <= 1
            if is_binary and (switch := self._switch_of(column)):
                found.append(switch)
        return found

    def _switch_of(self, binary: int) -> Switch | None:
        others = self._reduction.others
        rows = [row for row in self._reduction.rows_with(binary) if not row.is_equation]
        caps = [row for row in rows if len(others[row.origin]) == 1 and not row.is_limit]
        with_a_value = [row for row in rows if len(others[row.origin]) == 2]
        for forbids in caps:
            for off in (0, 1):
                forbidden = forbids.body.at(binary, off)
                if not self._is_one_probability(forbidden):
                    continue
                for tightens in with_a_value:
                    held = tightens.body.at(binary, 1 - off)
                    product = CarefulPolynomial()
                    product.add_product(forbidden.polynomial(), held.polynomial(), 1.0)
                    # In ``value - payoff <= 0``, the value's coefficient has the value's sign.
                    [value] = others[tightens.origin] - {binary}
                    if tie := self.in_product(product, 1 if held.terms[value] > 0 else -1):
                        restated = _restated(tightens, binary, 1 - off, tie.row)
                        return Switch(binary, off, tie, forbids, restated)
        return None

    def _is_one_probability(self, body: Affine) -> bool:
        """Whether this is a positive multiple of one strategy's probability, such as x or 1 - p."""
        mixes = set(self._reduction.mix_of[list(body.terms)].tolist())
        if len(mixes) != 1:
            return False
        [mix] = mixes
        mass = self._reduction.mixes[mix].mass
        at_pure = [plus(body.constant, times(mass, entry)) for entry in body.terms.values()]
        unmentioned = len(self._reduction.strategies[mix]) - len(body.terms)
        nonzero = [each for each in at_pure + [body.constant] * min(unmentioned, 2) if each]
        return len(nonzero) == 1 and nonzero[0] > 0


def _restated(tightens: Row, binary: int, on: int, row: PayoffRow) -> Row:
    """The same row, with the payoffs of the row that it tightens.

    The two agree but for the user's own rounding, which could leave no point that meets both.
    """
    scale = exact(tightens.body.terms[row.value.column]) * row.value.sign
    big_m = tightens.body.terms[binary]
    body = row.slack().scaled(scale)
    body.add(Affine({binary: big_m}, -times(big_m, on)))
    return Row(tightens.origin, body, False)
