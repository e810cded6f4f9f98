"""Propose which variable is each player's value, and which rows are its strategies'.

A mix with n strategies needs a value with at least n payoff rows that lack the mix's own
probabilities. Further rows of that value are side constraints. This module lists the choices,
the likeliest first, and `pairing` tests them against the model's evidence.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, islice

from ...reading.labels import Index, index_of, is_listed, label_of_one, stem_of
from ...runtime.clock import tick
from .indices import order_by_any_indices
from .payoff_rows import PayoffRow, Value, possible_payoff_rows
from .reduction import Reduction

# Steps of backtracking, beyond those that each player takes anyway.
_MOST_BACKTRACKING = 2000
# Ways to leave side constraints out of a value's rows, if no component holds just the right ones.
_MOST_ROW_SETS = 50


@dataclass(frozen=True, eq=False)
class Role:
    """What makes a mix a player: the number of the mix, a value, and a row for each strategy.

    `is_evident` if indices or complementarity conditions put the rows in the strategies' order.
    """

    mix: int
    value: Value
    rows: list[PayoffRow]
    is_evident: bool


class Candidates:
    """The possible payoff rows of a reduced model, and the roles that can be made of them.

    Attributes
    ----------
    by_value
        The rows, by the variable that would be their value and the side that it is on.
    paired
        The rows that a complementarity condition pairs with a strategy, by the strategy's column.
        `complementarity` fills this in, and every role respects it.
    """

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.by_value = possible_payoff_rows(reduction)
        self.paired: dict[int, PayoffRow] = {}

    def assignments(self, hints: Sequence[list[Value]] | None = None) -> Iterator[list[Role]]:
        """Ways to give each mix a role, with no value used twice; the likeliest first.

        This backtracks over the mixes. `hints` may list for each mix the values to try first.
        """
        count = len(self.reduction.mixes)
        if count < 2:
            return
        chosen: list[Role] = []
        taken: set[int] = set()
        # For each mix up to the present one, the roles that are still to be tried.
        untried = [self.roles_for(0, taken, hints[0] if hints else [])]
        for _ in range(_MOST_BACKTRACKING + 2 * count):
            tick()
            if len(chosen) == len(untried):
                abandoned = chosen.pop()
                taken.remove(abandoned.value.column)
            role = next(untried[-1], None)
            if role is None:
                untried.pop()
                if not untried:
                    return
                continue
            chosen.append(role)
            taken.add(role.value.column)
            if len(chosen) == count:
                yield list(chosen)
            else:
                mix = len(chosen)
                untried.append(self.roles_for(mix, taken, hints[mix] if hints else []))

    def roles_for(self, mix: int, taken: set[int], hinted: Iterable[Value] = ()) -> Iterator[Role]:
        """The roles that a mix could have, with a value whose column is not `taken`."""
        seen = set()
        for value in self._values_to_try(mix, hinted):
            if value.column not in taken and value not in seen:
                seen.add(value)
                yield from self.roles_with(mix, value)

    def _values_to_try(self, mix: int, hinted: Iterable[Value]) -> Iterable[Value]:
        for row in self._paired_rows(mix):
            if row:
                return [row.value]
        # Values are often declared in the players' order, so the search starts at that place.
        values = self._values
        in_turn = (values[(mix + step) % len(values)] for step in range(len(values)))
        return chain(self.namesakes(mix), hinted, in_turn)

    def roles_with(self, mix: int, value: Value) -> Iterator[Role]:
        """The roles that a mix could have with this value."""
        paired = self._paired_rows(mix)
        if any(row and (row.value != value or mix in row.faced) for row in paired):
            return
        mixes = self.reduction.mixes
        taken = set(paired)
        free = [row for row in self.by_value[value] if mix not in row.faced and row not in taken]
        missing = paired.count(None)
        if len(free) > missing:
            # The rows that have a strategy's index go first.
            indices = set(map(index_of, mixes[mix].members))
            free.sort(key=lambda row: index_of(row.source) not in indices or is_listed(row.source))
        for row_set in _row_sets(free, missing):
            fillers = iter(row_set)
            rows = [row or next(fillers) for row in paired]
            by_index = order_by_any_indices(rows, mixes[mix], mixes) if missing else None
            if by_index and _respects(by_index, paired):
                yield Role(mix, value, by_index, is_evident=True)
                continue
            # The last strategy has the last row, if all others are paired with theirs.
            is_forced = missing == len(free) == 1 and len(mixes[mix].columns) > 1
            is_lone_namesake = len(paired) == 1 and value in self.namesakes(mix)
            yield Role(mix, value, rows, is_evident=not missing or is_forced or is_lone_namesake)

    def namesakes(self, mix: int) -> list[Value]:
        """The values whose label is the player's, as v[i] is for x[i, k]."""
        labels = self._labels[mix]
        return [value for label in labels for value in self._values_by_label.get(label, ())]

    def _paired_rows(self, mix: int) -> list[PayoffRow | None]:
        return [self.paired.get(column) for column in self.reduction.strategies[mix]]

    @cached_property
    def _values(self) -> list[Value]:
        return list(self.by_value)

    @cached_property
    def _labels(self) -> list[list[Index]]:
        """Each mix's labels, but for those that name several players and so none."""
        labels = [mix.labels() for mix in self.reduction.mixes]
        counts = Counter(chain.from_iterable(labels))
        return [[label for label in own if counts[label] == 1] for own in labels]

    @cached_property
    def _values_by_label(self) -> dict[Index, list[Value]]:
        """Empty if the values are numbered otherwise than the players.

        Beside the mixes x1 and x2, the values v[0] and v[1] would make v[1] a false namesake.
        """
        variables = self.reduction.statement.variables
        by_label: dict[Index, list[Value]] = {}
        for value in self.by_value:
            by_label.setdefault(label_of_one(variables[value.column]), []).append(value)
        if all(any(label in by_label for label in own) for own in self._labels if own):
            return by_label
        # Some player has no namesake. The numbers are off if, of two values with the same stem,
        # one has a player's label and the other has not.
        players = set(chain.from_iterable(self._labels))
        matched_stems: set[Hashable] = set()
        unmatched_stems: set[Hashable] = set()
        for label, values in by_label.items():
            stems = matched_stems if label in players else unmatched_stems
            stems.update(stem_of(variables[value.column]) for value in values)
        return by_label if matched_stems.isdisjoint(unmatched_stems) else {}


def by_value_column(roles: list[Role]) -> dict[int, Role]:
    return {role.value.column: role for role in roles}


def _respects(rows: list[PayoffRow], paired: list[PayoffRow | None]) -> bool:
    return all(wanted in (None, row) for wanted, row in zip(paired, rows, strict=True))


def _row_sets(rows: list[PayoffRow], size: int) -> Iterator[tuple[PayoffRow, ...]]:
    """Sets of this many rows, the likeliest first."""
    if len(rows) < size:
        return
    if size in (0, len(rows)):
        yield tuple(rows[:size])
        return
    by_component: dict[int, list[PayoffRow]] = {}
    for row in rows:
        by_component.setdefault(id(row.source.parent_component()), []).append(row)
    with_probabilities = [row for row in rows if row.faced]
    likely = map(tuple, [*by_component.values(), with_probabilities, rows[:size], rows[-size:]])
    others = islice(combinations(rows, size), _MOST_ROW_SETS)
    for row_set in dict.fromkeys(chain(likely, others)):
        if len(row_set) == size:
            yield row_set
