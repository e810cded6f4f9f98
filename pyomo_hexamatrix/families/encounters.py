"""The laws by which the two payoffs of each edge are drawn.

Those beyond the paper's are the classes of Deligkas, Fearnley, Igwe and Savani, "An Empirical Study
on Computing Equilibria in Polymatrix Games" (2016).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..game.stacks import Pair, Stack, joined
from ..runtime.arrays import Array, Indices

_STEPS_PER_UNIT = 1000


class Encounters:
    """Draws matrices for all edges at once, yet in the order of a loop over the edges."""

    def __init__(self, sizes: Indices, edges: Indices, rng: np.random.Generator) -> None:
        self._sizes, self._edges, self._rng = sizes, edges, rng
        codes = sizes[edges[:, 0]] * (sizes.max() + 1) + sizes[edges[:, 1]]
        self._groups: dict[Pair, Any] = {
            divmod(code, int(sizes.max()) + 1): codes == code for code in np.unique(codes).tolist()
        }

    def stacks(self, family: str, law: dict[str, Any]) -> list[Stack]:
        shapes: dict[Pair, list[Stack]] = {}
        for (shape, chosen), (first, second) in zip(
            self._groups.items(), self._payoffs(family, law), strict=True
        ):
            ones, others = self._edges[chosen].T
            shapes.setdefault(shape, []).append(Stack(ones, others, first))
            shapes.setdefault(shape[::-1], []).append(Stack(others, ones, second.swapaxes(1, 2)))
        return [joined(stacks) for stacks in shapes.values()]

    def _draws(self, each: int, draw: Callable[[int], Any]) -> list[Array]:
        """For each shape, `each` arrays with a matrix per edge."""
        lengths = each * self._sizes[self._edges[:, 0]] * self._sizes[self._edges[:, 1]]
        numbers, firsts, found = draw(int(lengths.sum())), lengths.cumsum() - lengths, []
        for (rows, columns), chosen in self._groups.items():
            part = numbers
            if len(self._groups) > 1:
                part = numbers[firsts[chosen][:, None] + np.arange(each * rows * columns)]
            found.append(part.reshape(-1, each, rows, columns).swapaxes(0, 1))
        return found

    def _by_edge(self, numbers: Array) -> list[Array]:
        return [numbers[..., chosen, None, None] for chosen in self._groups.values()]

    def _payoffs(self, family: str, law: dict[str, Any]) -> list[Any]:
        """For each shape, both players' payoffs, with the first player's strategies as rows."""
        rng, count = self._rng, len(self._edges)
        if family == "win-lose":
            return self._draws(2, lambda size: rng.integers(0, 2, size).astype(float))
        if family == "correlated":
            mine, other = law["correlation"], np.sqrt(1 - law["correlation"] ** 2)
            return [
                (a, mine * a + other * noise) for a, noise in self._draws(2, rng.standard_normal)
            ]
        if family in ("uniform", "zero-sum", "coordination"):
            steps = int(np.ceil(law["half_width"] * _STEPS_PER_UNIT)) - 1
            drawn = self._draws(
                1 + (family == "uniform"),
                lambda size: rng.integers(-steps, steps, size, endpoint=True) / _STEPS_PER_UNIT,
            )
            return [
                (each[0], 0.0 - each[0] if family == "zero-sum" else each[-1]) for each in drawn
            ]
        if family == "weighted-cooperation":
            return self._shared_colours(law["colours"])
        matrices = [each[0] for each in self._draws(1, rng.random)]
        if family == "strictly-competitive":
            numbers = zip(matrices, self._by_edge(rng.random((4, count))), strict=True)
            return [(a * matrix + b, d - c * matrix) for matrix, (a, b, c, d) in numbers]
        if family == "coordination-zero-sum":
            is_opposed = rng.permutation(count) < round(law["share"] * count)
        else:
            group = rng.permutation(len(self._sizes)) % law["groups"]
            is_opposed = group[self._edges[:, 0]] != group[self._edges[:, 1]]
        signs = self._by_edge(np.where(is_opposed, -1.0, 1.0))
        return [(matrix, sign * matrix) for matrix, sign in zip(matrices, signs, strict=True)]

    def _shared_colours(self, colours: int) -> list[Any]:
        held = np.argsort(self._rng.random((len(self._sizes), colours)), axis=1)
        weights, found = self._by_edge(self._rng.random(len(self._edges))), []
        for ((rows, columns), chosen), weight in zip(self._groups.items(), weights, strict=True):
            ones, others = self._edges[chosen].T
            matrix = weight * (held[ones, :rows, None] == held[others, None, :columns])
            found.append((matrix, matrix))
        return found
