"""The YZγ procedure: raise Φ by one LP per player, in turn."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..checks import Array
from ..errors import GameError
from ..game import blocks_against
from ..models.block_lp import BlockProgram
from ..profiles import Profile, onto_simplex, phi, strategy_payoffs
from .base import Method, Point, Step, Task, solved
from .local_search import accuracy, check_gain, feasible_start
from .scaling import ScaledGame

# The payoff range at which the simplex method took the fewest iterations.
_SPAN = 2.0


def climb(task: Task) -> Iterator[Step]:
    """Go round until no LP of a round gains more than τ / n: the paper's rule (8)-(10)."""
    scaled = ScaledGame.alike(task.ruler, task.selection, _SPAN)
    turns, unit = _turns(task, scaled), scaled.units[0]
    enough = accuracy(task) / unit / len(turns)
    profile, values = feasible_start(task, scaled, task.backend)
    height = phi(scaled.game, profile, values)

    def point() -> Point:
        return Point(profile, scaled.original_values(values), unit * height)

    yield Step(point(), 0, 0)
    climbers: dict[int, _Climber] = {}
    largest_gain = 0.0
    for solves, (player, freed) in zip(count(1), _rounds(turns, task.limit)):
        if player not in climbers:
            climbers[player] = _Climber(task, scaled, player, freed)
        profile, values, gain = climbers[player].improve(profile, values)
        height, largest_gain = height + gain, max(largest_gain, gain)
        rounds, within_round = divmod(solves, len(turns))
        yield Step(point(), solves, rounds, is_last=not within_round and largest_gain <= enough)
        if not within_round:
            largest_gain = 0.0


class _Climber:
    """One player's LP, built once and re-solved at each of its turns."""

    def __init__(self, task: Task, scaled: ScaledGame, player: int, freed: list[int]) -> None:
        self._task = task
        self._lp = BlockProgram(scaled.game, player, freed, scaled.selection)
        self._program = task.backend.prepare(self._lp.model, "LP")

    def improve(self, profile: Profile, values: Array) -> tuple[Profile, Array, float]:
        """The next point, and how much higher Φ is there."""
        lp, player = self._lp, self._lp.player
        what = f"The LP of player {player}"
        parameters = lp.parameters(profile, values)
        here = {"x": profile[player], "v": values[lp.freed]}
        answer = solved(self._program.solve(parameters, self._task.seconds_left, here), what)
        mix = onto_simplex(answer["x"])
        moved, raised = (*profile[:player], mix, *profile[player + 1 :]), values.copy()
        raised[lp.freed] = answer["v"]
        # Undo the backend's tolerance, so that the point is feasible in the next LP.
        for opponent in lp.blocks:
            raised[opponent] = max(
                raised[opponent], strategy_payoffs(lp.game, moved, opponent).max()
            )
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


def _rounds(turns: list[tuple[int, list[int]]], limit: int) -> Iterator[tuple[int, list[int]]]:
    for _ in range(limit):
        yield from turns


YZ = Method(
    "yz",
    "A critical point of Problem (P), by the YZγ procedure",
    climb,
    default_limit=lambda game, options: 10 * sum(game.sizes),
    own_options=("tau", "free_values", "order"),
    climbs=True,
)
