"""Show the pieces of one shape to be convex over their boxes, by rules of composition.

Beside the usual rules for sums and monotone functions, three *powers* cover what economists write.
For a node f >= 0,

    α says that f^(1/α) is concave,     β that f^(−1/β) is concave,     γ that f^(1/γ) is convex.

An infinite α or β says this of ±log f, and NaN says nothing. Then f is concave if α <= 1, and
convex if it has a β, or if γ >= 1. In a product, the α's add and so do the β's, since a geometric
mean is concave. In a sum the worst one counts, as it does for a power mean or a norm. A power
multiplies them, and a negative one swaps α and β. That takes in Cobb–Douglas, CES, norms and
log-sum-exp.
"""

from dataclasses import dataclass, field
from math import inf, nan
from typing import Any

import numpy as np

from ....expressions import intervals
from ....expressions.graph import POWER, PRODUCT, SUM, VARIABLE
from ....expressions.intervals import Enclosure
from ....runtime.arrays import Array, Mask
from .shapes import PieceShape


@dataclass
class _Facts:
    """What is known of a node. Each is one truth or number for all pieces, or an array by piece.

    The node is a positive constant times the node `multiple_of`. Or it is a positive constant times
    the logarithm of such a multiple of the node `log_of`, plus a constant.
    """

    is_convex: Any = False
    is_concave: Any = False
    alpha: Any = nan
    beta: Any = nan
    gamma: Any = nan
    multiple_of: Any = -1
    log_of: Any = -1


def are_convex(shape: PieceShape, nodes: Enclosure, leeway: float = 0.0) -> Mask:
    """`nodes` encloses the shape's tape over each box. α and γ may miss 1 by the `leeway`."""
    rules = _Rules(shape, nodes, leeway)
    for node, degree in shape.degrees.items():
        rules.add(node, degree)
    return np.broadcast_to(rules.of(shape.function).is_convex, nodes.shape[2:]).copy()


@dataclass
class _Rules:
    shape: PieceShape
    nodes: Enclosure
    leeway: float
    facts: dict[int, _Facts] = field(default_factory=dict)

    def _range(self, node: int) -> Enclosure:
        return self.nodes[:, self.shape.tape.slots_of([node])[0]]

    def _is_positive(self, node: int) -> Mask:
        """Or 0."""
        return np.asarray(self._range(node)[0] >= 0)

    def of(self, node: int) -> _Facts:
        if node not in self.facts:
            power = _if(self._is_positive(node), 0.0)
            self.facts[node] = _Facts(True, True, power, power, power + inf)
        return self.facts[node]

    def add(self, node: int, degree: int) -> None:
        graph = self.shape.graph
        operation = graph.operations[node]
        arguments = graph.arguments[node]
        if operation == VARIABLE:
            facts = _Facts()
        elif operation == SUM:
            facts = self._of_sum(graph.details[node], arguments)
        elif operation == PRODUCT:
            facts = self._of_product(*sorted(arguments, key=self.shape.degrees.__contains__))
        elif operation == POWER:
            facts = self._of_power(*arguments)
        else:
            facts = self._of_function(operation, self.of(arguments[0]))
        is_positive = self._is_positive(node)
        is_curved_up = ~np.isnan(facts.beta) | (facts.gamma >= 1 - self.leeway)
        facts.is_convex = facts.is_convex | is_curved_up | (degree == 1)
        facts.is_concave = facts.is_concave | (facts.alpha <= 1 + self.leeway) | (degree == 1)
        facts.alpha = np.fmin(facts.alpha, _if(facts.is_concave & is_positive, 1.0))
        facts.gamma = np.fmax(facts.gamma, _if(facts.is_convex & is_positive, 1.0))
        facts.multiple_of = np.where(facts.multiple_of < 0, node, facts.multiple_of)
        self.facts[node] = facts

    def _of_sum(self, weights: tuple[Any, ...], arguments: tuple[int, ...]) -> _Facts:
        """A shape's own weights are positive."""
        terms = list(map(self.of, arguments))

        def of_all(name: str) -> Array:
            return np.array(np.broadcast_arrays(*(getattr(term, name) for term in terms)))

        alpha = of_all("alpha").max(axis=0)
        gamma = of_all("gamma").min(axis=0)
        moving = [self.of(each) for each in arguments if each in self.shape.degrees]
        return _Facts(
            of_all("is_convex").all(axis=0),
            of_all("is_concave").all(axis=0),
            _if(alpha <= 1, alpha),
            of_all("beta").max(axis=0),
            _if(gamma >= 1, gamma),
            log_of=moving[0].log_of if len(moving) == 1 else -1,
        )

    def _of_product(self, first: int, second: int) -> _Facts:
        """If either is a constant, it is the first."""
        one = self.of(first)
        other = self.of(second)
        facts = _Facts(alpha=one.alpha + other.alpha, beta=one.beta + other.beta)
        if first in self.shape.degrees:
            for node, factor, cofactor in ((first, one, other), (second, other, one)):
                is_affine = self.shape.degrees[node] == 1
                is_entropy = is_affine & (factor.multiple_of == cofactor.log_of)
                # As x² / y is.
                facts.is_convex = facts.is_convex | is_entropy | (factor.gamma >= 1 + cofactor.beta)
            return facts
        lowest, highest = self._range(first)
        is_zero = (lowest == 0) & (highest == 0)
        facts.is_convex = (
            is_zero | (lowest >= 0) & other.is_convex | (highest <= 0) & other.is_concave
        )
        facts.is_concave = (
            is_zero | (lowest >= 0) & other.is_concave | (highest <= 0) & other.is_convex
        )
        facts.gamma = _if(lowest >= 0, other.gamma)
        facts.multiple_of = np.where(lowest > 0, other.multiple_of, -1)
        facts.log_of = np.where(lowest > 0, other.log_of, -1)
        return facts

    def _of_power(self, base: int, exponent: int) -> _Facts:
        degrees = self.shape.degrees
        if exponent in degrees:
            is_log_affine = (degrees[exponent] == 1 and base not in degrees) & (
                self._range(base)[0] > 0
            )
            return _Facts(alpha=_if(is_log_affine, inf), beta=_if(is_log_affine, inf))
        of_base = self.of(base)
        lowest, highest = intervals.if_exact(self._range(exponent))
        is_even = (lowest == highest) & (lowest % 2 == 0)
        # A fractional power has no value where its base is negative.
        is_fractional = np.floor(highest) < lowest
        is_affine = degrees[base] == 1
        alpha = np.fmin(of_base.alpha, _if(is_fractional & of_base.is_concave, 1.0))
        gamma = np.fmax(of_base.gamma, _if(is_affine & (is_fractional | is_even), 1.0))
        return _Facts(
            alpha=np.select(
                [lowest > 0, highest < 0], [highest * alpha, -lowest * of_base.beta], nan
            ),
            beta=np.select(
                [lowest > 0, highest < 0], [highest * of_base.beta, -lowest * alpha], nan
            ),
            gamma=_if(lowest > 0, lowest * gamma),
        )

    def _of_function(self, name: str, argument: _Facts) -> _Facts:
        if name == "exp":
            return _Facts(alpha=_if(argument.is_concave, inf), beta=_if(argument.is_convex, inf))
        if name == "log":
            is_concave = argument.is_concave | ~np.isnan(argument.alpha)
            return _Facts(~np.isnan(argument.beta), is_concave, log_of=argument.multiple_of)
        if name == "cosh":
            return _Facts(argument.is_convex & argument.is_concave)
        return _Facts()


def _if(condition: Any, number: Any) -> Array:
    return np.where(condition, number, nan)
