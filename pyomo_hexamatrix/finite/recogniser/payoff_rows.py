"""The inequalities that could say ``payoff of a strategy <= its player's value``.

Any inequality of the reduced model with just one variable beside probabilities could. `roles`
decides which of them do.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...exact.rationals import (
    Number,
    Numbers,
    array_product,
    as_array,
    plain,
    plain_array,
    reciprocal,
    times,
)
from ...game.stacks import Pair
from ...reading.conditions import Affine, Row
from ...runtime.arrays import Array, Indices
from ...runtime.clock import tick
from .reduction import Reduction


class Value(NamedTuple):
    """A player's payoff is this column times `sign`, which is -1 for a player who has costs."""

    column: int
    sign: int


@dataclass(frozen=True, eq=False)
class PayoffRow:
    """A row that reads ``constant + payoffs @ variables[columns] <= value``, once it is scaled.

    `faced` has the numbers of the mixes that those columns are in.
    """

    row: Row
    value: Value
    columns: Indices
    payoffs: Numbers
    constant: Number
    faced: frozenset[int]

    @property
    def source(self) -> Any:
        return self.row.origin.source

    @cached_property
    def rounded_payoffs(self) -> Array:
        return np.asarray(self.payoffs, float)

    @cached_property
    def payoff_sum(self) -> float:
        return float(self.rounded_payoffs.sum())

    @property
    def key(self) -> Hashable:
        """Equal for rows that say the same."""
        terms = zip(self.columns.tolist(), self.payoffs.tolist(), strict=True)
        return self.value, self.constant, frozenset(terms)

    def slack(self) -> Affine:
        """``value - payoff``, which is 0 for a best response."""
        terms = dict(zip(self.columns.tolist(), (-self.payoffs).tolist(), strict=True))
        return Affine(terms | {self.value.column: float(self.value.sign)}, -self.constant)


def possible_payoff_rows(reduction: Reduction) -> dict[Value, list[PayoffRow]]:
    """By their value: payoffs before costs, and otherwise in the order of declaration."""
    statement = reduction.statement
    slack_limits = {row.origin for row in statement.rows if _only_limits_a_slack(reduction, row)}
    by_value: dict[Value, list[PayoffRow]] = {}
    for origin, row in reduction.rows.items():
        if row.is_equation or len(reduction.non_probabilities[origin]) != 1:
            continue
        [column] = reduction.non_probabilities[origin]
        # A value's own bound, such as ``v >= 0``, is not taken for a strategy's constant payoff.
        is_own_bound = origin.source is statement.variables[column]
        if not is_own_bound and origin not in slack_limits:
            tick()
            payoff_row = as_payoff_row(reduction, row, column)
            by_value.setdefault(payoff_row.value, []).append(payoff_row)
    in_order = sorted(by_value, key=lambda value: (-value.sign, value.column))
    return {value: by_value[value] for value in in_order}


def _only_limits_a_slack(reduction: Reduction, row: Row) -> bool:
    """Whether the row, as typed, is a limit on an eliminated variable that is no payoff row.

    A slack's payoff row is its ``s >= 0``; or its ``s <= 0``, if it has no floor of 0.
    """
    if not row.is_limit:
        return False
    [(column, entry)] = row.body.terms.items()
    if not reduction.is_defined(column):
        return False
    has_floor_of_0 = reduction.statement.ranges[column][0] == 0
    is_ceiling = entry > 0
    is_at_0 = not row.body.constant
    return not is_at_0 or (is_ceiling and has_floor_of_0)


def as_payoff_row(reduction: Reduction, row: Row, value_column: int) -> PayoffRow:
    terms = row.body.terms
    # In ``payoff - value <= 0``, the value's coefficient is negative.
    entry = terms[value_column]
    sign = 1 if entry < 0 else -1
    scale = reciprocal(-entry if sign > 0 else entry)
    columns = np.fromiter(terms, np.int64, len(terms))
    is_probability = columns != value_column
    payoffs = plain_array(as_array(list(terms.values()))[is_probability])
    columns = columns[is_probability]
    return PayoffRow(
        row,
        Value(value_column, sign),
        columns,
        array_product(payoffs, scale),
        plain(times(scale, row.body.constant)),
        frozenset(reduction.mix_of[columns].tolist()),
    )


def faced_by(rows: Iterable[PayoffRow]) -> frozenset[int]:
    """The mixes whose probabilities are in any of these rows."""
    return frozenset().union(*(row.faced for row in rows))


def payoffs_in(
    reduction: Reduction, rows_by_player: list[list[PayoffRow]]
) -> tuple[dict[Pair, Numbers], list[Numbers]]:
    """The game's blocks, for probabilities that sum to 1; and each player's `own` payoffs."""
    blocks = {}
    place_of = np.zeros(reduction.width, np.int64)
    for player, rows in enumerate(rows_by_player):
        tick()
        # One matrix holds the player's blocks side by side.
        opponents = sorted(faced_by(rows))
        columns = [column for opponent in opponents for column in reduction.strategies[opponent]]
        place_of[columns] = np.arange(len(columns))
        has_fractions = any(row.payoffs.dtype == object for row in rows)
        matrix = np.zeros((len(rows), len(columns)), object if has_fractions else float)
        for strategy, row in enumerate(rows):
            matrix[strategy, place_of[row.columns]] = row.payoffs
        first = 0
        for opponent in opponents:
            mix = reduction.mixes[opponent]
            block = array_product(matrix[:, first : first + mix.size], mix.mass)
            blocks[player, opponent] = plain_array(block)
            first += mix.size
    own = [as_array([row.constant for row in rows]) for rows in rows_by_player]
    return blocks, own
