"""The polymatrix game among the plans that have been found so far."""

from fractions import Fraction
from math import prod
from typing import Any, TypeAlias

import numpy as np

from ...game.polymatrix import PolymatrixGame
from ...game.profiles import offsets
from ...game.programs import Plan, Program
from ...runtime.arrays import Array
from ...solution.nearby import PayoffsInPlay

# Plans with their probabilities.
Lottery: TypeAlias = list[tuple[Fraction, Plan]]


class SampledGame:
    """Each player's `plans`, and their exact payoffs against each other."""

    def __init__(self, programs: list[Program]) -> None:
        self._programs = programs
        self.plans: list[list[Plan]] = [[] for _ in programs]
        # What each of a player's variables earns: alone, and against each plan of each rival.
        self._alone = [[Fraction(0)] * len(program.names) for program in programs]
        self._terms: list[dict[int, list[tuple[int, int, Fraction]]]] = [{} for _ in programs]
        for player, program in enumerate(programs):
            for key, weight in program.payoff.items():
                for mine in (place for owner, place in key if owner == player):
                    self._alone[player][mine] += weight * (len(key) == 1)
                    for rival, theirs in (each for each in key if each[0] != player):
                        self._terms[player].setdefault(rival, []).append((mine, theirs, weight))
        self._against: dict[tuple[int, int, int], list[Fraction]] = {}
        self._cells: dict[tuple[int, int, int, int], Fraction] = {}

    def _gains_against(self, player: int, rival: int, number: int) -> list[Fraction]:
        if (player, rival, number) not in self._against:
            gains, plan = [Fraction(0)] * len(self._alone[player]), self.plans[rival][number]
            for mine, theirs, weight in self._terms[player][rival]:
                if plan[theirs]:
                    gains[mine] += weight * plan[theirs]
            self._against[player, rival, number] = gains
        return self._against[player, rival, number]

    def _block(self, player: int, rival: int) -> Any:
        block = np.empty((len(self.plans[player]), len(self.plans[rival])), object)
        for mine, theirs in np.ndindex(block.shape):
            if (key := (player, rival, mine, theirs)) not in self._cells:
                self._cells[key] = worth(
                    self._gains_against(player, rival, theirs), self.plans[player][mine]
                )
            block[mine, theirs] = self._cells[key]
        return block

    def _own(self) -> list[Any]:
        return [
            np.array([worth(gains, plan) for plan in plans], object)
            for gains, plans in zip(self._alone, self.plans, strict=True)
        ]

    def in_floats(self) -> PolymatrixGame:
        """Measured from each player's first plan, so that what all plans share costs no digits."""
        blocks = {(i, j): self._block(i, j) for i, rivals in enumerate(self._terms) for j in rivals}
        return PolymatrixGame(
            {pair: (block - block[0]).astype(float) for pair, block in blocks.items()},
            list(map(len, self.plans)),
            own=[(own - own[0]).astype(float) for own in self._own()],
        )

    def exactly(self, mixes: Array) -> list[list[Fraction]]:
        """The exact equilibrium that these floats stand for."""
        sizes = list(map(len, self.plans))
        starts = offsets(sizes)
        columns = [
            ([i], [np.arange(starts[j], starts[j + 1])], [self._block(i, j).T])
            for i, rivals in enumerate(self._terms)
            for j in rivals
        ]
        point = PayoffsInPlay(
            sizes, np.concatenate(self._own()), columns, mixes
        ).nearby_equilibrium(1e-3)
        return [point[first : first + size] for first, size in zip(starts, sizes, strict=False)]

    def gains(self, player: int, profile: list[list[Fraction]] | None) -> list[Fraction]:
        """What each of the player's variables earns against the others' mixes."""
        total = self._alone[player]
        for rival in self._terms[player] if profile else ():
            for number, share in enumerate(profile[rival] if profile else ()):
                if share:
                    gains = self._gains_against(player, rival, number)
                    total = [
                        old + share * gain if gain else old
                        for old, gain in zip(total, gains, strict=True)
                    ]
        return total

    def played(self, player: int, mix: list[Fraction]) -> Lottery:
        """The mix as a lottery over plans, the likeliest first.

        Plans that agree in their integer variables are merged into their mean. That is a feasible
        plan too, and the one that the model's variables will hold.
        """
        integers = self._programs[player].integers
        alike: dict[Plan, Lottery] = {}
        for share, plan in zip(mix, self.plans[player], strict=False):
            if share:
                alike.setdefault(tuple(plan[place] for place in integers), []).append((share, plan))
        lottery = []
        for group in alike.values():
            total = sum((share for share, _ in group), Fraction(0))
            places = range(len(self._alone[player]))
            lottery.append((total, tuple(mean(group, place) / total for place in places)))
        return sorted(lottery, reverse=True)


def mean(lottery: Lottery, *places: int) -> Fraction:
    """The expected product of these variables of one player."""
    products = (share * prod(plan[place] for place in places) for share, plan in lottery)
    return sum(products, Fraction(0))


def expected_payoff(program: Program, lotteries: list[Lottery]) -> Fraction:
    """The expected objective, with the rivals' own terms. Players mix independently."""
    means: dict[Any, Fraction] = {}
    total = Fraction(0)
    for product, weight in program.payoff.items():
        for owner in {owner for owner, _ in product}:
            places = tuple(place for each, place in product if each == owner)
            if (owner, places) not in means:
                means[owner, places] = mean(lotteries[owner], *places)
            weight *= means[owner, places]
        total += weight
    return total


def worth(gains: list[Fraction], plan: Plan) -> Fraction:
    return sum(
        (gain * amount for gain, amount in zip(gains, plan, strict=True) if amount and gain),
        Fraction(0),
    )
