"""A *piece* is a sum of some terms of a player's Lagrangian, with few inputs.

An *input* is one of the player's variables, or a *form*: a linear sum of them. So a firm's revenue
from ten plants has one input, their total. All that the player cannot move is a *constant*.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....expressions.graph import PRODUCT, SUM, UNIT, VARIABLE, Graph
from ....expressions.tape import Tape
from ....runtime.arrays import Indices, Mask
from ....runtime.clock import tick
from ....runtime.trampoline import Walk, walked
from ..problem import Binding, Curves
from .shapes import GIVEN, INPUT, PieceShape, Recipe

# Branch and bound takes pieces of up to this many inputs.
MOST_INPUTS = 4


class CurvedTerm(NamedTuple):
    """Two nodes, of which the player cannot move the `factor`."""

    factor: int
    node: int


class Piece(NamedTuple):
    player: int
    recipe: Recipe
    inputs: list[int]
    constants: list[int]


class Family(NamedTuple):
    """The pieces of one shape. The last axis of each array is by piece.

    `inputs` and `constants` are slots of the cut's tape. Each variable's reduced cost goes to one
    piece that has it as an input, if any does. `owned` has that variable's place, or else -1.
    `places` has that of every input that is a variable. One `is_alone` if it is in no other term at
    all.
    """

    shape: PieceShape
    players: Indices
    inputs: Indices
    constants: Indices
    owned: Indices
    places: Indices
    is_alone: Mask


class PieceWriter:
    """Writes the recipes of one player's pieces. The nodes that it can move have `degrees`."""

    def __init__(self, graph: Graph, degrees: dict[int, int], has_forms: bool) -> None:
        self._graph = graph
        self._degrees = degrees
        self._has_forms = has_forms
        self._forms: set[int] = set()
        self._sums: dict[int, tuple[list[tuple[Any, int]], int]] = {}

    def _split(self, node: int) -> tuple[list[tuple[Any, int]], int]:
        """A sum's moving terms, with its own variables as one form; and the node of the rest."""
        if node not in self._sums:
            graph = self._graph
            terms = list(zip(graph.details[node], graph.arguments[node], strict=True))
            moving = [term for term in terms if term[1] in self._degrees]
            linear = [term for term in moving if graph.operations[term[1]] == VARIABLE]
            if self._has_forms and len(linear) > 1:
                factor = linear[0][0] if len({weight for weight, _ in linear}) == 1 else None
                form = graph.sum(linear if factor is None else [(1.0, each) for _, each in linear])
                self._forms.add(form)
                moving = [term for term in moving if graph.operations[term[1]] != VARIABLE]
                moving.append((factor or 1.0, form))
            self._sums[node] = (
                moving,
                graph.sum(term for term in terms if term[1] not in self._degrees),
            )
        return self._sums[node]

    def _parts(self, node: int) -> list[int]:
        """The moving nodes that it is made of. An input has none."""
        if node not in self._forms and self._graph.operations[node] == SUM:
            parts = [part for _, part in self._split(node)[0]]
        else:
            parts = [part for part in self._graph.arguments[node] if part in self._degrees]
        return [] if node in self._forms else parts

    def inputs_of(self, root: int) -> frozenset[int]:
        found = {root}
        waiting = [root]
        inputs = []
        while waiting:  # Each node is opened once.
            node = waiting.pop()
            parts = self._parts(node)
            if not parts:
                inputs.append(node)
            waiting += set(parts) - found
            found.update(parts)
        return frozenset(inputs)

    def piece(
        self, player: int, terms: list[CurvedTerm], constraints: list[tuple[int, Binding]]
    ) -> Piece:
        tick()
        self._steps: list[tuple[Any, ...]] = []
        self._written: dict[int, int] = {}
        self._inputs: list[int] = []
        self._constants: list[int] = []
        scaled = [self._times(factor, walked(self._write(node))) for factor, node in terms]
        function = self._step(SUM, *scaled)
        kept = tuple(
            (
                walked(self._write(body)),
                self._given(self._graph.variable(each.multiplier)),
                each.is_equation,
            )
            for body, each in constraints
        )
        return Piece(
            player, Recipe(tuple(self._steps), function, kept), self._inputs, self._constants
        )

    def _step(self, *step: Any) -> int:
        self._steps.append(step)
        return len(self._steps) - 1

    def _given(self, node: int) -> int:
        self._constants.append(node)
        return self._step(GIVEN)

    def _times(self, factor: int, step: int) -> int:
        return step if factor == UNIT else self._step(PRODUCT, self._given(factor), step)

    def _write(self, node: int) -> Walk[int]:
        if node in self._written:
            return self._written[node]
        graph = self._graph
        steps = []
        operation = graph.operations[node]
        if not self._parts(node):
            self._inputs.append(node)
            operation = INPUT
        elif operation == SUM:
            moving, rest = self._split(node)
            for weight, part in moving:
                steps.append(self._times(graph.number(weight), (yield self._write(part))))
            if rest != graph.zero:
                steps.append(self._given(rest))
        else:
            for part in graph.arguments[node]:
                steps.append(
                    (yield self._write(part)) if part in self._degrees else self._given(part)
                )
        self._written[node] = self._step(operation, *steps)
        return self._written[node]


@dataclass(frozen=True, eq=False)
class Cut:
    """Some players' pieces, by their `families`, and a `tape` of all their inputs and constants.

    Attributes
    ----------
    forms
        The slots of the inputs that are forms, each with its weights and its variables' places.
    """

    tape: Tape
    families: list[Family]
    forms: list[tuple[int, tuple[Any, ...], list[int]]]

    @classmethod
    def of(
        cls, curves: Curves, pieces: Iterable[Piece], others: list[int], linear: set[int]
    ) -> "Cut":
        """The tape gets the `others` too. The `linear` columns have terms that are in no piece."""
        graph = curves.graph
        # A piece of few inputs is the likeliest to have the curvature that a reduced cost needs.
        pieces = sorted(pieces, key=lambda piece: len(piece.inputs))
        roots = [node for piece in pieces for node in (*piece.inputs, *piece.constants)]
        tape = Tape(graph, [*roots, *others], curves.places)

        def place_of(node: int) -> int:
            return curves.places[graph.details[node]] if graph.operations[node] == VARIABLE else -1

        by_recipe: dict[Recipe, list[tuple[Piece, list[int], list[int]]]] = defaultdict(list)
        taken: set[int] = set()
        for piece in pieces:
            places = list(map(place_of, piece.inputs))
            by_recipe[piece.recipe].append(
                (piece, [-1 if each in taken else each for each in places], places)
            )
            taken.update(places)
        uses = np.zeros(len(curves.places) + 1, np.int64)
        uses[[curves.places[column] for column in linear]] += 1
        for piece in pieces:
            for node in piece.inputs:
                uses[list(map(place_of, graph.arguments[node] or [node]))] += 1
        # A form has the place -1.
        uses[-1] = 0
        families = []
        for recipe, members in by_recipe.items():
            alike, owned, all_places = zip(*members, strict=True)
            families.append(
                Family(
                    PieceShape(recipe),
                    np.array([piece.player for piece in alike]),
                    tape.slots_of([piece.inputs for piece in alike]).T,
                    tape.slots_of([piece.constants for piece in alike]).T,
                    np.array(owned).T,
                    np.array(all_places).T,
                    uses[np.array(all_places).T] == 1,
                )
            )
        nodes = sorted({node for piece in pieces for node in piece.inputs if place_of(node) < 0})
        forms = [
            (slot, graph.details[node], list(map(place_of, graph.arguments[node])))
            for node, slot in zip(nodes, tape.slots_of(nodes).tolist(), strict=True)
        ]
        return cls(tape, families, forms)
