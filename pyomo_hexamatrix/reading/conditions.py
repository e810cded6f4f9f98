"""A model's constraints, bounds and fixings, each as a *condition*: ``body <= 0`` or ``== 0``.

Variables go by their *column*: their place in the statement's list.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from ..exact.rationals import Number, plus, reciprocal, times
from ..expressions.graph import Weighted
from ..expressions.polynomials import CarefulPolynomial, ExactPolynomial, Polynomial

# The owner of what is no player's.
NOBODY = -1


@dataclass(frozen=True, eq=False, slots=True)
class Origin:
    """Where the user stated a condition. However it is rewritten, a condition keeps this object.

    Attributes
    ----------
    source
        The Pyomo constraint or Complementarity; for a bound or a fixing, the variable.
    is_floor
        Whether Pyomo holds it as ``limit <= body``, not ``body <= limit``. A dual's sign follows.
    """

    kind: Literal["constraint", "bound", "fixing"]
    source: Any
    is_floor: bool = False

    @property
    def title(self) -> str:
        words = {"constraint": "constraint", "bound": "bound on", "fixing": "fixed variable"}
        return f"the {words[self.kind]} {self.source.name}"


@dataclass(eq=False, slots=True)
class Affine:
    """``constant + Σ terms[column] * variable``, exactly, with no zero terms.

    `allowance` bounds the rounding error of the constant. It is 0 if the user typed that number,
    and positive if some part of it has the digits of a computed float.

    In a nonlinear model, a function may also have a `curve`: further terms, each a weight and a
    node of the statement's graph. A variable that only those hold has a term of 0.
    """

    terms: dict[int, Number] = field(default_factory=dict)
    constant: Number = 0.0
    allowance: float = 0.0
    curve: tuple[Weighted, ...] = ()

    @classmethod
    def of(cls, body: Polynomial) -> "Affine":
        """The linear part of a polynomial, with like terms merged."""
        terms = dict(zip(body.columns, body.coefficients, strict=True))
        if len(terms) < len(body.columns):
            body.merge_linear_terms()
            terms = dict(zip(body.columns, body.coefficients, strict=True))
        if not all(terms.values()):
            terms = {column: entry for column, entry in terms.items() if entry}
        return cls(terms, body.constant, body.allowance)

    @property
    def lone_column(self) -> int | None:
        """Its variable, if it is affine and has just one."""
        return next(iter(self.terms)) if len(self.terms) == 1 and not self.curve else None

    def copy(self) -> "Affine":
        return replace(self, terms=dict(self.terms))

    def polynomial(self) -> Polynomial:
        """This function as a polynomial, with its coefficients rounded to floats."""
        coefficients = list(map(float, self.terms.values()))
        return CarefulPolynomial(self.constant, list(self.terms), coefficients)

    def scaled(self, factor: Number) -> "Affine":
        entries = ExactPolynomial.scaled(list(self.terms.values()), factor)
        terms = dict(zip(self.terms, entries, strict=True))
        return Affine(terms, times(factor, self.constant), abs(float(factor)) * self.allowance)

    def solved_for(self, column: int) -> "Affine":
        """What the variable equals where this is 0."""
        rest = self.copy()
        entry = rest.terms.pop(column)
        return rest.scaled(-reciprocal(entry))

    def add(self, other: "Affine") -> None:
        """Add in place, and drop the terms that cancel."""
        for column, entry in other.terms.items():
            if total := plus(self.terms.get(column, 0.0), entry):
                self.terms[column] = total
            else:
                del self.terms[column]
        self.constant = plus(self.constant, other.constant)
        self.allowance += other.allowance

    def substitute(self, column: int, definition: "Affine") -> None:
        """Replace the variable by what it equals, in place."""
        entry = self.terms.pop(column)
        self.add(definition.scaled(entry))

    def at(self, column: int, number: Number) -> "Affine":
        """A copy in which the variable has this value."""
        result = self.copy()
        result.substitute(column, Affine({}, number))
        return result


def negated(body: Affine) -> Affine:
    """Unlike `Affine.scaled`, this takes numbers that are formulas."""
    terms = {column: -entry for column, entry in body.terms.items()}
    curve = tuple((-weight, node) for weight, node in body.curve)
    return Affine(terms, -body.constant, curve=curve)


@dataclass(eq=False, slots=True)
class Row:
    """A linear condition: ``body <= 0``, or ``body == 0`` if it `is_equation`.

    `tags` are the named expressions and variables that went into it. Their `indices` may tell
    whose row it is.
    """

    origin: Origin
    body: Affine
    is_equation: bool
    tags: tuple[Any, ...] = ()

    @property
    def is_limit(self) -> bool:
        """Whether it holds one variable alone, as a bound does."""
        return len(self.body.terms) == 1


@dataclass(eq=False, slots=True)
class QuadraticRow:
    """A condition like a Row, but whose body multiplies variables."""

    origin: Origin
    body: Polynomial
    is_equation: bool


class Ranged(NamedTuple):
    """``lower <= body <= upper``, where None is no limit. `tags` are as a Row's."""

    lower: Any
    body: Affine
    upper: Any
    tags: tuple[Any, ...] = ()

    @property
    def limit_count(self) -> int:
        return (self.lower is not None) + (self.upper is not None)


class Complement(NamedTuple):
    """A Complementarity condition, in one of three forms.

    ``0 <= first`` and ``0 <= second``, of which one is tight; ``lower <= first <= upper``, where
    `second` may be positive only at the lower limit and negative only at the upper; or, if it
    `is_equation`, ``first == 0``.
    """

    origin: Origin
    first: Ranged
    second: Ranged
    is_equation: bool
