"""What a solve returns."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, pairwise, repeat
from typing import Any, Literal, TypeAlias

import numpy as np

from ..game.checks import library
from ..game.errors import GameError
from ..game.profiles import Profile, offsets
from ..runtime.arrays import Array
from .provenance import NamedPlans, Provenance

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

# What stands for the player, where prices are listed beside players.
_PRICES = "prices"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A profile, its certificate, and how the method came to it. The solvers return these.

    Parameters
    ----------
    strategies
        An array for each player: its probabilities, or in a market the values of its variables.
        It is empty if there is no point to report.
    payoffs, regret, is_equilibrium
        The certificate. The regret is the largest gain from deviating, in payoff units. In a
        market it is a bound on that gain.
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
        The game's names, as text. In a market, those of the players and of their variables. A
        model of conditions alone counts as one player, called ``model``, with no payoff.
    objective, bound
        For ``milp``, the value reached and the best that any equilibrium could have. For
        ``leader``, the same of the leader's payoff; the certificate is then the followers'.
    conflict
        If a market is ``infeasible``: the names of the constraints, and then of the variables,
        whose conditions cannot hold together within the bounds. Otherwise it is empty.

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
    conflict: tuple[str, ...] = ()
    _origin: Provenance | None = None

    @property
    def _provenance(self) -> Provenance:
        return self._origin or Provenance()

    @property
    def prices(self) -> dict[str, float]:
        """In a market: each variable that no player owns, and the dual of each shared constraint.

        Returns
        -------
        dict
            The prices by name. For any other kind of problem it is empty.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> import pyomo_hexamatrix as hx
        >>> model = pyo.ConcreteModel()
        >>> model.firm = pyo.Block([0, 1])
        >>> for firm in model.firm.values():
        ...     firm.q = pyo.Var(bounds=(0, 9))
        ...     firm.profit = pyo.Objective(expr=(5 - firm.q) * firm.q, sense=pyo.maximize)
        >>> model.cap = pyo.Constraint(expr=model.firm[0].q + model.firm[1].q <= 2)
        >>> pyo.SolverFactory("hexa_nash").solve(model).game_solution.prices
        {'cap': 3.0}
        """
        return self._provenance.prices()

    @property
    def plans(self) -> NamedPlans:
        """Where players are Blocks: the plans that each one plays. For a finite game it is empty.

        Returns
        -------
        tuple of list
            For each player, a list of ``(probability, {variable: value})``. In a market each
            player has one plan.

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
        return self._provenance.plans(self)

    def to_dict(self, *, prices: bool = False) -> dict[Any, dict[Any, float]]:
        """The profile by the game's labels, or by position where it has none.

        Parameters
        ----------
        prices
            Add a market's `prices` after the players, under the key ``"prices"``.

        Returns
        -------
        dict
            ``{player: {strategy: probability}}``, or in a market ``{player: {variable: value}}``.
            It is empty if there is no profile.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> dilemma = [[3, 0], [5, 1]]
        >>> game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma}, player_names=["a", "b"])
        >>> hx.solve(game).to_dict()
        {'a': {0: 0.0, 1: 1.0}, 'b': {0: 0.0, 1: 1.0}}
        """
        if not self.strategies:
            return {}
        names = self._provenance.names(self)
        profile = {}
        for player, (key, mix) in enumerate(zip(names.player_keys, self.strategies, strict=False)):
            profile[key] = dict(zip(names.strategy_keys(player), mix.tolist(), strict=True))
        if prices and _PRICES in profile:
            raise GameError(f"A player is called {_PRICES!r}. Read solution.prices instead.")
        if prices:
            profile[_PRICES] = dict(self.prices)
        return profile

    def to_frame(self, *, prices: bool = False) -> Any:
        """The profile as a table. This needs pandas.

        Parameters
        ----------
        prices
            Add a row for each of a market's `prices`, with the player ``"prices"`` and no payoff.

        Returns
        -------
        pandas.DataFrame
            A row for each player and strategy, with the columns ``player``, ``strategy``,
            ``probability``, and the player's ``payoff``. In a market the middle two are
            ``variable`` and ``value``.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> dilemma = [[3, 0], [5, 1]]
        >>> game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma}, player_names=["a", "b"])
        >>> hx.solve(game).to_frame()["probability"].tolist()
        [0.0, 1.0, 0.0, 1.0]
        """
        payoffs = chain(self.payoffs.tolist(), repeat(np.nan))
        profile = self.to_dict(prices=prices)
        rows = [
            (player, key, number, payoff)
            for (player, strategy), payoff in zip(profile.items(), payoffs, strict=False)
            for key, number in strategy.items()
        ]
        columns = ["player", *self._provenance.columns, "payoff"]
        return library("pandas", "to_frame").DataFrame(rows, columns=columns)

    def exact(self) -> tuple[tuple[Fraction, ...], ...]:
        """The profile in fractions, checked to be an equilibrium in exact arithmetic.

        Returns
        -------
        tuple of tuple of Fraction
            Each player's `strategies`.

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
        provenance = self._provenance
        if not self.is_equilibrium:
            raise GameError(f"There is no equilibrium to make exact. {self.message}")
        if not provenance.describes(self):
            raise GameError(provenance.lacks_proof)
        fractions = provenance.exact(self)
        spans = pairwise(offsets(list(map(len, self.strategies))))
        return tuple(tuple(fractions[first:end]) for first, end in spans)

    def __repr__(self) -> str:
        return self._provenance.report(self).as_text()

    def _repr_html_(self) -> str:
        return self._provenance.report(self).as_html()
