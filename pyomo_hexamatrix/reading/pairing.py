"""Settle which row is which strategy's, by evidence and never by the rows' order.

The evidence is a gap, such as Φ or a complementarity condition; the binaries of a big-M model; or
an index that a row shares with its strategy.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..game.errors import GameError
from ..models.polynomials import Polynomial
from ..runtime.arrays import Array, Mask
from ..runtime.clock import tick
from .gaps import Gap, Terms
from .misfit import no_game
from .roles import Candidates, PayoffRow, Role
from .statement import names

_MOST_CASTINGS = 200
_MOST_REORDERINGS = 6
_MOST_STEPS = 20_000


def tie_rows(candidates: Candidates, body: Polynomial) -> PayoffRow | None:
    """If the polynomial is one probability times a row's slack, tie that row to the strategy."""
    form, terms = candidates.form, Terms(candidates.form, body)
    if len(terms.beside_values) != 1:
        return None
    [(column, factors)] = terms.beside_values.items()
    owners = {int(form.owner[each]) for each in factors if each < len(form.owner) and factors[each]}
    if len(owners) != 1 or min(owners) < 0:
        return None
    simplex, taken = form.simplices[min(owners)], set(map(id, candidates.tied.values()))
    for value in (each for each in candidates.by_value if each.column == column):
        weights = terms.weights_for(Role(simplex, value, [], False))
        if np.count_nonzero(weights) == 1:
            strategy, weight = simplex.columns[int(np.abs(weights).argmax())], float(weights.sum())
            rows = (
                [candidates.tied[strategy]]
                if strategy in candidates.tied
                else candidates.by_value[value]
            )
            # The likeliest row has the same sum of entries, so try the rows in that order.
            total = sum(body.weights) / weight - value.sign
            for row in sorted(rows, key=lambda row: abs(row.entries.sum() + total)):
                is_free = strategy in candidates.tied or id(row) not in taken
                if is_free and terms.remainder([(strategy, row, weight)]) == 0:
                    candidates.tied[strategy] = row
                    return row
    return None


def roles_by_gap(
    candidates: Candidates, terms: Terms, likeliest: list[Role]
) -> tuple[list[Role], Gap] | None:
    """Roles for which the polynomial is a gap with weights of one sign on every player, if any.

    Any such roles will do: the gap then vanishes at their equilibria, and nowhere else.
    """

    def is_weighted(roles: list[Role]) -> bool:
        weights = np.concatenate([terms.weights_for(role) for role in roles])
        return bool((weights > 0).all() or (weights < 0).all())

    if is_weighted(likeliest) and (gap := terms.as_gap(likeliest)):
        return likeliest, gap
    plausible = []
    for roles in filter(is_weighted, islice(candidates.castings(terms.partners()), _MOST_CASTINGS)):
        tick()
        if gap := terms.as_gap(roles):
            return roles, gap
        plausible.append(roles)
    for roles in plausible[:_MOST_REORDERINGS]:
        for orders in _Matching(candidates, terms, roles).orders():
            paired = [
                replace(role, rows=[role.rows[r] for r in order])
                for role, order in zip(roles, orders, strict=True)
            ]
            if gap := terms.as_gap(paired):
                return paired, gap
    return None


def roles_by_index(candidates: Candidates) -> list[Role]:
    """The one casting that the model's indices and ties bear out, or an error."""
    castings = list(islice(candidates.castings(), _MOST_CASTINGS))
    thinned = {id(each.parent_component()) for each in candidates.form.statement.deactivated}

    def components(role: Role) -> set[int]:
        return {id(row.row.source.parent_component()) for row in role.rows}

    # With no gap to check by, a side constraint could pass for a row that was deactivated.
    if any(len(components(role)) > 1 and components(role) & thinned for role in castings[0]):
        raise no_game(candidates)

    def is_named(role: Role) -> bool:
        is_tied = role.simplex.columns[0] in candidates.tied
        return is_tied or role.value in candidates.namesakes(role.simplex)

    evident = [roles for roles in castings if all(role.is_evident for role in roles)]
    for rank in (len, lambda roles: sum(map(is_named, roles)), _rows_by_full_index(candidates)):
        top = max(map(rank, evident), default=0)
        evident = [roles for roles in evident if rank(roles) == top]
    readings = {tuple(row.key for role in roles for row in role.rows) for roles in evident}
    if len(readings) == 1 and len(evident[0]) == max(map(len, castings)):
        return evident[0]
    unclear = [role for role in castings[0] if not role.is_evident] or castings[0]
    rows = list(
        {
            id(part := row.row.source.parent_component()): part
            for role in unclear
            for row in role.rows
        }.values()
    )
    raise GameError(
        f"Nothing in the model says which of the rows in {names(rows)} belongs to which strategy. "
        "Give each row its strategy's index, as in best_response[i, k] for x[i, k], or keep the "
        "objective Φ in the model, deactivated."
    )


def _rows_by_full_index(candidates: Candidates) -> Any:
    variables = candidates.form.variables

    def count(roles: list[Role]) -> int:
        return sum(
            variables[column] is not None and variables[column].index() == row.row.source.index()
            for role in roles
            for column, row in zip(role.simplex.columns, role.rows, strict=True)
        )

    return count


class _Matching:
    """Orders of each player's rows that agree with a gap's products.

    The gap's coefficient of x_ik x_jl is ``-w_i A_ij[k, l] - w_j A_ji[l, k]``. So if a row is
    strategy k's, what it leaves of those coefficients is column k of A_ji, in some order.
    """

    def __init__(self, candidates: Candidates, terms: Terms, roles: list[Role]) -> None:
        blocks, _ = candidates.payoffs(roles)
        masses = [float(role.simplex.mass) for role in roles]
        weights = [
            -terms.weights_for(role)[0] * mass for role, mass in zip(roles, masses, strict=True)
        ]
        self._sizes, self._steps = [len(role.rows) for role in roles], 0
        self._edges: list[dict[int, tuple[Array, Array, Array]]] = [{} for _ in roles]
        for i, j in {*blocks, *(pair[::-1] for pair in blocks)}:
            joint = (
                terms.products(roles[i].simplex.columns, roles[j].simplex.columns)
                * masses[i]
                * masses[j]
            )
            own, theirs = blocks.get((i, j), 0 * joint), blocks.get((j, i), 0 * joint.T)
            self._edges[i][j] = joint, weights[i] * own, weights[j] * theirs.T

    def orders(self) -> Iterator[list[Any]]:
        from scipy.optimize import linear_sum_assignment

        yield [linear_sum_assignment(self._misfits(i)[0])[1] for i in range(len(self._sizes))]
        # Constants can move between a row, a column and the linear terms. Centring removes them.
        for edges in self._edges:
            edges.update(
                {j: (_centred(a), _centred(b), _centred(c)) for j, (a, b, c) in edges.items()}
            )
        fits = [np.less_equal(*self._misfits(i)) for i in range(len(self._sizes))]
        chosen: list[list[int]] = []
        pending = [self._assignments(fits[0], [])]
        while pending and self._steps < _MOST_STEPS:
            del chosen[len(pending) - 1 :]
            if (order := next(pending[-1], None)) is None:
                pending.pop()
            elif self._agrees(len(chosen), order, chosen):
                chosen.append(order)
                if len(chosen) < len(fits):
                    pending.append(self._assignments(fits[len(chosen)], []))
                else:
                    self._steps += 20
                    yield chosen

    def _misfits(self, player: int) -> tuple[Array, float]:
        """By strategy and row, how badly they fit; and how much of that rounding explains."""
        misfits, noise = np.zeros((self._sizes[player],) * 2), 0.0
        for joint, own, theirs in self._edges[player].values():
            noise += 1e-11 * (np.abs(own).sum() + np.abs(theirs).sum())
            for strategy, wanted in enumerate(np.sort(theirs)):
                misfits[strategy] += np.abs(np.sort(joint[strategy] - own) - wanted).sum(axis=1)
        return misfits, noise

    def _assignments(self, fits: Mask, rows: list[int]) -> Iterator[list[int]]:
        self._steps += 1
        if len(rows) == len(fits):
            yield rows
        elif len(fits) <= 500:
            for row in np.flatnonzero(fits[len(rows)]).tolist():
                if row not in rows and self._steps < _MOST_STEPS:
                    yield from self._assignments(fits, [*rows, row])

    def _agrees(self, player: int, order: list[int], chosen: list[list[int]]) -> bool:
        return all(
            np.abs(joint - own[order] - theirs[:, chosen[j]]).sum()
            <= 1e-11 * (np.abs(own).sum() + np.abs(theirs).sum())
            for j, (joint, own, theirs) in self._edges[player].items()
            if j < player
        )


def _centred(block: Array) -> Array:
    block = block - block.mean(axis=0)
    return block - block.mean(axis=1, keepdims=True)
