"""Whose each component is, in a model where each player is a Block or a list with an objective."""

from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cached_property
from itertools import filterfalse
from typing import Any

from ..exact.rationals import exact
from ..expressions.formulas import all_current, current
from ..expressions.polynomials import Polynomial
from ..expressions.totals import multiplied_out, totals_in
from ..game.errors import GameError, warn
from .conditions import NOBODY as NOBODY
from .conditions import Origin, Row
from .labels import names
from .rosters import Rosters
from .statement import NonlinearError, Statement
from .substitution import Substitution

# The label of a model that has no players but itself.
WHOLE_MODEL = "model"


class Ownership:
    """Each of the `objectives` makes a player of its Block, or of its list among the `rosters`.

    Attributes
    ----------
    statement, short_bodies
        The conditions and the players' objectives, after the `substitution` of defined variables.
    totals
        By column, the long sums that several players share. The `short_bodies` keep these whole.
    blocks
        The players' Blocks. There are none if `rosters` list the players.
    choosers
        For each column of the statement, the player who chooses it. A fixed variable has NOBODY,
        and so has one outside the players' Blocks.
    seeks_best, selector
        Whether what lies outside the players' Blocks chooses among their equilibria; and the
        objective there, if there is one.
    given
        The columns that the players take as given, though they are neither fixed nor prices.

    No variable of the `protected` columns is substituted.
    """

    given: Collection[int] = ()

    def __init__(
        self,
        statement: Statement,
        objectives: list[Any],
        seeks_best: bool = False,
        rosters: Rosters | None = None,
        protected: Collection[int] = (),
    ) -> None:
        self.statement = statement
        self.seeks_best = seeks_best
        self.rosters = rosters
        if rosters:
            self.selector = _unlisted_among(objectives, rosters, seeks_best)
            self.objectives = rosters.objectives
            self.blocks = []
        else:
            self.selector = _selector_among(objectives, statement) if seeks_best else None
            self.objectives = [each for each in objectives if each is not self.selector]
            self.blocks = [objective.parent_block() for objective in self.objectives]
        self._bodies = dict(
            zip(map(id, statement.objectives), statement.objective_bodies, strict=True)
        )
        self._player_of_block = {id(block): player for player, block in enumerate(self.blocks)}
        self.choosers = [
            NOBODY if variable.fixed else self.owner(variable) for variable in statement.variables
        ]
        typed = [self._bodies[id(objective)] for objective in self.objectives]
        self.totals = self._shared_totals(typed)
        sums = statement.totals.sums
        unshared = {column: sums[column] for column in sums.keys() - self.totals.keys()}
        self.short_bodies = [multiplied_out(body, unshared) for body in typed]
        self.substitution = Substitution(statement, self.short_bodies, self.owner)
        # Only a market gives the defined variables their values afterwards.
        if not seeks_best and not statement.integers:
            self.substitution.carry_out(protected)
            self.statement = self.substitution.statement
            self.short_bodies = self.substitution.bodies
        self._refuse_nonlinear_constraints()
        self._refuse_an_objective_with_nothing_to_choose()

    def _shared_totals(self, bodies: list[Polynomial]) -> dict[int, Polynomial]:
        """One with a price in it is left out: a price's equation is found by where it enters."""
        sums = self.statement.totals.sums
        if not sums:
            return {}
        holders = Counter(column for body in bodies for column in totals_in(body))
        return {
            column: total
            for column, total in sums.items()
            if holders[column] > 1 and not any(map(self._is_unowned, total.columns))
        }

    @cached_property
    def bodies(self) -> list[Polynomial]:
        """The players' objectives in variables alone. With totals, that can be far longer."""
        return [multiplied_out(body, self.totals) for body in self.short_bodies]

    def own_parts(self, player: int) -> dict[int, Polynomial]:
        """For each total in the player's objective, the terms in the player's own variables."""
        held = totals_in(self.short_bodies[player]) if self.totals else set()
        return {total: self._parts.get((total, player), Polynomial()) for total in sorted(held)}

    @cached_property
    def _parts(self) -> dict[tuple[int, int], Polynomial]:
        parts: dict[tuple[int, int], Polynomial] = defaultdict(Polynomial)
        for total, body in self.totals.items():
            for column, coefficient in zip(body.columns, body.coefficients, strict=True):
                part = parts[total, self.choosers[column]]
                part.columns.append(column)
                part.coefficients.append(coefficient)
        return parts

    def _refuse_nonlinear_constraints(self) -> None:
        """Only a side constraint may hold products."""
        products = [quadratic.origin for quadratic in self.statement.quadratics]
        refused = [*self.statement.nonlinear, *filterfalse(self.is_side_constraint, products)]
        if not refused:
            return
        raise NonlinearError(f"The constraint {refused[0].source.name} is not linear.")

    def _refuse_an_objective_with_nothing_to_choose(self) -> None:
        """The model itself is a player only if it has variables outside the others' Blocks."""
        if len(self.blocks) == 1:
            return
        choosing = {self.choosers[column] for column in self.statement.used}
        for player, block in enumerate(self.blocks):
            if block.parent_block() is None and player not in choosing:
                raise self.stray_objective(player)

    def warn_of_nested_players(self) -> None:
        """A Block around another player's is often meant to lead it, as a regulator does."""
        for block in self.blocks:
            if (outer := self.owner(block)) != NOBODY:
                warn(
                    f"The objective {self.objectives[outer].name} makes a player who moves at the "
                    f"same time as the others, such as {block.name}, and not before them. If that "
                    "is meant, give it a Block of its own beside theirs. If it leads, use "
                    "hexa_leader."
                )
                return

    def body_of(self, objective: Any) -> Polynomial:
        """As typed, with any defined variables."""
        return multiplied_out(self._bodies[id(objective)], self.statement.totals.sums)

    def is_side_constraint(self, origin: Origin) -> bool:
        return (
            self.seeks_best and origin.kind == "constraint" and self.owner(origin.source) == NOBODY
        )

    def stray_objective(self, player: int) -> GameError:
        objective = self.objectives[player]
        advice = "deactivate it. If it is a leader's, use hexa_leader."
        is_plain = not self.substitution.definitions
        if is_plain and not Ownership(self.statement, self.objectives, True).market_feature():
            advice += " To choose an equilibrium by it, use hexa_milp with pure=True."
        return GameError(f"The objective {objective.name} belongs to no player: {advice}")

    def owner(self, component: Any) -> int:
        """The player in whose Block the component lies, however deep; or whose list holds it."""
        if self.rosters:
            return self.rosters.player_of.get(id(component), NOBODY)
        block = component.parent_block()
        while block is not None and id(block) not in self._player_of_block:
            block = block.parent_block()
        return NOBODY if block is None else self._player_of_block[id(block)]

    @cached_property
    def labels(self) -> list[Any]:
        """The Blocks' indices, if those tell the players apart; or else their names."""
        if self.rosters:
            return self.rosters.labels
        if len(self.blocks) == 1 and self.blocks[0] is self.statement.model:
            return [WHOLE_MODEL]
        indices = [block.index() for block in self.blocks]
        if None not in indices and len(set(indices)) == len(indices):
            return indices
        return [block.name for block in self.blocks]

    @cached_property
    def titles(self) -> list[str]:
        """What messages call each player."""
        if self.rosters:
            return [f"player {label}" for label in self.labels]
        model = self.statement.model
        return ["the model" if block is model else block.name for block in self.blocks]

    @cached_property
    def unowned(self) -> list[int]:
        """The columns in use that are neither fixed nor any player's."""
        return list(filter(self._is_unowned, sorted(self.statement.used)))

    def _is_unowned(self, column: int) -> bool:
        is_constant = self.statement.variables[column].fixed or column in self.given
        return self.choosers[column] == NOBODY and not is_constant

    def sets_a_price(self, row: Row) -> bool:
        """Whether it is an equation that no player has a part in."""
        if not row.is_equation or self.owner(row.origin.source) != NOBODY:
            return False
        return all(self.choosers[column] == NOBODY for column in row.body.terms)

    def bound_by(self, row: Row) -> set[int]:
        """A constraint binds its owner. One with none binds all whose variables it holds."""
        host = self.owner(row.origin.source)
        if host != NOBODY:
            return {host}
        return {self.choosers[column] for column in row.body.terms} - {NOBODY}

    def players_in(self, row: Row) -> set[int]:
        """Those whose variables the row holds now."""
        terms = row.body.terms.items()
        return {self.choosers[column] for column, entry in terms if current(entry)} - {NOBODY}

    def market_feature(self) -> str | None:
        """In words, the first thing that makes this a market, if anything does."""
        statement = self.statement
        if self.substitution.definitions:
            definition = self.substitution.definitions[0]
            return f"{definition.origin.title} defines {definition.variable.name}"
        for player in range(len(self.objectives)):
            if product := self._own_continuous_product(player):
                one, other = (statement.variables[column].name for column in product)
                return f"the objective {self.objectives[player].name} multiplies {one} by {other}"
        if statement.complements:
            return f"{statement.complements[0].origin.source.name} is a Complementarity"
        if prices := self._unowned_in_players_problems():
            return f"no player owns the variable {statement.variables[prices[0]].name}"
        for row in statement.rows:
            if self._binds_players(row) and (players := self.players_in(row)):
                involved = sorted((players | {self.owner(row.origin.source)}) - {NOBODY})
                if len(involved) > 1:
                    one, other = (self.titles[player] for player in involved[:2])
                    return f"the constraint {row.origin.source.name} ties {one} to {other}"
        return None

    def _binds_players(self, row: Row) -> bool:
        return row.origin.kind == "constraint" and not self.is_side_constraint(row.origin)

    def _unowned_in_players_problems(self) -> list[int]:
        """Where an equilibrium is selected, the other unowned ones are further variables."""
        if not self.seeks_best:
            return self.unowned
        met = self.statement.totals.variables_in(self.short_bodies)
        met.update(*(row.body.terms for row in self.statement.rows if self._binds_players(row)))
        return sorted(met.intersection(self.unowned))

    def _own_continuous_product(self, player: int) -> tuple[int, int] | None:
        """Two of the player's variables, neither an integer, that its objective multiplies."""
        body = multiplied_out(self.short_bodies[player], self.own_parts(player))
        weights: dict[tuple[int, int], list[Any]] = {}
        for left, right, weight in zip(body.left, body.right, body.weights, strict=True):
            if self.choosers[left] == player == self.choosers[right]:
                weights.setdefault((min(left, right), max(left, right)), []).append(weight)
        for product, terms in weights.items():
            total = sum(map(exact, all_current(terms)))
            if total and self.statement.integers.isdisjoint(product):
                return product
        return None


def _unlisted_among(objectives: list[Any], rosters: Rosters, seeks_best: bool) -> Any:
    """The objective in no player's list. There may be one, if it chooses among equilibria."""
    active = set(map(id, objectives))
    for label, objective in zip(rosters.labels, rosters.objectives, strict=True):
        if id(objective) not in active:
            raise GameError(
                f"players[{label!r}] holds {objective.name}, which is in a deactivated Block. "
                "Activate that, or leave the player out."
            )
    unlisted = [each for each in objectives if id(each) not in rosters.player_of]
    if len(unlisted) > int(seeks_best):
        raise GameError(
            f"No list in players= holds the active objective {names(unlisted)}. Give each such "
            "objective a list of its own, or deactivate it."
        )
    return unlisted[0] if unlisted else None


def _selector_among(objectives: list[Any], statement: Statement) -> Any:
    """The objective of the model itself, or of a Block that has no variables."""
    with_variables = set()
    for variable in statement.variables:
        block = variable.parent_block()
        while block is not None and id(block) not in with_variables:
            with_variables.add(id(block))
            block = block.parent_block()
    outside = [
        objective
        for objective in objectives
        if objective.parent_block() is statement.model
        or id(objective.parent_block()) not in with_variables
    ]
    if len(outside) > 1:
        raise GameError(
            f"Several active objectives belong to no player: {names(outside)}. Keep only one."
        )
    return outside[0] if outside else None
