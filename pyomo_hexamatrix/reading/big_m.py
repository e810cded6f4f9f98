"""The binaries of Sandholm, Gilpin and Conitzer's model, which state complementarity."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

from ..models.polynomials import Polynomial
from .normal_form import CONSTANT, polynomial_of
from .pairing import tie_rows
from .roles import Candidates
from .statement import Row, plus, times


@dataclass(frozen=True, eq=False)
class Switch:
    """At `off` the binary forbids a strategy, by one row; otherwise it makes it a best response."""

    binary: int
    strategy: int
    off: int
    forbids: Row
    tightens: Row

    def loose_rows(self) -> list[Row]:
        """What the two rows still ask when the binary suits them. A small big-M is a real limit."""
        return [
            _at(self.forbids, self.binary, 1 - self.off),
            _at(self.tightens, self.binary, self.off),
        ]


def find_switches(candidates: Candidates) -> list[Switch]:
    form, rows_of = candidates.form, dict[int, list[Row]]()
    for row in form.rows:
        for column in form.others_in(row):
            if form.variables[column].is_binary() and (row.lower == -inf) != (row.upper == inf):
                rows_of.setdefault(column, []).append(row)
    switches = (_switch(candidates, binary, rows) for binary, rows in rows_of.items())
    return [switch for switch in switches if switch]


def _switch(candidates: Candidates, binary: int, rows: list[Row]) -> Switch | None:
    form = candidates.form
    for forbids in (row for row in rows if form.others_in(row) == {binary} and len(row.terms) == 2):
        for off in (0, 1):
            room = _room(_at(forbids, binary, off))
            [column] = room.keys() - {CONSTANT}
            simplex = form.simplices[form.owner[column]]
            is_complement = not simplex.row and room[column] > 0 and room[CONSTANT] == -room[column]
            if not is_complement and (room[CONSTANT] or room[column] > 0):
                continue
            for tightens in (row for row in rows if len(form.others_in(row)) == 2):
                product, held = Polynomial(), _room(_at(tightens, binary, 1 - off))
                product.add_product(polynomial_of(room), polynomial_of(held), 1.0)
                tied = tie_rows(candidates, product)
                if tied and held[tied.value.column] * tied.value.sign < 0:
                    return Switch(
                        binary,
                        simplex.columns[1] if is_complement else column,
                        off,
                        forbids,
                        tightens,
                    )
    return None


def _at(row: Row, binary: int, state: int) -> Row:
    terms = dict(row.terms)
    shift = -terms.pop(binary) * state
    return replace(row, terms=terms, lower=plus(row.lower, shift), upper=plus(row.upper, shift))


def _room(row: Row) -> dict[int, Any]:
    """A one-sided row as an expression that is at least 0."""
    sign, limit = (1, row.lower) if row.upper == inf else (-1, row.upper)
    return {column: times(sign, entry) for column, entry in row.terms.items()} | {
        CONSTANT: -sign * limit
    }
