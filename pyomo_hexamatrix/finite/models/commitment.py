"""The dual of a leader's LP, which bounds what it can earn while drawing given replies.

    minimize    bound
    subject to  bound + Σ_m weight[m] earnings[m, k] >= score[k]    for each leader's strategy k
                each follower's weights add up to 0
                weight[m] >= least[m]

Here m runs over the followers' strategies, and `least` is 0 except at a reply. Being the dual, it
gives the multipliers of a proof as plain values, which any backend reports.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo import core as pyo

from ...runtime.arrays import Array
from ...runtime.clock import tick


def reply_bound_lp(earnings: Sequence[Array]) -> Any:
    """`earnings` has a matrix for each follower, with the leader's strategies as columns."""
    columns = np.vstack(earnings).T
    spans = list(pairwise(np.cumsum([0, *map(len, earnings)]).tolist()))
    leaders, followers = map(range, columns.shape)

    model = pyo.ConcreteModel()
    model.score = pyo.Param(leaders, mutable=True, initialize=0.0)
    model.least = pyo.Param(followers, mutable=True, initialize=0.0)
    model.weight = pyo.Var(followers)
    model.bound = pyo.Var([0])
    weights = list(model.weight.values())

    model.covers = pyo.ConstraintList()
    for strategy, column in enumerate(columns):
        tick()
        terms = zip(column.tolist(), weights, strict=True)
        weighted = pyo.quicksum(entry * weight for entry, weight in terms if entry)
        model.covers.add(weighted + model.bound[0] >= model.score[strategy])
    model.balance = pyo.Constraint(spans, rule=lambda _, first, end: sum(weights[first:end]) == 0)
    model.sign = pyo.Constraint(followers, rule=lambda _, m: weights[m] >= model.least[m])
    model.objective = pyo.Objective(expr=model.bound[0])
    return model
