"""Gather all that a model says beyond being an equilibrium: its side constraints.

Every row that has no other part is one. Those that ask nothing of an equilibrium are then set
aside, since most methods refuse side constraints. No equilibrium is lost or gained by dropping:

1. a row that repeats a payoff row;
2. the rows of a big-M model's indicator that nothing else depends on, if its big-M is large enough;
3. the bounds of an *isolated* variable, which is in no other row;
4. a row that every profile meets, such as ``x <= 1``.
"""

from fractions import Fraction
from math import ceil, floor, inf
from typing import Any

import numpy as np

from ...exact.rationals import Number, Numbers, exact, fractions, integers, plus, times
from ...game.polymatrix import PolymatrixGame, store_of
from ...reading.conditions import Affine, Origin, Row
from ...runtime.clock import tick
from .complementarity import Indicator
from .reduction import NO_MIX
from .structure import Structure


class SideConstraints:
    """What is left of the model's rows, once the game has taken its own.

    Attributes
    ----------
    rows
        The side constraints.
    implied
        The origins of the rows that ask nothing of an equilibrium.
    free_indicators
        The binaries that follow from the answer, with neither of their rows among `rows`.
    whole_definitions
        For each integer variable that an equation defines, that equation. It must stay a variable.
    side_variables
        The user's further variables, which the side constraints or the objective hold.
    isolated
        A value for each variable that nothing limits but its own bounds.
    """

    def __init__(self, structure: Structure, game: PolymatrixGame) -> None:
        self._structure = structure
        self._store = store_of(game)
        reduction = structure.reduction
        self._reduction = reduction
        self._player_of_value = {role.value.column: role.mix for role in structure.roles}
        self._extremes: dict[int, tuple[Fraction, Fraction]] = {}
        self._least_big_ms: dict[int, Fraction] = {}
        self.implied: list[Origin] = []
        self.free_indicators: list[Indicator] = []
        self.isolated: dict[int, float] = {}
        self.whole_definitions = {
            column: reduction.reduced_affine(Affine({column: 1.0}))
            for column in sorted(reduction.statement.integers & reduction.definitions.keys())
        }

        rows = self._rows_beyond_the_game()
        # The columns that the method must have in its vector.
        needed = set().union(*(body.terms for body in self.whole_definitions.values()))
        if structure.objective is not None:
            needed.update(structure.objective.terms)
        rows = self._without_free_indicators(rows, needed)
        rows = self._without_isolated_variables(rows, needed)
        self.rows = self._without_redundant_rows(rows)
        needed.update(*(row.body.terms for row in self.rows))
        self.side_variables = sorted(
            needed - reduction.probabilities - self._player_of_value.keys()
        )

    def _rows_beyond_the_game(self) -> list[Row]:
        """All but the payoff rows and their repeats. A big-M row is as its `Indicator` has it."""
        rows = dict(self._reduction.rows)
        for role in self._structure.roles:
            for payoff_row in role.rows:
                del rows[payoff_row.row.origin]
            candidates = self._structure.candidates.by_value[role.value]
            spare = [candidate for candidate in candidates if candidate.row.origin in rows]
            if not spare:
                continue
            stated = {payoff_row.key for payoff_row in role.rows}
            for candidate in spare:
                if candidate.key in stated:
                    self.implied.append(candidate.row.origin)
                    del rows[candidate.row.origin]
        for indicator in self._structure.indicators:
            if indicator.slack_row.origin in rows:
                rows[indicator.slack_row.origin] = indicator.slack_row
        return list(rows.values())

    def _without_free_indicators(self, rows: list[Row], needed: set[int]) -> list[Row]:
        """An indicator that is free to be 0 or 1 can be set to suit any equilibrium.

        It is on where its strategy is played. What is then left of its two rows still has to hold.
        """
        by_origin = {row.origin: row for row in rows}
        for indicator in self._structure.indicators:
            tick()
            binary = indicator.binary
            own = indicator.probability_row.origin, indicator.slack_row.origin
            others = [row for row in self._reduction.rows_with(binary) if row.origin not in own]
            is_free = all(_allows_0_and_1(row, binary) for row in others)
            if not is_free or binary in needed or not indicator.relaxes_both_rows():
                continue
            self.free_indicators.append(indicator)
            for row in others:
                self.implied.append(row.origin)
                del by_origin[row.origin]
            cap_row, big_m_row = indicator.relaxed_rows()
            by_origin[cap_row.origin] = cap_row
            if indicator.big_m >= self._least_big_m(indicator.pair.strategy):
                self.implied.append(big_m_row.origin)
                by_origin.pop(big_m_row.origin, None)
            else:
                by_origin[big_m_row.origin] = big_m_row
        return list(by_origin.values())

    def _least_big_m(self, strategy: int) -> Fraction:
        """The most that a strategy can fall behind a best response, at any profile."""
        if strategy not in self._least_big_ms:
            player = int(self._reduction.mix_of[strategy])
            bounds = _largest_slacks(self._payoff_tables(player))
            self._least_big_ms.update(zip(self._reduction.strategies[player], bounds, strict=True))
        return self._least_big_ms[strategy]

    def _without_isolated_variables(self, rows: list[Row], needed: set[int]) -> list[Row]:
        """Such a variable takes the value nearest to 0 that its bounds and its domain allow."""
        reduction = self._reduction
        statement = reduction.statement
        placed = reduction.probabilities | self._player_of_value.keys() | needed
        placed.update(indicator.binary for indicator in self.free_indicators)
        placed.update(*(row.body.terms for row in rows if not row.is_limit))
        limits: dict[int, list[Row]] = {
            column: []
            for column in sorted(statement.used - placed)
            if not reduction.is_defined(column)
        }
        for row in rows:
            if row.is_limit:
                [column] = row.body.terms
                if column in limits:
                    limits[column].append(row)
        met: set[Origin] = set()
        for column, own in limits.items():
            number = _nearest_to_zero(column, own, column in statement.integers)
            if number is not None:
                self.isolated[column] = float(number)
                met.update(row.origin for row in own)
        self.implied += met
        return [row for row in rows if row.origin not in met]

    def _without_redundant_rows(self, rows: list[Row]) -> list[Row]:
        """Without what every profile meets, such as ``x <= 1`` or a far bound on a value."""
        always_hold = {row.origin for row in rows if self._always_holds(row)}
        if len(always_hold) < len(rows):
            # `_always_holds` takes each value to be a best response's payoff. In (P) it may be
            # higher, and a row that stays could push it there. So keep all rows that hold a value.
            always_hold -= {
                row.origin
                for row in rows
                if not row.body.terms.keys() <= self._reduction.probabilities
            }
        self.implied += always_hold
        return [row for row in rows if row.origin not in always_hold]

    def _always_holds(self, row: Row) -> bool:
        tick()
        if row.is_limit and not row.is_equation and not row.body.constant:
            [(column, entry)] = row.body.terms.items()
            if entry < 0 and column in self._reduction.probabilities:
                return True  # Most rows are a probability's floor of 0.
        highest = self._highest(row.body)
        if highest is None or highest > 0:
            return False
        if not row.is_equation:
            return True
        highest_negated = self._highest(row.body.scaled(-1.0))
        return highest_negated is not None and highest_negated <= 0

    def _highest(self, body: Affine) -> Number | None:
        """A bound over all profiles and their payoffs. None if it holds a further variable."""
        reduction = self._reduction
        total = body.constant
        entries_by_mix: dict[int, list[Number]] = {}
        for column, entry in body.terms.items():
            mix = int(reduction.mix_of[column])
            if mix != NO_MIX:
                entries_by_mix.setdefault(mix, []).append(entry)
            elif column in self._player_of_value:
                player = self._player_of_value[column]
                weight = exact(entry) * self._structure.roles[player].value.sign
                total = plus(total, max(weight * end for end in self._payoff_extremes(player)))
            else:
                return None
        for mix, entries in entries_by_mix.items():
            if len(entries) < reduction.mixes[mix].size:
                entries.append(0.0)
            total = plus(total, times(reduction.mixes[mix].mass, max(entries, key=exact)))
        return total

    def _payoff_extremes(self, player: int) -> tuple[Fraction, Fraction]:
        """The lowest and the highest payoff that the player's best response can have."""
        if player not in self._extremes:
            tables = self._payoff_tables(player)
            lowest = sum(fractions(table.min(axis=1)) for table in tables)
            highest = sum(fractions(table.max(axis=1)) for table in tables)
            self._extremes[player] = np.max(lowest), np.max(highest)
        return self._extremes[player]

    def _payoff_tables(self, player: int) -> list[Numbers]:
        """The player's `own` payoffs as one column, and then its blocks."""
        store = self._store
        own = store.exact_own[store.starts[player] : store.starts[player + 1]]
        blocks = range(store.first_block[player], store.first_block[player + 1])
        return [own[:, None], *map(store.exact_block, blocks)]


def _largest_slacks(tables: list[Numbers]) -> list[Fraction]:
    """For each strategy k: the maximum over l of ``Σ_tables max_m (table[l, m] - table[k, m])``.

    This is exact, since floats can round away the very difference that exceeds a big-M.
    """
    payoffs, denominator = integers(np.hstack(tables))
    firsts = np.cumsum([0, *(table.shape[1] for table in tables[:-1])])
    slacks = []
    for row in payoffs:
        tick()
        leads = np.maximum.reduceat(payoffs - row, firsts, axis=1).sum(axis=1)
        slacks.append(Fraction(leads.max(), denominator))
    return slacks


def _allows_0_and_1(row: Row, binary: int) -> bool:
    if not row.is_limit:
        return False
    bodies = [row.body.at(binary, state).constant for state in (0, 1)]
    return all(body == 0 if row.is_equation else body <= 0 for body in bodies)


def _nearest_to_zero(column: int, limits: list[Row], is_integer: bool) -> Any:
    """None if the limits leave the variable no value."""
    least: Any = -inf
    most: Any = inf
    for row in limits:
        limit = exact(row.body.solved_for(column).constant)
        is_ceiling = row.body.terms[column] > 0
        if is_ceiling or row.is_equation:
            most = min(most, floor(limit) if is_integer else limit)
        if not is_ceiling or row.is_equation:
            least = max(least, ceil(limit) if is_integer else limit)
    return min(max(0, least), most) if least <= most else None
