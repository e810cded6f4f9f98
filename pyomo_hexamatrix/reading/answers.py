"""A solution in the terms of the user's model, and the loading of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager

from ..solution.result import Solution

# Duals and reduced costs, by Pyomo's names. Each is a function that lists (component, number).
Suffixes: TypeAlias = Mapping[str, Callable[[], list[tuple[Any, float]]]]


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution, with the `values` to load as pairs of a variable and a number.

    `objective` and `bound` are in the units of the model's objective. Its `sense` is 1 to maximize
    and -1 to minimize, the opposite of Pyomo's numbers.
    """

    solution: Solution
    values: list[tuple[Any, float]] = field(default_factory=list)
    sense: int = 1
    objective: float | None = None
    bound: float | None = None
    suffixes: Suffixes = field(default_factory=dict)

    def load(self, model: Any) -> None:
        if not self.values:
            return
        # As with Pyomo's own solvers, the variables that get no value end up marked as stale.
        StaleFlagManager.mark_all_as_stale()
        for variable, number in self.values:
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        self.load_suffixes(model)

    def load_suffixes(self, model: Any) -> None:
        for name, suffix in active_import_suffix_generator(model):
            if name in self.suffixes:
                suffix.clear()
                suffix.update(self.suffixes[name]())
