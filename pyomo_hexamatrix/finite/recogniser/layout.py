"""Where the model's variables lie in a method's vector: probabilities, values, side variables."""

from fractions import Fraction

from ...exact.linear import CONSTANT, Linear
from ...exact.rationals import Number, exact
from ...game.selection import Criteria, Selection
from ...reading.conditions import Affine
from .side import SideConstraints
from .structure import Structure


class Layout:
    """The variable in ``columns[place]`` is ``factors[place]`` times the vector's entry there.

    The factor of a probability is its mix's mass, and that of a value is its sign. A method can
    keep only an entry of the vector whole. So an integer variable that is not itself an entry,
    since it has a factor or is defined, gets a *copy* at the end, with an equation to match.
    """

    def __init__(self, structure: Structure, side: SideConstraints) -> None:
        reduction = structure.reduction
        self._structure = structure
        self._side = side
        self.columns = [column for columns in reduction.strategies for column in columns]
        self.factors: list[Number] = [mix.mass for mix in reduction.mixes for _ in range(mix.size)]
        self.first_value = len(self.columns)
        self.columns += [role.value.column for role in structure.roles]
        self.factors += [float(role.value.sign) for role in structure.roles]
        self.first_extra = len(self.columns)
        self.columns += side.side_variables
        self.factors += [1.0] * len(side.side_variables)
        self._places = {column: place for place, column in enumerate(self.columns)}

        integers = reduction.statement.integers
        # Where the mass is a number of people, a whole number of them is no whole probability.
        counts = {
            column: Affine({column: 1.0})
            for column, mass in zip(self.columns[: self.first_value], self.factors, strict=False)
            if column in integers and mass != 1
        }
        self.integer_places = [
            place
            for place, column in enumerate(self.columns)
            if column in integers and column not in counts
        ]
        self._copies: dict[int, Affine] = {}
        for column, body in (counts | side.whole_definitions).items():
            self._copies[len(self.columns)] = body
            self.integer_places.append(len(self.columns))
            self.columns.append(column)
            self.factors.append(1.0)

    def selection(self, sense: int) -> Selection:
        """The side constraints and the objective, on the vector."""
        variables = self._structure.reduction.statement.variables
        inequalities: list[tuple[str, Linear]] = []
        equations: list[tuple[str, Linear]] = []
        for row in self._side.rows:
            if row.is_equation and not row.body.allowance:
                equations.append((row.origin.title, self._placed(row.body)))
                continue
            # An equation with an allowance becomes two inequalities. A slack is at least 0.
            for sign in (-1.0, 1.0) if row.is_equation else (-1.0,):
                slack = self._placed(row.body.scaled(sign))
                slack[CONSTANT] += Fraction(row.body.allowance)
                inequalities.append((row.origin.title, slack))
        for place, body in self._copies.items():
            title = f"the domain of {variables[self.columns[place]].name}"
            equations.append((title, self._placed(body) | {place: Fraction(-1)}))
        objective = self._structure.objective
        criteria = Criteria(
            len(self.columns),
            {} if objective is None else self._placed(objective.scaled(float(sense))),
            [row for _, row in inequalities],
            [row for _, row in equations],
            self.integer_places,
        )
        titles = tuple(title for title, _ in inequalities + equations)
        side_variables = tuple(
            variables[column].name for column in self.columns[self.first_extra :]
        )
        return Selection.of(criteria, titles, side_variables, None if objective is None else sense)

    def _placed(self, body: Affine) -> Linear:
        """The same function, of the vector's entries."""
        placed = {CONSTANT: exact(body.constant)}
        for column, entry in body.terms.items():
            place = self._places[column]
            placed[place] = exact(entry) * exact(self.factors[place])
        return placed
