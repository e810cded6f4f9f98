"""The YZγ procedure: raise Φ by one LP per player, in turn."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ...backends.base import Program
from ...game.errors import GameError
from ...game.polymatrix import blocks_against, store_of
from ...game.profiles import Profile, onto_simplex, phi
from ...models.block_lp import BlockProgram
from ...runtime.arrays import Array
from ..base import Method, Point, Step, Task, solved
from ..scaling import ScaledGame
from .multistart import best_of_starts
from .shared import accuracy, check_gain, check_size, feasible_start

# The payoff range at which the simplex method took the fewest iterations.
_SPAN = 2.0


class _Alternation:
    """Goes round until no LP of a round gains more than τ / n: the paper's rule (8)-(10)."""

    def __init__(self, task: Task) -> None:
        check_size(task, "hexa_yz", len(task.store.data))
        self._task, self._scaled = task, ScaledGame.alike(task.game, task.selection, _SPAN)
        self._turns = _turns(task, self._scaled)

    @cached_property
    def _lps(self) -> list[tuple[BlockProgram, Program]]:
        scaled, lps = self._scaled, []
        for player, freed in self._turns:
            lp = BlockProgram(scaled.game, player, freed, scaled.selection)
            lps.append(
                (
                    lp,
                    self._task.program(
                        ("yz", player, *freed), partial(lp.model, self._task.backend.compiles), "LP"
                    ),
                )
            )
            self._task.look_at_clock()
        return lps

    def climb(self, start: Array) -> Iterator[Step]:
        task, scaled, unit = self._task, self._scaled, self._scaled.units[0]
        enough = accuracy(task) / unit / len(self._turns)
        profile, values = feasible_start(task, start, scaled, task.backend)
        height, solves = phi(scaled.game, profile, values), 0

        def point() -> Point:
            return Point(np.concatenate(profile), scaled.original_values(values), unit * height)

        yield Step(point(), 0, 0)
        for _ in range(task.limit):
            largest_gain = 0.0
            for lp, program in self._lps:
                profile, values, gain = _improve(lp, program, profile, values, task.seconds_left)
                height, largest_gain, solves = height + gain, max(largest_gain, gain), solves + 1
                rounds, is_within_round = divmod(solves, len(self._turns))
                yield Step(point(), solves, rounds, not is_within_round and largest_gain <= enough)


def _improve(
    lp: BlockProgram, program: Program, profile: Profile, values: Array, seconds: float
) -> tuple[Profile, Array, float]:
    """The point after one player's LP, and how much higher Φ is there."""
    player, what = lp.player, f"The LP of player {lp.player}"
    parameters = lp.parameters(profile, values)
    here = {"x": profile[player], "v": values[lp.freed]}
    answer = solved(program.solve(parameters, seconds, here), what)
    mix, raised = onto_simplex(answer["x"]), values.copy()
    raised[lp.freed] = answer["v"]
    moved = (*profile[:player], mix, *profile[player + 1 :])
    # Undo the backend's tolerance, so that the point is feasible in the next LP.
    store, mixes = store_of(lp.game), np.concatenate(moved)
    for opponent in lp.blocks:
        raised[opponent] = max(raised[opponent], store.earnings_of(opponent, mixes).max())
    gain = float(parameters["cost"] @ (mix - profile[player]) - (raised - values).sum())
    check_gain(gain, _SPAN, what)
    return (moved, raised, gain) if gain >= 0 else (profile, values, 0.0)


def _turns(task: Task, scaled: ScaledGame) -> list[tuple[int, list[int]]]:
    """The players in order, each with those whose values its LP frees."""
    game, options = scaled.game, task.options
    order = list(game.players if options.order is None else options.order)
    if sorted(order) != list(game.players):
        raise GameError(f"order must list each of the players 0 to {game.players[-1]} once.")
    following = dict(zip(order, order[1:] + order[:1], strict=True))
    if (options.free_values or ("next" if len(order) <= 3 else "all")) == "next":
        return [(player, [following[player]]) for player in order]
    # A value that neither this player's mix nor a side constraint touches has no room to move.
    constrained = np.flatnonzero(scaled.selection.matrix[:, sum(game.sizes) :].any(axis=0))
    return [
        (player, sorted({*blocks_against(game, player), *constrained.tolist()} - {player}))
        for player in order
    ]


YZ = Method(
    "yz",
    "A critical point of Problem (P), by the YZ-gamma procedure",
    lambda task: best_of_starts(task, _Alternation(task).climb),
    default_limit=lambda game, options: 10 * sum(game.sizes),
    own_options=("tau", "free_values", "order", "starts"),
    climbs=True,
)
