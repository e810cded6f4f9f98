"""Guess which variables are the players' probabilities.

A player's *mix* is typed as variables with a fixed sum, or as a *lone p*: one variable, for two
strategies with the probabilities p and 1 - p. But a side constraint can look like a sum, and any
variable between 0 and 1 like a p. So the candidates are grouped into *kinds*, by the Var components
that they are made of, and each guess takes some kinds for players.

The first guess takes the likely kinds. Each later one *flips* some kinds: it drops them if they are
likely, and adds them if not. A wrong guess does no harm: it finds no values and rows to go with
its mixes, and the next is tried.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations, islice
from typing import Any, NamedTuple

from ...exact.rationals import Number, exact, plain
from ...reading.conditions import Row
from ...reading.labels import (
    Index,
    family_of,
    index_of,
    is_listed,
    label_of,
    label_of_one,
    shared_index,
)
from .snapshot import Snapshot

# Each guess costs a pass over the model. This many try every choice among six kinds.
_MOST_GUESSES = 64


@dataclass(frozen=True, eq=False)
class Mix:
    """The variables that hold one player's mixed strategy.

    Attributes
    ----------
    columns, members
        The variables, as columns in rising order and as Pyomo objects.
    sum_row
        The equation ``Σ variables == mass``. It is None just for a lone p, which is also the only
        mix with a strategy that has no variable: its last, 1 - p. Callers test it for either fact.
    mass
        What the variables sum to, such as 100 for percentages. A probability is a variable / mass.
    """

    columns: tuple[int, ...]
    members: tuple[Any, ...]
    sum_row: Row | None = None
    mass: Number = 1.0

    @property
    def size(self) -> int:
        """The number of strategies."""
        return len(self.columns) if self.sum_row else 2

    @property
    def index(self) -> Index:
        """The part of the variables' index that stands for the player."""
        return shared_index(self.members) if self.sum_row else index_of(self.members[0])

    def labels(self) -> list[Index]:
        """What the player may be called in the indices of other components."""
        labels = [label_of(self.members, self.index)]
        if self.size == 1 and not index_of(self.members[0]) and len(labels[0]) > 1:
            labels = [labels[0][:-1]]  # As in x_2_0, where the last number is the strategy's.
        if self.sum_row and not is_listed(self.sum_row.origin.source):
            labels.append(label_of_one(self.sum_row.origin.source))
        return [label for label in dict.fromkeys(labels) if label]


class _Doubt(IntEnum):
    """How easily a kind's `is_likely` could be wrong. The most doubtful is flipped first."""

    NONE = 0
    LOW = 1
    MEDIUM = 2
    HIGH = 3


@dataclass(eq=False)
class _Kind:
    """Candidates made of the same Var components. The first guess takes them if `is_likely`."""

    mixes: list[Mix]
    is_likely: bool
    doubt: _Doubt


class Guess(NamedTuple):
    """Disjoint mixes, in the order of their variables, and how they depart from the likeliest."""

    mixes: list[Mix]
    added: list[Mix]
    dropped: list[Mix]


def guess_mixes(statement: Snapshot) -> Iterator[Guess]:
    """The likeliest first. There is always one, though it may have no mixes."""
    # A variable that multiplies another is likelier to be a probability.
    factors = set().union(
        *(quadratic.body.factors() for quadratic in statement.quadratics),
        *(body.factors() for body in statement.objective_bodies),
        *(body.factors() for body in statement.deactivated_objectives),
    )
    kinds = _kinds_of_sums(statement, factors)
    kinds += _kinds_of_lone_ps(statement, factors, kinds)
    kinds.sort(key=lambda kind: -kind.doubt)
    tried = set()
    for flipped in islice(_flips(kinds), _MOST_GUESSES):
        chosen = [kind for kind in kinds if kind.is_likely != (kind in flipped)]
        mixes = _disjoint(_mixes_of(chosen))
        key = tuple(map(id, mixes))
        if key not in tried:
            tried.add(key)
            added = _mixes_of(kind for kind in flipped if not kind.is_likely)
            dropped = _mixes_of(kind for kind in flipped if kind.is_likely)
            yield Guess(mixes, added, dropped)


def _mixes_of(kinds: Iterable[_Kind]) -> list[Mix]:
    return [mix for kind in kinds for mix in kind.mixes]


def _flips(kinds: list[_Kind]) -> Iterator[tuple[_Kind, ...]]:
    """The kinds that each guess flips.

    First none; each alone; all the likely ones that are in doubt; then two at a time, and so on.
    """
    yield ()
    yield from combinations(kinds[: _MOST_GUESSES // 2], 1)
    yield tuple(kind for kind in kinds if kind.is_likely and kind.doubt > _Doubt.NONE)
    for size in range(2, len(kinds) + 1):
        yield from combinations(kinds, size)


def _kinds_of_sums(statement: Snapshot, factors: set[int]) -> list[_Kind]:
    by_families: dict[Hashable, list[Mix]] = {}
    for row in statement.rows:
        if row.is_equation and row.origin.kind == "constraint" and (mix := _sum_in(statement, row)):
            # The members of one component need only be looked up once.
            parents = {id(member.parent_component()): member for member in mix.members}
            by_families.setdefault(frozenset(map(family_of, parents.values())), []).append(mix)
    return [_kind_of_sums(statement, mixes, factors) for mixes in by_families.values()]


def _sum_in(statement: Snapshot, row: Row) -> Mix | None:
    """The mix, if the equation is a multiple of ``Σ variables == mass`` with a positive mass."""
    entries = iter(row.body.terms.values())
    entry = next(entries, 0.0)
    constant = row.body.constant
    has_positive_mass = entry < 0 < constant or constant < 0 < entry
    if not has_positive_mass:
        return None
    if any(other != entry and exact(other) != exact(entry) for other in entries):
        return None
    columns = tuple(sorted(row.body.terms))
    members = tuple(statement.variables[column] for column in columns)
    return Mix(columns, members, row, plain(-exact(constant) / exact(entry)))


def _kind_of_sums(statement: Snapshot, mixes: list[Mix], factors: set[int]) -> _Kind:
    widest = max(mixes, key=lambda mix: mix.size)
    if widest.size == 1:
        # This is how a one-strategy player looks, but more often it gives a variable a value.
        is_likely = all(mix.mass == 1 or statement.ranges[mix.columns[0]][0] >= 0 for mix in mixes)
        return _Kind(mixes, is_likely, _Doubt.HIGH)
    is_nonnegative = any(statement.ranges[column][0] >= 0 for column in widest.columns)
    is_one_component = len({id(member.parent_component()) for member in widest.members}) == 1
    has_one_index = len(set(map(index_of, widest.members))) == 1
    is_likely = (is_nonnegative or widest.mass == 1) and (is_one_component or has_one_index)
    first = widest.columns[0]
    # Binaries that sum to 1 are as often a choice of the user's own.
    could_be_a_choice = first in statement.integers and first not in factors
    is_sure = is_likely and is_nonnegative and not could_be_a_choice
    return _Kind(mixes, is_likely, _Doubt.NONE if is_sure else _Doubt.MEDIUM)


def _kinds_of_lone_ps(statement: Snapshot, factors: set[int], sums: list[_Kind]) -> list[_Kind]:
    """A kind for each family of variables between 0 and 1, with a mix for each variable."""
    likely_sums = [mix for kind in sums if kind.is_likely for mix in kind.mixes if mix.size > 1]
    summed = {column for mix in likely_sums for column in mix.columns}
    _use_lone_ps_of_deactivated_objectives(statement)
    families: dict[Hashable, list[int]] = {}
    for column in sorted(statement.used):
        least, most = statement.ranges[column]
        if least >= 0 and most <= 1:
            families.setdefault(family_of(statement.variables[column]), []).append(column)
    kinds = []
    for columns in families.values():
        variables = [statement.variables[column] for column in columns]
        is_summed = not summed.isdisjoint(columns)
        is_factor = not factors.isdisjoint(columns)
        is_likely = not is_summed and (is_factor or any(each.is_continuous() for each in variables))
        mixes = [Mix((column,), (statement.variables[column],)) for column in columns]
        doubt = _Doubt.LOW if is_factor or not is_likely else _Doubt.MEDIUM
        kinds.append(_Kind(mixes, is_likely, doubt))
    return kinds


def _use_lone_ps_of_deactivated_objectives(statement: Snapshot) -> None:
    """The p of a player who affects nobody may be nowhere but in a deactivated Φ."""
    unused = [
        column
        for column, variable in enumerate(statement.variables)
        if column not in statement.used and variable.has_lb() and variable.has_ub()
    ]
    if unused:
        mentioned = set().union(*(body.variables() for body in statement.deactivated_objectives))
        for column in mentioned.intersection(unused):
            statement.use(column)


class _Preference(NamedTuple):
    """Signs that a candidate is a true mix, and no side constraint; the strongest first."""

    is_a_lone_p: bool = False
    has_a_variable_to_itself: bool = False
    has_several_variables: bool = False
    is_named_as_its_variables: bool = False
    has_one_first_index: bool = False
    has_a_shared_index: bool = False
    size: int = 0
    sums_to_one: bool = False


def _disjoint(candidates: list[Mix]) -> list[Mix]:
    """Choose greedily among candidates that overlap, as a side constraint does the true sums."""
    uses = Counter(column for mix in candidates for column in mix.columns)

    def preference(mix: Mix) -> _Preference:
        has_a_variable_to_itself = any(uses[column] == 1 for column in mix.columns)
        if has_a_variable_to_itself or mix.sum_row is None:
            return _Preference(mix.sum_row is None, has_a_variable_to_itself)
        is_indexed = not is_listed(mix.sum_row.origin.source)
        return _Preference(
            has_several_variables=mix.size > 1,
            is_named_as_its_variables=is_indexed and len(mix.labels()) == 1,
            has_one_first_index=len({index_of(member)[:1] for member in mix.members}) == 1,
            has_a_shared_index=bool(mix.index),
            size=mix.size,
            sums_to_one=mix.mass == 1,
        )

    chosen: list[Mix] = []
    taken: set[int] = set()
    for mix in sorted(candidates, key=preference, reverse=True):
        if taken.isdisjoint(mix.columns):
            chosen.append(mix)
            taken.update(mix.columns)
    return sorted(chosen, key=lambda mix: mix.columns[0])
