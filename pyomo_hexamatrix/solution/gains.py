"""What each strategy earns beyond its player's likeliest one, and the margin that it is allowed.

Let r be a player's likeliest strategy, and x_m the probability of an opponent's strategy m. The
*lead* of strategy k against m is ``d[k, m] = A[k, m] - A[r, m]``. Then

    gain[k]   = own[k] - own[r] + Σ_m x_m d[k, m]
    spread[k] = Σ_m x_m |d[k, m] - d[k, m*]|

where m* is the likeliest strategy of m's player. Payoffs are subtracted before they are added, so a
shift cancels, and an unplayed strategy has no part. A relative error in the probabilities moves a
gain by at most that share of its spread. Against pure opponents the spread is 0.
"""

import numpy as np

from ..game.outliers import OUTLIER_RATIO, ordinary_range
from ..game.store import Store
from ..runtime.arrays import Array, Mask
from .in_play import tables_in_play
from .last_digits import exact_gains
from .leads import Leads

# No default verdict allows more regret than this share of a player's payoff range.
MOST_REGRET = 1e-9
# Two spreads add up to at most four ranges, so this margin keeps within the limit above.
SHARE_OF_SPREAD = MOST_REGRET / 4
# No term of a spread counts as more than this many ordinary ranges. Only outliers exceed 4.
TERM_CAP = 10.0


class Gains:
    """Gains, spreads and margins by strategy, and payoffs and regrets by player, at a profile.

    A gain that rounding could carry across its margin is computed exactly. With `as_typed`, so is
    one that the difference between a float and its decimal could. `ordinary_ranges` has the players
    with outliers in play, whose spreads are capped at `cap` of those ranges a term.
    """

    def __init__(
        self, store: Store, mixes: Array, as_typed: bool = False, cap: float = TERM_CAP
    ) -> None:
        self.store, self.mixes = store, np.ascontiguousarray(mixes)
        is_rounded = store.exact is not None
        self._leads = leads = Leads(store.payoffs, self.mixes, is_rounded)
        leads.measure_all(SHARE_OF_SPREAD)
        self.ordinary_ranges: dict[int, float] = {}
        for player in leads.could_have_outliers(OUTLIER_RATIO):
            tables = tables_in_play(store, mixes, player)
            if (ordinary := ordinary_range(tables, if_no_outliers=np.inf)) < np.inf:
                self.ordinary_ranges[player] = ordinary
                leads.measure(player, SHARE_OF_SPREAD, cap * ordinary)
        if doubtful := leads.in_doubt(SHARE_OF_SPREAD, as_typed or is_rounded):
            leads.gains[doubtful] = exact_gains(store, mixes, np.array(doubtful))
        leads.add_up()
        self.gains: Array = leads.gains
        self.spreads: Array = leads.spreads
        self.margins: Array = leads.margins
        self.regrets: Array = leads.regrets
        self.payoffs: Array = leads.payoffs

    def failing_players(self, margins: Array) -> list[int]:
        """Those with a gain above its margin, or with one that is played below minus that."""
        return self._leads.failing_players(margins)

    def near_best(self) -> Mask:
        """The strategies that no other beats by more than rounded probabilities could explain."""
        margins = SHARE_OF_SPREAD * self.spreads
        best = np.maximum.reduceat(self.gains - margins, self.store.starts[:-1])
        return self.gains + margins >= best[self.store.owner]
