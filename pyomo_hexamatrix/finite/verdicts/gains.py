"""What each strategy earns beyond its player's likeliest one, and the margin that it is allowed.

Let r be a player's likeliest strategy, and x_m the probability of an opponent's strategy m. The
*lead* of strategy k against m is ``d[k, m] = A[k, m] - A[r, m]``. Then

    gain[k]   = own[k] - own[r] + Σ_m x_m d[k, m]
    spread[k] = Σ_m x_m |d[k, m] - d[k, m*]|
    margin[k] = SHARE_OF_SPREAD * Σ_m min(x_m |d[k, m] - d[k, m*]|, TERM_CAP * R)

where m* is the likeliest strategy of m's player, `own` is the payoff that depends on no opponent,
and R is the ordinary range (see `game.outliers`) of the player's payoffs in play. That is about
their range once outliers, such as a -1e9 that forbids a move, are left out. In a gain, x_m* counts
as 1 less the opponent's other probabilities, so that each mix sums to exactly 1.

Payoffs are subtracted before they are added, so a shift cancels, and an unplayed strategy has no
part. A relative error in the probabilities moves a gain by at most that share of its spread.
Against pure opponents the spread is 0, and so is the margin.
"""

import numpy as np

from ...game.outliers import OUTLIER_RATIO, ordinary_range
from ...game.store import Store
from ...runtime.arrays import Array, Mask
from ...solution.certificate import MOST_REGRET
from .in_play import tables_in_play
from .last_digits import exact_gains
from .leads import Leads

# A player who passes has a regret of at most two margins, and a spread is at most two ranges. So
# this share keeps within the limit above.
SHARE_OF_SPREAD = MOST_REGRET / 4
# No term of a spread counts as more than this many ordinary ranges. Only outliers exceed 4.
TERM_CAP = 10.0


class Gains:
    """Gains, spreads and margins by strategy, and payoffs and regrets by player, at a profile.

    A gain that rounding could carry across its margin is computed exactly. The others stay
    floats, so the order of two gains that nearly tie, far from their margins, is not certain.

    Parameters
    ----------
    as_typed
        Also compute a gain exactly if the difference between a payoff's float and the decimal
        that it stands for could carry it across its margin.
    cap
        What takes the place of `TERM_CAP` in the margins.

    Attributes
    ----------
    ordinary_ranges
        R, for just those players who have outliers in play. No other player's cap can bind.
    """

    def __init__(
        self, store: Store, mixes: Array, as_typed: bool = False, cap: float = TERM_CAP
    ) -> None:
        self.store = store
        self.mixes = np.ascontiguousarray(mixes)
        is_rounded = store.exact is not None
        leads = Leads(store.payoffs, self.mixes, is_rounded)
        self._leads = leads
        leads.measure_all(SHARE_OF_SPREAD)

        self.ordinary_ranges: dict[int, float] = {}
        for player in leads.could_have_outliers(OUTLIER_RATIO):
            ordinary = ordinary_range(tables_in_play(store, mixes, player), if_no_outliers=np.inf)
            if ordinary < np.inf:
                self.ordinary_ranges[player] = ordinary
                leads.measure(player, SHARE_OF_SPREAD, cap * ordinary)

        doubtful = leads.in_doubt(SHARE_OF_SPREAD, as_typed or is_rounded)
        if doubtful:
            leads.gains[doubtful] = exact_gains(store, mixes, np.array(doubtful))
        leads.set_regrets_and_payoffs()
        self.gains: Array = leads.gains
        self.spreads: Array = leads.spreads
        self.margins: Array = leads.margins
        self.regrets: Array = leads.regrets
        self.payoffs: Array = leads.payoffs

    def failing_players(self, margins: Array) -> list[int]:
        """The players with some ``gain > margin``, or ``gain < -margin`` in their support."""
        return self._leads.failing_players(margins)

    def near_best(self) -> Mask:
        """The strategies that no other beats by more than rounded probabilities could explain.

        This is no verdict, and errs on the side of more strategies: its margins have no cap.
        """
        margins = SHARE_OF_SPREAD * self.spreads
        best = np.maximum.reduceat(self.gains - margins, self.store.starts[:-1])
        return self.gains + margins >= best[self.store.owner]
