"""Follow Problem (P) through changes of its mutable Params, without reading it all again.

The model's statement has `formulas` in place of Params, so a change costs no walk over the model:

    work out the formulas that depend on a changed Param
    if only payoff rows have changed, and each can still be its strategy's:
        replace those rows, and check that the objective is still Φ for the same roles
    if either fails, read the model in full

The check of Φ is the one that a first reading makes, so the evidence for the game is the same.
"""

from collections.abc import Hashable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from ...expressions.formulas import Formula
from ...reading.conditions import Affine, Row
from ...reading.statement import Statement
from .equilibrium import Reading
from .gaps import QuadraticForm
from .payoff_rows import PayoffRow, as_payoff_row
from .roles import Role, by_value_column
from .snapshot import present_affine, present_polynomial
from .structure import Structure


def _can_follow(structure: Structure) -> bool:
    """Whether the model states (P) as it is: Φ alone tells the roles, with nothing to choose."""
    reduction = structure.reduction
    statement = reduction.statement
    if reduction.definitions or statement.quadratics or statement.unfolded:
        return False
    by_value = structure.candidates.by_value
    has_spare_rows = any(len(by_value[role.value]) > len(role.rows) for role in structure.roles)
    return not has_spare_rows and structure.phi is not None and structure.objective is None


class Sweep:
    """The rows of a statement that hold a Param, each with its formulas."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._rows = [(row, found) for row in statement.rows if (found := _formulas_in(row.body))]

    def followed(self, reading: Reading) -> Structure | None:
        """The reading's structure after one refresh of the formulas. None if it cannot follow."""
        structure = reading.structure
        if not _can_follow(structure):
            return None
        has_changed = attrgetter("has_changed")
        changed = {_side_of(row): row for row, found in self._rows if any(map(has_changed, found))}
        roles = [_with_changed_rows(structure, role, changed) for role in structure.roles]
        if changed:  # Some row that has changed is no payoff row.
            return None
        [objective] = self._statement.objective_bodies
        form = QuadraticForm(structure.reduction, present_polynomial(objective))
        phi = form.as_gap(by_value_column(roles))
        if phi is None or len(phi.weights) < len(roles) or not phi.is_phi(reading.sense):
            return None
        return replace(structure, roles=roles, phi=phi)


def _side_of(row: Row) -> Hashable:
    """The same for both statements of a row. A two-sided constraint has two rows."""
    return id(row.origin.source), row.origin.is_floor


def _formulas_in(body: Affine) -> list[Formula]:
    numbers: list[Any] = [body.constant, *body.terms.values()]
    return [number for number in numbers if type(number) is Formula]


def _with_changed_rows(structure: Structure, role: Role, changed: dict[Hashable, Row]) -> Role:
    """The role with its rows as they are now. Those that it takes are removed from `changed`."""
    rows = []
    for old in role.rows:
        row = changed.get(_side_of(old.row))
        new = None if row is None else _in_place_of(structure, role, old, row)
        if new is not None:
            del changed[_side_of(old.row)]
        rows.append(new or old)
    return replace(role, rows=rows)


def _in_place_of(structure: Structure, role: Role, old: PayoffRow, row: Row) -> PayoffRow | None:
    """The row's present numbers as a payoff row of this role; None if they are no such row."""
    reduction = structure.reduction
    body = present_affine(row.body)
    if body.terms.keys() - reduction.probabilities != {role.value.column}:
        return None
    new = as_payoff_row(reduction, replace(old.row, body=body), role.value.column)
    return new if new.value == role.value and role.mix not in new.faced else None
