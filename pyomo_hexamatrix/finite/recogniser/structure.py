"""Find the players of an equilibrium model: their mixes, their values, and each strategy's row.

    for each guess at the mixes, the likeliest first:
        eliminate the helper variables                              (`elimination`)
        list the possible payoff rows, and the complementary pairs  (`roles`, `complementarity`)
        settle the roles by the strongest evidence                  (`pairing`)
        check that every equilibrium meets each quadratic condition (`gaps`)
        if all this succeeds, stop

The order of rows is never evidence: a model that could mean two games is refused.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ...expressions.polynomials import CarefulPolynomial, DegreeError, Polynomial
from ...game.errors import GameError
from ...reading.components import sense_of
from ...reading.conditions import Affine, QuadraticRow
from ...reading.labels import label_of_one, stem_of
from .ambiguity import AmbiguityError
from .complementarity import ComplementaryPair, Indicator, PairFinder
from .diagnosis import may_be_negative, no_game, not_linear, not_phi
from .elimination import Eliminator
from .gaps import Gap, QuadraticForm
from .mixes import Guess, Mix, guess_mixes
from .pairing import Fit, agreed_roles, has_one_sign, roles_by_gap, roles_by_index
from .payoff_rows import PayoffRow
from .reduction import Reduction
from .roles import Candidates, Role, by_value_column
from .snapshot import Snapshot

# Once failed guesses have substituted this many terms, which takes about half a second, no guess
# with an unlikely mix is tried. So a refusal takes a few times as long as a reading would.
_MOST_WORK = 50_000


@dataclass(frozen=True, eq=False)
class Structure:
    """The game that an equilibrium model states, still in the model's own columns and rows.

    Attributes
    ----------
    roles
        One for each mix, in order.
    phi, objective
        The objective as a gap, if it is one; and as a linear expression, if it is one.
    gaps
        For each quadratic condition, the gap or pair that shows that every equilibrium meets it.
    indicators
        The binaries of a big-M model that pair a strategy with its own row.
    """

    candidates: Candidates
    roles: list[Role]
    phi: Gap | None
    objective: Affine | None
    gaps: dict[QuadraticRow, Gap | ComplementaryPair]
    indicators: list[Indicator]

    @property
    def reduction(self) -> Reduction:
        return self.candidates.reduction


def find_structure(statement: Snapshot) -> Structure | GameError:
    """The first guess at the mixes that the model bears out; or else why the likeliest is wrong."""
    if statement.misfit is not None:
        return GameError(
            f"The Complementarity {statement.misfit.name} must join two one-sided linear "
            "inequalities, as in complements(x[i, k] >= 0, v[i] >= payoff[i, k])."
        )
    errors: list[GameError] = []
    ambiguities: list[GameError] = []
    equation_count = sum(row.is_equation for row in statement.rows)
    work = 0
    for guess in guess_mixes(statement):
        has_failed = bool(errors or ambiguities)
        if has_failed and (len(guess.mixes) < 2 or (guess.added and work > _MOST_WORK)):
            continue
        is_far_fetched = _is_far_fetched(statement, guess)
        # Names matter only to what equations define, and the mixes' sums define nothing.
        has_definitions = equation_count > sum(mix.sum_row is not None for mix in guess.mixes)
        for trusts_names in (True, False) if has_definitions else (True,):
            # Once an attempt has failed only for lack of evidence, indices cannot overrule it.
            trusts_indices = not ambiguities and not is_far_fetched
            reduction = Reduction(statement, guess.mixes)
            try:
                structure = _Attempt(reduction, trusts_names, trusts_indices).structure()
            except DegreeError:
                errors.append(
                    GameError("The model multiplies a variable that stands for a product.")
                )
            except AmbiguityError as error:
                ambiguities.append(error)
            except GameError as error:
                errors.append(error)
            else:
                if not _leaves_out_a_player(structure, guess.dropped):
                    return structure
            work += reduction.work
    # The first guess drops no mix, so it has either returned or left an error.
    return (ambiguities or errors)[0]


def _is_far_fetched(statement: Snapshot, guess: Guess) -> bool:
    """Whether it adds an unlikely mix, or drops one that is a factor in a deactivated objective.

    Indices alone cannot confirm such a guess: it takes a gap or complementary pairs.
    """
    if guess.added:
        return True
    if not guess.dropped:
        return False
    dropped = {column for mix in guess.dropped for column in mix.columns}
    return any(not dropped.isdisjoint(body.factors()) for body in statement.deactivated_objectives)


def _leaves_out_a_player(structure: Structure, dropped: list[Mix]) -> bool:
    """Whether a variable like the players' values has the label of a mix that was dropped."""
    if not dropped:
        return False
    reduction = structure.reduction
    missing = {label for mix in dropped for label in mix.labels()}
    missing.difference_update(*(mix.labels() for mix in reduction.mixes))
    if not missing:
        return False
    variables = reduction.statement.variables
    stems = {stem_of(variables[role.value.column]) for role in structure.roles}
    in_use = (variables[column] for column in reduction.statement.used)
    return any(
        stem_of(variable) in stems and label_of_one(variable) in missing for variable in in_use
    )


class _RolesAndObjective(NamedTuple):
    roles: list[Role]
    phi: Gap | None = None
    linear: Affine | None = None


class _Attempt:
    """One guess at the mixes, followed to its end or to a GameError.

    `_likeliest` is the first assignment of roles, which no evidence has yet confirmed.
    """

    def __init__(self, reduction: Reduction, trusts_names: bool, trusts_indices: bool) -> None:
        self._reduction = reduction
        self._statement = reduction.statement
        self._trusts_indices = trusts_indices
        self._eliminator = Eliminator(reduction)
        self._eliminator.eliminate_helpers(trusts_names)
        self._candidates = Candidates(reduction)

        finder = PairFinder(self._candidates)
        self._pairs = {
            quadratic: finder.in_product(quadratic.body) for quadratic in reduction.quadratics
        }
        self._indicators = finder.indicators()
        for body in self._statement.unfolded:
            finder.in_product(reduction.reduced(body))

        likeliest = next(self._candidates.assignments(), None)
        if likeliest is None:
            raise no_game(self._candidates)
        self._likeliest = likeliest

    def structure(self) -> Structure:
        if self._statement.objectives:
            roles, phi, objective = self._with_objective()
        else:
            roles, phi, objective = _RolesAndObjective(self._roles_by_constraints())
        self._check_probabilities_have_floors()
        row_of: dict[int, PayoffRow] = {}
        for role in roles:
            row_of.update(zip(self._reduction.strategies[role.mix], role.rows, strict=True))
        indicators = [each for each in self._indicators if _agrees(each.pair, row_of)]
        role_of_value = by_value_column(roles)
        gaps = self._gaps(role_of_value, row_of)
        self._eliminator.eliminate_all_but(role_of_value)
        if objective is not None:
            objective = self._reduction.reduced_affine(objective)
        return Structure(self._candidates, roles, phi, objective, gaps, indicators)

    def _check_probabilities_have_floors(self) -> None:
        for mix in self._reduction.mixes:
            for column, variable in zip(mix.columns, mix.members, strict=True):
                least, _ = self._statement.ranges[column]
                if least < 0 and mix.size > 1 and not variable.fixed:
                    raise may_be_negative(variable)

    def _with_objective(self) -> _RolesAndObjective:
        """The objective must be Φ, or linear. It may be both, in a zero-sum game."""
        [objective] = self._statement.objectives
        [body] = self._statement.objective_bodies
        sense = sense_of(objective)
        form = QuadraticForm(self._reduction, self._reduction.reduced(body))
        if not form.is_linear and (fit := self._fit_as_phi(form, sense)):
            return _RolesAndObjective(fit.roles, fit.gap)
        linear = self._linear_objective()
        if linear is not None:
            return self._with_linear_objective(linear, form, sense)
        if form.is_linear and (fit := self._fit_as_phi(form, sense)):
            return _RolesAndObjective(fit.roles, fit.gap)
        raise not_phi(self._candidates, objective, form, self._likeliest)

    def _with_linear_objective(
        self, linear: Affine, form: QuadraticForm, sense: int
    ) -> _RolesAndObjective:
        """The user's own objective could be Φ for some other order of the rows, by chance.

        So here the objective is the last evidence that is heard.
        """
        try:
            roles = self._roles_by_constraints()
        except AmbiguityError:
            if fit := self._fit_as_phi(form, sense):
                return _RolesAndObjective(fit.roles, fit.gap, self._as_own_objective(linear))
            raise
        gap = form.as_gap(by_value_column(roles)) if has_one_sign(form, roles) else None
        if gap and gap.is_phi(sense):
            return _RolesAndObjective(roles, gap, self._as_own_objective(linear))
        return _RolesAndObjective(roles, None, linear)

    def _fit_as_phi(self, form: QuadraticForm, sense: int) -> Fit | None:
        fit = roles_by_gap(self._candidates, form, self._likeliest)
        return fit if fit and fit.gap.is_phi(sense) else None

    def _as_own_objective(self, phi: Affine) -> Affine | None:
        """A linear Φ, if it was typed in values alone; or else None.

        One such as ``v[0] + v[1]`` may be meant as the user's own objective, so it serves as both.
        """
        typed = self._statement.objective_bodies[0].variables()
        return phi if typed == phi.terms.keys() - self._reduction.probabilities else None

    def _linear_objective(self) -> Affine | None:
        """The objective in exact numbers, if it is linear with fixed factors as their values."""
        body = self._statement.folded_objective()
        stand_for_products = self._reduction.quadratic_definitions
        if _is_quadratic(body) or not body.variables().isdisjoint(stand_for_products):
            return None
        return self._reduction.reduced_affine(Affine.of(body))

    def _roles_by_constraints(self) -> list[Role]:
        """The roles by the strongest evidence, which is in this order.

        1. Complementary pairs, or products that add up to Φ. The model enforces these.
        2. Deactivated quadratic objectives, and indices. These are hints, and must agree.
        3. Linear constraints and deactivated objectives, which are Φ only in a zero-sum game.
        """
        candidates = self._candidates
        if len(candidates.paired) == len(self._reduction.probabilities):
            return self._likeliest
        enforced = self._enforced_sums()
        deactivated = list(map(self._reduction.reduced, self._statement.deactivated_objectives))

        if first := next(self._fits(filter(_is_quadratic, enforced)), None):
            return first.roles
        hints = [fit.roles for fit in self._fits(filter(_is_quadratic, deactivated))]
        if hints:
            return agreed_roles(candidates, hints)
        if not self._trusts_indices:
            raise no_game(candidates)
        try:
            return roles_by_index(candidates, self._likeliest)
        except AmbiguityError:
            if first := next(self._fits(filterfalse(_is_quadratic, enforced)), None):
                return first.roles
            fits = self._fits(filterfalse(_is_quadratic, deactivated))
            hints = [fit.roles for fit in fits if fit.gap.is_phi(sense=1)]
            if hints:
                return agreed_roles(candidates, hints)
            raise

    def _fits(self, bodies: Iterable[Polynomial]) -> Iterator[Fit]:
        """For each of these that is a gap for some roles: those roles."""
        for body in bodies:
            form = QuadraticForm(self._reduction, body)
            if fit := roles_by_gap(self._candidates, form, self._likeliest):
                yield fit

    def _enforced_sums(self) -> list[Polynomial]:
        """Sums of the quadratic conditions. One condition per player, say, adds up to Φ."""
        products = [quadratic.body for quadratic in self._reduction.quadratics]
        sums = []
        if None in self._pairs.values():
            sums.append(self._with_like_signs(products))
        unfolded = list(map(self._reduction.reduced, self._statement.unfolded))
        if unfolded:
            sums.append(self._with_like_signs(products + unfolded))
        return sums

    def _with_like_signs(self, bodies: list[Polynomial]) -> Polynomial:
        """The sum of these, each with the sign that makes its weights as a gap positive."""
        role_of_value = by_value_column(self._likeliest)
        total = CarefulPolynomial()
        for body in bodies:
            form = QuadraticForm(self._reduction, body)
            roles = [
                role_of_value[column] for column in form.value_terms if column in role_of_value
            ]
            weight = sum(form.weights_of(role.mix, role.value).sum() for role in roles)
            total.add(body, float(np.sign(weight)))
        return total

    def _gaps(
        self, role_of_value: dict[int, Role], row_of: dict[int, PayoffRow]
    ) -> dict[QuadraticRow, Gap | ComplementaryPair]:
        """Whatever the evidence was, every equilibrium must meet each quadratic condition."""
        gaps: dict[QuadraticRow, Gap | ComplementaryPair] = {}
        for quadratic, pair in self._pairs.items():
            if pair and _agrees(pair, row_of):
                gaps[quadratic] = pair
                continue
            gap = QuadraticForm(self._reduction, quadratic.body).as_gap(role_of_value)
            if gap is None or not gap.holds_at_equilibria(quadratic.is_equation):
                raise not_linear(quadratic.origin)
            gaps[quadratic] = gap
        return gaps


def _is_quadratic(body: Polynomial) -> bool:
    return any(body.weights)


def _agrees(pair: ComplementaryPair, row_of: dict[int, PayoffRow]) -> bool:
    """Whether the pair's row says the same as the row that its strategy was given."""
    row = row_of[pair.strategy]
    return row is pair.row or row.key == pair.row.key
