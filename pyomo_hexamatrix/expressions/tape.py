"""Evaluate nodes of a graph by NumPy, with no Python step for each node.

A node's *level* is one more than the highest of its arguments'. The nodes of one level and one
operation make a *layer*, which takes one call. A model of many hours has no more layers than one of
a single hour. The values of all nodes lie in one array, by their *slots*.

The Jacobian is accumulated forwards through the same layers. Its pattern is worked out once, as the
lists of which entries each entry is a sum of.
"""

from collections.abc import Mapping, Sequence
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Array, Indices
from ..runtime.clock import tick
from . import intervals
from .formulas import Formula, all_current
from .graph import CONSTANT, POWER, PRODUCT, SUM, UNIT, VARIABLE, Graph
from .intervals import FUNCTIONS, Enclosure


class Layer(NamedTuple):
    """Its nodes' `slots`, and those of their `arguments` in one list.

    Each node's arguments start at one of `firsts`. `weights` is the part of the tape's that the
    arguments of sums have.
    """

    operation: str
    slots: slice
    arguments: Indices
    firsts: Indices
    weights: slice


class Tape:
    """Evaluates the `roots`. `places` gives each variable's place in a point, by its column.

    Where a function is not defined, its value is NaN or infinite. A box may have a further axis,
    for many boxes at once.

    Attributes
    ----------
    nodes
        The node in each slot.
    weights
        The weights of the sums, as of the last `refresh`.
    """

    def __init__(self, graph: Graph, roots: Sequence[int], places: Sequence[int]) -> None:
        self.graph = graph
        nodes = graph.below([UNIT, *roots])
        levels: dict[int, int] = {}
        for node in nodes:
            levels[node] = 1 + max(map(levels.__getitem__, graph.arguments[node]), default=-1)

        def layer_of(node: int) -> tuple[int, str]:
            return levels[node], graph.operations[node]

        self.nodes = np.array(sorted(nodes, key=layer_of), np.int64)
        self._slots = np.full(nodes[-1] + 1, -1)
        self._slots[self.nodes] = np.arange(len(nodes))
        self.layers: list[Layer] = []
        self._numbers: list[Any] = []
        variables: list[int] = []
        for (_, operation), group in groupby(self.nodes.tolist(), layer_of):
            if operation == VARIABLE:
                variables = list(group)
            elif operation != CONSTANT:
                self._add_layer(operation, list(group))
        self.variable_slots = self.slots_of(variables)
        self.variable_places = np.array([places[graph.details[each]] for each in variables], int)
        self.refresh()

    def _add_layer(self, operation: str, nodes: list[int]) -> None:
        tick()
        lists = [self.graph.arguments[node] for node in nodes]
        counts = np.array(list(map(len, lists)))
        first_weight = len(self._numbers)
        if operation == SUM:
            self._numbers += chain.from_iterable(self.graph.details[node] for node in nodes)
        first_slot = int(self._slots[nodes[0]])
        layer = Layer(
            operation,
            slice(first_slot, first_slot + len(nodes)),
            self.slots_of(list(chain.from_iterable(lists))),
            np.cumsum(counts) - counts,
            slice(first_weight, len(self._numbers)),
        )
        self.layers.append(layer)

    def slots_of(self, nodes: Sequence[int]) -> Indices:
        return self._slots[np.array(nodes, np.int64)]

    def refresh(self) -> None:
        """Take up the formulas' present values."""
        self.weights = np.array(all_current(self._numbers), float)

    def weight_rates(self, rates: Mapping[Formula, Any]) -> Array:
        """The rate of each weight, from those of the formulas."""
        return np.array(
            [rates.get(w, 0) if type(w) is Formula else 0 for w in self._numbers], float
        )

    @np.errstate(all="ignore")
    def values(self, point: Array) -> Array:
        values = np.ones(len(self.nodes))
        values[self.variable_slots] = point[self.variable_places]
        for operation, slots, arguments, firsts, weights in self.layers:
            given = values[arguments]
            if operation == SUM:
                values[slots] = np.add.reduceat(self.weights[weights] * given, firsts)
            elif operation == PRODUCT:
                values[slots] = given[::2] * given[1::2]
            elif operation == POWER:
                values[slots] = given[::2] ** given[1::2]
            else:
                values[slots] = FUNCTIONS[operation].evaluate(given)
        return values

    @np.errstate(all="ignore")
    def enclosures(self, box: Enclosure) -> Enclosure:
        """Of every node, over a box of points."""
        values = np.ones((2, len(self.nodes), *box.shape[2:]))
        values[:, self.variable_slots] = box[:, self.variable_places]
        all_weights = self.weights.reshape(-1, *[1] * (box.ndim - 2))
        for operation, slots, arguments, firsts, weights in self.layers:
            given = values[:, arguments]
            if operation == SUM:
                values[:, slots] = intervals.sums(
                    intervals.scaled(all_weights[weights], given), firsts
                )
            elif operation == PRODUCT:
                values[:, slots] = intervals.times(given[:, ::2], given[:, 1::2])
            elif operation == POWER:
                values[:, slots] = intervals.power(given[:, ::2], given[:, 1::2])
            else:
                values[:, slots] = intervals.applied(operation, given)
        return values


class _Accumulation(NamedTuple):
    """A layer's `entries` of the Jacobian, each a sum of an edge's slope times an earlier entry."""

    entries: slice
    edges: Indices
    sources: Indices
    firsts: Indices


class Differentiator:
    """The first derivatives of some nodes, the `roots`, in every variable that they hold.

    An *edge* leads from a node to one of its arguments, and its *slope* is the partial derivative.

    Attributes
    ----------
    tape
        It has the roots, the slopes, and the `others` that were asked for.
    rows, columns
        For each entry of the Jacobian, its root's number and its variable's place.
    """

    def __init__(
        self, graph: Graph, roots: Sequence[int], others: Sequence[int], places: Sequence[int]
    ) -> None:
        nodes = graph.below(roots)
        curved = [node for node in nodes if graph.operations[node] not in (SUM, VARIABLE, CONSTANT)]
        slopes = {node: _slopes_of(graph, node) for node in curved}
        self.tape = Tape(graph, [*roots, *others, *chain.from_iterable(slopes.values())], places)
        tape = self.tape
        self._is_needed = np.zeros(len(tape.nodes), bool)
        self._is_needed[tape.slots_of(nodes)] = True
        # For each layer, where its edges' slopes lie among the values, followed by the weights.
        self._slopes = [self._slope_places(layer, slopes) for layer in tape.layers]

        # The entries of the node in a slot are those from its first, and there are `counts` of
        # them.
        self._counts = np.zeros(len(tape.nodes), np.int64)
        self._firsts = np.zeros(len(tape.nodes), np.int64)
        self._counts[tape.variable_slots] = 1
        self._firsts[tape.variable_slots] = np.arange(len(tape.variable_slots))
        self._places = tape.variable_places
        self._accumulations: list[_Accumulation] = []
        for layer, of_edges in zip(tape.layers, self._slopes, strict=True):
            self._add_entries(layer, of_edges)
        self.rows, self._entries = self._entries_of(tape.slots_of(roots))
        self.columns = self._places[self._entries]

    def _slope_places(self, layer: Layer, slopes: dict[int, list[int]]) -> Indices:
        tape = self.tape
        if layer.operation == SUM:
            return len(tape.nodes) + np.arange(layer.weights.start, layer.weights.stop)
        unused = [UNIT] * (len(layer.arguments) // len(layer.firsts))
        of_nodes = (slopes.get(node, unused) for node in tape.nodes[layer.slots].tolist())
        return tape.slots_of(list(chain.from_iterable(of_nodes)))

    def _entries_of(self, slots: Indices) -> tuple[Indices, Indices]:
        """All their entries, each with the position that its slot has in the list."""
        counts = self._counts[slots]
        positions = np.repeat(np.arange(len(slots)), counts)
        shifts = self._firsts[slots] - np.cumsum(counts) + counts
        return positions, np.arange(len(positions)) + shifts[positions]

    def _add_entries(self, layer: Layer, slopes: Indices) -> None:
        tick()
        counts = np.diff(layer.firsts, append=len(layer.arguments))
        heads = np.repeat(np.arange(layer.slots.start, layer.slots.stop), counts)
        needed = np.flatnonzero(self._is_needed[heads])
        positions, sources = self._entries_of(layer.arguments[needed])
        if not len(sources):
            return
        edges = needed[positions]
        keys = heads[edges] * (self._places.max() + 1) + self._places[sources]
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        start = len(self._places)
        slots, offsets, counts = np.unique(
            heads[edges[order[firsts]]], return_index=True, return_counts=True
        )
        self._firsts[slots] = start + offsets
        self._counts[slots] = counts
        self._places = np.append(self._places, self._places[sources[order[firsts]]])
        entries = slice(start, len(self._places))
        self._accumulations.append(
            _Accumulation(entries, slopes[edges[order]], sources[order], firsts)
        )

    @np.errstate(all="ignore")
    def entries(self, values: Array) -> Array:
        """Of the Jacobian, at the point where the tape has these values."""
        slopes = np.concatenate([values, self.tape.weights])
        entries = np.ones(len(self._places))
        for span, edges, sources, firsts in self._accumulations:
            entries[span] = np.add.reduceat(slopes[edges] * entries[sources], firsts)
        return entries[self._entries]

    @np.errstate(all="ignore")
    def rates(self, values: Array, weight_rates: Array) -> Array:
        """How the roots and their parts change with the weights, by slots, at a fixed point."""
        slopes = np.concatenate([values, self.tape.weights])
        rates = np.zeros(len(values))
        for layer, of_edges in zip(self.tape.layers, self._slopes, strict=True):
            given = rates[layer.arguments]
            terms = np.where(given == 0, 0.0, slopes[of_edges] * given)
            if layer.operation == SUM:
                terms += weight_rates[layer.weights] * values[layer.arguments]
            elif layer.operation == POWER:
                # A power of 0 stays 0, whatever its exponent does.
                terms[1::2] = np.where(values[layer.slots] == 0, 0.0, terms[1::2])
            rates[layer.slots] = np.add.reduceat(terms, layer.firsts)
        return rates


def _slopes_of(graph: Graph, node: int) -> list[int]:
    """An exponent that is a typed number needs none."""
    tick()
    arguments = graph.arguments[node]
    if graph.operations[node] == PRODUCT:
        return list(arguments[::-1])
    return [
        UNIT
        if graph.typed_number(argument) is not None
        else graph.sum([graph.partial(node, place)])
        for place, argument in enumerate(arguments)
    ]
