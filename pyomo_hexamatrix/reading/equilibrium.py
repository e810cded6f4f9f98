"""Read an equilibrium model: a game, and what the model asks beyond being its equilibrium.

1. `mixes` guesses which variables are the players' probabilities.
2. `reduction` substitutes slacks, payoff variables, and whatever else an equation defines.
3. `roles` lists the rows that could be ``payoff <= value``. `pairing` settles whose each is, by
   `complementarity`, `gaps` and `matching`, or by indices that leave no `doubts`. `structure` runs
   steps 1 to 3.
4. The game is read off those rows. `side` takes all other rows as side constraints.
5. `accounts` checks that every condition and variable got exactly one part.
6. `layout` and `loading` translate between the model's variables and a method's vector.
"""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..game.arguments import checked_store
from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, game_from, scale_of, store_of
from ..game.selection import Selection
from ..game.stacks import stacks_of
from ..runtime.arrays import Array
from .accounts import check_accounts
from .conditions import Quadratic, Row
from .gaps import Gap, Products
from .labels import index_of, own_indices
from .layout import Layout
from .loading import Loader
from .mixes import Mix
from .reports import Report, find_reports
from .roles import by_value_column
from .side import SideConstraints
from .statement import Statement
from .structure import Structure, find_structure


class Reading:
    """A model's `game`, and the `selection` among its equilibria that the model asks for.

    Attributes
    ----------
    objective, sense
        The active objective, if there is one; and 1 if it is maximized, or -1.
    phi
        That objective as a gap, if it is one.
    has_own_objective
        Whether it is linear instead, and no constant.
    demands
        The constraints that only an equilibrium is sure to meet.
    side_rows
        The side constraints.
    extras, integers
        The variables that are neither probabilities nor values; and those that must be whole.
    """

    def __init__(self, statement: Statement) -> None:
        self.expander = statement.expander
        self.objective = next(iter(statement.objectives), None)
        self.sense = -1 if self.objective is not None and self.objective.is_minimizing() else 1
        reports = find_reports(statement)
        self._structure = structure = find_structure(statement)
        self.game = _game_in(structure)
        side = SideConstraints(structure, self.game)
        self._layout = layout = Layout(structure, side)
        _check_accounts(structure, side, layout, reports)
        self.loader = Loader(structure, side, layout, reports)

        self.phi = structure.phi
        self.has_own_objective = bool(
            not self.phi and structure.objective and structure.objective.terms
        )
        self.side_rows = side.rows
        self.demands = [each.origin.source for each in structure.gaps if self._is_demand(each)]
        self.demands += [switch.tightens.origin.source for switch in structure.switches]
        variables = statement.variables
        self.values = [variables[role.value.column] for role in structure.roles]
        self.extras = [variables[column] for column in side.extras]
        self.integers = [variables[layout.columns[place]] for place in layout.integer_places]
        self._free_the_payoffs_memory(statement)

    @cached_property
    def selection(self) -> Selection:
        return self._layout.selection(self.sense)

    def rows_that_select(self) -> list[Row]:
        """The side constraints but for those, such as a linear Φ, that every equilibrium meets."""
        return [row for row in self.side_rows if row not in self._rows_that_are_gaps]

    def first_row_with(self, variable: Any) -> str | None:
        """The title of a side constraint that holds the variable."""
        variables = self._structure.candidates.reduction.statement.variables
        for row in sorted(self.side_rows, key=lambda row: row.is_limit):
            if any(variables[column] is variable for column in row.body.terms):
                return row.origin.title
        return None

    def phi_at(self, mixes: Array, values: Array) -> float:
        """The objective's value, given that it is a gap."""
        assert self.phi is not None
        store = store_of(self.game)
        weights = np.concatenate([self.phi.weights[player] for player in self.game.players])
        amounts = mixes * np.array(self._layout.factors[: len(mixes)], float)
        slacks = values[store.owner] - store.earnings(mixes)
        return self.phi.constant + float(weights * amounts @ slacks)

    def _is_demand(self, quadratic: Quadratic) -> bool:
        """False for a bound on a gap that is too far to matter, such as ``Φ >= -1e6``."""
        gap = self._structure.gaps[quadratic]
        if not isinstance(gap, Gap):
            return True
        ranges, mixes = scale_of(self.game).ranges, self._structure.candidates.reduction.mixes
        if quadratic.is_equation:
            return any(weights.any() for weights in gap.weights.values())
        highest = sum(
            max(weights.max(), 0.0) * float(mixes[player].mass) * ranges[player]
            for player, weights in gap.weights.items()
        )
        return bool(gap.constant + highest > 0)

    def _free_the_payoffs_memory(self, statement: Statement) -> None:
        """The game has the payoffs now, and a solver keeps its last reading."""
        self._rows_that_are_gaps = set(filter(self._is_gap, self.side_rows))
        statement.expander.forget_expansions()
        statement.objective_bodies.clear()
        statement.retired_objectives = []
        for role in self._structure.roles:
            for payoff_row in role.rows:
                payoff_row.row.body.terms.clear()
            role.rows.clear()
        self._structure.candidates.by_value.clear()

    def _is_gap(self, row: Row) -> bool:
        role_of_value = self._role_of_value
        if role_of_value.keys().isdisjoint(row.body.terms) or row.is_limit:
            return False
        reduction = self._structure.candidates.reduction
        gap = Products(reduction, row.body.polynomial()).as_gap(role_of_value)
        return gap is not None and gap.meets(row.is_equation)

    @cached_property
    def _role_of_value(self) -> dict[int, Any]:
        return by_value_column(self._structure.roles)


def _game_in(structure: Structure) -> PolymatrixGame:
    mixes = structure.candidates.reduction.mixes
    blocks, constants = structure.candidates.payoffs(structure.roles)
    sizes = [mix.size for mix in mixes]
    players = list(map(_player_label, mixes))
    is_named = None not in players and len(set(players)) == len(sizes)
    is_named = is_named and players != list(range(len(sizes)))
    names = Names.from_text(
        sizes, players if is_named else None, list(map(_strategy_labels, mixes))
    )
    return game_from(checked_store(sizes, stacks_of(blocks), np.concatenate(constants)), names)


def _player_label(mix: Mix) -> Any:
    """The index that a player's variables share, or else that of their Block."""
    if not mix.index:
        return mix.members[0].parent_block().index()
    return mix.index[0] if len(mix.index) == 1 else mix.index


def _strategy_labels(mix: Mix) -> list[Any]:
    if mix.total is None:
        return [mix.members[0].name, f"1 - {mix.members[0].name}"]
    indices = own_indices(mix.members)
    if not all(map(index_of, mix.members)) or len(set(indices)) < len(indices):
        return [variable.name for variable in mix.members]
    return [index[0] if len(index) == 1 else ",".join(map(str, index)) for index in indices]


def _check_accounts(
    structure: Structure, side: SideConstraints, layout: Layout, reports: list[Report]
) -> None:
    reduction = structure.candidates.reduction
    definitions = reduction.definitions | reduction.quadratic_definitions
    binaries = [switch.binary for switch in side.idle_switches]
    conditions = chain(
        (mix.total.origin for mix in reduction.mixes if mix.total),
        (row.row.origin for role in structure.roles for row in role.rows),
        (definition.origin for definition in definitions.values()),
        (quadratic.origin for quadratic in structure.gaps),
        (report.origin for report in reports),
        (row.origin for row in side.rows),
        side.implied,
    )
    variables = chain(
        layout.columns[: layout.first_extra], side.extras, definitions, side.loose, binaries
    )
    kept_whole = chain(
        (layout.columns[place] for place in layout.integer_places), side.loose, binaries
    )
    check_accounts(reduction.statement, conditions, variables, kept_whole)
