"""Presolve a selection, search each of its parts, and put their incumbents together.

No equilibrium plays a strictly dominated strategy, so those are removed. A player who is left with
one strategy is *fixed*, and connects nobody. The others fall into unconnected parts, and the game's
equilibria are all combinations of theirs. The objective is linear, so it is

    a constant + Σ over the parts of an objective in that part's variables,

and each part is optimized alone. Side constraints may tie any variables together, so with those
there is just one part.

*Columns* are those of `game.selection`: all probabilities, then all values, then extra variables.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...exact.linear import CONSTANT, Linear
from ...exact.rationals import exact
from ...game.selection import Criteria, Selection
from ...game.store import Store
from ...runtime.arrays import Indices, Mask
from ..listing import check_size
from ..listing.presolve import parts_of, undominated
from ..task import Task
from ..verdicts.best import Incumbent, is_unbounded
from ..verdicts.faces import leaf_of
from ..verdicts.nearby import in_play_at
from .routes import Race


@dataclass(eq=False)
class _Part:
    """A game of its own, with the whole selection's number for each of its columns.

    Its `race` takes a while to set up, so it is None until it is first needed.
    """

    store: Store
    criteria: Criteria
    columns: Indices
    race: Race | None = None


class Decomposition:
    """A selection's parts, which look from outside like one search with one incumbent.

    Attributes
    ----------
    is_unbounded
        The objective has no limit, if any equilibrium is feasible. The search then asks only that.
    is_constrained
        An equilibrium may fail to be feasible, or to have a finite objective.
    """

    def __init__(self, task: Task, selection: Selection) -> None:
        store = task.store
        criteria = selection.criteria
        assert criteria is not None
        self._task = task
        self._sense = selection.sense
        self._objective = criteria.objective
        self._width = criteria.width
        self._first_value = len(store.own)
        # The parts' scores when the incumbent was last taken.
        self._scores_taken: list[Fraction | None] | None = None

        first_extra = self._first_value + len(store.sizes)
        self.is_unbounded = is_unbounded(criteria, first_extra, task.look_at_clock)
        if self.is_unbounded:
            criteria = replace(criteria, objective={})
        self.is_constrained = criteria.constrains or self.is_unbounded

        self._kept = undominated(store, task.look_at_clock)
        if self.is_constrained:
            self._constant = Fraction(0)
            self._parts = [self._single_part(criteria)]
        else:
            self._constant, objective = self._without_fixed_players(criteria.objective)
            self._parts = self._unconnected_parts(objective)
        for part in self._parts:
            check_size(part.store, "hexa_milp", "hexa_nash")

    def _single_part(self, criteria: Criteria) -> _Part:
        columns = np.r_[np.flatnonzero(self._kept), self._first_value : self._width]
        store = self._task.store.restricted(self._kept)
        return _Part(store, criteria.on(columns.tolist()), columns)

    def _without_fixed_players(self, objective: Linear) -> tuple[Fraction, Linear]:
        """The objective as a constant, and terms that hold no variable of a fixed player."""
        store = self._task.store
        strategies_left = np.add.reduceat(self._kept, store.starts[:-1], dtype=int)
        fixed_strategies = np.flatnonzero(self._kept & (strategies_left[store.owner] == 1)).tolist()
        terms = dict(objective)
        # A fixed player's value is its strategy's payoff, which is linear in the probabilities.
        for strategy in fixed_strategies:
            self._task.look_at_clock()
            weight = terms.pop(self._first_value + int(store.owner[strategy]), 0)
            for column, payoff in _payoff_of(store, strategy).items():
                terms[column] = terms.get(column, 0) + weight * payoff
        # A fixed strategy's probability is 1.
        constant = Fraction(terms.pop(CONSTANT, 0))
        for strategy in fixed_strategies:
            constant += terms.pop(strategy, 0)
        return constant, terms

    def _unconnected_parts(self, objective: Linear) -> list[_Part]:
        parts = []
        for part in parts_of(self._task.store, self._kept):
            self._task.look_at_clock()
            columns = np.r_[part.strategies, self._first_value + part.players]
            own_objective = {
                own_column: objective[column]
                for own_column, column in enumerate(columns.tolist())
                if column in objective
            }
            parts.append(_Part(part.store, Criteria(len(columns), own_objective), columns))
        return parts

    def _race_of(self, part: _Part) -> Race:
        if part.race is None:
            incumbent = Incumbent(part.store, part.criteria, self._task.look_at_clock)
            part.race = Race(self._task, part.store, incumbent)
        return part.race

    def propose(self, best_responses: Mask) -> None:
        """Take the best equilibrium with these best responses, in each part where there is one."""
        for part in self._parts:
            strategies = part.columns[: len(part.store.own)]
            self._race_of(part).examine(leaf_of(best_responses[strategies]))

    def search(self) -> Iterator[None]:
        """Yield after each turn, until each part's incumbent is proven best or not to exist.

        The parts are searched one after another. Those that wait keep their first, weak bounds, so
        `bound` can stay far from the incumbent until the last part's search has begun.
        """
        for part in self._parts:
            yield from self._race_of(part).run()

    def _scores(self) -> list[Fraction | None]:
        return [part.race.incumbent.score if part.race else None for part in self._parts]

    @property
    def has_incumbent(self) -> bool:
        return None not in self._scores()

    def has_improved(self) -> bool:
        """Whether there is an incumbent to report that is better than the one last taken."""
        if self.is_unbounded or not self.has_incumbent:
            return False
        return self._scores() != self._scores_taken

    def take_incumbent(self) -> tuple[list[Fraction], Fraction]:
        """The parts' incumbents as one vector over all columns, and its score."""
        self._scores_taken = self._scores()
        # A kept strategy that is in no part is a fixed one.
        vector = [Fraction(is_kept) for is_kept in self._kept.tolist()]
        vector += [Fraction(0)] * (self._width - self._first_value)
        for part in self._parts:
            own_vector = self._race_of(part).incumbent.vector
            assert own_vector is not None
            for column, entry in zip(part.columns, own_vector, strict=True):
                vector[column] = entry

        # No part knows a fixed player's whole payoff, so the values come from the whole game.
        mixes = vector[: self._first_value]
        in_play = in_play_at(self._task.store, np.array([share > 0 for share in mixes], float))
        for player, (payoff, _) in enumerate(in_play.payoffs_and_regrets(mixes)):
            vector[self._first_value + player] = payoff

        score = Fraction(0)
        for column, coefficient in self._objective.items():
            score += coefficient if column == CONSTANT else coefficient * vector[column]
        return vector, score

    def bound(self) -> float:
        """The best objective that an equilibrium could still have, in the user's sense."""
        races = [part.race for part in self._parts if part.race]
        if self.is_unbounded or len(races) < len(self._parts):
            return self._sense * np.inf
        # The terms may cancel, so they are added exactly, and only the sum is rounded, upwards.
        highest_score = self._constant + sum(race.bound() for race in races)
        rounded = float(highest_score)
        if rounded < highest_score:
            rounded = float(np.nextafter(rounded, np.inf))
        return self._sense * rounded


def _payoff_of(store: Store, strategy: int) -> Linear:
    """What a strategy earns, exactly, as a linear function of the probabilities."""
    player = store.owner[strategy]
    row = strategy - store.starts[player]
    terms: Linear = {CONSTANT: exact(store.exact_own[strategy])}
    for block in range(store.first_block[player], store.first_block[player + 1]):
        first_column = int(store.starts[store.opponents[block]])
        for column, payoff in enumerate(store.exact_block(block)[row].tolist(), first_column):
            terms[column] = exact(payoff)
    return terms
