"""All players' programs as one MILP, whose points are the pure profiles that the user allows.

Its variables are each player's in turn; then the *side variables*, which belong to the user's
objective and side constraints; then those that `Products` adds to make products linear. Its rows
are

    each player's own rows, and the rows that define the products
    for each variable that can move to a limit on its own, a cut: that move must not be profitable
    the side constraints
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, pairwise
from math import ceil, floor
from typing import Any

from ...exact.linear import CONSTANT, Exact, Linear, combination, highest, tightened, times
from ...game.errors import GameError
from ...runtime.clock import tick
from ..feasible_sets import FeasibleSet
from ..problem import Aim, Monomials, Plan, PlayerProgram, Region, Restriction, worth
from ..products import Products

# The two sides of a variable's box.
_LOWER = 0
_UPPER = 1


class JointProgram:
    """`region` is the MILP's feasible set, and `objective` is to be maximized over it.

    That is the aim's objective; or with no aim, the sum of the players' *own payoffs*, which leave
    out the terms that hold only rivals' variables.
    """

    def __init__(
        self, programs: Sequence[PlayerProgram], sets: Sequence[FeasibleSet], aim: Aim | None
    ) -> None:
        self.region = Region("the choice of plans")
        self._programs = programs
        # Where each player's variables start, then where the side variables start, and where they
        # end.
        self._starts = [0]
        for feasible in sets:
            self._append(feasible.region, feasible.boxes, feasible.rows)
        side_variables = aim.side_variables if aim else Region("")
        self._append(side_variables, side_variables.boxes, rows=[])
        self._side_places = range(*self._starts[-2:])

        self._products = Products(self.region)
        self._own_payoffs = [self._linearized(_own_payoff(program)) for program in programs]
        for program, feasible in zip(programs, sets, strict=True):
            self._add_single_variable_cuts(program, feasible)
        if aim is None:
            self.objective = combination(*((1, payoff) for payoff in self._own_payoffs))
            return
        self.objective = self._linearized(aim.objective)
        side_constraints = [
            Restriction(self._linearized(slack), is_equation) for slack, is_equation in aim.rows
        ]
        self.region.rows += side_constraints
        self._bound_the_side_variables()

    def gains(self) -> list[Exact]:
        """The objective's coefficient for each variable."""
        return [self.objective.get(place, 0) for place in range(len(self.region.names))]

    def split(self, point: Plan) -> tuple[list[Plan], Plan]:
        """The players' plans, and the side variables."""
        *plans, side_variables = (point[first:end] for first, end in pairwise(self._starts))
        return plans, side_variables

    def boxes_at(
        self, profile: Sequence[Plan], boxes: Sequence[Sequence[Exact]]
    ) -> list[Sequence[Exact]]:
        """The MILP's boxes, narrowed to these plans. Only the side variables keep their room.

        A product with a side variable is held where that is least, which may lose the best point.
        """
        least_side_values = (boxes[place][_LOWER] for place in self._side_places)
        point = self._products.completed(tuple(chain(*profile, least_side_values)))
        return [
            boxes[place] if place in self._side_places else (value, value)
            for place, value in enumerate(point)
        ]

    def equilibrium_cut(self, player: int, plan: Plan) -> Restriction:
        """The player earns at least what this plan would. Every pure equilibrium meets that."""
        program = self._programs[player]
        payoff_of_plan: Linear = {CONSTANT: Fraction(worth(program.gains_alone, plan))}
        for rival, terms in program.interactions.items():
            for mine, theirs, weight in terms:
                place = self._starts[rival] + theirs
                payoff_of_plan[place] = payoff_of_plan.get(place, Fraction(0)) + weight * plan[mine]
        return Restriction(combination((1, self._own_payoffs[player]), (-1, payoff_of_plan)))

    def _append(
        self, part: Region, boxes: Sequence[Sequence[Any]], rows: Sequence[Restriction]
    ) -> None:
        """Add the part's variables, with these limits and rows."""
        start = self._starts[-1]
        integers = set(part.integers)
        for place, (name, box) in enumerate(zip(part.names, boxes, strict=True)):
            self.region.add_variable(name, box, place in integers)
        for slack, is_equation in rows:
            self.region.rows.append(Restriction(_renumbered(slack, start), is_equation))
        self._starts.append(len(self.region.names))

    def _add_single_variable_cuts(self, program: PlayerProgram, feasible: FeasibleSet) -> None:
        """If no row keeps a variable x from its limit L, then (x − L) · marginal payoff >= 0.

        An item can always be left out of a knapsack, so one that is taken must not lose.
        """
        moves = _free_moves(feasible)
        marginal_payoffs: dict[int, Monomials] = {place: {} for place, _ in moves}
        for product, weight in program.payoff.items():
            for owner, place in product:
                if owner == program.player and place in marginal_payoffs:
                    rivals_factor = tuple(factor for factor in product if factor[0] != owner)
                    marginal_payoffs[place][rivals_factor] = weight

        cuts = []
        for place, side in moves:
            variable = (program.player, place)
            marginal = marginal_payoffs[place]
            times_x = {(variable, *factor): weight for factor, weight in marginal.items()}
            limit = feasible.boxes[place][side]
            slack = combination(
                (1, self._linearized(times_x)), (-limit, self._linearized(marginal))
            )
            if slack:
                cuts.append(Restriction(slack))
        self.region.rows += cuts

    def _linearized(self, quadratic: Monomials) -> Linear:
        """The same function of the MILP's variables. New products add variables and rows."""
        terms = []
        for product, weight in quadratic.items():
            tick()
            places = [self._starts[owner] + place for owner, place in product]
            if len(places) == 2:
                terms.append((weight, self._products.of(*places)))
            else:
                terms.append((weight, {places[0] if places else CONSTANT: Fraction(1)}))
        return combination(*terms)

    def _bound_the_side_variables(self) -> None:
        """The proofs need finite limits. Give the side variables some that keep an optimum."""
        rows = self.region.inequalities()
        self.region.boxes = tightened(rows, self.region.boxes)
        for place in self._side_places:
            for side in (_LOWER, _UPPER):
                if self.region.boxes[place][side] is None:
                    self.region.boxes[place][side] = self._harmless_limit(place, side, rows)

    def _harmless_limit(self, place: int, side: int, rows: list[Linear]) -> Exact:
        """A value at which the extra meets all its rows, whatever the other variables are.

        Take t <= payoff, with t maximized. A lower t loosens the row and gains nothing, so t need
        not go below the least payoff. Raises GameError if moving the extra towards this side
        improves the objective or tightens a row, or if no finite value is sure to meet a row.
        """
        boxes = self.region.boxes
        outwards = 1 if side == _UPPER else -1
        other_limit = boxes[place][1 - side]
        values_needed = [Fraction(0) if other_limit is None else other_limit]
        is_harmless = outwards * self.objective.get(place, 0) <= 0
        for row in rows:
            entry = row.get(place)
            if not entry:
                continue
            rest = row | {place: Fraction(0)}
            largest_shortfall = highest(times(-1, rest), boxes)
            if outwards * entry < 0 or largest_shortfall is None:
                is_harmless = False
                break
            values_needed.append(largest_shortfall / entry)
        if not is_harmless:
            name = self.region.names[place]
            raise GameError(f"Nothing limits {name} from {'above' if side == _UPPER else 'below'}.")
        return ceil(max(values_needed)) if side == _UPPER else floor(min(values_needed))


def _free_moves(feasible: FeasibleSet) -> list[tuple[int, int]]:
    """Each of the user's variables, with each side to which it can move without breaking a row."""
    moves = {
        (place, side)
        for place in range(feasible.region.declared_count)
        for side in (_LOWER, _UPPER)
    }
    # A row is slack >= 0, so it may stop a variable with a positive entry from falling.
    for slack, is_equation in feasible.rows:
        for place, entry in slack.items():
            if is_equation or entry >= 0:
                moves.discard((place, _LOWER))
            if is_equation or entry < 0:
                moves.discard((place, _UPPER))
    return sorted(moves)


def _own_payoff(program: PlayerProgram) -> Monomials:
    terms = program.payoff.items()
    return {product: weight for product, weight in terms if product not in program.rivals_part}


def _renumbered(row: Linear, start: int) -> Linear:
    return {at if at == CONSTANT else start + at: entry for at, entry in row.items()}
