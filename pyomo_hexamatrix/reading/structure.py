"""Find the players of an equilibrium model: their mixes, their values, and each strategy's row."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import filterfalse

import numpy as np

from ..game.errors import GameError
from ..models.polynomials import CarefulPolynomial, DegreeError, ExactPolynomial, Polynomial
from .complementarity import Switch, Tie, TieFinder
from .conditions import Affine, Quadratic
from .doubts import UnclearError
from .gaps import Gap, Products
from .labels import index_of, label_of, stem_of
from .misfit import may_be_negative, no_game, not_linear, not_phi
from .mixes import Guess, Mix, guess_mixes
from .pairing import agreed_roles, has_one_sign, roles_by_gap, roles_by_index
from .reduction import Reduction
from .roles import Candidates, PayoffRow, Role, by_value_column
from .statement import Statement


@dataclass(frozen=True, eq=False)
class Structure:
    """An equilibrium model, understood.

    Attributes
    ----------
    roles
        One for each mix, in order.
    phi, objective
        The objective as a gap, if it is one; and as a linear expression, if it is one.
    gaps
        Each quadratic condition, all of which hold at every equilibrium, as a gap.
    switches
        The binaries of a big-M model that tie a strategy to its own row.
    """

    candidates: Candidates
    roles: list[Role]
    phi: Gap | None
    objective: Affine | None
    gaps: dict[Quadratic, Gap | Tie]
    switches: list[Switch]


def find_structure(statement: Statement) -> Structure:
    """The first guess at the mixes that the model bears out; or else the likeliest one's error."""
    errors: list[GameError] = []
    for guess in guess_mixes(statement):
        mixes = guess.mixes
        is_far_fetched = _is_far_fetched(statement, guess)
        # Names matter only to what equations define, and the mixes' sums define nothing.
        equations = sum(row.is_equation for row in statement.rows)
        has_definitions = equations > sum(mix.total is not None for mix in mixes)
        for trusts_names in (True, False) if has_definitions else (True,):
            # Once an attempt has failed only for lack of evidence, indices cannot overrule it.
            was_unclear = any(isinstance(error, UnclearError) for error in errors)
            trusts_indices = not was_unclear and not is_far_fetched
            try:
                reduction = Reduction(statement, mixes, trusts_names)
                structure = _Attempt(reduction, trusts_indices).structure()
            except DegreeError:
                errors.append(
                    GameError("The model multiplies a variable that stands for a product.")
                )
            except GameError as error:
                errors.append(error)
            else:
                if not _leaves_out(structure, guess.dropped):
                    return structure
    raise next((error for error in errors if isinstance(error, UnclearError)), errors[0])


def _is_far_fetched(statement: Statement, guess: Guess) -> bool:
    """Whether it makes players of unlikely variables, or none of some in a deactivated Φ."""
    if guess.added or not guess.dropped:
        return bool(guess.added)
    dropped = {column for mix in guess.dropped for column in mix.columns}
    return any(not dropped.isdisjoint(body.factors()) for body in statement.retired_objectives)


def _leaves_out(structure: Structure, dropped: list[Mix]) -> bool:
    """Whether a variable like the players' values has the index of a mix that is no player."""
    reduction = structure.candidates.reduction
    labels = {label for mix in dropped for label in mix.labels()}
    missing = labels.difference(*(mix.labels() for mix in reduction.mixes)) if labels else labels
    if not missing:
        return False
    variables = reduction.statement.variables
    stems = {stem_of(variables[role.value.column]) for role in structure.roles}
    return any(
        stem_of(variable) in stems and label_of([variable], index_of(variable)) in missing
        for variable in map(variables.__getitem__, reduction.statement.used)
    )


class _Attempt:
    """One guess at the mixes, followed to its end or to a GameError."""

    def __init__(self, reduction: Reduction, trusts_indices: bool) -> None:
        self._reduction, self._trusts_indices = reduction, trusts_indices
        self._statement = statement = reduction.statement
        self._candidates = Candidates(reduction)
        finder = TieFinder(self._candidates)
        self._ties = {each: finder.in_product(each.body) for each in reduction.quadratics}
        self._switches = finder.switches()
        for body in statement.unfolded:
            finder.in_product(reduction.reduced(body))

    def structure(self) -> Structure:
        likeliest = next(self._candidates.assignments(), None)
        if likeliest is None:
            raise no_game(self._candidates)
        if self._statement.objectives:
            roles, phi, objective = self._with_objective(likeliest)
        else:
            roles, phi, objective = self._roles_by_constraints(likeliest), None, None
        for mix in self._reduction.mixes:
            for column, variable in zip(mix.columns, mix.members, strict=True):
                if self._statement.ranges[column][0] < 0 and mix.size > 1 and not variable.fixed:
                    raise may_be_negative(variable)
        row_of = {
            strategy: row
            for role in roles
            for strategy, row in zip(self._reduction.strategies[role.mix], role.rows, strict=True)
        }
        switches = [each for each in self._switches if _agrees(each.tie, row_of)]
        gaps = self._gaps(by_value_column(roles), row_of)
        self._reduction.define_the_rest(by_value_column(roles))
        objective = objective and self._reduction.reduced_affine(objective)
        return Structure(self._candidates, roles, phi, objective, gaps, switches)

    def _with_objective(
        self, likeliest: list[Role]
    ) -> tuple[list[Role], Gap | None, Affine | None]:
        [objective], [body] = self._statement.objectives, self._statement.objective_bodies
        sense = -1 if objective.is_minimizing() else 1
        reduced = self._reduction.reduced(body)
        products = Products(self._reduction, reduced)

        def roles_by_objective() -> tuple[list[Role], Gap] | None:
            found = roles_by_gap(self._candidates, products, likeliest)
            return found if found and _is_phi(found[1], sense) else None

        if not products.is_linear and (found := roles_by_objective()):
            return *found, None
        linear = self._linear_objective()
        if linear is None and products.is_linear and (found := roles_by_objective()):
            return *found, None
        if linear is None:
            raise not_phi(self._candidates, objective, products, likeliest)
        # The Φ of a zero-sum game is linear. But so is an objective of the user's own, which could
        # be Φ for some other order of the rows. So all other evidence comes first.
        try:
            roles = self._roles_by_constraints(likeliest)
        except UnclearError:
            if found := roles_by_objective():
                return *found, self._if_of_values_alone(linear)
            raise
        gap = products.as_gap(by_value_column(roles)) if has_one_sign(products, roles) else None
        if gap and _is_phi(gap, sense):
            return roles, gap, self._if_of_values_alone(linear)
        return roles, None, linear

    def _if_of_values_alone(self, phi: Affine) -> Affine | None:
        """A Φ such as ``v[0] + v[1]`` may be the user's own objective, and serves as that."""
        typed = self._statement.objective_bodies[0].variables()
        return phi if typed == phi.terms.keys() - self._reduction.probabilities else None

    def _linear_objective(self) -> Affine | None:
        statement, reduction = self._statement, self._reduction
        body = statement.objective_body(statement.objectives[0], ExactPolynomial, True)
        if any(body.weights) or not body.variables().isdisjoint(reduction.quadratic_definitions):
            return None
        return reduction.reduced_affine(Affine.of(body))

    def _roles_by_constraints(self, likeliest: list[Role]) -> list[Role]:
        """The roles by the strongest evidence, which is in this order.

        1. Ties, or products that add up to Φ. The model enforces these.
        2. Deactivated quadratic objectives, and indices. These are hints, and must agree.
        3. Deactivated linear objectives, which are Φ only in a zero-sum game.
        """
        candidates, reduction = self._candidates, self._reduction
        if len(candidates.tied) == len(reduction.probabilities):
            return likeliest
        products = [quadratic.body for quadratic in reduction.quadratics]
        enforced = [self._added_up(products, likeliest)] if None in self._ties.values() else []
        if unfolded := list(map(reduction.reduced, self._statement.unfolded)):
            enforced.append(self._added_up(products + unfolded, likeliest))
        retired = list(map(reduction.reduced, self._statement.retired_objectives))

        for roles, _ in self._gaps_among(filter(_is_quadratic, enforced), likeliest):
            return roles
        hinted = [roles for roles, _ in self._gaps_among(filter(_is_quadratic, retired), likeliest)]
        if hinted:
            return agreed_roles(candidates, hinted)
        try:
            return self._roles_by_index(likeliest)
        except UnclearError:
            for roles, _ in self._gaps_among(filterfalse(_is_quadratic, enforced), likeliest):
                return roles
            linear = self._gaps_among(filterfalse(_is_quadratic, retired), likeliest)
            if hinted := [roles for roles, gap in linear if _is_phi(gap, 1)]:
                return agreed_roles(candidates, hinted)
            raise

    def _gaps_among(
        self, bodies: Iterable[Polynomial], likeliest: list[Role]
    ) -> Iterator[tuple[list[Role], Gap]]:
        for body in bodies:
            if found := roles_by_gap(self._candidates, Products(self._reduction, body), likeliest):
                yield found

    def _roles_by_index(self, likeliest: list[Role]) -> list[Role]:
        if not self._trusts_indices:
            raise no_game(self._candidates)
        return roles_by_index(self._candidates, likeliest)

    def _added_up(self, bodies: list[Polynomial], roles: list[Role]) -> Polynomial:
        """The sum of these conditions, with like signs. Together they may make up Φ."""
        role_of_value, total = by_value_column(roles), CarefulPolynomial()
        for body in bodies:
            products = Products(self._reduction, body)
            own = [role_of_value[each] for each in products.cofactors if each in role_of_value]
            weight = sum(products.weights_of(role.mix, role.value).sum() for role in own)
            total.add(body, float(np.sign(weight)))
        return total

    def _gaps(
        self, role_of_value: dict[int, Role], row_of: dict[int, PayoffRow]
    ) -> dict[Quadratic, Gap | Tie]:
        """Whatever the evidence was, every equilibrium must meet each quadratic condition."""
        gaps: dict[Quadratic, Gap | Tie] = {}
        for quadratic, tie in self._ties.items():
            if tie and _agrees(tie, row_of):
                gaps[quadratic] = tie
                continue
            gap = Products(self._reduction, quadratic.body).as_gap(role_of_value)
            if gap is None or not gap.meets(quadratic.is_equation):
                raise not_linear(quadratic.origin)
            gaps[quadratic] = gap
        return gaps


def _is_quadratic(body: Polynomial) -> bool:
    return any(body.weights)


def _is_phi(gap: Gap, sense: int) -> bool:
    """Whether, maximized (for a sense of 1) or minimized, it is at its best just at equilibria."""
    return all((sense * weights < 0).all() for weights in gap.weights.values())


def _agrees(tie: Tie, row_of: dict[int, PayoffRow]) -> bool:
    row = row_of[tie.strategy]
    return row is tie.row or row.key == tie.row.key
