"""The YZγ procedure, of the paper's section 4: raise Φ by one LP per player, in turn.

    start at a point σ of D                                         (4), Step 0
    repeat:
        for each of the n players:                                  Steps 1 to 3
            maximize Φ over its mix and the values that it frees, with the rest of σ fixed
    until no LP of the round has raised Φ by more than τ / n        (8)-(10)

σ stays in D, and Φ never falls. The end is an approximate critical point, in the sense of the
paper's Definition 3. `models.block_lp` states the LPs. One round counts as one iteration.

The LPs are those of a scaled copy of the game, which has the same steps.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...backends.base import Program
from ...driver.options import Options
from ...driver.run import Step, solved
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame, blocks_against, store_of
from ...game.profiles import Profile, onto_simplex, phi
from ...runtime.arrays import Array
from ..models.block_lp import BlockLp
from ..scaling import ScaledGame
from ..task import Method, Point, Task
from .multistart import best_of_starts
from .shared import accuracy, check_gain, check_size, feasible_start

# The scaled game's payoff range: the one at which the simplex method took the fewest iterations.
_PAYOFF_RANGE = 2.0
# Up to this many players, as in the paper, an LP frees only the next player's value by default.
_PLAYERS_IN_PAPER = 3
# The default limit on rounds, for each strategy: the one that the paper gives regularized SLSM.
_ROUNDS_PER_STRATEGY = 10


class _Turn(NamedTuple):
    """A player, and those whose values its LP frees.

    The freed values are variables of the LP, so both together identify the compiled model. Under
    the rule "next", another order of the players therefore needs other LPs.
    """

    player: int
    freed: list[int]


class _YzProcedure:
    """The procedure on one game. Its LPs are built once, and serve every start."""

    def __init__(self, task: Task) -> None:
        check_size("hexa_yz", terms=len(task.store.data))
        self._task = task
        self._scaled = ScaledGame.alike(task.game, task.selection, _PAYOFF_RANGE)
        # What 1 in the scaled game's Φ is in the user's.
        self._unit = self._scaled.units[0]
        self._turns = _turns(self._scaled, task.options)

    @cached_property
    def _lps(self) -> list[tuple[BlockLp, Program]]:
        """Each turn's LP, built on first use, so a run that times out here returns the start."""
        task = self._task
        lps = []
        for player, freed in self._turns:
            lp = BlockLp(self._scaled.game, player, freed, self._scaled.selection)
            build = partial(lp.model, task.backend.compiles)
            lps.append((lp, task.program(("yz", player, *freed), build, "LP")))
            task.look_at_clock()
        return lps

    def search_from(self, start: Array) -> Iterator[Step]:
        """Yield the start, and then the point after each LP."""
        task = self._task
        player_count = len(self._turns)
        negligible_gain = accuracy(task) / self._unit / player_count
        profile, values = feasible_start(task, start, self._scaled, task.backend)
        scaled_phi = phi(self._scaled.game, profile, values)
        yield Step(self._in_users_units(profile, values, scaled_phi), subproblems=0, iterations=0)

        solves = 0
        for _ in range(task.limit):
            largest_gain = 0.0
            for lp, program in self._lps:
                profile, values, gain = _solve_lp(lp, program, profile, values, task.seconds_left)
                scaled_phi += gain
                largest_gain = max(largest_gain, gain)
                solves += 1
                ends_round = solves % player_count == 0
                yield Step(
                    self._in_users_units(profile, values, scaled_phi),
                    subproblems=solves,
                    iterations=solves // player_count,
                    is_last=ends_round and largest_gain <= negligible_gain,
                )

    def _in_users_units(self, profile: Profile, values: Array, scaled_phi: float) -> Point:
        users_values = self._scaled.original_values(values)
        return Point(np.concatenate(profile), users_values, self._unit * scaled_phi)


def _solve_lp(
    lp: BlockLp, program: Program, profile: Profile, values: Array, seconds: float
) -> tuple[Profile, Array, float]:
    """The profile and values after one player's LP, and how much higher Φ is there."""
    player = lp.player
    name = f"The LP of player {player}"
    parameters = lp.parameters(profile, values)
    hint = {"x": profile[player], "v": values[lp.freed]}
    answer = solved(program.solve(parameters, seconds, hint), name)

    new_mix = onto_simplex(answer["x"])
    new_profile = (*profile[:player], new_mix, *profile[player + 1 :])
    new_values = values.copy()
    new_values[lp.freed] = answer["v"]
    # The backend meets the rows only to its tolerance, but the next LP needs a point of D.
    store = store_of(lp.game)
    new_mixes = np.concatenate(new_profile)
    for opponent in lp.blocks:
        best_payoff = store.earnings_of(opponent, new_mixes).max()
        new_values[opponent] = max(new_values[opponent], best_payoff)

    # Φ is linear in what has moved. This is the left side of (8), (9) or (10).
    gain = float(parameters["cost"] @ (new_mix - profile[player]) - (new_values - values).sum())
    check_gain(gain, _PAYOFF_RANGE, name)
    if gain < 0:  # A loss within the backend's tolerance.
        return profile, values, 0.0
    return new_profile, new_values, gain


def _turns(scaled: ScaledGame, options: Options) -> list[_Turn]:
    """The turns of one round, by the options `order` and `free_values`."""
    game = scaled.game
    order = list(game.players if options.order is None else options.order)
    if sorted(order) != list(game.players):
        raise GameError(f"order must list each of the players 0 to {game.players[-1]} once.")

    rule = options.free_values or ("next" if len(order) <= _PLAYERS_IN_PAPER else "all")
    if rule == "next":
        followers = order[1:] + order[:1]
        return [_Turn(player, [after]) for player, after in zip(order, followers, strict=True)]

    # A value that neither the player's mix nor a side constraint touches has no room to move.
    first_value = sum(game.sizes)
    on_values = scaled.selection.matrix[:, first_value:]
    constrained = np.flatnonzero(on_values.any(axis=0)).tolist()
    return [
        _Turn(player, sorted({*blocks_against(game, player), *constrained} - {player}))
        for player in order
    ]


def _steps(task: Task) -> Iterator[Step]:
    return best_of_starts(task, _YzProcedure(task).search_from)


def _default_limit(game: PolymatrixGame, options: Options) -> int:
    return _ROUNDS_PER_STRATEGY * sum(game.sizes)


YZ = Method(
    "yz",
    "A critical point of Problem (P), by the YZ-gamma procedure",
    _steps,
    _default_limit,
    own_options=("tau", "free_values", "order", "starts"),
    climbs=True,
)
