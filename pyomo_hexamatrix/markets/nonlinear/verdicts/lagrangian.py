"""A player's Lagrangian, cost + Σ λ g, and the ways to cut it into pieces.

Terms that are affine in the player's own variables are in no piece, since a tangent is exact for
them. The *fine* cut joins only terms with the same inputs. The *coarse* cut joins all terms that
are connected by a variable, so that a convex one can make up for another. Where few variables are
connected even by constraints, it keeps those constraints.

A firm may have its price as a variable, and an equation that defines it. Its profit is then not
concave until that formula is put in. So either cut can also be made of the *inlined* Lagrangian,
which equals the other wherever those equations hold.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import Any

from ....expressions.formulas import Formula, ParametricPolynomial
from ....expressions.graph import PRODUCT, SUM, UNIT, VARIABLE, Graph, Weighted
from ..problem import Binding, Curves
from .pieces import MOST_INPUTS, CurvedTerm, Piece, PieceWriter


class Lagrangian:
    """One player's. Its variables have the `columns`, and its constraints are the `bindings`.

    Attributes
    ----------
    reduced_costs, excess
        If it is inlined: the node of its derivative in each column, and that of the cost less
        itself.
    """

    def __init__(
        self, curves: Curves, player: int, columns: set[int], bindings: list[Binding]
    ) -> None:
        self._graph = graph = curves.graph
        self._player = player
        self._columns = columns
        self._bindings = bindings
        self.reduced_costs: dict[int, int] = {}
        self.excess = graph.zero
        self._cost = curves.costs[player]
        self._curved = [
            (each.multiplier, graph.sum(each.body.curve)) for each in bindings if each.body.curve
        ]
        priced = [
            (1.0, graph.product(graph.variable(column), curve)) for column, curve in self._curved
        ]
        self._root = graph.sum([(1.0, self._cost), *priced])
        roots = [self._root, self._cost, *(curve for _, curve in self._curved)]
        self._degrees = graph.degrees(roots, columns.__contains__)

    @property
    def has_affine_cost(self) -> bool:
        return self._degrees.get(self._cost) == 1

    def curved_constraints(self) -> list[int]:
        """The multipliers' columns, of those that are not affine in the player's variables."""
        return [column for column, curve in self._curved if self._degrees.get(curve) == 2]

    def inlined(self, limit_counts: list[int]) -> "Lagrangian | None":
        """None if no equation defines a variable. `limit_counts` are by column."""
        graph = self._graph
        formulas: dict[int, int] = {}
        definitions = self._definitions(limit_counts)
        for column, binding in reversed(definitions):
            weight = binding.body.terms[column]
            rest = graph.sum(
                term for term in _terms_of(graph, binding) if term[1] != graph.variable(column)
            )
            formula = graph.sum([(-ParametricPolynomial.reciprocal(weight), rest)])
            [formulas[column]] = graph.replaced([formula], formulas)
        if not formulas:
            return None
        defining = {binding.multiplier for _, binding in definitions}
        priced = [
            (1.0, graph.product(graph.variable(each.multiplier), graph.sum(_terms_of(graph, each))))
            for each in self._bindings
            if each.multiplier not in defining
        ]
        other = copy(self)
        vars(other).pop("_split", None)
        other._bindings = []
        [other._root] = graph.replaced([graph.sum([(1.0, self._cost), *priced])], formulas)
        other._degrees = graph.degrees([other._root], self._columns.__contains__)
        gradient = graph.gradient(other._root, self._columns.__contains__)
        other.reduced_costs = {column: gradient.get(column, graph.zero) for column in self._columns}
        other.excess = graph.sum([(1.0, self._cost), (-1.0, other._root)])
        return other

    def _definitions(self, limit_counts: list[int]) -> list[tuple[int, Binding]]:
        """Each comes before those that it is computed from, as in `reading.definitions`.

        A variable's limits are lost with it. So of several, the one with the fewest is taken.
        """
        equations = [each for each in self._bindings if each.is_equation]
        holders: dict[int, set[int]] = defaultdict(set)
        for number, equation in enumerate(equations):
            for column in self._columns.intersection(equation.body.terms):
                holders[column].add(number)
        definitions = []
        offers = list(range(len(equations)))
        for number in offers:  # It grows, by at most one entry for each variable.
            body = equations[number].body
            in_curve = set(self._graph.columns_in(node for _, node in body.curve))
            own = self._columns.intersection(body.terms)
            open_columns = [
                column
                for column in own - in_curve
                if holders[column] == {number}
                and not isinstance(body.terms[column], Formula)
                and limit_counts[column] < 2
            ]
            if not open_columns:
                continue
            definitions.append(
                (max(open_columns, key=lambda each: (-limit_counts[each], each)), equations[number])
            )
            for column in own:
                holders[column].remove(number)
                if len(holders[column]) == 1:
                    offers += holders[column]
        return definitions

    @property
    def _terms(self) -> list[CurvedTerm]:
        return self._split[0]

    def linear_columns(self) -> set[int]:
        """Those in a term that is affine, such as a constraint's linear part."""
        graph = self._graph
        below = graph.below(self._split[1], self._degrees)
        columns = {graph.details[node] for node in below if graph.operations[node] == VARIABLE}
        return columns.union(*(each.body.terms for each in self._bindings)) & self._columns

    @cached_property
    def _split(self) -> tuple[list[CurvedTerm], list[int]]:
        """The curved terms, and the other nodes. Sums and constant factors are multiplied out."""
        graph = self._graph
        factors: dict[int, list[tuple[Any, int]]] = defaultdict(list, {self._root: [(1.0, UNIT)]})
        terms = []
        for node, degree in reversed(list(self._degrees.items())):
            if degree == 1 or node not in factors:
                continue
            factor = graph.sum(factors.pop(node))
            arguments = graph.arguments[node]
            given = [each for each in arguments if each not in self._degrees]
            if graph.operations[node] == SUM:
                for weight, part in zip(graph.details[node], arguments, strict=True):
                    factors[part].append((weight, factor))
            elif graph.operations[node] == PRODUCT and given:
                factors[sum(arguments) - given[0]].append((1.0, graph.product(factor, given[0])))
            else:
                terms.append(CurvedTerm(factor, node))
        return terms, list(factors)

    def fine_pieces(self) -> Iterator[Piece]:
        groups: dict[frozenset[int], list[CurvedTerm]] = defaultdict(list)
        writer = PieceWriter(self._graph, self._degrees, has_forms=True)
        for term in reversed(self._terms):
            groups[writer.inputs_of(term.node)].append(term)
        return (writer.piece(self._player, terms, []) for terms in groups.values())

    def coarse_pieces(self) -> Iterator[Piece]:
        graph = self._graph
        bodies = [graph.sum(_terms_of(graph, each)) for each in self._bindings]
        degrees = self._degrees | graph.degrees(bodies, self._columns.__contains__)
        writer = PieceWriter(graph, degrees, has_forms=False)
        of_terms = [writer.inputs_of(term.node) for term in self._terms]
        of_bodies = [writer.inputs_of(body) if body in degrees else frozenset() for body in bodies]
        by_terms = _components(of_terms)
        by_both = _components([*of_terms, *of_bodies])
        groups: dict[frozenset[int], list[CurvedTerm]] = defaultdict(list)
        for term, inputs in zip(self._terms, of_terms, strict=True):
            cluster = by_both[min(inputs)]
            groups[cluster if len(cluster) <= MOST_INPUTS else by_terms[min(inputs)]].append(term)
        kept: dict[frozenset[int], list[tuple[int, Binding]]] = defaultdict(list)
        for body, binding, inputs in zip(bodies, self._bindings, of_bodies, strict=True):
            if inputs and len(by_both[min(inputs)]) <= MOST_INPUTS:
                kept[by_both[min(inputs)]].append((body, binding))
        return (writer.piece(self._player, terms, kept[group]) for group, terms in groups.items())


def _terms_of(graph: Graph, binding: Binding) -> list[Weighted]:
    body = binding.body
    linear = [(weight, graph.variable(column)) for column, weight in body.terms.items()]
    return [(body.constant, UNIT), *linear, *body.curve]


def _components(links: Iterable[frozenset[int]]) -> dict[int, frozenset[int]]:
    """For each member of any link, all that are connected to it."""
    groups: dict[int, set[int]] = {}
    for link in filter(None, links):
        joined = [groups.setdefault(member, {member}) for member in link]
        largest = max(joined, key=len)
        for group in joined:
            if group is not largest:
                largest |= group
                groups.update(dict.fromkeys(group, largest))
    frozen = {
        key: frozenset(group) for key, group in {id(each): each for each in groups.values()}.items()
    }
    return {member: frozen[id(group)] for member, group in groups.items()}
