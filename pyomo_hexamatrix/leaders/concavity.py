"""Refuse a follower whose problem is seen not to be convex.

The search follows the followers' first-order conditions, which would then lead to points that are
no equilibria. The test is the Hessian of the follower's Lagrangian, along its equations, at one
point. Passing it proves nothing: that is for the certificate.
"""

import numpy as np

from ..game.errors import GameError
from ..markets.nonlinear.problem import Evaluation, NonlinearMarket
from ..runtime.clock import tick
from ..solution.report import first_few

# A follower with more curved variables than this is left to the certificate.
_MOST_VARIABLES = 1000
# An eigenvalue below minus this share of the largest entry is no rounding.
_NEGATIVE = 1e-8
_NAMES_SHOWN = 3


def refuse_nonconcave(problem: NonlinearMarket, here: Evaluation) -> None:
    market = problem.linear
    jacobian = problem.jacobian_at(here)
    equations = np.flatnonzero(market.is_multiplier & np.isinf(market.lower))
    for player, title in enumerate(market.structure.titles):
        tick()
        own = np.flatnonzero(market.choosers == player)
        rows = jacobian[own]
        if len(own) > _MOST_VARIABLES or not rows[:, own].count_nonzero():
            continue
        hessian = rows[:, own].toarray()
        normals = rows[:, equations].toarray()
        normals = normals[:, normals.any(axis=0)]
        along = np.eye(len(own)) - normals @ np.linalg.pinv(normals)
        curvatures, directions = np.linalg.eigh(along @ hessian @ along)
        if curvatures[0] < -_NEGATIVE * np.abs(hessian).max():
            moved = own[np.abs(directions[:, 0]) > np.abs(directions[:, 0]).max() / 10]
            names = first_few([market.structure.names[place] for place in moved], _NAMES_SHOWN)
            raise GameError(
                f"The problem of {title} is not concave in {names}, as a follower's must be (and a "
                "cost, convex). Check its signs and its sense. For a product of goods, maximize "
                "its logarithm."
            )
