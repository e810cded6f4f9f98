"""A mixed equilibrium, by the sampled generation method of Carvalho, Lodi and Pedroso.

    repeat
        solve the polymatrix game among the plans that have been found so far
        add each player's best response to that equilibrium, if it is better
    until it is proved that nobody has a better plan

Each equilibrium is found in floats, and then made exact. So no plan of the sample is better, and
every round adds a new one. The method cannot cycle, because the sample only grows. Plans also keep
their places in it, so the last equilibrium, padded with zeros, is a profile of the next game.

References
----------
M. Carvalho, A. Lodi and J. P. Pedroso, "Computing equilibria for integer programming games",
European Journal of Operational Research 303 (2022), 1057–1070. doi:10.1016/j.ejor.2022.03.048.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from ...driver.options import Options
from ...driver.run import Run, Stop
from ...exact.linear import Exact
from ...finite.nash import NASH
from ...finite.task import Task
from ...finite.verdicts.nearby import PayoffsInPlay
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame
from ...game.profiles import offsets
from ...game.selection import Selection
from ...runtime.arrays import Array
from ..problem import Lottery, Plan, PlayerProgram, expected_values, worth
from ..standings import Standing
from .oracle import DeviationOracle

# A probability for each of a player's plans in the sample.
_Mix: TypeAlias = list[Fraction]

# Set by hand: the searches of one sample, and how far a probability may move as it is made exact.
_MOST_ATTEMPTS = 5
_LARGEST_CORRECTION = 1e-3


def sampled_generation(run: Run, oracle: DeviationOracle, first: list[Plan]) -> Iterator[Standing]:
    """The sample starts with these plans. The driver limits the number of rounds."""
    sample = SampledGame(oracle.programs)
    new_plans = dict(enumerate(first))
    mixes = None
    while new_plans:
        for player, plan in new_plans.items():
            sample.add(player, plan)
        mixes = _exact_equilibrium(run, sample, mixes)
        lotteries = [sample.lottery(player, mix) for player, mix in enumerate(mixes)]
        new_plans = yield from oracle.examine(lotteries)


def _exact_equilibrium(run: Run, sample: "SampledGame", previous: list[_Mix] | None) -> list[_Mix]:
    """The first attempt traces from the previous equilibrium, which keeps the new plans few."""
    game = sample.in_floats()
    start = None
    if previous is not None:
        start = [
            np.pad(np.array(mix, float), (0, size - len(mix)))
            for mix, size in zip(previous, game.sizes, strict=True)
        ]
    for _ in range(_MOST_ATTEMPTS):
        mixes = _equilibrium_in_floats(run, game, start)
        if mixes is not None:
            with suppress(GameError):
                return sample.exact_equilibrium_near(mixes)
        start = None
    raise Stop("error", "Rounding keeps the game among the plans from being solved exactly.")


def _equilibrium_in_floats(
    run: Run, game: PolymatrixGame, start: list[Array] | None
) -> Array | None:
    """Run hexa_nash on the run's clock, with a new seed. None if it fails."""
    seed = int(run.rng.integers(2**32))
    options = Options(start=start, seed=seed, time_limit=run.options.time_limit)
    most_pivots = NASH.default_limit(game, options)
    task = Task(game, Selection.nothing(game), options, most_pivots, run.started)
    try:
        for step in NASH.steps(task):
            run.look_at_clock()
            if step.is_last and step.point:
                return step.point.mixes
            if step.iterations >= most_pivots:
                break
    except Stop as stop:
        if stop.status != "error":
            raise
    return None


class SampledGame:
    """The players' plans so far, and their exact payoffs against each other."""

    def __init__(self, programs: Sequence[PlayerProgram]) -> None:
        self._programs = programs
        self._plans: list[list[Plan]] = [[] for _ in programs]
        # What each of a player's plans earns, whatever the rivals do.
        self._own: list[list[Exact]] = [[] for _ in programs]
        edges = [(each.player, rival) for each in programs for rival in each.interactions]
        # ``_gains[player, rival][k][v]`` is what variable v earns against the rival's plan k.
        self._gains: dict[tuple[int, int], list[list[Exact]]] = {edge: [] for edge in edges}
        # ``_columns[player, rival][k][p]`` is what the player's plan p earns against it.
        self._columns: dict[tuple[int, int], list[list[Exact]]] = {edge: [] for edge in edges}

    def add(self, owner: int, plan: Plan) -> None:
        """The plan gets a row in its owner's blocks, and a column in the blocks against it."""
        self._plans[owner].append(plan)
        self._own[owner].append(worth(self._programs[owner].gains_alone, plan))
        for (player, rival), columns in self._columns.items():
            if player == owner:
                for column, gains in zip(columns, self._gains[player, rival], strict=True):
                    column.append(worth(gains, plan))
            elif rival == owner:
                program = self._programs[player]
                zeros: list[Exact] = [0] * len(program.region.names)
                gains = program.gains_against(rival, plan, zeros)
                self._gains[player, rival].append(gains)
                columns.append([worth(gains, each) for each in self._plans[player]])

    @property
    def _sizes(self) -> list[int]:
        return [len(plans) for plans in self._plans]

    def in_floats(self) -> PolymatrixGame:
        """Measured from each player's first plan, so that what all plans share costs no digits."""
        blocks = {}
        for edge, columns in self._columns.items():
            block = np.array(columns, object).T
            blocks[edge] = (block - block[0]).astype(float)
        own = [(np.array(payoffs, object) - payoffs[0]).astype(float) for payoffs in self._own]
        return PolymatrixGame(blocks, self._sizes, own=own)

    def exact_equilibrium_near(self, mixes: Array) -> list[_Mix]:
        """The equilibrium that these floats stand for. Raises GameError if there is none."""
        starts = offsets(self._sizes)
        # `PayoffsInPlay` takes batches of blocks, as (players, faced strategies, payoffs).
        # Here each block is a batch of its own.
        stacks: list[Any] = []
        for (player, rival), columns in self._columns.items():
            rivals_plans = np.arange(starts[rival], starts[rival + 1])
            stacks.append(([player], [rivals_plans], [np.array(columns, object)]))
        own = np.array([payoff for payoffs in self._own for payoff in payoffs], object)
        in_play = PayoffsInPlay(self._sizes, own, stacks, mixes)
        point = in_play.nearby_equilibrium(_LARGEST_CORRECTION)
        return [point[first:end] for first, end in pairwise(starts)]

    def lottery(self, player: int, mix: _Mix) -> Lottery:
        """The mix as a lottery over plans, the likeliest first.

        Plans that agree in their integer variables are merged into their mean. That is a feasible
        plan too, and the one that the model's variables will hold.
        """
        integers = self._programs[player].region.integers
        by_integers: dict[Plan, Lottery] = {}
        for share, plan in zip(mix, self._plans[player], strict=True):
            if share:
                key = tuple(plan[place] for place in integers)
                by_integers.setdefault(key, []).append((share, plan))
        lottery = []
        for group in by_integers.values():
            total = sum((share for share, _ in group), Fraction(0))
            mean = expected_values([(share / total, plan) for share, plan in group])
            lottery.append((total, mean))
        return sorted(lottery, reverse=True)
