"""What a solve returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..finite.verdicts.in_play import exact_columns_in_play
from ..finite.verdicts.nearby import PayoffsInPlay
from ..game.checks import library
from ..game.errors import GameError
from ..game.names import Names
from ..game.polymatrix import PolymatrixGame, names_of, store_of
from ..game.profiles import Profile, offsets
from ..game.store import Store
from ..runtime.arrays import Array, Mask
from .report import html_report, report

# Spelt as Pyomo spells its termination conditions, to which these compare equal.
Status: TypeAlias = Literal[
    "optimal",
    "locallyOptimal",
    "feasible",
    "maxIterations",
    "maxTimeLimit",
    "userInterrupt",
    "infeasible",
    "error",
]

# How far `exact` may move a probability. Only near ties make that more than rounding.
_EXACT_REACH = 1e-4
# A solution keeps its game's whole store if that has at most this many payoffs, in all or per
# block. Of a larger one it copies the payoffs in play, so that the game's memory can be freed.
_SMALL_STORE = 20_000
_SMALL_BLOCK = 256

PROFILE_WAS_CHANGED = (
    "The strategies were changed after the solve, so its proof is not about them. Solve the model "
    "again."
)


class _Origin(NamedTuple):
    """What a solution keeps of its game. Pickles rely on this name and on the fields' order.

    Attributes
    ----------
    player_labels, strategy_labels
        As `Names` takes them.
    own, payoffs
        What `Solution.exact` needs: each strategy's payoff that depends on no opponent; and the
        game's Store, or a list of its `in_play.Columns`.
    best_responses
        Those of the exact equilibrium, if the method knew them.
    exact
        The flat profile in fractions, if the method knew it.
    plans
        Where players are Blocks, what `Solution.plans` returns.
    mixes
        The flat profile that `payoffs` and `exact` were kept for. They vouch for no other.
    """

    player_labels: Any
    strategy_labels: Any
    own: Array
    payoffs: Store | list[Any]
    best_responses: Mask | None
    exact: list[Fraction] | None
    plans: Sequence[list[tuple[float, dict[str, float]]]] = ()
    mixes: Array | None = None

    def describes(self, strategies: Profile) -> bool:
        """False if a solution's profile was replaced or edited since the solve."""
        return self.mixes is None or np.array_equal(self.mixes, np.concatenate(strategies))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A profile, its certificate, and how the method came to it. The solvers return these.

    Parameters
    ----------
    strategies
        One array of probabilities per player; empty if there is no point to report.
    payoffs, regret, is_equilibrium
        The certificate. The regret is the largest gain from deviating, in payoff units.
    phi
        Φ = Σ (payoff − value) over the players, at the final point, with the values as the method
        left them. Local search raises Φ towards 0, which it reaches just at an equilibrium.
    subproblems
        LPs, QPs or MILPs solved; for ``nash``, pivots and best responses.
    history
        Φ at the start and after each LP or QP; for other methods, at the start and the end.
    status, message
        Why the method stopped, as a Pyomo termination condition and in words.
    seconds, method
        How long the solve took, and the name of its method.
    player_names, strategy_names
        The game's names, as text.
    objective, bound
        For ``milp``, the value reached and the best that any equilibrium could have.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> dilemma = [[3, 0], [5, 1]]
    >>> solution = hx.solve(hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma}))
    >>> solution.is_equilibrium, solution.status
    (True, 'optimal')
    >>> solution.strategies[0].tolist(), solution.payoffs.tolist()
    ([0.0, 1.0], [1.0, 1.0])
    """

    strategies: Profile = ()
    payoffs: Array = field(default_factory=lambda: np.zeros(0))
    regret: float = np.inf
    is_equilibrium: bool = False
    phi: float = -np.inf
    subproblems: int = 0
    history: tuple[float, ...] = ()
    status: Status
    message: str
    seconds: float = 0.0
    method: str
    player_names: tuple[str, ...] = ()
    strategy_names: tuple[tuple[str, ...], ...] = ()
    objective: float | None = None
    bound: float | None = None
    _origin: _Origin | None = None

    @property
    def plans(self) -> tuple[list[tuple[float, dict[str, float]]], ...]:
        """Where players are Blocks: the plans that each one plays. For a finite game it is empty.

        Returns
        -------
        tuple of list
            For each player, a list of ``(probability, {variable: value})``.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> import pyomo_hexamatrix as hx
        >>> model = pyo.ConcreteModel()
        >>> model.firm = pyo.Block([0, 1])
        >>> for firm in model.firm.values():
        ...     firm.enters = pyo.Var(within=pyo.Binary)
        ...     firm.profit = pyo.Objective(expr=firm.enters, sense=pyo.maximize)
        >>> pyo.SolverFactory("hexa_nash").solve(model).game_solution.plans[0]
        [(1.0, {'firm[0].enters': 1.0})]
        """
        return () if self._origin is None else tuple(self._origin.plans)

    def to_dict(self) -> dict[Any, dict[Any, float]]:
        """The profile by the game's labels, or by position where it has none.

        Returns
        -------
        dict
            ``{player: {strategy: probability}}``, which is empty if there is no profile.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> dilemma = [[3, 0], [5, 1]]
        >>> game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma}, player_names=["a", "b"])
        >>> hx.solve(game).to_dict()
        {'a': {0: 0.0, 1: 1.0}, 'b': {0: 0.0, 1: 1.0}}
        """
        names = self._names()
        profile = {}
        for player, (key, mix) in enumerate(zip(names.player_keys, self.strategies, strict=False)):
            profile[key] = dict(zip(names.strategy_keys(player), mix.tolist(), strict=True))
        return profile

    def to_frame(self) -> Any:
        """The profile as a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each player and strategy, with the columns ``player``, ``strategy``,
            ``probability``, and the player's ``payoff``.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> dilemma = [[3, 0], [5, 1]]
        >>> game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma}, player_names=["a", "b"])
        >>> hx.solve(game).to_frame()["probability"].tolist()
        [0.0, 1.0, 0.0, 1.0]
        """
        rows = [
            (player, strategy, probability, payoff)
            for (player, mix), payoff in zip(self.to_dict().items(), self.payoffs, strict=True)
            for strategy, probability in mix.items()
        ]
        columns = ["player", "strategy", "probability", "payoff"]
        return library("pandas", "to_frame").DataFrame(rows, columns=columns)

    def exact(self) -> tuple[tuple[Fraction, ...], ...]:
        """The profile in fractions, checked to be an equilibrium in exact arithmetic.

        Returns
        -------
        tuple of tuple of Fraction
            Each player's probabilities.

        Raises
        ------
        GameError
            With the reason, if there is no such profile at hand.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> game = hx.PolymatrixGame({(0, 1): [[2, 0], [0, 1]], (1, 0): [[-1, 0], [0, -1]]})
        >>> hx.solve(game).exact()[1]
        (Fraction(1, 3), Fraction(2, 3))
        """
        origin = self._origin
        if not self.is_equilibrium:
            raise GameError(f"There is no equilibrium to make exact. {self.message}")
        if origin is not None and origin.plans and not origin.describes(self.strategies):
            raise GameError(PROFILE_WAS_CHANGED)
        if origin is None or not origin.describes(self.strategies):
            raise GameError(
                "This solution does not hold its game's payoffs. Use "
                "hx.solve(game, start=solution).exact()."
            )
        if origin.plans and origin.exact is None:
            raise GameError('The equilibrium rests on a backend\'s bounds. Use proof="exact".')
        sizes = list(map(len, self.strategies))
        point = origin.exact
        if point is None:
            mixes = np.concatenate(self.strategies)
            columns: Iterable[Any]
            if isinstance(origin.payoffs, Store):
                columns = exact_columns_in_play(origin.payoffs, mixes)
            else:
                columns = origin.payoffs
            in_play = PayoffsInPlay(sizes, origin.own, columns, mixes)
            point = in_play.nearby_equilibrium(_EXACT_REACH, origin.best_responses)
        return tuple(tuple(point[first:end]) for first, end in pairwise(offsets(sizes)))

    def _names(self) -> Names:
        sizes = tuple(map(len, self.strategies))
        origin = self._origin
        if not sizes:
            return Names(sizes)
        if origin is None:
            return Names.from_text(sizes, self.player_names or None, self.strategy_names)
        return Names(sizes, origin.player_labels, origin.strategy_labels)

    def __repr__(self) -> str:
        return report(self, abridged=True)

    def _repr_html_(self) -> str:
        return html_report(self)


def with_origin(
    solution: Solution,
    game: PolymatrixGame,
    mixes: Array,
    best: Mask | None = None,
    exact: list[Fraction] | None = None,
) -> Solution:
    """A copy of the solution that keeps the game's labels, and what `Solution.exact` needs."""
    store = store_of(game)
    names = names_of(game)
    is_small = len(store.data) <= max(_SMALL_STORE, _SMALL_BLOCK * len(store.players))
    payoffs: Store | list[Any]
    if is_small or store.exact is not None:
        payoffs = store
    elif solution.is_equilibrium:
        payoffs = list(map(tuple, exact_columns_in_play(store, mixes)))
    else:
        payoffs = []
    origin = _Origin(
        player_labels=names.players,
        strategy_labels=names.strategies,
        own=store.exact_own,
        payoffs=payoffs,
        best_responses=best,
        exact=exact,
        mixes=mixes.copy(),
    )
    return replace(solution, _origin=origin)


def with_plans(
    solution: Solution,
    labels: list[Any],
    plans: list[list[tuple[Fraction, dict[str, float]]]],
    is_exact: bool,
) -> Solution:
    """A copy that holds each player's plans. `is_exact` if their equilibrium was proved."""
    exact = [share for lottery in plans for share, _ in lottery] if is_exact else None
    rounded = [[(float(share), plan) for share, plan in lottery] for lottery in plans]
    origin = _Origin(
        player_labels=tuple(labels),
        strategy_labels=None,
        own=np.zeros(0),
        payoffs=[],
        best_responses=None,
        exact=exact,
        plans=rounded,
        mixes=np.concatenate(solution.strategies),
    )
    return replace(solution, _origin=origin)
