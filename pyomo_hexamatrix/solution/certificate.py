"""What a verdict says of each player, for any kind of problem."""

from dataclasses import dataclass

from ..runtime.arrays import Array

# No default verdict allows more regret than this share of what is at stake for a player.
MOST_REGRET = 1e-9


@dataclass(frozen=True, eq=False)
class Certificate:
    """What a profile pays, and what each player could gain by deviating. `certify` returns it.

    Parameters
    ----------
    payoffs
        Each player's expected payoff.
    regrets
        What each player would gain by switching to a best response, in payoff units.
    is_equilibrium
        The verdict.

    Examples
    --------
    >>> import pyomo_hexamatrix as hx
    >>> dilemma = [[3, 0], [5, 1]]
    >>> game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma})
    >>> certificate = hx.certify(game, [[1, 0], [0, 1]])
    >>> certificate.payoffs.tolist(), certificate.regrets.tolist()
    ([0.0, 5.0], [1.0, 0.0])
    """

    payoffs: Array
    regrets: Array
    is_equilibrium: bool

    @property
    def regret(self) -> float:
        """The largest gain that any player has from deviating.

        Returns
        -------
        float
            The largest of the `regrets`.

        Examples
        --------
        >>> import pyomo_hexamatrix as hx
        >>> dilemma = [[3, 0], [5, 1]]
        >>> game = hx.PolymatrixGame({(0, 1): dilemma, (1, 0): dilemma})
        >>> hx.certify(game, [[1, 0], [1, 0]]).regret
        2.0
        """
        return float(self.regrets[self.regrets.argmax()])
