"""A variant of regularized SLSM, to compare with the paper's Tables 2 and 4.

Formula (12) adds μ‖σ‖² to both convex parts. This adds μ‖x‖², for the mixes x, to the QP alone,
and takes the tangent of h as it is without μ. So it no longer climbs Φ, but Φ - μ‖x‖².
"""

import numpy as np
from harness import heading, row
from misprint import paper_game, slsm_variant
from paper import TABLES

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.local_search.slsm import MU_RULES
from pyomo_hexamatrix.finite.models.linearized import gradient_of_h

MOST_GAMES = 400


def one_sided(game, mu):
    """The gain in Φ, and the number of QPs."""
    model = hx.linearized_qp(game)
    model.psi.expr += mu * sum(x * x for x in model.x.values())
    first, last, solves = slsm_variant(
        game, model, lambda mixes, values: gradient_of_h(game, mixes, values, 0)
    )
    return last - first, solves


if __name__ == "__main__":
    heading("μ in the QP alone", "table", "size", "μ", "games", "QPs", "gain in Φ")
    for table in 2, 4:
        for size, (games, solves, start, end, *_) in TABLES[table].items():
            mu, count = MU_RULES[f"table{table}"]((size,) * 3), min(games, MOST_GAMES)
            runs = [one_sided(paper_game(size, seed), mu) for seed in range(count)]
            means, errors = np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1) / np.sqrt(count)
            row(
                table,
                f"3x{size}",
                f"{mu:,}",
                count,
                f"{means[1]:.1f} ± {errors[1]:.1f} ({solves / games:.1f})",
                f"{means[0]:.1f} ± {errors[0]:.1f} ({end - start:.1f})",
            )
