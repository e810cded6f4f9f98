"""Follow Problem (P) through changes of its mutable Params, without reading it all again.

The rows and the objective are expanded once more, with `formulas` in place of Params. After that a
change costs no walk over the model:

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

from ...expressions.formulas import Formula, all_current, current
from ...expressions.polynomials import Polynomial
from ...reading.conditions import Affine, Row
from ...reading.parametric import ParametricStatement
from ...reading.statement import Statement
from .equilibrium import Reading
from .gaps import QuadraticForm
from .payoff_rows import PayoffRow, as_payoff_row
from .roles import Role, by_value_column
from .structure import Structure


def can_follow(structure: Structure) -> bool:
    """Whether the model states (P) as it is: Φ alone tells the roles, with nothing to choose."""
    reduction = structure.reduction
    statement = reduction.statement
    if reduction.definitions or statement.quadratics or statement.unfolded:
        return False
    by_value = structure.candidates.by_value
    has_spare_rows = any(len(by_value[role.value]) > len(role.rows) for role in structure.roles)
    return not has_spare_rows and structure.phi is not None and structure.objective is None


class Sweep:
    """The formulas of a model, taken while its last `reading` still holds."""

    def __init__(self, model: Any, reading: Reading) -> None:
        statement = ParametricStatement(model)
        self.expander = statement.expander
        # The rows that hold a Param, each with its formulas.
        self._rows = [(row, found) for row in statement.rows if (found := _formulas_in(row.body))]
        [self._objective] = statement.objective_bodies
        self._reading = reading

    def reading_now(self, model: Any) -> Reading:
        """The reading of the same model, at its Params' present values."""
        self.expander.formulas.refresh()
        structure = self._followed(self._reading.structure)
        if structure is None:
            self._reading = Reading.of(Statement(model))
        else:
            self._reading = Reading(structure, self._reading.reports)
        return self._reading

    def _followed(self, structure: Structure) -> Structure | None:
        if not can_follow(structure):
            return None
        has_changed = attrgetter("has_changed")
        changed = {_side_of(row): row for row, found in self._rows if any(map(has_changed, found))}
        roles = [_with_changed_rows(structure, role, changed) for role in structure.roles]
        if changed:  # Some row that has changed is no payoff row.
            return None
        body = self._objective
        objective = Polynomial(
            current(body.constant),
            body.columns,
            all_current(body.coefficients),
            body.left,
            body.right,
            all_current(body.weights),
        )
        phi = QuadraticForm(structure.reduction, objective).as_gap(by_value_column(roles))
        if phi is None or len(phi.weights) < len(roles) or not phi.is_phi(self._reading.sense):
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
    numbers = all_current(list(row.body.terms.values()))
    terms = {column: each for column, each in zip(row.body.terms, numbers, strict=True) if each}
    if terms.keys() - reduction.probabilities != {role.value.column}:
        return None
    body = Affine(terms, current(row.body.constant))
    new = as_payoff_row(reduction, replace(old.row, body=body), role.value.column)
    return new if new.value == role.value and role.mix not in new.faced else None
