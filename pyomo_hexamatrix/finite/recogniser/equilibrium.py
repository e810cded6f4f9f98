"""Read an equilibrium model: a game, and what the model asks beyond being its equilibrium.

Problem (P) has, for each player i, a mix x_i and a value v_i:

    maximize Φ = Σ_i (x_i · payoff_i(x) - v_i)
    subject to payoff_i(x)[k] <= v_i for each strategy k,   Σ_k x_i[k] = 1,   x >= 0.

Φ is at most 0, and is 0 just at the equilibria. A user may state this with any names, scales, order
and helper variables, and with complementarity or binaries in place of Φ.

`structure` finds which row is each strategy's. The payoffs are then read off those rows, never
off Φ, and all other rows are side constraints. The package's docstring lists the steps.
"""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ...game.arguments import checked_store
from ...game.names import Names
from ...game.polymatrix import PolymatrixGame, game_from, scale_of, store_of
from ...game.selection import Selection
from ...game.stacks import stacks_of
from ...reading.accounts import check_accounts
from ...reading.components import sense_of
from ...reading.conditions import QuadraticRow, Row
from ...reading.definitions import DefinedVariable
from ...reading.labels import index_of, own_indices
from ...runtime.arrays import Array
from .gaps import Gap, QuadraticForm
from .layout import Layout
from .loading import Loader
from .mixes import Mix
from .payoff_rows import payoffs_in
from .roles import Role, by_value_column
from .side import SideConstraints
from .structure import Structure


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
    equilibrium_conditions
        The constraints that demand an equilibrium: complementarity, big-M rows, or a tight bound on
        a gap. A local search may stop at a point that breaks them.
    side_rows
        The side constraints.
    values, side_variables, integers
        The players' values; the variables that are neither those nor probabilities; and the
        variables that must be whole.
    loader
        What gives each of the model's variables its value.
    """

    def __init__(self, structure: Structure, reports: list[DefinedVariable]) -> None:
        statement = structure.reduction.statement
        self.structure = structure
        self.reports = reports
        self.objective = next(iter(statement.objectives), None)
        self.sense = 1 if self.objective is None else sense_of(self.objective)
        self.game = _game_in(structure)
        side = SideConstraints(structure, self.game)
        layout = Layout(structure, side)
        self._layout = layout
        _check_accounts(structure, side, layout, reports)
        self.loader = Loader(structure, side, layout, reports)

        self.phi = structure.phi
        has_linear_terms = structure.objective is not None and bool(structure.objective.terms)
        self.has_own_objective = has_linear_terms and self.phi is None
        self.side_rows = side.rows
        self.equilibrium_conditions = [
            each.origin.source for each in structure.gaps if self._is_equilibrium_condition(each)
        ]
        self.equilibrium_conditions += [
            indicator.slack_row.origin.source for indicator in structure.indicators
        ]
        variables = statement.variables
        self.values = [variables[role.value.column] for role in structure.roles]
        self.side_variables = [variables[column] for column in side.side_variables]
        self.integers = [variables[layout.columns[place]] for place in layout.integer_places]
        role_of_value = by_value_column(structure.roles)
        self._rows_that_are_gaps = {row for row in side.rows if self._is_gap(row, role_of_value)}

    @cached_property
    def selection(self) -> Selection:
        return self._layout.selection(self.sense)

    def rows_that_select(self) -> list[Row]:
        """The side constraints but for those, such as a linear Φ, that every equilibrium meets."""
        return [row for row in self.side_rows if row not in self._rows_that_are_gaps]

    def first_row_with(self, variable: Any) -> str | None:
        """The title of a side constraint that holds the variable."""
        variables = self.structure.reduction.statement.variables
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

    def _is_equilibrium_condition(self, quadratic: QuadraticRow) -> bool:
        """False for a bound on a gap that is too far to matter, such as ``Φ >= -1e6``."""
        gap = self.structure.gaps[quadratic]
        if not isinstance(gap, Gap):
            return True
        if quadratic.is_equation:
            return any(weights.any() for weights in gap.weights.values())
        # No slack at a best response's value exceeds its player's range of payoffs.
        ranges = scale_of(self.game).ranges
        mixes = self.structure.reduction.mixes
        highest = sum(
            max(weights.max(), 0.0) * float(mixes[player].mass) * ranges[player]
            for player, weights in gap.weights.items()
        )
        return bool(gap.constant + highest > 0)

    def free_the_payoffs_memory(self) -> None:
        """The game has the payoffs, and a solver keeps its last reading.

        This empties the roles' rows and the objectives' bodies, which only a `Sweep` still needs.
        """
        statement = self.structure.reduction.statement
        statement.objective_bodies.clear()
        statement.deactivated_objectives = []
        for role in self.structure.roles:
            for payoff_row in role.rows:
                payoff_row.row.body.terms.clear()
            role.rows.clear()
        self.structure.candidates.by_value.clear()

    def _is_gap(self, row: Row, role_of_value: dict[int, Role]) -> bool:
        if role_of_value.keys().isdisjoint(row.body.terms) or row.is_limit:
            return False
        reduction = self.structure.reduction
        gap = QuadraticForm(reduction, row.body.polynomial()).as_gap(role_of_value)
        return gap is not None and gap.holds_at_equilibria(row.is_equation)


def _game_in(structure: Structure) -> PolymatrixGame:
    mixes = structure.reduction.mixes
    blocks, own = payoffs_in(structure.reduction, [role.rows for role in structure.roles])
    sizes = [mix.size for mix in mixes]
    names = Names.from_text(sizes, _player_labels(mixes), list(map(_strategy_labels, mixes)))
    return game_from(checked_store(sizes, stacks_of(blocks), np.concatenate(own)), names)


def _player_labels(mixes: list[Mix]) -> list[Any] | None:
    """None unless the labels tell the players apart, and say more than their positions do."""
    labels = list(map(_player_label, mixes))
    are_distinct = None not in labels and len(set(labels)) == len(labels)
    return labels if are_distinct and labels != list(range(len(labels))) else None


def _player_label(mix: Mix) -> Any:
    """The index that a player's variables share, or else that of their Block."""
    if not mix.index:
        return mix.members[0].parent_block().index()
    return mix.index[0] if len(mix.index) == 1 else mix.index


def _strategy_labels(mix: Mix) -> list[Any]:
    if mix.sum_row is None:
        return [mix.members[0].name, f"1 - {mix.members[0].name}"]
    indices = own_indices(mix.members)
    if not all(map(index_of, mix.members)) or len(set(indices)) < len(indices):
        return [variable.name for variable in mix.members]
    return [index[0] if len(index) == 1 else ",".join(map(str, index)) for index in indices]


def _check_accounts(
    structure: Structure, side: SideConstraints, layout: Layout, reports: list[DefinedVariable]
) -> None:
    reduction = structure.reduction
    definitions = reduction.definitions | reduction.quadratic_definitions
    binaries = [indicator.binary for indicator in side.free_indicators]
    conditions = chain(
        (mix.sum_row.origin for mix in reduction.mixes if mix.sum_row),
        (row.row.origin for role in structure.roles for row in role.rows),
        (definition.origin for definition in definitions.values()),
        (quadratic.origin for quadratic in structure.gaps),
        (report.origin for report in reports),
        (row.origin for row in side.rows),
        side.implied,
    )
    variables = chain(
        layout.columns[: layout.first_extra],
        side.side_variables,
        definitions,
        side.isolated,
        binaries,
    )
    kept_whole = chain(
        (layout.columns[place] for place in layout.integer_places), side.isolated, binaries
    )
    check_accounts(reduction.statement, conditions, variables, kept_whole)
